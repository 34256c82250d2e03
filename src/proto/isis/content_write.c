#include "content_write.h"

#include "link_attributes.h"
#include "srv6d/lib/limits.h"
#include "srv6d/packet/headers.h"

/* The router capability's sub-TLVs. */
enum {
    SUB_IP6_ROUTER_ID = 12,
    SRH_SEGMENTS_MAX = 127,
    END_X_PERSISTENT = 0x20
};

enum {
    /* So many End.X SIDs fit into an entry beside the longest attributes. A link with more has two entries.
     */
    SIDS_PER_ENTRY = 5,
    TLV_LENGTH_MAX = 2 + ISIS_TLV_LENGTH_MAX
};

_Static_assert(1 + ALGORITHMS_MAX <= 2 * SIDS_PER_ENTRY, "a link's SIDs do not fit into two entries");

#define ENTRY_WRITER                                                               \
    {                                                                              \
        .data = (uint8_t[ISIS_TLV_LENGTH_MAX]){0}, .capacity = ISIS_TLV_LENGTH_MAX \
    }

static const struct ip_addr *first_address(const struct isis_content *content, enum family family)
{
    VECTOR_EACH(address, &content->addresses)
        if (address->family == family)
            return address;
    return NULL;
}

/* RFC 7981 2 and 3: what each of our capability TLVs starts with. */
static void write_router_ids(struct writer *value, const struct isis_content *content)
{
    const struct ip_addr *ip4 = first_address(content, FAMILY_IP4), *ip6 = first_address(content, FAMILY_IP6);
    write_octets(value, ip4 ? &ip4->v4 : &(struct ip4_addr){0}, sizeof(ip4->v4));
    write8(value, 0);
    if (ip6)
        write_tlv(value, ISIS_LENGTH_WIDTH, SUB_IP6_ROUTER_ID, &ip6->v6, sizeof(ip6->v6));
}

/* RFC 9352 2 to 4 */
static void write_capability(struct isis_writer *lsp, const struct isis_content *content)
{
    static const uint8_t depths[] = {ISIS_DEPTH_SEGMENTS_LEFT, SRH_SEGMENTS_MAX,  ISIS_DEPTH_END_POP,
                                     SRH_SEGMENTS_MAX,         ISIS_DEPTH_ENCAPS, POLICY_SEGMENTS_MAX,
                                     ISIS_DEPTH_END_D,         SRH_SEGMENTS_MAX};
    struct writer value = ENTRY_WRITER;
    write_router_ids(&value, content);
    write_tlv(&value, ISIS_LENGTH_WIDTH, ISIS_SUB_SRV6, (uint8_t[2]){0}, 2);
    struct open_length algorithms = write_tlv_open(&value, ISIS_LENGTH_WIDTH, ISIS_SUB_ALGORITHMS);
    write8(&value, 0);
    ALGORITHM_EACH(algorithm, &content->algorithms)
        write8(&value, (uint8_t)algorithm);
    write_length_close(&value, algorithms);
    write_tlv(&value, ISIS_LENGTH_WIDTH, ISIS_SUB_DEPTHS, depths, sizeof(depths));
    be32 discriminator;
    put32(&discriminator, content->discriminator);
    if (content->discriminator)
        write_tlv(&value, ISIS_LENGTH_WIDTH, ISIS_SUB_DISCRIMINATORS, &discriminator, sizeof(discriminator));
    isis_put_tlv(lsp, ISIS_TLV_CAPABILITY, value.data, value.length);
}

bool isis_write_definition(struct isis_writer *lsp, const struct isis_content *content,
                           const struct isis_definition *definition)
{
    struct writer head = ENTRY_WRITER, entry = ENTRY_WRITER;
    write_router_ids(&head, content);
    isis_definition_write(&entry, definition);
    return isis_put_entry(lsp, ISIS_TLV_CAPABILITY, written_since(&head, 0), written_since(&entry, 0));
}

static bool has_ip4(const struct isis_content *content)
{
    VECTOR_EACH(prefix, &content->prefixes)
        if (prefix->prefix.addr.family == FAMILY_IP4)
            return true;
    return false;
}

void isis_write_identity(struct isis_writer *lsp, const struct isis_area *area, bool multi_topology,
                         bool overload, const struct isis_content *content)
{
    isis_put_tlv(lsp, ISIS_TLV_AREAS, area, 1U + area->length);
    isis_put_tlv(lsp, ISIS_TLV_PROTOCOLS, (uint8_t[]){ISIS_NLPID_IP6, ISIS_NLPID_IP4},
                 has_ip4(content) ? 2 : 1);
    if (multi_topology) {
        uint8_t topologies[4] = {0};
        put16(topologies + 2, ISIS_MT_IP6 | (overload ? ISIS_MT_OVERLOAD : 0) |
                                  (content->ip6_topology_attached ? ISIS_MT_ATTACHED : 0));
        isis_put_tlv(lsp, ISIS_TLV_TOPOLOGIES, topologies, sizeof(topologies));
    }
    if (content->name)
        isis_put_tlv(lsp, ISIS_TLV_HOSTNAME, content->name, strnlen(content->name, ISIS_TLV_LENGTH_MAX));
    if (content->locators.count || !IS_ZERO(&content->algorithms))
        write_capability(lsp, content);
}

