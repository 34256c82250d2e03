/*
 * The routes of one family, in the VPN table or in one VRF. An entry keeps its number for as long as it
 * lives, so that whoever follows the table (a peer, the rib) needs two bits an entry and no queue.
 */
#pragma once

#include "srv6d/proto/bgp/index.h"
#include "srv6d/proto/bgp/wire/nlri.h"

struct bgp_path;

enum {
    BGP_ENTRY_PATHS_MAX = (1 << 14) - 1
};

enum bgp_change {
    CHANGE_PATHS = 1 << 0,
    CHANGE_BEST = 1 << 1,
    CHANGE_LOCAL_BEST = 1 << 2, /* of the best path, from or to one that is not imported */
    CHANGE_MESH_BEST = 1 << 3   /* from or to one that an internal peer gets though it is no client */
};

/* Most entries have one path, which needs no list. With a VPN-IPv4 key, one is 24 octets. */
struct __attribute__((packed, aligned(8))) bgp_entry {
    union {
        struct bgp_path *path;
        struct bgp_path **paths;
        uint32_t next_free;
    };
    unsigned count : 14; /* of paths: the best, then the rest in no order */
    bool has_best : 1;   /* the first path can be used */
    bool is_counted : 1; /* toward its VRF's `max-routes` */
    bool is_surplus : 1; /* past that, and so without a best path */
    uint8_t key[];
};

struct bgp_bits {
    uint64_t *words;
    size_t size, count; /* in words, and of bits set */
};

/* One follower's marks. */
struct bgp_feed {
    struct bgp_table *table; /* NULL while it follows none */
    enum bgp_change follows;
    struct bgp_bits pending, held;
    uint32_t cursor;
};

struct bgp_table {
    enum bgp_family family;
    struct bgp_vrf *vrf; /* NULL for a VPN family */
    size_t key_size, entry_size;
    VECTOR(uint8_t *) chunks; /* each has entries, and then their counts of holders */
    uint32_t end, first_free; /* numbers start at 1 */
    size_t count;
    struct bgp_index index;
    uint64_t salt;
    VECTOR(struct bgp_feed *) feeds;
    unsigned followed;                           /* the changes that any of them follows, or once did */
    uint32_t review_at, review_end, review_left; /* a review goes round, so a new one loses no ground */
    uint32_t epoch; /* of the config that admits its paths: older ones are filtered again */
    bool reimports; /* this review puts the imported paths through the VRF's filters again */
    /* By the speaker's `hop_changes`: those that reviews have followed up, and that this one will have. */
    uint64_t hops_heeded, hops_at_start;
};

enum {
    BGP_CHUNK_ENTRIES = 256
};

static inline struct bgp_entry *bgp_table_at(const struct bgp_table *table, uint32_t number)
{
    return (struct bgp_entry *)(table->chunks.items[number / BGP_CHUNK_ENTRIES] +
                                number % BGP_CHUNK_ENTRIES * table->entry_size);
}

/* How many feeds have passed the entry on. */
static inline uint16_t *bgp_table_holders(const struct bgp_table *table, uint32_t number)
{
    uint8_t *chunk = table->chunks.items[number / BGP_CHUNK_ENTRIES];
    return (uint16_t *)(chunk + BGP_CHUNK_ENTRIES * table->entry_size) + number % BGP_CHUNK_ENTRIES;
}

static inline struct bgp_path **bgp_entry_paths(struct bgp_entry *entry)
{
    return entry->count > 1 ? entry->paths : &entry->path;
}

static inline struct bgp_path *bgp_entry_best(struct bgp_entry *entry)
{
    return entry->has_best ? bgp_entry_paths(entry)[0] : NULL;
}

void bgp_table_init(struct bgp_table *table, enum bgp_family family, struct bgp_vrf *vrf, uint64_t salt);
/* Its entries have no paths left, and it has no feeds. */
void bgp_table_free(struct bgp_table *table);
/* Makes a later search for the key faster. */
void bgp_table_prefetch(const struct bgp_table *table, const uint8_t *key);
/* An entry's number, or zero. */
uint32_t bgp_table_find(const struct bgp_table *table, const uint8_t *key);
uint32_t bgp_table_ensure(struct bgp_table *table, const uint8_t *key);
/* Marks the entry for the feeds that care, and frees it if it has no path and nobody holds it. */
void bgp_table_changed(struct bgp_table *table, uint32_t number, unsigned changes);

/* Has every entry looked at again, for dead sources, a new config and next hops that have changed. */
void bgp_review_start(struct bgp_table *table);

void bgp_entry_append(struct bgp_entry *entry, struct bgp_path *path);
void bgp_entry_remove(struct bgp_entry *entry, size_t index);

/* Starts with every entry marked. */
void bgp_feed_open(struct bgp_feed *feed, struct bgp_table *table, enum bgp_change follows);
/* Lets go of all that it holds. It need not be open. */
void bgp_feed_close(struct bgp_feed *feed);
void bgp_feed_mark(struct bgp_feed *feed, uint32_t number);
void bgp_feed_mark_all(struct bgp_feed *feed);
/* The first marked entries, from where the last ones were found. They stay marked. Some may be free. */
size_t bgp_feed_peek(struct bgp_feed *feed, uint32_t *numbers, size_t most);
bool bgp_feed_holds(const struct bgp_feed *feed, uint32_t number);
/* Takes the mark off, and notes whether the follower now has the route. This may free the entry. */
void bgp_feed_settle(struct bgp_feed *feed, uint32_t number, bool holds);
