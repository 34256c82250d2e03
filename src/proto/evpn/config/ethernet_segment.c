/* [segment NAME] */
#include "srv6d/proto/bgp/config/sections.h"

static bool read_peer_address(const struct field *field, struct word_cursor *cursor, struct ip_addr *address)
{
    const struct ethernet_segment_config *segment = field->object;
    if (!word_take_address(cursor, FAMILY_NONE, address))
        return false;
    const struct claim *earlier = field_claim(field, address, sizeof(*address));
    if (earlier)
        return field_refuse_repeat(field, cursor, "is already a peer", earlier);
    if (claim_find(&field->reader->claims, &field->reader->config->node.addresses, address, sizeof(*address)))
        return word_refuse(cursor, "is this node's own address; list only the other PEs");
    return segment->peers.count < ES_PEERS_MAX ||
           word_refuse(cursor, "is past the limit of %d peers on a segment", ES_PEERS_MAX);
}

static bool read_peer(const struct field *field, struct word_cursor *cursor)
{
    static const char *const names[] = {"argument", "rd"};
    struct ethernet_segment_config *segment = field->object;
    struct peer_config peer = {0};
    uint32_t argument = segment->argument;
    unsigned seen = 0, option;
    if (!read_peer_address(field, cursor, &peer.address))
        return false;
    while (word_is_option(cursor)) {
        if (!word_take_option(cursor, CHOICES(names), &seen, &option) ||
            !(option ? word_take_rd(cursor, &peer.rd) : word_take_number(cursor, 0, UINT16_MAX, &argument)))
            return false;
    }
    peer.argument = (uint16_t)argument;
    VECTOR_PUSH(&segment->peers, peer);
    return true;
}

static void print_peers(FILE *out, const struct key *key, const void *place)
{
    const struct ethernet_segment_config *segment = place;
    VECTOR_EACH(peer, &segment->peers) {
        fprintf(out, "%s = %s", key->name, ip_text(&peer->address).text);
        if (peer->argument != segment->argument)
            fprintf(out, " argument %u", peer->argument);
        option_print_rd(out, &peer->rd);
        fputc('\n', out);
    }
}

static void free_peers(void *place)
{
    VECTOR_FREE(&((struct ethernet_segment_config *)place)->peers);
}

static const struct value_type peers_value = {.read = read_peer, .print = print_peers, .free = free_peers};

static const char *const mode_names[] = {"all-active", "single-active"};
static const char *const election_names[] = {"modulo", "hrw"};

enum {
    ELECTION_WAIT_MAX = 600000
};

#define SEGMENT(member) MEMBER(struct ethernet_segment_config, member)

static const struct key ethernet_segment_keys[] = {
    DESCRIPTION_KEY(struct ethernet_segment_config),
    {"esi", &esi_value, SEGMENT(esi), .flags = KEY_REQUIRED},
    {"mode", &choice_value, SEGMENT(single_active), "all-active", ONE_OF(mode_names)},
    {"rd", &rd_value, SEGMENT(rd)},
    {"argument", &number_value, SEGMENT(argument), "0", .max = UINT16_MAX},
    {"election", &choice_value, SEGMENT(hrw), "modulo", .flags = KEY_QUIET, ONE_OF(election_names)},
    {"ac-df", &boolean_value, SEGMENT(ac_df), "no", .flags = KEY_QUIET},
    /* RFC 7432 8.5 */
    {"election-wait", &number_value, SEGMENT(election_wait), "3000", .flags = KEY_QUIET, .min = 1,
     .max = ELECTION_WAIT_MAX},
    {"election-tag", &optional_number_value, SEGMENT(election_tag), .max = UINT32_MAX},
    {"lacp-system", &mac_value, SEGMENT(lacp_system)},
    {"lacp-key", &number_value, SEGMENT(lacp_key), .min = 1, .max = UINT16_MAX},
    {"peer", &peers_value, .flags = KEY_LIST | KEY_WORDS},
};

/* The argument is all that tells an EVI which segment a flooded frame came from: RFC 8986 4.12. */
static void check_argument(struct reader *reader, struct section *section)
{
    struct ethernet_segment_config *segment = section->object;
    VECTOR_EACH(port, &segment->ports) {
        const struct evi_config *evi = (*port)->evi;
        const struct claim *earlier = evi ? claim_make(&reader->claims, &evi->ports, &segment->argument,
                                                       sizeof(segment->argument), 0, segment)
                                          : NULL;
        if (earlier && earlier->holder != segment) {
            section_error(reader, section, "argument",
                          "argument '%u' is also that of [segment %s], in EVI %u", segment->argument,
                          ((const struct ethernet_segment_config *)earlier->holder)->name, evi->number);
            return;
        }
    }
}

static void check_lacp(struct reader *reader, struct section *section)
{
    const struct ethernet_segment_config *segment = section->object;
    const struct port_config *first = segment->ports.count ? segment->ports.items[0] : NULL;
    VECTOR_EACH(each, &segment->ports) {
        const struct port_config *port = *each;
        if (!port->device->has_lacp && !first->device->has_lacp)
            continue;
        if (port->device != first->device) {
            section_error(
                reader, section, NULL,
                "with 'lacp' a PE has one link of the bundle, but ports '%s' and '%s' are on two devices",
                first->name, port->name);
            return;
        }
        /* The customer sends all its VLANs by every link that is in service. */
        if (segment->single_active && port != first && !section_has(section, "election-tag")) {
            section_error(
                reader, section, "mode",
                "with 'lacp', one PE must forward for all ports of a single-active segment; give it an "
                "'election-tag'");
            return;
        }
    }
}

static void warn_segment(struct reader *reader, struct section *section)
{
    const struct ethernet_segment_config *segment = section->object;
    const char *key = segment->lacp_key ? "lacp-key" : "lacp-system";
    if (section_has(section, key) && !(segment->ports.count && segment->ports.items[0]->device->has_lacp))
        section_warning(reader, section, key, "'%s' has no effect without 'lacp = yes' on the segment's port",
                        key);
}

static void check_segment(struct reader *reader, struct section *section)
{
    struct ethernet_segment_config *segment = section->object;
    evpn_signalling_check(reader, section, segment->signalled && !segment->peers.count,
                          (const char *const[]){"election", "ac-df", "election-wait", NULL});
    check_lacp(reader, section);
    if (segment->argument)
        check_argument(reader, section);
    if (section_failed(section, "esi"))
        return;
    const struct claim *earlier =
        claim_make(&reader->claims, ethernet_segment_keys, &segment->esi, sizeof(segment->esi), 0, segment);
    if (earlier)
        section_error(reader, section, "esi", "esi '%s' is also that of [segment %s]",
                      esi_text(&segment->esi).text,
                      ((const struct ethernet_segment_config *)earlier->holder)->name);
}

static void free_segment(void *object)
{
    VECTOR_FREE(&((struct ethernet_segment_config *)object)->ports);
}

const struct section_kind ethernet_segment_kind = {
    "segment",
    KEYS(ethernet_segment_keys),
    .home = offsetof(struct config, segments),
    .object_size = sizeof(struct ethernet_segment_config),
    .index_offset = offsetof(struct ethernet_segment_config, index),
    .check = check_segment,
    .warn = warn_segment,
    .free = free_segment,
};
