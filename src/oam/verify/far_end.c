/* The far PEs, their SIDs, and the checks that wait for them. */
#include "srv6d/oam/diagnose/cause.h"
#include "srv6d/oam/diagnose/remote.h"
#include "state.h"

enum {
    NEW_CHECKS_MAX = 4096,
    REQUEST_HOP_LIMIT = 255 /* draft-liu-6man-icmp-verification 4.1 */
};

/* A PE whose routes come back within this time is still one that has answered. */
static const nanos PE_MEMORY = 3600 * SECOND;

static struct far_pe *pe_get(struct verifier *verifier, const struct ip_addr *address)
{
    uint64_t hash = ip6_hash(0, &address->v6);
    HASH_EACH_MATCH(link, &verifier->pes_by_address, hash)
        if (SAME(&caa_container_of(link, struct far_pe, link)->address, address))
            return caa_container_of(link, struct far_pe, link);
    struct far_pe *pe = NEW(struct far_pe);
    pe->address = *address;
    pe->rate = verifier->rate_max;
    hash_insert(&verifier->pes_by_address, &pe->link, hash);
    hash_grow(&verifier->pes_by_address);
    VECTOR_PUSH(&verifier->pes, pe);
    return pe;
}

static void make_key(struct far_sid_key *key, size_t vrf_index, const struct remote_path *path)
{
    const struct route_target *target = path->target;
    struct probe probe = remote_probe(&target->sid, &path->segments);
    memset(key, 0, sizeof(*key));
    key->vrf_index = vrf_index;
    key->sid = probe.target.v6;
    if (probe.segment_count)
        key->segments = hash_bytes(1, probe.segments, probe.segment_count * sizeof(*probe.segments));
    key->service.sid = target->sid;
    key->service.rd = target->rd;
    key->service.esi = target->esi;
    key->service.gateway = target->gateway;
}

bool far_sid_serves(const struct far_sid *sid, const struct remote_path *path)
{
    struct far_sid_key key;
    make_key(&key, sid->key.vrf_index, path);
    return SAME(&key, &sid->key);
}

static struct ip_addr pe_address(const struct router *router, const struct remote_path *path,
                                 const struct ip6_addr *sid)
{
    struct ip_addr address = ip_from6(sid);
    const struct domain_router *owner = domain_router_at(&router->state->domain, &address);
    if (path->next_hop.family)
        return path->next_hop;
    if (owner && owner->ip6.family)
        return owner->ip6;
    address.v6 = locator_guess(router->config, sid);
    return address;
}

static struct far_sid *far_sid_new(struct verifier *verifier, const struct far_sid_key *key,
                                   const struct remote_path *path, nanos now)
{
    struct far_sid *sid = NEW(struct far_sid);
    struct ip_addr pe = pe_address(verifier->router, path, &key->sid);
    memcpy(&sid->key, key, sizeof(*key));
    sid->id = ++verifier->last_id;
    sid->pe = pe_get(verifier, &pe);
    sid->pe->sids++;
    sid->aim = aim_new(NULL, remote_probe(&path->target->sid, &path->segments));
    sid->aim.probe.hop_limit = REQUEST_HOP_LIMIT;
    sid->last_validated = now;
    hash_insert(&verifier->sids_by_id, &sid->by_id, sid->id);
    hash_grow(&verifier->sids_by_id);
    return sid;
}

struct far_sid *far_sid_get(struct verifier *verifier, size_t vrf_index, const struct remote_path *path,
                            nanos now)
{
    struct far_sid_key key;
    struct far_sid *sid = NULL;
    make_key(&key, vrf_index, path);
    uint64_t hash = hash_bytes(0, &key, sizeof(key));
    HASH_EACH_MATCH(link, &verifier->sids_by_key, hash)
        if (SAME(&caa_container_of(link, struct far_sid, by_key)->key, &key))
            sid = caa_container_of(link, struct far_sid, by_key);
    if (!sid) {
        sid = far_sid_new(verifier, &key, path, now);
        hash_insert(&verifier->sids_by_key, &sid->by_key, hash);
        hash_grow(&verifier->sids_by_key);
    }
    sid->seen_in_sweep = verifier->sweep.number;
    sid->pe->last_needed = now;
    return sid;
}

struct far_sid *far_sid_by_id(const struct verifier *verifier, uint32_t id)
{
    HASH_EACH_MATCH(link, &verifier->sids_by_id, id)
        return caa_container_of(link, struct far_sid, by_id);
    return NULL;
}

