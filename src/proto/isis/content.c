#include "srv6d/proto/isis/content.h"

#include "link_attributes.h"
#include "srv6d/lib/text.h"
#include "srv6d/packet/headers.h"

/* RFC 7981 2 */
enum {
    CAPABILITY_FIXED_LENGTH = 5,
    CAPABILITY_DOMAIN_WIDE = 0x01
};

static bool take_prefix(struct bytes *rest, enum family family, unsigned length, struct ip_prefix *prefix)
{
    const uint8_t *octets = length <= family_bits(family) ? bytes_take_fixed(rest, (length + 7) / 8) : NULL;
    if (!octets)
        return false;
    struct ip_addr addr = {.family = family};
    memcpy(addr.bytes, octets, (length + 7) / 8);
    *prefix = prefix_of(&addr, length);
    return true;
}

/* From the behavior on, which all three kinds have alike. RFC 9352 9 says when the SID is to be ignored. */
static bool read_sid(struct bytes rest, struct isis_sid *sid)
{
    const uint8_t *fixed = bytes_take_fixed(&rest, 2 + sizeof(sid->address));
    struct bytes subs;
    if (!fixed || !bytes_take_counted(&rest, ISIS_LENGTH_WIDTH, &subs))
        return false;
    sid->code_point = get16(fixed);
    memcpy(&sid->address, fixed + 2, sizeof(sid->address));
    unsigned structures = 0;
    for (struct tlv sub; tlv_take(&subs, ISIS_LENGTH_WIDTH, &sub);) {
        if (sub.type != ISIS_SUB_SID_STRUCTURE)
            continue;
        if (structures++ || sub.value.length != sizeof(sid->structure))
            return false;
        memcpy(&sid->structure, sub.value.data, sizeof(sid->structure));
    }
    struct isis_sid_structure parts = sid->structure;
    return parts.block + parts.node + parts.function + parts.argument <= 128;
}

static void read_end_x(struct tlv sub, struct isis_link *link)
{
    size_t neighbor_length = sub.type == ISIS_SUB_LAN_END_X_SID ? ISIS_SYSTEM_ID_LENGTH : 0;
    const uint8_t *fixed = bytes_take_fixed(&sub.value, neighbor_length + 3);
    if (!fixed)
        return;
    struct isis_sid sid = {.lan_neighbor = isis_id_get(fixed, neighbor_length),
                           .algorithm = fixed[neighbor_length + 1]};
    if (read_sid(sub.value, &sid))
        VECTOR_PUSH(&link->sids, sid);
}

/* A link with many SIDs comes in several entries, of which the first has its attributes. */
static void add_link(struct isis_content *content, struct isis_link *link, struct bytes subs)
{
    struct isis_link *last = content->links.count ? &content->links.items[content->links.count - 1] : NULL;
    if (last && link->local_id && last->local_id == link->local_id && last->neighbor == link->neighbor &&
        last->topology == link->topology && last->metric == link->metric) {
        VECTOR_EACH(sid, &link->sids)
            VECTOR_PUSH(&last->sids, *sid);
        VECTOR_FREE(&link->sids);
    } else {
        VECTOR_PUSH(&content->links, *link);
        last = &content->links.items[content->links.count - 1];
    }
    if (!last->attributes)
        last->attributes = isis_attributes_read(subs);
}

static bool read_link(struct isis_content *content, struct bytes *rest, uint16_t topology)
{
    const uint8_t *fixed = bytes_take_fixed(rest, ISIS_NODE_ID_LENGTH + 3);
    struct bytes subs;
    if (!fixed || !bytes_take_counted(rest, ISIS_LENGTH_WIDTH, &subs))
        return false;
    struct isis_link link = {.neighbor = isis_id_get(fixed, ISIS_NODE_ID_LENGTH),
                             .metric = get32(fixed + ISIS_NODE_ID_LENGTH - 1) & ISIS_LINK_UNUSABLE,
                             .topology = topology};
    struct bytes unread = subs;
    for (struct tlv sub; tlv_take(&unread, ISIS_LENGTH_WIDTH, &sub);) {
        if (sub.type == ISIS_SUB_END_X_SID || sub.type == ISIS_SUB_LAN_END_X_SID)
            read_end_x(sub, &link);
        if (sub.type == ISIS_SUB_LINK_IDS && sub.value.length == 8) {
            link.local_id = get32(sub.value.data);
            link.remote_id = get32(sub.value.data + 4);
        }
    }
    add_link(content, &link, subs);
    return true;
}

