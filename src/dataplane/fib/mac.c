/* One EVI's MAC addresses, and the IP addresses bound to them. */
#include "srv6d/dataplane/fib/mac.h"

#include "srv6d/lib/retire.h"

enum {
    NOTICES_MAX = 32768
};

struct mac_table *mac_table_inherit(struct mac_table *table, uint64_t salt)
{
    if (!table) {
        table = NEW(struct mac_table);
        table->salt = salt;
        ordered_hash_init(&table->macs);
        ordered_hash_init(&table->bindings);
        pthread_mutex_init(&table->lock, NULL);
    }
    table->references++;
    return table;
}

/* Both kinds of entry start with their link. */
static void free_entries(struct ordered_hash *entries)
{
    for (struct hash_link *link = ordered_hash_next(entries, NULL), *next; link; link = next) {
        next = ordered_hash_next(entries, link);
        free(link);
    }
    ordered_hash_free(entries);
}

void mac_table_release(struct mac_table *table)
{
    if (--table->references)
        return;
    free_entries(&table->macs);
    free_entries(&table->bindings);
    VECTOR_FREE(&table->news.notices);
    pthread_mutex_destroy(&table->lock);
    free(table);
}

/* The hashes are salted, so that a customer cannot work out which MACs collide. */
static uint64_t mac_hash(const struct mac_table *table, struct mac_key key)
{
    uint64_t word;
    memcpy(&word, &key, sizeof(word));
    return hash_mix(hash_mix(table->salt, word), 0);
}

static uint64_t binding_hash(const struct mac_table *table, uint16_t tag, const struct ip_addr *address)
{
    return ip6_hash(table->salt + tag, &address->v6);
}

struct mac_entry *mac_find(const struct mac_table *table, struct mac_key key)
{
    uint64_t hash = mac_hash(table, key);
    ORDERED_HASH_EACH_MATCH(link, &table->macs, hash)
        if (SAME(&((struct mac_entry *)link)->key, &key))
            return (struct mac_entry *)link;
    return NULL;
}

struct binding *binding_find(const struct mac_table *table, uint16_t tag, const struct ip_addr *address)
{
    uint64_t hash = binding_hash(table, tag, address);
    ORDERED_HASH_EACH_MATCH(link, &table->bindings, hash) {
        struct binding *binding = (struct binding *)link;
        if (binding->key.tag == tag && SAME(&binding->address, address))
            return binding;
    }
    return NULL;
}

struct mac_entry *mac_next(const struct mac_table *table, const struct mac_entry *entry)
{
    return (struct mac_entry *)ordered_hash_next(&table->macs, (const struct hash_link *)entry);
}

struct binding *binding_next(const struct mac_table *table, const struct binding *binding)
{
    return (struct binding *)ordered_hash_next(&table->bindings, (const struct hash_link *)binding);
}

/* Under the lock. */
static void note(struct mac_table *table, struct mac_notice notice)
{
    if (!table->keeps_news)
        return;
    if (table->news.notices.count < NOTICES_MAX)
        VECTOR_PUSH(&table->news.notices, notice);
    else
        table->news.overflowed = true;
    SHARED_SET(table->has_news, true);
}

static void note_binding(struct mac_table *table, const struct binding *binding)
{
    if (binding)
        note(table, (struct mac_notice){.key = binding->key, .address = binding->address});
}

struct mac_news mac_table_take_news(struct mac_table *table, bool keep)
{
    pthread_mutex_lock(&table->lock);
    struct mac_news news = table->news;
    table->news = (struct mac_news){0};
    SHARED_SET(table->keeps_news, keep);
    SHARED_SET(table->has_news, false);
    pthread_mutex_unlock(&table->lock);
    return news;
}

bool mac_contest(struct mac_table *table, struct mac_entry *entry, uint32_t port_id)
{
    if (SHARED_GET(entry->is_contested))
        return false;
    pthread_mutex_lock(&table->lock);
    SHARED_SET(entry->is_contested, true);
    note(table, (struct mac_notice){.key = entry->key, .refused_port = port_id});
    pthread_mutex_unlock(&table->lock);
    return true;
}

