/* Remembers which expressions match an AS path. */
#include "srv6d/proto/bgp/as_matches.h"

#include "srv6d/proto/bgp/config/as_expression.h"
#include "srv6d/proto/bgp/filter.h"
#include "srv6d/proto/bgp/wire/as_path.h"

enum {
    FIRST_SIZE = 1024,
    /* Slots for each set of attributes. With more, most answers are about paths or filters that have gone. */
    SLOTS_A_SET = 8,
    OCTETS_A_UNIT = 8 /* of a path, for one expression */
};

static struct as_match *slot_for(const struct as_matches *matches, uint64_t hash)
{
    for (uint64_t step = hash >> 1;; step++) {
        struct as_match *slot = &matches->slots[step & (matches->size - 1)];
        if (!slot->hash || slot->hash == hash)
            return slot;
    }
}

static void make_room(struct as_matches *matches, size_t sets)
{
    struct as_matches old = *matches;
    bool is_outdated = old.size > SLOTS_A_SET * sets;
    matches->size = !old.size ? FIRST_SIZE : is_outdated ? old.size : 2 * old.size;
    matches->slots = memory_new(matches->size * sizeof(*matches->slots));
    matches->count = is_outdated ? 0 : old.count;
    for (size_t i = 0; !is_outdated && i < old.size; i++)
        if (old.slots[i].hash)
            *slot_for(matches, old.slots[i].hash) = old.slots[i];
    free(old.slots);
}

uint64_t as_matches_get(struct bgp_speaker *speaker, const struct filter_config *filter, unsigned group,
                        struct bytes path)
{
    struct as_matches *matches = &speaker->as_matches;
    uint64_t hash =
        hash_bytes(hash_pair(speaker->evpn.salt, filter->digest + group), path.data, path.length) | 1;
    if (4 * matches->count >= 3 * matches->size)
        make_room(matches, speaker->attributes.sets.count);
    struct as_match *slot = slot_for(matches, hash);
    if (slot->hash)
        return slot->bits;
    char *text = as_path_text(path);
    for (size_t i = 0, place = (size_t)64 * group; i < 64 && place < filter->expressions.count;
         i++, place++) {
        slot->bits |= (uint64_t)as_expression_matches(filter->expressions.items[place].compiled, text) << i;
        speaker->work += 1 + path.length / OCTETS_A_UNIT;
        matches->runs++;
    }
    free(text);
    slot->hash = hash;
    matches->count++;
    return slot->bits;
}