static uint8_t prefix_flags(struct bytes subs)
{
    for (struct tlv sub; tlv_take(&subs, ISIS_LENGTH_WIDTH, &sub);)
        if (sub.type == ISIS_SUB_PREFIX_FLAGS && sub.value.length)
            return sub.value.data[0];
    return 0;
}

/* A locator with many SIDs comes in several entries. */
static struct isis_locator *locator_entry(struct isis_content *content, const struct isis_locator *locator)
{
    struct isis_locator *last =
        content->locators.count ? &content->locators.items[content->locators.count - 1] : NULL;
    if (last && SAME(&last->prefix, &locator->prefix) && last->topology == locator->topology &&
        last->algorithm == locator->algorithm)
        return last;
    VECTOR_PUSH(&content->locators, *locator);
    return &content->locators.items[content->locators.count - 1];
}

static bool read_locator(struct isis_content *content, struct bytes *rest, uint16_t topology)
{
    const uint8_t *fixed = bytes_take_fixed(rest, 7);
    struct isis_locator read = {.topology = topology};
    struct bytes subs;
    if (!fixed || !fixed[6] || !take_prefix(rest, FAMILY_IP6, fixed[6], &read.prefix) ||
        !bytes_take_counted(rest, ISIS_LENGTH_WIDTH, &subs))
        return false;
    read.metric = get32(fixed);
    read.algorithm = fixed[5];
    read.is_down = read.readvertised = fixed[4] & ISIS_PREFIX_DOWN;
    struct isis_locator *locator = locator_entry(content, &read);
    uint8_t flags = prefix_flags(subs);
    locator->readvertised |= !!(flags & (ISIS_PREFIX_READVERTISED | ISIS_PREFIX_EXTERNAL)); /* RFC 9352 7.1 */
    locator->unreachable |= flags & ISIS_PREFIX_UNREACHABLE && read.metric > ISIS_PATH_METRIC_MAX;
    locator->marked_anycast |= !!(flags & ISIS_PREFIX_ANYCAST);
    for (struct tlv sub; tlv_take(&subs, ISIS_LENGTH_WIDTH, &sub);) {
        struct isis_sid sid = {.algorithm = read.algorithm};
        if (sub.type != ISIS_SUB_END_SID || !bytes_take_fixed(&sub.value, 1) || !read_sid(sub.value, &sid))
            continue;
        struct ip_addr address = ip_from6(&sid.address);
        if (prefix_contains(&read.prefix, &address))
            VECTOR_PUSH(&locator->sids, sid);
    }
    return true;
}

static bool read_prefix(struct isis_content *content, struct bytes *rest, uint16_t topology,
                        enum family family)
{
    bool is_ip6 = family == FAMILY_IP6;
    const uint8_t *fixed = bytes_take_fixed(rest, is_ip6 ? 6 : 5);
    if (!fixed)
        return false;
    uint8_t flags = fixed[4];
    struct isis_prefix prefix = {.metric = get32(fixed), .topology = topology};
    struct bytes subs = {0};
    if (!take_prefix(rest, family, is_ip6 ? fixed[5] : flags & ISIS_IP4_LENGTH_MASK, &prefix.prefix) ||
        (flags & (is_ip6 ? ISIS_IP6_HAS_SUB_TLVS : ISIS_IP4_HAS_SUB_TLVS) &&
         !bytes_take_counted(rest, ISIS_LENGTH_WIDTH, &subs)))
        return false;
    uint8_t attributes = prefix_flags(subs);
    prefix.external = is_ip6 ? flags & ISIS_IP6_EXTERNAL : attributes & ISIS_PREFIX_EXTERNAL;
    prefix.is_down = flags & ISIS_PREFIX_DOWN;
    prefix.unreachable = attributes & ISIS_PREFIX_UNREACHABLE && prefix.metric > ISIS_PATH_METRIC_MAX;
    prefix.readvertised = attributes & ISIS_PREFIX_READVERTISED || prefix.is_down || prefix.unreachable;
    prefix.marked_anycast = attributes & ISIS_PREFIX_ANYCAST;
    VECTOR_PUSH(&content->prefixes, prefix);
    return true;
}

static bool read_address(struct isis_content *content, struct bytes *rest, enum family family)
{
    struct ip_prefix host;
    if (!take_prefix(rest, family, family_bits(family), &host))
        return false;
    isis_content_add_address(content, &host.addr);
    return true;
}

