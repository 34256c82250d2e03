/* The routes of one family, in the VPN table or in one VRF. */
#include "srv6d/proto/bgp/table.h"

void bgp_table_init(struct bgp_table *table, enum bgp_family family, struct bgp_vrf *vrf, uint64_t salt)
{
    size_t key_size = bgp_key_size(family), align = _Alignof(struct bgp_entry);
    *table = (struct bgp_table){
        .family = family,
        .vrf = vrf,
        .salt = salt,
        .key_size = key_size,
        .entry_size = (offsetof(struct bgp_entry, key) + key_size + align - 1) / align * align,
        .end = 1,
    };
    bgp_index_init(&table->index);
}

void bgp_table_free(struct bgp_table *table)
{
    VECTOR_EACH(chunk, &table->chunks)
        free(*chunk);
    VECTOR_FREE(&table->chunks);
    VECTOR_FREE(&table->feeds);
    bgp_index_free(&table->index);
}

/* The salt differs from run to run, so a peer cannot choose keys that collide. */
static uint32_t hash_key(const struct bgp_table *table, const uint8_t *key)
{
    return (uint32_t)hash_bytes(table->salt, key, table->key_size);
}

static void hash_entries(const void *context, const uint32_t *numbers, size_t count, uint32_t *hashes)
{
    const struct bgp_table *table = context;
    for (size_t i = 0; i < count; i++)
        bgp_prefetch(bgp_table_at(table, numbers[i])->key);
    for (size_t i = 0; i < count; i++)
        hashes[i] = hash_key(table, bgp_table_at(table, numbers[i])->key);
}

void bgp_table_prefetch(const struct bgp_table *table, const uint8_t *key)
{
    uint32_t hash = hash_key(table, key);
    const struct bgp_shard *shard = bgp_index_shard(&table->index, hash);
    bgp_prefetch(bgp_shard_slot(shard, hash));
    bgp_prefetch(bgp_shard_slot(shard, hash + 8)); /* a search often runs into the next cache line */
}

static uint32_t find_hashed(const struct bgp_table *table, const uint8_t *key, uint32_t hash)
{
    const struct bgp_shard *shard = bgp_index_shard(&table->index, hash);
    uint32_t tag = bgp_shard_tag(shard, hash);
    for (uint32_t step = hash;; step++) {
        uint32_t slot = *bgp_shard_slot(shard, step), number = slot & ~shard->tag_mask;
        if (!slot || ((slot & shard->tag_mask) == tag &&
                      memcmp(bgp_table_at(table, number)->key, key, table->key_size) == 0))
            return number;
    }
}

uint32_t bgp_table_find(const struct bgp_table *table, const uint8_t *key)
{
    return find_hashed(table, key, hash_key(table, key));
}

static uint32_t take_number(struct bgp_table *table)
{
    uint32_t number = table->first_free;
    if (number) {
        table->first_free = bgp_table_at(table, number)->next_free;
        return number;
    }
    if (table->end >= table->chunks.count * BGP_CHUNK_ENTRIES)
        VECTOR_PUSH(&table->chunks, memory_new(BGP_CHUNK_ENTRIES * (table->entry_size + sizeof(uint16_t))));
    return table->end++;
}

uint32_t bgp_table_ensure(struct bgp_table *table, const uint8_t *key)
{
    uint32_t hash = hash_key(table, key), number = find_hashed(table, key, hash);
    if (number)
        return number;
    table->count++;
    number = take_number(table);
    memcpy(bgp_table_at(table, number)->key, key, table->key_size);
    bgp_index_add(&table->index, hash, number, (struct bgp_hasher){hash_entries, table});
    return number;
}

static void free_if_unused(struct bgp_table *table, uint32_t number)
{
    struct bgp_entry *entry = bgp_table_at(table, number);
    if (entry->count || *bgp_table_holders(table, number))
        return;
    bgp_index_remove(&table->index, hash_key(table, entry->key), number,
                     (struct bgp_hasher){hash_entries, table});
    entry->next_free = table->first_free;
    table->first_free = number;
    table->count--;
}

static bool bit_get(const struct bgp_bits *bits, uint32_t number)
{
    return number / 64 < bits->size && bits->words[number / 64] >> number % 64 & 1;
}

