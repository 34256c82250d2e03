/* Finds devices by name or interface index, so that neither a reload nor a link event searches them all. */
#pragma once

#include "srv6d/lib/hash.h"
#include "srv6d/os/port/netns.h"

struct device;

struct directory_entry {
    struct hash_link link;
    struct device *device; /* NULL while it is not filed */
};

/* All zero is an empty one. Keys may repeat and collide, so whoever finds a device checks it. */
struct directory {
    struct hash_table table;
};

uint64_t directory_name_key(const struct netns *netns, const char *name);
uint64_t directory_index_key(const struct netns *netns, int index);

/* Files the entry anew. With no `device`, it only takes the entry out. */
void directory_file(struct directory *directory, struct directory_entry *entry, struct device *device,
                    uint64_t key);
/* The entry with this key after `entry` (or NULL). */
const struct directory_entry *directory_next(const struct directory *directory, uint64_t key,
                                             const struct directory_entry *entry);