static bool read_topology(struct isis_content *content, struct bytes *rest)
{
    const uint8_t *field = bytes_take_fixed(rest, 2);
    if (field && (get16(field) & ISIS_MT_ID_MASK) == ISIS_MT_IP6) {
        content->ip6_topology_overload = get16(field) & ISIS_MT_OVERLOAD;
        content->ip6_topology_attached = get16(field) & ISIS_MT_ATTACHED;
    }
    return field;
}

static void read_area(struct isis_area *area, struct bytes value)
{
    struct bytes first;
    if (!area->length && bytes_take_counted(&value, ISIS_LENGTH_WIDTH, &first) &&
        first.length <= ISIS_AREA_LENGTH_MAX)
        memcpy(area->bytes, first.data, area->length = (uint8_t)first.length);
}

static void read_name(struct isis_content *content, struct bytes value)
{
    char raw[ISIS_TLV_LENGTH_MAX + 1] = "", safe[4 * sizeof(raw)];
    memcpy(raw, value.data, value.length);
    text_escape(safe, sizeof(safe), raw);
    if (!content->name && *safe)
        content->name = memory_copy_text(safe);
}

static void read_depths(struct isis_depths *depths, struct bytes pairs)
{
    for (const uint8_t *pair; (pair = bytes_take_fixed(&pairs, 2));) {
        if (pair[0] == ISIS_DEPTH_SEGMENTS_LEFT)
            depths->segments_left = pair[1];
        else if (pair[0] == ISIS_DEPTH_END_POP)
            depths->end_pop = pair[1];
        else if (pair[0] == ISIS_DEPTH_END_D)
            depths->end_d = pair[1];
    }
}

static void read_algorithms(struct isis_content *content, struct tlv sub)
{
    if (sub.type == ISIS_SUB_DEFINITION)
        isis_definition_read(&content->definitions, sub.value);
    for (size_t i = 0; sub.type == ISIS_SUB_ALGORITHMS && i < sub.value.length; i++)
        algorithm_add(&content->algorithms, sub.value.data[i]);
}

static void read_capability(struct isis_content *content, struct bytes value)
{
    const uint8_t *fixed = bytes_take_fixed(&value, CAPABILITY_FIXED_LENGTH);
    if (!fixed)
        return;
    bool domain_wide = fixed[CAPABILITY_FIXED_LENGTH - 1] & CAPABILITY_DOMAIN_WIDE;
    if (domain_wide && content->depths.announced)
        return;
    for (struct tlv sub; tlv_take(&value, ISIS_LENGTH_WIDTH, &sub);) {
        if (!domain_wide) /* RFC 9350 5.1 */
            read_algorithms(content, sub);
        if (sub.type == ISIS_SUB_DISCRIMINATORS && sub.value.length >= sizeof(be32) &&
            !content->discriminator)
            content->discriminator = get32(sub.value.data);
        if (sub.type != ISIS_SUB_DEPTHS && sub.type != ISIS_SUB_SRV6)
            continue;
        if (!content->depths.announced || content->depths.domain_wide != domain_wide)
            content->depths = (struct isis_depths){.announced = true, .domain_wide = domain_wide};
        if (sub.type == ISIS_SUB_DEPTHS)
            read_depths(&content->depths, sub.value);
    }
}

/* False when the TLV has no more to give. */
static bool read_entry(struct isis_content *content, uint8_t type, struct bytes *rest, uint16_t topology)
{
    switch (type) {
    case ISIS_TLV_NEIGHBORS:
    case ISIS_TLV_MT_NEIGHBORS:
        return read_link(content, rest, topology);
    case ISIS_TLV_LOCATORS:
        return read_locator(content, rest, topology);
    case ISIS_TLV_IP4_PREFIXES:
    case ISIS_TLV_MT_IP4_PREFIXES:
        return read_prefix(content, rest, topology, FAMILY_IP4);
    case ISIS_TLV_IP6_PREFIXES:
    case ISIS_TLV_MT_IP6_PREFIXES:
        return read_prefix(content, rest, topology, FAMILY_IP6);
    case ISIS_TLV_IP4_ADDRESSES:
    case ISIS_TLV_IP4_ROUTER_ID:
        return read_address(content, rest, FAMILY_IP4);
    case ISIS_TLV_IP6_ADDRESSES:
    case ISIS_TLV_IP6_ROUTER_ID:
        return read_address(content, rest, FAMILY_IP6);
    case ISIS_TLV_TOPOLOGIES:
        return read_topology(content, rest);
    case ISIS_TLV_AREAS:
        read_area(&content->area, *rest);
        return false;
    case ISIS_TLV_HOSTNAME:
        read_name(content, *rest);
        return false;
    case ISIS_TLV_CAPABILITY:
        read_capability(content, *rest);
        return false;
    case ISIS_TLV_SRLGS:
    case ISIS_TLV_IP6_SRLGS:
    case ISIS_TLV_APPLICATION_SRLGS:
        isis_risks_read(content, type, *rest);
        return false;
    case ISIS_TLV_NARROW_NEIGHBORS:
    case ISIS_TLV_NARROW_PREFIXES:
    case ISIS_TLV_NARROW_EXTERNAL_PREFIXES:
        content->has_narrow_metrics = true;
        return false;
    default:
        return false;
    }
}

