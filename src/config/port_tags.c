/* The key `vlan` of a port: one tag, two, or a range or list. */
#include "srv6d/config/port_tags.h"

#include "srv6d/config/syntax/values.h"
#include "srv6d/lib/text.h"
#include "srv6d/proto/evpn/config/entries.h"

/* The two numbers on either side of a separator in the last word. */
static bool read_pair(struct word_cursor *cursor, const char *separator, uint16_t pair[2])
{
    char *first = memory_check(strndup(cursor->word, (size_t)(separator - cursor->word)));
    uint64_t numbers[2] = {0};
    bool is_good = text_to_number(first, VLAN_ID_MAX, &numbers[0]) &&
                   text_to_number(separator + 1, VLAN_ID_MAX, &numbers[1]) && numbers[0] && numbers[1];
    free(first);
    pair[0] = (uint16_t)numbers[0];
    pair[1] = (uint16_t)numbers[1];
    return is_good || word_refuse(cursor, "is not %s, each a number from 1 to %d",
                                  *separator == '.' ? "OUTER.INNER" : "FIRST-LAST", VLAN_ID_MAX);
}

static bool take_range(struct word_cursor *cursor, struct vlan_set *set)
{
    const char *next = *cursor->rest.items, *dash = strchr(next, '-');
    uint16_t range[2];
    uint32_t number;
    if (strchr(next, '.'))
        return word_take(cursor, "a VLAN") &&
               word_refuse(cursor, "has two tags, which cannot be in a range or list; give each pair a port, "
                                   "or give the outer tag alone to carry every inner one");
    if (dash ? !word_take(cursor, "a range") || !read_pair(cursor, dash, range)
             : !word_take_number(cursor, 1, VLAN_ID_MAX, &number))
        return false;
    if (!dash)
        range[0] = range[1] = (uint16_t)number;
    if (range[0] > range[1])
        return word_refuse(cursor, "runs backwards; write %u-%u", range[1], range[0]);
    for (unsigned vlan = range[0]; vlan <= range[1]; vlan++)
        set->words[vlan / 64] |= (uint64_t)1 << vlan % 64;
    return true;
}

static bool read_tags(const struct field *field, struct word_cursor *cursor)
{
    struct port_config *port = field->object;
    const char *first = cursor->rest.count ? *cursor->rest.items : "", *dot = strchr(first, '.');
    uint16_t pair[2];
    uint32_t number;
    if (cursor->rest.count > 1 || (*first && strchr(first + 1, '-'))) {
        struct vlan_set set = {0};
        while (cursor->rest.count)
            if (!take_range(cursor, &set))
                return false;
        free(port->carried); /* of a section that is given twice, which is refused */
        port->carried = memory_copy(&set, sizeof(set));
    } else if (dot) {
        if (!word_take(cursor, "a VLAN") || !read_pair(cursor, dot, pair))
            return false;
        port->outer_vlan = pair[0];
        port->vlan = pair[1];
    } else {
        if (!word_take_number(cursor, 1, VLAN_ID_MAX, &number))
            return false;
        port->vlan = (uint16_t)number;
    }
    return true;
}

/* A set of one VLAN is printed as a range, since a bare number would have its tag taken off. */
static void print_set(FILE *out, const struct vlan_set *set)
{
    const char *separator = "";
    unsigned count = 0;
    for (size_t i = 0; i < COUNT_OF(set->words); i++)
        count += (unsigned)__builtin_popcountll(set->words[i]);
    for (unsigned vlan = 1; vlan <= VLAN_ID_MAX; vlan++) {
        unsigned first = vlan;
        if (!vlan_set_has(set, vlan))
            continue;
        while (vlan_set_has(set, vlan + 1))
            vlan++;
        fprintf(out, "%s%u", separator, first);
        if (vlan > first || count == 1)
            fprintf(out, "-%u", vlan);
        separator = ",";
    }
}

char *port_tags_text(const struct port_config *port)
{
    char *text;
    size_t length;
    FILE *out = memory_check(open_memstream(&text, &length));
    if (port->outer_vlan)
        fprintf(out, "%u.", port->outer_vlan);
    if (port->vlan)
        fprintf(out, "%u", port->vlan);
    if (port->carried)
        print_set(out, port->carried);
    fclose(out);
    return memory_check(text);
}

static void print_tags(FILE *out, const struct key *key, const void *place)
{
    if (!port_has_tags(place))
        return;
    char *text = port_tags_text(place);
    key_print(out, key, "%s", text);
    free(text);
}

static void free_tags(void *place)
{
    free(((struct port_config *)place)->carried);
}

const struct value_type port_tags_value = {.read = read_tags, .print = print_tags, .free = free_tags};

static uint16_t first_in_both(const struct vlan_set *one, const struct vlan_set *other)
{
    for (unsigned i = 0; i < COUNT_OF(one->words); i++)
        if (one->words[i] & other->words[i])
            return (uint16_t)(64 * i + (unsigned)__builtin_ctzll(one->words[i] & other->words[i]));
    return 0;
}

uint16_t port_first_vlan(const struct port_config *port)
{
    return port->carried ? first_in_both(port->carried, port->carried) : port->vlan;
}

uint16_t port_common_vlan(const struct port_config *one, const struct port_config *other)
{
    if (one->carried && other->carried)
        return first_in_both(one->carried, other->carried);
    const struct vlan_set *set = one->carried ? one->carried : other->carried;
    uint16_t vlan = one->carried ? other->vlan : one->vlan;
    return (set ? vlan_set_has(set, vlan) : vlan == other->vlan) ? vlan : 0;
}

uint64_t port_tags_hash(const struct port_config *port)
{
    uint64_t tags = (uint64_t)port->is_802_1ad << 32 | (uint32_t)port->outer_vlan << 16 | port->vlan;
    return port->carried ? hash_bytes(tags, port->carried, sizeof(*port->carried)) : tags;
}

unsigned port_tags_overhead(const struct port_config *port)
{
    return sizeof(struct vlan_tag) * ((port->outer_vlan != 0) + port->is_802_1ad);
}