static bool put_entry(struct isis_writer *lsp, uint8_t type, bool names_topology, uint16_t topology,
                      const struct writer *entry)
{
    uint8_t head[2];
    put16(head, topology);
    return isis_put_entry(lsp, type, (struct bytes){head, names_topology ? sizeof(head) : 0},
                          written_since(entry, 0));
}

bool isis_write_address(struct isis_writer *lsp, const struct ip_addr *address)
{
    return isis_put_entry(
        lsp, address->family == FAMILY_IP4 ? ISIS_TLV_IP4_ADDRESSES : ISIS_TLV_IP6_ADDRESSES,
        (struct bytes){0}, (struct bytes){address->bytes, family_bits(address->family) / 8});
}

/* `head` is what stands before the behavior. */
static void put_sid(struct writer *entry, uint8_t type, struct bytes head, const struct isis_sid *sid)
{
    struct open_length whole = write_tlv_open(entry, ISIS_LENGTH_WIDTH, type);
    write_bytes(entry, head);
    write16(entry, sid->code_point);
    write_octets(entry, &sid->address, sizeof(sid->address));
    struct open_length subs = write_length_open(entry, ISIS_LENGTH_WIDTH);
    if (!IS_ZERO(&sid->structure))
        write_tlv(entry, ISIS_LENGTH_WIDTH, ISIS_SUB_SID_STRUCTURE, &sid->structure, sizeof(sid->structure));
    write_length_close(entry, subs);
    write_length_close(entry, whole);
}

/* RFC 9352 8.1, 8.2 */
static void put_end_x(struct writer *entry, const struct isis_sid *sid)
{
    uint8_t head[ISIS_SYSTEM_ID_LENGTH + 3] = {[ISIS_SYSTEM_ID_LENGTH] = END_X_PERSISTENT, sid->algorithm};
    isis_id_put(head, sid->lan_neighbor, ISIS_SYSTEM_ID_LENGTH);
    if (sid->lan_neighbor) /* the SID stays with the circuit, which another neighbor may get */
        head[ISIS_SYSTEM_ID_LENGTH] = 0;
    put_sid(entry, sid->lan_neighbor ? ISIS_SUB_LAN_END_X_SID : ISIS_SUB_END_X_SID,
            bytes_from((struct bytes){head, sizeof(head)}, sid->lan_neighbor ? 0 : ISIS_SYSTEM_ID_LENGTH),
            sid);
}

/* Those on a LAN are longer. */
static size_t sids_per_entry(const struct isis_link *link)
{
    return SIDS_PER_ENTRY - isis_id_is_pseudonode(link->neighbor);
}

bool isis_write_lan_member(struct isis_writer *lsp, isis_id member)
{
    uint8_t entry[ISIS_NODE_ID_LENGTH + 4] = {0};
    isis_id_put(entry, member, ISIS_NODE_ID_LENGTH);
    return isis_put_entry(lsp, ISIS_TLV_NEIGHBORS, (struct bytes){0}, (struct bytes){entry, sizeof(entry)});
}

static bool put_link_entry(struct isis_writer *lsp, const struct isis_link *link, size_t first_sid)
{
    struct writer entry = ENTRY_WRITER;
    uint8_t fixed[ISIS_NODE_ID_LENGTH + 3], ids[8];
    put32(fixed + ISIS_NODE_ID_LENGTH - 1, link->metric);
    isis_id_put(fixed, link->neighbor, ISIS_NODE_ID_LENGTH);
    write_octets(&entry, fixed, sizeof(fixed));
    struct open_length subs = write_length_open(&entry, ISIS_LENGTH_WIDTH);
    put32(ids, link->local_id);
    put32(ids + 4, link->remote_id);
    write_tlv(&entry, ISIS_LENGTH_WIDTH, ISIS_SUB_LINK_IDS, ids, sizeof(ids));
    if (link->attributes && !first_sid)
        isis_attributes_write(&entry, link->attributes);
    for (size_t i = first_sid; i < link->sids.count && i < first_sid + sids_per_entry(link); i++)
        put_end_x(&entry, &link->sids.items[i]);
    write_length_close(&entry, subs);
    return put_entry(lsp, link->topology ? ISIS_TLV_MT_NEIGHBORS : ISIS_TLV_NEIGHBORS, link->topology,
                     link->topology, &entry);
}