static void free_sids(struct verifier *verifier, bool all)
{
    for (struct hash_link *link = hash_next(&verifier->sids_by_key, NULL), *next; link; link = next) {
        struct far_sid *sid = caa_container_of(link, struct far_sid, by_key);
        next = hash_next(&verifier->sids_by_key, link);
        if (!all && (sid->references || sid->seen_in_sweep == verifier->sweep.number))
            continue;
        hash_remove(&verifier->sids_by_key, &sid->by_key);
        hash_remove(&verifier->sids_by_id, &sid->by_id);
        sid->pe->sids--;
        aim_free(&sid->aim);
        free(sid);
    }
}

static void empty_pe(struct far_pe *pe)
{
    for (size_t i = 0; i < QUEUE_COUNT; i++) {
        VECTOR_FREE(&pe->queues[i].checks);
        pe->queues[i].taken = 0;
    }
    VECTOR_FREE(&pe->open);
    VECTOR_FREE(&pe->doubted);
}

void far_ends_prune(struct verifier *verifier, nanos now)
{
    size_t kept = 0;
    free_sids(verifier, false);
    VECTOR_EACH(each, &verifier->pes) {
        struct far_pe *pe = *each;
        if (pe->sids || (pe->has_answered && now < pe->last_needed + PE_MEMORY)) {
            verifier->pes.items[kept++] = pe;
            continue;
        }
        hash_remove(&verifier->pes_by_address, &pe->link);
        empty_pe(pe);
        free(pe);
    }
    verifier->pes.count = kept;
}

void far_ends_reset(struct verifier *verifier)
{
    free_sids(verifier, true);
    VECTOR_EACH(pe, &verifier->pes) {
        empty_pe(*pe);
        (*pe)->rate = verifier->rate_max;
    }
}

void far_ends_free(struct verifier *verifier)
{
    far_ends_reset(verifier);
    VECTOR_EACH(pe, &verifier->pes)
        free(*pe);
    VECTOR_FREE(&verifier->pes);
}

void check_release(const struct check *check)
{
    check->sid->references--;
    check->sid->is_scouted &= !check->is_scout;
}

/* A sweep finds those again that are dropped here. */
static void drop_older_half(struct verifier *verifier, struct check_queue *queue)
{
    size_t half = queue->checks.count / 2;
    for (size_t i = 0; i < half; i++)
        check_release(&queue->checks.items[i]);
    queue->checks.count -= half;
    memmove(queue->checks.items, queue->checks.items + half, queue->checks.count * sizeof(struct check));
    verifier->sweep.is_wanted = true;
}

void check_enqueue(struct verifier *verifier, enum queue which, struct check check)
{
    struct check_queue *queue = &check.sid->pe->queues[which];
    size_t count = queue->checks.count;
    const struct check *last = count > queue->taken ? &queue->checks.items[count - 1] : NULL;
    /* As when two reflectors pass on one route. */
    if (last && last->sid == check.sid && SAME(&last->prefix, &check.prefix) && !check.is_scout)
        return;
    /* What an earlier sweep has left comes first, or the end of a long table would never be reached. */
    if (which != QUEUE_NEW && last && queue->filled_in_sweep != verifier->sweep.number)
        return;
    if (which == QUEUE_NEW && last && count == NEW_CHECKS_MAX)
        drop_older_half(verifier, queue);
    queue->filled_in_sweep = verifier->sweep.number;
    check.sid->references++;
    check.sid->is_scouted |= check.is_scout;
    VECTOR_PUSH(&queue->checks, check);
}

/* The queues take turns, and the paths with no verdict get most of them. */
bool check_dequeue(struct verifier *verifier, struct far_pe *pe, struct check *check)
{
    static const enum queue turns[] = {QUEUE_NEW, QUEUE_BACKLOG, QUEUE_ROUND,   QUEUE_BACKLOG,
                                       QUEUE_NEW, QUEUE_BACKLOG, QUEUE_BACKLOG, QUEUE_BACKLOG};
    for (unsigned i = 0; i < COUNT_OF(turns); i++) {
        enum queue which = turns[pe->next_queue++ % COUNT_OF(turns)];
        struct check_queue *queue = &pe->queues[which];
        if (queue->taken == queue->checks.count)
            continue;
        *check = queue->checks.items[which == QUEUE_NEW ? --queue->checks.count : queue->taken++];
        if (queue->taken == queue->checks.count) {
            VECTOR_FREE(&queue->checks);
            queue->taken = 0;
            /* Sweeps since its own have had to pass over what they found. */
            verifier->sweep.is_wanted |=
                which == QUEUE_BACKLOG && queue->filled_in_sweep != verifier->sweep.number;
        }
        return true;
    }
    return false;
}
