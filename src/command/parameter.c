/* The values that commands take: how each is written, and what it may be. */
#include "srv6d/command/parameter.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <strings.h>

#include "srv6d/lib/text.h"
#include "srv6d/lib/time_text.h"
#include "srv6d/oam/probe/probe.h"
#include "srv6d/packet/address_text.h"
#include "srv6d/packet/ip.h"

#define WORDS(...) .words = ((const char *const[]){__VA_ARGS__, NULL})

/* Copies up to the separator and steps over it. The text becomes NULL after its last piece. */
static void take_piece(const char **text, char separator, char *piece, size_t size)
{
    const char *end = strchrnul(*text, separator);
    snprintf(piece, size, "%.*s", (int)(end - *text), *text);
    *text = *end ? end + 1 : NULL;
}

static bool find_name(const char *word, const char *const *names, unsigned count, const char *kind,
                      unsigned *index, struct problem *problem)
{
    struct near_miss miss = {.word = word};
    for (*index = 0; *index < count; ++*index) {
        if (!strcasecmp(word, names[*index]))
            return true;
        near_miss_offer(&miss, names[*index]);
    }
    if (miss.best)
        return problem_set(problem, "unknown %s '%s'; did you mean '%s'?", kind, word, miss.best);
    return problem_set(problem, "unknown %s '%s'", kind, word);
}

bool code_point_from_text(const char *text, uint16_t *code_point, struct problem *problem)
{
    uint64_t number;
    if (text_to_number(text, UINT16_MAX, &number)) {
        *code_point = number;
        return true;
    }
    const char *rest = text;
    char name[64], piece[64];
    unsigned behavior, flavor, flavors = 0;
    take_piece(&rest, '+', name, sizeof(name));
    /* Other routers have behaviors that srv6d lacks, and some of those exist only with a flavor. */
    if (!code_point_named(name, 0) && !code_point_named(name, FLAVOR_NEXT_CSID) &&
        !find_name(name, behavior_names, BEHAVIOR_COUNT, "behavior", &behavior, problem))
        return false;
    while (rest) {
        take_piece(&rest, '+', piece, sizeof(piece));
        if (!find_name(piece, flavor_names, FLAVOR_COUNT, "flavor", &flavor, problem))
            return false;
        flavors |= 1U << flavor;
    }
    *code_point = code_point_named(name, flavors);
    return *code_point || problem_set(problem, "'%s' has no code point: those flavors do not fit", text);
}

bool interface_id_from_text(const char *text, struct ip_addr *id)
{
    uint64_t number;
    if (!text_to_number(text, UINT32_MAX, &number))
        return ip_from_text(text, id);
    *id = (struct ip_addr){.family = FAMILY_IP4};
    put32(id->bytes, number);
    return true;
}

enum igp igp_id_from_text(const char *text, struct igp_id *id)
{
    struct ip_addr address;
    *id = (struct igp_id){0};
    if (ip_from_text(text, &address) && address.family == FAMILY_IP4) {
        memcpy(id->bytes, &address.v4, sizeof(address.v4));
        return IGP_OSPF;
    }
    return octets_from_text(text, id->bytes, sizeof(id->bytes)) ? IGP_ISIS : IGP_ANY;
}

static bool read_segments(const char *text, struct segments_argument *list, struct problem *problem)
{
    for (list->count = 0; text; list->count++) {
        char piece[64];
        take_piece(&text, ',', piece, sizeof(piece));
        if (list->count == POLICY_SEGMENTS_MAX)
            return problem_set(problem, "a list has at most %d segments", POLICY_SEGMENTS_MAX);
        if (!ip6_from_text(piece, &list->items[list->count]))
            return problem_set(problem, "segment '%s' is not an IPv6 address", piece);
    }
    return true;
}

#define CHECK(name, type, reader)                                                       \
    static bool name(const char *text, struct problem *ignored __attribute__((unused))) \
    {                                                                                   \
        type value;                                                                     \
        return reader(text, &value);                                                    \
    }