static void bits_reach(struct bgp_bits *bits, uint32_t number)
{
    if (number / 64 < bits->size)
        return;
    size_t size = number / 64 + number / 256 + 1;
    bits->words = memory_resize(bits->words, size * sizeof(uint64_t));
    memset(bits->words + bits->size, 0, (size - bits->size) * sizeof(uint64_t));
    bits->size = size;
}

/* True if it changed. */
static bool bit_set(struct bgp_bits *bits, uint32_t number, bool value)
{
    if (bit_get(bits, number) == value)
        return false;
    bits_reach(bits, number);
    bits->words[number / 64] ^= (uint64_t)1 << number % 64;
    bits->count += value ? 1 : (size_t)-1;
    return true;
}

void bgp_table_changed(struct bgp_table *table, uint32_t number, unsigned changes)
{
    for (size_t i = 0; changes & table->followed && i < table->feeds.count; i++)
        if (changes & table->feeds.items[i]->follows)
            bit_set(&table->feeds.items[i]->pending, number, true);
    free_if_unused(table, number);
}

void bgp_review_start(struct bgp_table *table)
{
    table->review_end = table->end;
    table->review_left = table->end - 1;
}

/* A list has room for the next power of two. */
void bgp_entry_append(struct bgp_entry *entry, struct bgp_path *path)
{
    size_t count = entry->count;
    if (count == 1)
        entry->paths = memory_copy((struct bgp_path *[]){entry->path, NULL}, 2 * sizeof(path));
    else if (count && !(count & (count - 1)))
        entry->paths = memory_resize(entry->paths, 2 * count * sizeof(path));
    entry->count++;
    bgp_entry_paths(entry)[count] = path;
}

void bgp_entry_remove(struct bgp_entry *entry, size_t index)
{
    struct bgp_path **paths = bgp_entry_paths(entry);
    entry->count--;
    memmove(paths + index, paths + index + 1, (entry->count - index) * sizeof(*paths));
    if (entry->count == 1) {
        entry->path = paths[0];
        free(paths);
    }
}

void bgp_feed_open(struct bgp_feed *feed, struct bgp_table *table, enum bgp_change follows)
{
    *feed = (struct bgp_feed){.table = table, .follows = follows};
    VECTOR_PUSH(&table->feeds, feed);
    table->followed |= follows;
    bgp_feed_mark_all(feed);
}

void bgp_feed_close(struct bgp_feed *feed)
{
    struct bgp_table *table = feed->table;
    if (!table)
        return;
    for (uint32_t number = 1; feed->held.count; number++)
        bgp_feed_settle(feed, number, false);
    size_t index = 0;
    while (table->feeds.items[index] != feed)
        index++;
    VECTOR_REMOVE(&table->feeds, index);
    free(feed->pending.words);
    free(feed->held.words);
    *feed = (struct bgp_feed){0};
}

void bgp_feed_mark(struct bgp_feed *feed, uint32_t number)
{
    bit_set(&feed->pending, number, true);
}

void bgp_feed_mark_all(struct bgp_feed *feed)
{
    if (!feed->table)
        return;
    uint32_t end = feed->table->end;
    bits_reach(&feed->pending, end);
    memset(feed->pending.words, 0xff, end / 64 * sizeof(uint64_t));
    feed->pending.words[end / 64] = ((uint64_t)1 << end % 64) - 1;
    feed->pending.words[0] &= ~(uint64_t)1;
    feed->pending.count = end - 1;
}

size_t bgp_feed_peek(struct bgp_feed *feed, uint32_t *numbers, size_t most)
{
    const struct bgp_bits *pending = &feed->pending;
    size_t count = 0;
    if (most > pending->count)
        most = pending->count;
    while (count < most) {
        uint64_t word = pending->words[feed->cursor];
        for (; word && count < most; word &= word - 1)
            numbers[count++] = feed->cursor * 64 + (uint32_t)__builtin_ctzll(word);
        if (count < most)
            feed->cursor = feed->cursor + 1 < pending->size ? feed->cursor + 1 : 0;
    }
    return count;
}

bool bgp_feed_holds(const struct bgp_feed *feed, uint32_t number)
{
    return bit_get(&feed->held, number);
}

void bgp_feed_settle(struct bgp_feed *feed, uint32_t number, bool holds)
{
    bit_set(&feed->pending, number, false);
    if (!bit_set(&feed->held, number, holds))
        return;
    *bgp_table_holders(feed->table, number) += holds ? 1 : -1;
    free_if_unused(feed->table, number);
}
