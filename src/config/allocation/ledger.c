/* Which service holds which SID, RD or other number, and which held one until a short while ago. */
#include "srv6d/config/allocation/ledger.h"

#include <stdio.h>
#include <urcu/compiler.h>

#include "srv6d/lib/memory.h"
#include "srv6d/lib/text.h"

enum {
    FIRST_BUCKETS = 16
};

struct entry {
    struct allocation allocation;
    struct hash_link by_value, by_holder;
    char holder[];
};

static uint64_t hash_of_value(enum allocation_kind kind, ip6_bits value)
{
    return hash_mix(hash_mix(kind, (uint64_t)(value >> 64)), (uint64_t)value);
}

struct ledger *ledger_new(void)
{
    struct ledger *ledger = NEW(struct ledger);
    hash_init(&ledger->by_value, FIRST_BUCKETS);
    hash_init(&ledger->by_holder, FIRST_BUCKETS);
    return ledger;
}

void ledger_free(struct ledger *ledger)
{
    if (!ledger)
        return;
    VECTOR_EACH(allocation, &ledger->all)
        free((void *)*allocation);
    VECTOR_FREE(&ledger->all);
    hash_free(&ledger->by_value);
    hash_free(&ledger->by_holder);
    free(ledger);
}

void ledger_add(struct ledger *ledger, const struct allocation *allocation)
{
    size_t size = strlen(allocation->holder) + 1;
    struct entry *entry = memory_new(sizeof(*entry) + size);
    entry->allocation = *allocation;
    entry->allocation.holder = memcpy(entry->holder, allocation->holder, size);
    VECTOR_PUSH(&ledger->all, &entry->allocation);
    hash_insert(&ledger->by_value, &entry->by_value, hash_of_value(allocation->kind, allocation->value));
    hash_grow(&ledger->by_value);
    if (!*entry->holder)
        return;
    hash_insert(&ledger->by_holder, &entry->by_holder, hash_text(0, entry->holder));
    hash_grow(&ledger->by_holder);
}

const struct allocation *ledger_find(const struct ledger *ledger, enum allocation_kind kind, ip6_bits value,
                                     nanos now)
{
    uint64_t hash = hash_of_value(kind, value);
    HASH_EACH_MATCH(link, &ledger->by_value, hash) {
        const struct allocation *found = &caa_container_of(link, struct entry, by_value)->allocation;
        if (found->kind == kind && found->value == value)
            return found->free_at > now ? found : NULL;
    }
    return NULL;
}

const struct allocation *ledger_next_of(const struct ledger *ledger, const char *holder,
                                        const struct allocation *after)
{
    const struct hash_table *table = &ledger->by_holder;
    uint64_t hash = hash_text(0, holder);
    struct hash_link *link =
        after ? ((const struct entry *)after)->by_holder.next : table->buckets[hash & table->mask];
    for (; (link = hash_match(link, hash)); link = link->next) {
        const struct entry *entry = caa_container_of(link, struct entry, by_holder);
        if (!strcmp(entry->holder, holder))
            return &entry->allocation;
    }
    return NULL;
}

struct ledger *ledger_advance(const struct ledger *earlier, const struct ledger *in_use, nanos now)
{
    struct ledger *next = ledger_new();
    VECTOR_EACH(used, &in_use->all)
        if (*(*used)->holder)
            ledger_add(next, *used);
    VECTOR_EACH(each, &earlier->all) {
        struct allocation freed = **each;
        freed.free_at = time_earlier(freed.free_at, now + QUARANTINE);
        if (freed.free_at > now && !ledger_find(next, freed.kind, freed.value, now))
            ledger_add(next, &freed);
    }
    return next;
}

bool ledger_equals(const struct ledger *a, const struct ledger *b)
{
    VECTOR_EACH(each, &a->all) {
        const struct allocation *one = *each, *other = ledger_find(b, one->kind, one->value, 0);
        if (!other || one->free_at != other->free_at || one->is_automatic != other->is_automatic ||
            strcmp(one->holder, other->holder) != 0)
            return false;
    }
    return a->all.count == b->all.count;
}

ip6_bits allocation_of_rd(const struct rd *rd)
{
    struct ip6_addr wide = {0};
    memcpy(wide.bytes + sizeof(wide) - sizeof(*rd), rd, sizeof(*rd));
    return ip6_to_bits(&wide);
}

struct rd allocation_to_rd(ip6_bits value)
{
    struct ip6_addr wide = ip6_from_bits(value);
    struct rd rd;
    memcpy(&rd, wide.bytes + sizeof(wide) - sizeof(rd), sizeof(rd));
    return rd;
}

struct address_text allocation_text(enum allocation_kind kind, ip6_bits value)
{
    struct ip6_addr sid = ip6_from_bits(value);
    struct rd rd = allocation_to_rd(value);
    struct address_text number;
    snprintf(number.text, sizeof(number.text), "%u", (unsigned)value);
    return kind == ALLOCATION_SID ? ip6_text(&sid) : kind == ALLOCATION_RD ? rd_text(&rd) : number;
}

bool allocation_from_text(enum allocation_kind kind, const char *text, ip6_bits *value)
{
    struct ip6_addr sid;
    struct rd rd;
    uint64_t number;
    if (kind == ALLOCATION_SID && ip6_from_text(text, &sid))
        *value = ip6_to_bits(&sid);
    else if (kind == ALLOCATION_RD && rd_from_text(text, &rd))
        *value = allocation_of_rd(&rd);
    else if (kind > ALLOCATION_RD && text_to_number(text, UINT16_MAX, &number))
        *value = number;
    else
        return false;
    return true;
}