CHECK(is_address, struct ip_addr, ip_from_text)
CHECK(is_sid, struct ip6_addr, ip6_from_text)
CHECK(is_mac, struct mac_addr, mac_from_text)
CHECK(is_rd, struct rd, rd_from_text)
CHECK(is_esi, struct esi, esi_from_text)
CHECK(is_duration, nanos, duration_from_text)
CHECK(is_interface_id, struct ip_addr, interface_id_from_text)
CHECK(is_igp_id, struct igp_id, igp_id_from_text)

static bool is_protocol(const char *text, struct problem *problem __attribute__((unused)))
{
    return text_to_number(text, UINT8_MAX, &(uint64_t){0});
}

static bool is_name(const char *text, struct problem *problem)
{
    return *text || problem_set(problem, "a name cannot be empty");
}

/* Any start of `force` is that keyword. */
static bool is_saved_file(const char *text, struct problem *problem)
{
    return is_name(text, problem) && strncasecmp(text, "force", strlen(text)) != 0 && strcmp(text, "-") != 0;
}

static bool is_host(const char *text, struct problem *problem)
{
    return is_address(text, problem) || is_mac(text, problem);
}

/* RFC 1123 2.1: the last label of a name is no number, so a mistyped address is not looked up. */
static bool is_target(const char *text, struct problem *problem)
{
    const char *dot = strrchr(text, '.');
    for (const char *letter = text; *letter; letter++)
        if (!isalnum((unsigned char)*letter) && !strchr("-_.", *letter))
            return is_address(text, problem);
    return is_address(text, problem) ||
           (isalnum((unsigned char)*text) && !isdigit((unsigned char)(dot ? dot[1] : *text)));
}

static bool is_prefix(const char *text, struct problem *problem)
{
    struct ip_prefix prefix;
    if (!prefix_from_text(text, &prefix))
        return false;
    struct ip_prefix masked = prefix_of(&prefix.addr, prefix.length);
    return SAME(&masked, &prefix) || problem_set(problem, "'%s' has host bits set; did you mean '%s'?", text,
                                                 prefix_text(&masked).text);
}

static bool is_sid_prefix(const char *text, struct problem *problem __attribute__((unused)))
{
    struct ip_prefix prefix;
    return prefix_from_text(text, &prefix) && prefix.addr.family == FAMILY_IP6;
}

static bool is_segments(const char *text, struct problem *problem)
{
    struct segments_argument list;
    return read_segments(text, &list, problem);
}

static bool is_behavior(const char *text, struct problem *problem)
{
    uint16_t code_point;
    return code_point_from_text(text, &code_point, problem);
}

/* The values of `event` that the history has. */
static const char *const event_kinds[] = {"alarm",         "bfd",           "bgp",
                                          "bgp-error",     "config",        "drain",
                                          "forwarder",     "frame-too-big", "gateway-mismatch",
                                          "isis",          "isis-link",     "isis-router",
                                          "isis-warning",  "link-loss",     "link-reflector",
                                          "probe",         "lacp",          "locator",
                                          "mac-duplicate", "mac-sticky",    "neighbor",
                                          "overload",      "path-mtu",      "peer",
                                          "policy",        "port",          "topology",
                                          "verify",        "vpws",          NULL};

static bool is_event_kind(const char *text, struct problem *problem)
{
    unsigned index;
    return find_name(text, event_kinds, COUNT_OF(event_kinds) - 1, "kind of event", &index, problem);
}