static void put_risks(struct isis_writer *lsp, const struct isis_link *link)
{
    struct writer groups = ENTRY_WRITER, pointer = ENTRY_WRITER;
    isis_risks_write(&groups, link);
    isis_risks_write_pointer(&pointer, link);
    isis_put_tlv(lsp, ISIS_TLV_SRLGS, groups.data, groups.length);
    isis_put_tlv(lsp, ISIS_TLV_APPLICATION_SRLGS, pointer.data, pointer.length);
}

bool isis_write_link(struct isis_writer *lsp, const struct isis_link *link)
{
    bool has_more_sids = link->sids.count > sids_per_entry(link),
         has_risks = link->attributes && link->attributes->srlgs.count;
    /* All of a link goes into one fragment. Its two TLVs of risk groups together are no longer than one can
     * be. */
    size_t parts = 1U + has_more_sids + has_risks;
    if ((parts > 1 && lsp->out.length + parts * TLV_LENGTH_MAX > lsp->out.capacity) ||
        !put_link_entry(lsp, link, 0))
        return false;
    if (has_more_sids)
        put_link_entry(lsp, link, sids_per_entry(link));
    if (has_risks)
        put_risks(lsp, link);
    return true;
}

static void put_prefix(struct writer *entry, const struct ip_prefix *prefix)
{
    write_octets(entry, &prefix->length, 1);
    write_octets(entry, prefix->addr.bytes, (prefix->length + 7U) / 8);
}

static void put_attribute_flags(struct writer *entry, uint8_t flags)
{
    if (flags)
        write_tlv(entry, ISIS_LENGTH_WIDTH, ISIS_SUB_PREFIX_FLAGS, &flags, sizeof(flags));
}

/* Only what is passed on has any. */
static uint8_t attribute_flags_of(const struct isis_prefix *prefix)
{
    if (!prefix->readvertised)
        return 0;
    /* RFC 7794 2.1: in IPv6 the X flag is ignored, since the prefix has a bit of its own for that. */
    return ISIS_PREFIX_READVERTISED | (prefix->marked_anycast ? ISIS_PREFIX_ANYCAST : 0) |
           (prefix->unreachable ? ISIS_PREFIX_UNREACHABLE : 0) |
           (prefix->external && prefix->prefix.addr.family == FAMILY_IP4 ? ISIS_PREFIX_EXTERNAL : 0);
}

bool isis_write_locator(struct isis_writer *lsp, const struct isis_locator *locator,
                        const struct isis_sid *sid)
{
    struct writer entry = ENTRY_WRITER;
    write32(&entry, locator->metric);
    write_octets(&entry, (uint8_t[]){locator->is_down ? ISIS_PREFIX_DOWN : 0, locator->algorithm}, 2);
    put_prefix(&entry, &locator->prefix);
    struct open_length subs = write_length_open(&entry, ISIS_LENGTH_WIDTH);
    put_attribute_flags(&entry,
                        attribute_flags_of(&(struct isis_prefix){.readvertised = locator->readvertised,
                                                                 .marked_anycast = locator->marked_anycast}));
    if (sid)
        put_sid(&entry, ISIS_SUB_END_SID, (struct bytes){(uint8_t[1]){0}, 1}, sid);
    write_length_close(&entry, subs);
    return put_entry(lsp, ISIS_TLV_LOCATORS, true, locator->topology, &entry);
}

bool isis_write_prefix(struct isis_writer *lsp, const struct isis_prefix *prefix)
{
    struct writer entry = ENTRY_WRITER;
    uint8_t type = ISIS_TLV_IP4_PREFIXES, down = prefix->is_down ? ISIS_PREFIX_DOWN : 0,
            flags = attribute_flags_of(prefix);
    write32(&entry, prefix->metric);
    if (prefix->prefix.addr.family == FAMILY_IP6) {
        type = prefix->topology ? ISIS_TLV_MT_IP6_PREFIXES : ISIS_TLV_IP6_PREFIXES;
        write8(&entry,
               down | (prefix->external ? ISIS_IP6_EXTERNAL : 0) | (flags ? ISIS_IP6_HAS_SUB_TLVS : 0));
        put_prefix(&entry, &prefix->prefix);
    } else {
        write8(&entry, down | (flags ? ISIS_IP4_HAS_SUB_TLVS : 0) | prefix->prefix.length);
        write_octets(&entry, prefix->prefix.addr.bytes, (prefix->prefix.length + 7U) / 8);
    }
    if (flags) {
        struct open_length subs = write_length_open(&entry, ISIS_LENGTH_WIDTH);
        put_attribute_flags(&entry, flags);
        write_length_close(&entry, subs);
    }
    return put_entry(lsp, type, prefix->topology, prefix->topology, &entry);
}