static void discard(struct ordered_hash *entries, void *entry)
{
    if (!entry)
        return;
    ordered_hash_remove(entries, entry);
    retire(entry);
}

bool mac_put(struct mac_table *table, const struct mac_entry *entry, size_t limit)
{
    pthread_mutex_lock(&table->lock);
    struct mac_entry *before = mac_find(table, entry->key);
    bool allowed = entry->is_static || (before ? !before->is_static : table->macs.count < limit);
    if (allowed) {
        ordered_hash_insert(&table->macs, memory_copy(entry, sizeof(*entry)), mac_hash(table, entry->key));
        SHARED_SET(table->static_count,
                   table->static_count + entry->is_static - (before && before->is_static));
        discard(&table->macs, before);
        if (!entry->is_signalled)
            note(table, (struct mac_notice){.key = entry->key});
    }
    pthread_mutex_unlock(&table->lock);
    return allowed;
}

bool binding_put(struct mac_table *table, const struct binding *binding, size_t limit)
{
    pthread_mutex_lock(&table->lock);
    struct binding *before = binding_find(table, binding->key.tag, &binding->address);
    bool allowed = binding->is_static || (before ? !before->is_static : table->bindings.count < limit);
    if (allowed) {
        ordered_hash_insert(&table->bindings, memory_copy(binding, sizeof(*binding)),
                            binding_hash(table, binding->key.tag, &binding->address));
        note_binding(table, before);
        note_binding(table, binding->is_signalled ? NULL : binding);
        SHARED_SET(table->static_count,
                   table->static_count + binding->is_static - (before && before->is_static));
        discard(&table->bindings, before);
    }
    pthread_mutex_unlock(&table->lock);
    return allowed;
}

bool mac_remove(struct mac_table *table, struct mac_entry *entry)
{
    pthread_mutex_lock(&table->lock);
    bool present = entry && mac_find(table, entry->key) == entry;
    if (present) {
        note(table, (struct mac_notice){.key = entry->key});
        SHARED_SET(table->static_count, table->static_count - entry->is_static);
        __atomic_add_fetch(&table->removed, 1, __ATOMIC_RELAXED);
        discard(&table->macs, entry);
    }
    pthread_mutex_unlock(&table->lock);
    return present;
}

/* The lock is taken for each entry, not for the walk, so that a sweep never keeps a worker from learning. */
size_t mac_remove_if(struct mac_table *table, mac_filter *chosen, const void *context)
{
    size_t removed = 0;
    for (struct mac_entry *entry = NULL; (entry = mac_next(table, entry));)
        removed += chosen(context, entry) && mac_remove(table, entry);
    return removed;
}

void binding_remove(struct mac_table *table, struct binding *binding)
{
    pthread_mutex_lock(&table->lock);
    if (binding_find(table, binding->key.tag, &binding->address) == binding) {
        note_binding(table, binding);
        SHARED_SET(table->static_count, table->static_count - binding->is_static);
        discard(&table->bindings, binding);
    }
    pthread_mutex_unlock(&table->lock);
}

void binding_remove_if(struct mac_table *table, binding_filter *chosen, const void *context)
{
    for (struct binding *binding = NULL; (binding = binding_next(table, binding));)
        if (!mac_find(table, binding->key) || (chosen && chosen(context, binding)))
            binding_remove(table, binding);
}

static bool mac_is_learned(const void *context, const struct mac_entry *entry)
{
    (void)context;
    return !entry->is_static;
}

static bool binding_is_learned(const void *context, const struct binding *binding)
{
    (void)context;
    return !binding->is_static;
}

void mac_table_forget(struct mac_table *table)
{
    mac_remove_if(table, mac_is_learned, NULL);
    binding_remove_if(table, binding_is_learned, NULL);
}