const struct parameter parameters[PARAMETER_COUNT] = {
    [ARG_VRF] = {"vrf", "VRF", .check = is_name},
    [ARG_EVI] = {"evi", "EVI", .most = UINT32_MAX},
    [ARG_VPWS] = {"vpws", "NAME", .check = is_name},
    [ARG_PORT] = {"port", "PORT", .check = is_name},
    [ARG_PORT_OR_DROPS] = {NULL, "PORT|drops", .check = is_name, WORDS("drops")},
    [ARG_NODE] = {NULL, "NODE", .check = is_name},
    [ARG_FILE] = {NULL, "FILE|-", .check = is_name},
    [ARG_WRITE] = {"-w", "FILE|-", .check = is_name},
    [ARG_SAVED_FILE] = {NULL, "FILE", "a file's name; write ./ before it", .check = is_saved_file},
    [ARG_FORCE] = {.keyword = "force"},
    [ARG_DIFF] = {.keyword = "diff"},
    [ARG_WHICH_FILE] = {.keyword = "file"},
    [ARG_CONFIRM] = {"confirm", "SECONDS", .least = 1, .most = 86400},
    [ARG_ALL] = {.keyword = "all"},
    [ARG_SINCE] = {"since", "DURATION", "a duration, such as 90s, 10m or 1h30m", .check = is_duration},
    [ARG_EVENT_KIND] = {NULL, "KIND", .check = is_event_kind, .words = event_kinds},
    [ARG_ORIGIN] = {"origin", "ORIGIN", "connected, static, control, bgp or isis",
                    WORDS("connected", "static", "control", "bgp", "isis")},
    [ARG_PEER] = {"peer", "PEER", .check = is_name},
    [ARG_SOFT] = {.keyword = "soft"},
    [ARG_ADDRESS_OR_PREFIX] = {NULL, "ADDR|PREFIX", "an IP address or a prefix", .check = is_prefix},
    [ARG_TARGET] = {NULL, "ADDR|HOST", "an IP address or a host name", .check = is_target},
    [ARG_PROBE_SOURCE] = {"source", "ADDR", "an IP address", .check = is_address},
    [ARG_FLOW] = {"flow", "N", .most = PROBE_FLOW_MAX},
    [ARG_DSCP] = {"dscp", "N", .most = DSCP_MAX},
    [ARG_DONT_FRAGMENT] = {.keyword = "df"},
    [ARG_PATHS] = {.keyword = "paths"},
    [ARG_ADDRESS] = {NULL, "ADDR", "an IP address", .check = is_address},
    [ARG_SID] = {NULL, "ADDR", "an IPv6 address", .check = is_sid},
    [ARG_SID_PREFIX] = {NULL, "ADDR", "an IPv6 address", .check = is_sid_prefix},
    [ARG_SEGMENTS] = {"segments", "SID,...", .check = is_segments},
    [ARG_COUNT] = {"count", "N", .least = 1, .most = UINT32_MAX},
    [ARG_SIZE] = {"size", "N", .most = PROBE_PAYLOAD_MAX},
    [ARG_INTERVAL] = {"interval", "MS", .least = 1, .most = 3600000},
    [ARG_TIMEOUT] = {"timeout", "MS", .least = 1, .most = 60000},
    [ARG_ICMP] = {.keyword = "icmp"},
    [ARG_HOP_LIMIT] = {"hop-limit", "N", .least = 1, .most = UINT8_MAX},
    [ARG_HOST] = {NULL, "ADDR|MAC", "an IP or MAC address", .check = is_host},
    [ARG_FROM_HOST] = {"from", "ADDR|MAC", "an IP or MAC address", .check = is_host},
    [ARG_TCP] = {"tcp", "PORT", .least = 1, .most = UINT16_MAX},
    [ARG_UDP] = {"udp", "PORT", .least = 1, .most = UINT16_MAX},
    [ARG_AGO] = {"ago", "DURATION", "a duration, such as 90s, 10m or 1h30m", .check = is_duration},
    [ARG_DOT] = {.keyword = "dot"},
    [ARG_SOURCE] = {"src", "ADDR|MAC", "an IP or MAC address", .check = is_host},
    [ARG_DESTINATION] = {"dst", "ADDR|MAC", "an IP or MAC address", .check = is_host},
    [ARG_SOURCE_MAC] = {"src-mac", "MAC", "a MAC address", .check = is_mac},
    [ARG_DESTINATION_MAC] = {"dst-mac", "MAC", "a MAC address", .check = is_mac},
    [ARG_PROTOCOL] = {"proto", "udp|tcp|icmp|N", "udp, tcp, icmp or a number up to 255", .check = is_protocol,
                      WORDS("udp", "tcp", "icmp")},
    [ARG_SOURCE_PORT] = {"src-port", "N", .most = UINT16_MAX},
    [ARG_DESTINATION_PORT] = {"dst-port", "N", .most = UINT16_MAX},
    [ARG_ESTABLISHED] = {.keyword = "established"},
    [ARG_ACL] = {NULL, "NAME", .check = is_name},
    [ARG_TOP] = {"top", "N", .least = 1, .most = 16384},
    [ARG_BEHAVIOR] = {NULL, "NAME[+FLAVOR...]", .check = is_behavior},
    [ARG_ALGORITHM] = {"algorithm", "N", .most = UINT8_MAX},
    [ARG_ISIS] = {.keyword = "isis"},
    [ARG_OSPF] = {.keyword = "ospf"},
    [ARG_LOCAL] = {"local", "ID", "an address or a link number", .check = is_interface_id},
    [ARG_REMOTE] = {"remote", "ID", "an address or a link number", .check = is_interface_id},
    [ARG_ADJACENCY] = {"type", "TYPE", "ipv6, ipv4, parallel or unnumbered",
                       WORDS("ipv6", "ipv4", "parallel", "unnumbered", "6", "4", "1", "0")},
    [ARG_FROM] = {"from", "NODE", "a router id or a system id", .check = is_igp_id},
    [ARG_TO] = {"to", "NODE", "a router id or a system id", .check = is_igp_id},
    [ARG_RD] = {NULL, "RD", "a route distinguisher (ASN:N or IPV4:N)", .check = is_rd},
    [ARG_PREFIX] = {NULL, "PREFIX", "a prefix", .check = is_prefix},
    [ARG_MAC] = {NULL, "MAC", "a MAC address", .check = is_mac},
    [ARG_IP] = {"ip", "ADDR", "an IP address", .check = is_address},
    [ARG_TAG] = {"tag", "N", .most = UINT32_MAX},
    [ARG_TAG_OR_MAX] = {"tag", "N|max", .most = UINT32_MAX, WORDS("max")},
    [ARG_ESI] = {"esi", "ESI", "an ESI of ten octets", .check = is_esi},
    [ARG_GATEWAY] = {"gateway", "ADDR", "an IP address", .check = is_address},
};

