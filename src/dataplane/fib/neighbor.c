/* One port's ARP and IPv6 neighbor cache (RFC 4861 7.3.2). */
#include "srv6d/dataplane/fib/neighbor.h"

#include "srv6d/lib/retire.h"

enum {
    BUCKETS = 1024
};

const char *neighbor_state_name(enum neighbor_state state)
{
    static const char *const names[] = {"incomplete", "failed", "failed", "stale",
                                        "reachable",  "delay",  "probe",  "static"};
    return names[state];
}

struct neighbor_cache *neighbor_cache_inherit(struct neighbor_cache *cache)
{
    if (!cache) {
        cache = NEW(struct neighbor_cache);
        hash_init(&cache->table, BUCKETS);
        pthread_mutex_init(&cache->lock, NULL);
        cache->deadline = NEVER;
    }
    cache->references++;
    return cache;
}

size_t neighbor_cache_release(struct neighbor_cache *cache)
{
    size_t lost = 0;
    if (!cache || --cache->references)
        return 0;
    for (struct neighbor *neighbor = neighbor_next(cache, NULL), *next; neighbor; neighbor = next) {
        next = neighbor_next(cache, neighbor);
        for (struct held_packet *held = neighbor->held, *later; held; held = later, lost++) {
            later = held->next;
            free(held);
        }
        free(neighbor);
    }
    hash_free(&cache->table);
    pthread_mutex_destroy(&cache->lock);
    free(cache->access.advertiser);
    free(cache);
    return lost;
}

static struct neighbor *neighbor_of(struct hash_link *link)
{
    return link ? caa_container_of(link, struct neighbor, link) : NULL;
}

struct neighbor *neighbor_find(const struct neighbor_cache *cache, const struct ip_addr *address)
{
    uint64_t hash = ip6_hash(0, &address->v6);
    HASH_EACH_MATCH(link, &cache->table, hash)
        if (SAME(&neighbor_of(link)->address, address))
            return neighbor_of(link);
    return NULL;
}

struct hash_link *const *neighbor_bucket(const struct neighbor_cache *cache, const struct ip_addr *address)
{
    return &cache->table.buckets[ip6_hash(0, &address->v6) & cache->table.mask];
}

struct neighbor *neighbor_next(const struct neighbor_cache *cache, const struct neighbor *neighbor)
{
    return neighbor_of(hash_next(&cache->table, neighbor ? &neighbor->link : NULL));
}

static bool is_resolving(enum neighbor_state state)
{
    return state == NEIGHBOR_INCOMPLETE || state == NEIGHBOR_RETRYING;
}

/* An entry that no traffic uses makes way. Looking in one chain alone keeps the cost small. */
static bool evict_near(struct neighbor_cache *cache, uint64_t hash)
{
    for (struct hash_link *link = cache->table.buckets[hash & cache->table.mask]; link; link = link->next) {
        struct neighbor *idle = neighbor_of(link);
        if (idle->view.state == NEIGHBOR_STALE || idle->view.state == NEIGHBOR_FAILED) {
            neighbor_remove(cache, idle);
            return true;
        }
    }
    return false;
}

static struct neighbor *insert(struct neighbor_cache *cache, const struct ip_addr *address)
{
    struct neighbor *neighbor = NEW(struct neighbor);
    neighbor->address = *address;
    cache->unresolved++;
    hash_insert(&cache->table, &neighbor->link, ip6_hash(0, &address->v6));
    return neighbor;
}

struct neighbor *neighbor_add(struct neighbor_cache *cache, const struct ip_addr *address)
{
    if (cache->table.count >= NEIGHBORS_PER_PORT_MAX && !evict_near(cache, ip6_hash(0, &address->v6)))
        return NULL;
    return insert(cache, address);
}

void neighbor_set(struct neighbor_cache *cache, struct neighbor *neighbor, enum neighbor_state state,
                  const struct mac_addr *mac, nanos deadline)
{
    union neighbor_view view = neighbor->view;
    cache->unresolved = cache->unresolved + is_resolving(state) - is_resolving(view.state);
    if (view.state != state)
        neighbor->solicitations = 0;
    view.state = (uint8_t)state;
    if (mac)
        view.mac = *mac;
    SHARED_SET(neighbor->deadline, deadline);
    SHARED_SET(neighbor->view.word, view.word);
    SHARED_SET(cache->deadline, time_earlier(cache->deadline, deadline));
}

bool neighbor_hold(struct neighbor_cache *cache, struct neighbor *neighbor, const struct packet *packet,
                   uint64_t generation)
{
    if (neighbor->held_count >= NEIGHBOR_QUEUE_PACKETS_MAX ||
        cache->held_octets + packet->length > PORT_QUEUE_OCTETS_MAX)
        return false;
    struct held_packet *held = memory_new(sizeof(*held) + packet->length);
    held->generation = generation;
    held->packet.data = held->packet.buffer = held->bytes;
    packet_copy(&held->packet, packet);
    /* These may be gone by the time that the packet goes on. */
    held->packet.meta.path = NULL;
    held->packet.meta.sid = NULL;

    struct held_packet **end = &neighbor->held;
    while (*end)
        end = &(*end)->next;
    *end = held;
    neighbor->held_count++;
    cache->held_octets += packet->length;
    return true;
}

struct held_packet *neighbor_take_held(struct neighbor_cache *cache, struct neighbor *neighbor)
{
    struct held_packet *first = neighbor->held;
    for (const struct held_packet *held = first; held; held = held->next)
        cache->held_octets -= held->packet.length;
    neighbor->held = NULL;
    neighbor->held_count = 0;
    return first;
}

void neighbor_remove(struct neighbor_cache *cache, struct neighbor *neighbor)
{
    cache->unresolved -= is_resolving(neighbor->view.state);
    hash_remove(&cache->table, &neighbor->link);
    retire(neighbor);
}

void neighbor_cache_forget(struct neighbor_cache *cache)
{
    if (!cache)
        return;
    pthread_mutex_lock(&cache->lock);
    for (struct neighbor *neighbor = NULL; (neighbor = neighbor_next(cache, neighbor));)
        if (neighbor->view.state != NEIGHBOR_STATIC && !neighbor->held)
            neighbor_remove(cache, neighbor);
    pthread_mutex_unlock(&cache->lock);
}

void neighbor_cache_set_static(struct neighbor_cache *cache, const struct port_config *config)
{
    pthread_mutex_lock(&cache->lock);
    /* Those that stay get their deadline back below, so a reader never misses one. */
    for (struct neighbor *neighbor = NULL; (neighbor = neighbor_next(cache, neighbor));)
        if (neighbor->view.state == NEIGHBOR_STATIC)
            SHARED_SET(neighbor->deadline, 0);
    VECTOR_EACH(given, &config->neighbors) {
        struct neighbor *neighbor = neighbor_find(cache, &given->address);
        neighbor = neighbor ? neighbor : insert(cache, &given->address);
        neighbor_set(cache, neighbor, NEIGHBOR_STATIC, &given->mac, neighbor->held ? 1 : NEVER);
    }
    for (struct neighbor *neighbor = NULL; (neighbor = neighbor_next(cache, neighbor));)
        if (neighbor->view.state == NEIGHBOR_STATIC && !neighbor->deadline && !neighbor->held)
            neighbor_remove(cache, neighbor);
    pthread_mutex_unlock(&cache->lock);
}
