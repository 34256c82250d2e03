/* Finds devices by name or interface index, so that neither a reload nor a link event searches them all. */
#include "srv6d/os/port/directory.h"

#include <string.h>

enum {
    FIRST_BUCKETS = 16
};

uint64_t directory_name_key(const struct netns *netns, const char *name)
{
    return hash_text((uintptr_t)netns, name);
}

uint64_t directory_index_key(const struct netns *netns, int index)
{
    return hash_pair((uintptr_t)netns, (uint64_t)index);
}

void directory_file(struct directory *directory, struct directory_entry *entry, struct device *device,
                    uint64_t key)
{
    struct hash_table *table = &directory->table;
    if (entry->device)
        hash_remove(table, &entry->link);
    entry->device = device;
    if (device) {
        if (!table->buckets)
            hash_init(table, FIRST_BUCKETS);
        hash_insert(table, &entry->link, key);
        hash_grow(table);
    } else if (!table->count) {
        hash_free(table);
    }
}

const struct directory_entry *directory_next(const struct directory *directory, uint64_t key,
                                             const struct directory_entry *entry)
{
    const struct hash_table *table = &directory->table;
    if (!table->count)
        return NULL;
    struct hash_link *link = hash_match(entry ? entry->link.next : table->buckets[key & table->mask], key);
    return link ? caa_container_of(link, struct directory_entry, link) : NULL;
}
