/* Reads a route's path attributes, and edits a draft of them. */
#include "srv6d/proto/bgp/wire/attributes.h"

#include "srv6d/proto/bgp/wire/as_path.h"
#include "srv6d/proto/bgp/wire/prefix_sid.h"

bool bgp_attribute_take(struct bytes *list, struct bgp_attribute *attribute)
{
    struct bytes rest = bytes_from(*list, 1);
    attribute->flags = list->data[0];
    /* The type is of use even if the rest is cut short: the fault names it. */
    if (rest.length)
        attribute->type = rest.data[0];
    return bytes_take_fixed(&rest, 1) &&
           bytes_take_counted(&rest, attribute->flags & ATTRIBUTE_LONG ? 2 : 1, &attribute->value) &&
           bytes_take(list, list->length - rest.length, &attribute->whole);
}

static bool list_has(struct bytes list, const struct community *community)
{
    for (struct bytes item; bytes_take(&list, community->kind, &item);)
        if (memcmp(item.data, community->bytes, item.length) == 0)
            return true;
    return false;
}

bool bgp_attributes_have(const struct bgp_attributes *attributes, const struct community *community)
{
    return list_has(bgp_attributes_part(attributes, bgp_part_for(community->kind)), community);
}

bool bgp_attributes_color(const struct bgp_attributes *attributes, uint64_t ceiling, uint32_t *color)
{
    bool found = false;
    struct bytes list = bgp_attributes_part(attributes, PART_EXTENDED);
    for (struct bytes item; bytes_take(&list, COMMUNITY_EXTENDED, &item);) {
        uint32_t value = get32(item.data + 4);
        if (community_is_color(item.data) && value < ceiling && (!found || value > *color)) {
            *color = value;
            found = true;
        }
    }
    return found;
}

void bgp_draft_open(struct bgp_draft *draft, const struct bgp_attributes *attributes)
{
    draft->values =
        attributes ? *bgp_values_of(attributes) : (struct bgp_values){.local_pref = BGP_DEFAULT_LOCAL_PREF};
    draft->med = attributes ? attributes->med : 0;
    for (enum bgp_part part = 0; part < PART_COUNT; part++)
        draft->parts[part] = attributes ? bgp_attributes_part(attributes, part) : (struct bytes){0};
    draft->edits = WRITER_ON(draft->room);
}

/* What was written since `start` is the part's new value. Half an edit would be malformed, so it is left out.
 */
static void finish_edit(struct bgp_draft *draft, enum bgp_part part, size_t start)
{
    if (!draft->edits.overflow)
        draft->parts[part] = written_since(&draft->edits, start);
}

struct ip6_addr bgp_draft_exchange_sid(struct bgp_draft *draft, const struct ip6_addr *sid)
{
    struct ip6_addr before = {0};
    size_t start = draft->edits.length, offset = prefix_sid_offset(draft->parts[PART_PREFIX_SID]);
    if (!offset)
        return before;
    write_bytes(&draft->edits, draft->parts[PART_PREFIX_SID]);
    if (!draft->edits.overflow) {
        memcpy(&before, draft->room + start + offset, sizeof(before));
        memcpy(draft->room + start + offset, sid, sizeof(*sid));
    }
    finish_edit(draft, PART_PREFIX_SID, start);
    return before;
}

void bgp_draft_prepend(struct bgp_draft *draft, uint32_t as, uint8_t times)
{
    size_t start = draft->edits.length;
    as_path_prepend(&draft->edits, draft->parts[PART_AS_PATH], as, times);
    finish_edit(draft, PART_AS_PATH, start);
}

void bgp_draft_replace_as(struct bgp_draft *draft, uint32_t from, uint32_t to)
{
    size_t start = draft->edits.length;
    as_path_replace(&draft->edits, draft->parts[PART_AS_PATH], from, to);
    finish_edit(draft, PART_AS_PATH, start);
}

void bgp_draft_remove_private_as(struct bgp_draft *draft, uint32_t kept)
{
    size_t start = draft->edits.length;
    as_path_remove_private(&draft->edits, draft->parts[PART_AS_PATH], kept);
    finish_edit(draft, PART_AS_PATH, start);
}

void bgp_draft_add_communities(struct bgp_draft *draft, const struct community *communities, size_t count)
{
    for (unsigned kind = COMMUNITY_STANDARD; count && kind <= COMMUNITY_LARGE; kind += 4) {
        size_t start = draft->edits.length;
        write_bytes(&draft->edits, draft->parts[bgp_part_for(kind)]);
        for (size_t i = 0; i < count; i++)
            if (communities[i].kind == kind &&
                !list_has(written_since(&draft->edits, start), &communities[i]))
                write_octets(&draft->edits, communities[i].bytes, kind);
        finish_edit(draft, bgp_part_for(kind), start);
    }
}

void bgp_draft_delete_communities(struct bgp_draft *draft, const struct community_pattern *patterns,
                                  size_t count)
{
    for (unsigned kind = COMMUNITY_STANDARD; count && kind <= COMMUNITY_LARGE; kind += 4) {
        size_t start = draft->edits.length;
        struct bytes list = draft->parts[bgp_part_for(kind)];
        for (struct bytes item; bytes_take(&list, kind, &item);) {
            struct community community = community_at(item.data, kind);
            size_t i = 0;
            while (i < count && !community_pattern_matches(&patterns[i], &community))
                i++;
            if (i == count)
                write_bytes(&draft->edits, item);
        }
        finish_edit(draft, bgp_part_for(kind), start);
    }
}

void bgp_draft_set_color(struct bgp_draft *draft, uint32_t color)
{
    struct community community = community_of_color(color);
    bgp_draft_drop_extended(draft, community_is_color);
    bgp_draft_add_communities(draft, &community, 1);
}

void bgp_draft_drop_extended(struct bgp_draft *draft, bool (*unwanted)(const uint8_t *extended))
{
    size_t start = draft->edits.length;
    struct bytes list = draft->parts[PART_EXTENDED];
    for (struct bytes item; bytes_take(&list, COMMUNITY_EXTENDED, &item);)
        if (!unwanted(item.data))
            write_bytes(&draft->edits, item);
    draft->parts[PART_EXTENDED] = written_since(&draft->edits, start);
}

void bgp_draft_reflect(struct bgp_draft *draft, uint32_t originator, const struct ip4_addr *cluster)
{
    size_t start = draft->edits.length;
    if (!draft->values.originator)
        draft->values.originator = originator;
    write_octets(&draft->edits, cluster, sizeof(*cluster));
    write_bytes(&draft->edits, draft->parts[PART_CLUSTER_LIST]);
    finish_edit(draft, PART_CLUSTER_LIST, start);
}

void bgp_draft_forget_reflection(struct bgp_draft *draft)
{
    draft->values.originator = 0;
    draft->parts[PART_CLUSTER_LIST].length = 0;
}