/* RFC 5120 7.2 to 7.4: their TLVs are ignored with topology zero, which a locator may have. */
static bool take_topology(struct tlv *tlv, uint16_t *topology)
{
    bool is_multi = tlv->type == ISIS_TLV_MT_NEIGHBORS || tlv->type == ISIS_TLV_MT_IP4_PREFIXES ||
                    tlv->type == ISIS_TLV_MT_IP6_PREFIXES;
    if (!is_multi && tlv->type != ISIS_TLV_LOCATORS)
        return true;
    const uint8_t *field = bytes_take_fixed(&tlv->value, 2);
    return field && ((*topology = get16(field) & ISIS_MT_ID_MASK) || !is_multi);
}

void isis_content_read(struct isis_content *content, struct bytes tlvs)
{
    for (struct tlv tlv; tlv_take(&tlvs, ISIS_LENGTH_WIDTH, &tlv);) {
        uint16_t topology = ISIS_MT_STANDARD;
        if (take_topology(&tlv, &topology))
            while (read_entry(content, tlv.type, &tlv.value, topology))
                continue;
    }
}

/* By a copy: realloc() would leave scraps between the lists that are too small for any use. */
static void *trim(void *items, size_t count, size_t *capacity, size_t item_size)
{
    if (count == *capacity)
        return items;
    void *copy = memory_copy(items, count * item_size);
    free(items);
    *capacity = count;
    return copy;
}

#define TRIM(vector) \
    ((vector)->items = trim((vector)->items, (vector)->count, &(vector)->capacity, VECTOR_ITEM_SIZE(vector)))

void isis_content_trim(struct isis_content *content)
{
    TRIM(&content->addresses);
    TRIM(&content->links);
    TRIM(&content->locators);
    TRIM(&content->prefixes);
    TRIM(&content->risks);
    TRIM(&content->definitions);
    VECTOR_EACH(link, &content->links)
        TRIM(&link->sids);
    VECTOR_EACH(locator, &content->locators)
        TRIM(&locator->sids);
}

void isis_content_add_address(struct isis_content *content, const struct ip_addr *address)
{
    if (!ip_is_unicast(address) || ip_is_link_local(address) ||
        content->addresses.count == ISIS_ADDRESSES_MAX)
        return;
    VECTOR_EACH(known, &content->addresses)
        if (SAME(known, address))
            return;
    VECTOR_PUSH(&content->addresses, *address);
}

bool isis_content_is_narrow(const struct isis_content *content)
{
    if (!content->has_narrow_metrics || content->links.count)
        return false;
    VECTOR_EACH(entry, &content->prefixes)
        if (entry->prefix.addr.family == FAMILY_IP4)
            return false;
    return true;
}

void isis_content_free(struct isis_content *content)
{
    VECTOR_EACH(link, &content->links) {
        VECTOR_FREE(&link->sids);
        if (link->attributes)
            VECTOR_FREE(&link->attributes->srlgs);
        free(link->attributes);
    }
    VECTOR_EACH(risks, &content->risks)
        VECTOR_FREE(&risks->srlgs);
    free(content->risks.items);
    free(content->definitions.items);
    VECTOR_EACH(locator, &content->locators)
        VECTOR_FREE(&locator->sids);
    free(content->addresses.items);
    free(content->links.items);
    free(content->locators.items);
    free(content->prefixes.items);
    free(content->name);
    *content = (struct isis_content){0};
}