bool parameter_accepts(const struct parameter *parameter, const char *text, struct problem *problem)
{
    for (const char *const *word = parameter->words; word && *word; word++)
        if (!strcasecmp(text, *word))
            return true;
    if (parameter->most) {
        uint64_t number;
        return (text_to_number(text, parameter->most, &number) && number >= parameter->least) ||
               problem_set(problem, "%s '%s' is not a number from %" PRIu64 " to %" PRIu64,
                           parameter->keyword, text, parameter->least, parameter->most);
    }
    problem->text[0] = '\0';
    if (parameter->check && parameter->check(text, problem))
        return true;
    return problem->text[0] ? false : problem_set(problem, "'%s' is not %s", text, parameter->expected);
}

uint64_t argument_number(const struct arguments *arguments, enum parameter_id id, uint64_t otherwise)
{
    uint64_t number;
    const char *text = arguments->values[id];
    return text && text_to_number(text, UINT64_MAX, &number) ? number : otherwise;
}

nanos argument_duration(const struct arguments *arguments, enum parameter_id id, nanos otherwise)
{
    nanos duration;
    const char *text = arguments->values[id];
    return text && duration_from_text(text, &duration) ? duration : otherwise;
}

struct ip_addr argument_address(const struct arguments *arguments, enum parameter_id id)
{
    struct ip_addr address;
    const char *text = arguments->values[id];
    return text && ip_from_text(text, &address) ? address : (struct ip_addr){0};
}

bool argument_is(const struct arguments *arguments, enum parameter_id id, const char *word)
{
    return arguments->values[id] && !strcasecmp(arguments->values[id], word);
}

struct segments_argument argument_segments(const struct arguments *arguments)
{
    struct segments_argument list = {0};
    struct problem ignored;
    read_segments(arguments->values[ARG_SEGMENTS], &list, &ignored);
    return list;
}
