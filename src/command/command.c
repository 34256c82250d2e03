/* The one table of commands. */
#include "srv6d/command/command.h"

// clang-format off
#define BARE(id) {ARG_##id, SLOT_BARE, false}
#define MAY_BE_BARE(id) {ARG_##id, SLOT_MAY_BE_BARE, false}
#define REQUIRED(id) {ARG_##id, SLOT_REQUIRED, false}
#define OPTIONAL(id) {ARG_##id, SLOT_OPTIONAL, false}
#define YIELDING(id) {ARG_##id, SLOT_OPTIONAL, true}
#define SLOTS(...) .slots = {__VA_ARGS__}
#define SYNTAX(words, what, ...) {.name = (words), .summary = (what), __VA_ARGS__}
#define COMMAND(...) .syntax = SYNTAX(__VA_ARGS__)
#define TABLE(field, fields) .layout = LAYOUT_TABLE, .list = (field), .columns = (fields)
#define SORTED_TABLE(field, fields) .layout = LAYOUT_SORTED_TABLE, .list = (field), .columns = (fields)

static const char *const route_words[] = {"via", "port", "sid", "policy", "rd", "vrf", "blackhole",
    "unreachable", "prohibit", "weight", "backup", "bfd", "esi", "gateway", NULL};
static const char *const sid_words[] = {"behavior=", "flavors=", "vrf=", "nexthop=", "port=", "policy=", "evi=",
    "vpws=", "adjacency=", "local-id=", "remote-id=", "neighbor-router-id=", "neighbor-system-id=", NULL};
static const char *const mac_words[] = {"port", "sid", "esi", "ip", "tag", "rd", NULL};

const struct command commands[COMMAND_COUNT] = {
    [COMMAND_SHOW_STATUS] = {
        COMMAND("show status", "the node at a glance"), .layout = LAYOUT_RECORD},
    [COMMAND_SHOW_PORTS] = {
        COMMAND("show ports", "each port's state, I/O path and traffic"),
        TABLE("ports", "name type device vlan state io mtu vrf evi vpws mac in_packets out_packets drops "
                       "in_bps out_bps flaps last_change addresses description")},
    [COMMAND_SHOW_VRFS] = {
        COMMAND("show vrfs", "each VRF's settings and traffic"),
        TABLE("vrfs", "name rd ipv4_routes ipv6_routes hop_limit icmp_relay core_visibility ipv6_source "
                      "ipv4_source in_packets drops ports description")},
    [COMMAND_SHOW_ROUTES] = {
        COMMAND("show routes", "the paths in use; with `all`, the others and why not",
                SLOTS(OPTIONAL(VRF), MAY_BE_BARE(ADDRESS_OR_PREFIX), OPTIONAL(ORIGIN), OPTIONAL(ALL))),
        TABLE("routes", "vrf prefix kind via port sid policy rd to_vrf esi gateway weight backup bfd "
                        "port_down origin metric peer verify usable unused")},
    [COMMAND_SHOW_SIDS] = {
        COMMAND("show sids", "the local SIDs and their traffic"),
        TABLE("sids", "sid length behavior flavors vrf nexthop port policy evi vpws packets octets origin description")},
    [COMMAND_SHOW_POLICIES] = {
        COMMAND("show policies", "each SR policy's paths, and why one is not in use"),
        .layout = LAYOUT_POLICIES, .list = "policies",
        .columns = "name color endpoint state packets bytes reduced compress preference weight metric active "
                   "segments packed delay_us note unused description"},
    [COMMAND_SHOW_NEIGHBORS] = {
        COMMAND("show neighbors", "the ARP and IPv6 neighbor caches"),
        SORTED_TABLE("neighbors", "port address mac state")},
    [COMMAND_SHOW_BFD] = {
        COMMAND("show bfd", "the BFD sessions, and why any is not up"),
        SORTED_TABLE("sessions", "port peer state interval_ms detection_ms falls users last_error")},
    [COMMAND_SHOW_LINKS] = {
        COMMAND("show links", "the delay and loss of the measured links"),
        TABLE("links", "port neighbor state delay_us jitter_us loss loss_there loss_back penalized found_by "
                       "quiet_seconds")},
    [COMMAND_SHOW_PROBES] = {
        COMMAND("show probes", "each probe's loss and delay in the last minute, hour and day"),
        .layout = LAYOUT_PROBES, .list = "probes",
        .columns = "name target state last sent loss loss_there loss_back min_us median_us p99_us max_us jitter_us "
                   "last_error"},
    [COMMAND_SHOW_PATH_MTU] = {
        COMMAND("show path-mtu", "the path MTUs learned from the core"),
        SORTED_TABLE("path_mtus", "sid mtu expires_seconds")},
    [COMMAND_SHOW_EVIS] = {
        COMMAND("show evis", "the EVPN instances"),
        TABLE("evis", "evi rd ethernet_tag vlan_aware macs mac_limit vrf irb ports floods description")},
    [COMMAND_SHOW_MACS] = {
        COMMAND("show macs", "the MAC tables, with the IP addresses bound to them", SLOTS(OPTIONAL(EVI))),
        SORTED_TABLE("macs", "evi tag mac origin port sid esi age_seconds held addresses")},
    [COMMAND_SHOW_ETHERNET_SEGMENTS] = {
        COMMAND("show segments", "the Ethernet segments: each port's forwarder, and the peers"),
        TABLE("segments", "name esi mode port state evi vpws forwarder waits_for election peers_up peers_down description")},
    [COMMAND_SHOW_VPWS] = {
        COMMAND("show vpws", "the point-to-point services"),
        TABLE("vpws", "name rd ethernet_tag port state service sid backup_sid remote_tag remote_rd remote_esi cause "
                      "policy description")},
    [COMMAND_SHOW_LACP] = {
        COMMAND("show lacp", "the links of customers' bundles, and why one is not in use"),
        TABLE("links", "device segment state system key partner_system partner_key falls reason")},
    [COMMAND_SHOW_ISIS] = {
        COMMAND("show isis", "the IS-IS adjacencies, and why one is not up"),
        TABLE("adjacencies", "port neighbor system_id level state metric sid uptime_seconds last_error")},
    [COMMAND_SHOW_ISIS_DATABASE] = {
        COMMAND("show isis database", "the LSPs, of all routers or of one", SLOTS(MAY_BE_BARE(NODE))),
        TABLE("lsps", "level id node sequence lifetime_seconds overload locators neighbors prefixes")},
    [COMMAND_SHOW_ISIS_ALGORITHMS] = {
        COMMAND("show isis algorithms", "the flexible algorithms, and why we take no part in one"),
        TABLE("algorithms", "algorithm level state metric exclude include_any include_all priority defined_by "
                            "disagrees reason")},
    [COMMAND_SHOW_TOPOLOGY] = {
        COMMAND("show topology", "the routers that IS-IS reaches, and their links"),
        TABLE("nodes", "name system_id overload addresses locators algorithms neighbors")},
    [COMMAND_SHOW_TOPOLOGY_DOT] = {
        COMMAND("show topology dot", "the same, for Graphviz"), .layout = LAYOUT_LINES, .list = "lines"},
    [COMMAND_SHOW_BGP] = {
        COMMAND("show bgp", "the BGP peers, and why one is down", SLOTS(MAY_BE_BARE(PEER))),
        TABLE("peers", "name address port accept vrf as state families received accepted sent uptime_seconds "
                       "restarting last_error notice")},
    [COMMAND_SHOW_BGP_ROUTES] = {
        COMMAND("show bgp routes", "every path that BGP holds, and why one is not used",
                SLOTS(OPTIONAL(VRF), OPTIONAL(EVI), OPTIONAL(PEER), MAY_BE_BARE(ADDRESS_OR_PREFIX))),
        TABLE("routes", "family vrf rd prefix peer next_hop sid behavior targets as_path local_pref med best "
                        "stale unused")},
    [COMMAND_SHOW_BGP_ADVERTISED] = {
        COMMAND("show bgp advertised", "the routes that a peer was sent; for a prefix, also why it was not",
                SLOTS(BARE(PEER), MAY_BE_BARE(ADDRESS_OR_PREFIX))),
        TABLE("routes", "family vrf rd prefix path_id next_hop sid targets as_path local_pref med communities "
                        "unused")},
    [COMMAND_SHOW_ACLS] = {
        COMMAND("show acls", "each rule, and the traffic that has matched it", SLOTS(MAY_BE_BARE(ACL))),
        TABLE("rules", "acl number rule packets bytes")},
    [COMMAND_SHOW_FLOWS] = {
        COMMAND("show flows", "the largest flows, from samples", SLOTS(OPTIONAL(VRF), OPTIONAL(TOP))),
        TABLE("flows", "vrf src dst proto src_port dst_port bits_per_second")},
    [COMMAND_SHOW_COUNTERS] = {
        COMMAND("show counters", "drops by reason, and other outcomes", SLOTS(OPTIONAL(ALL))),
        .layout = LAYOUT_COUNTERS, .columns = "counter kind count meaning"},
    [COMMAND_SHOW_LOG] = {
        COMMAND("show log", "the events of the past, oldest first", SLOTS(OPTIONAL(SINCE), MAY_BE_BARE(EVENT_KIND))),
        TABLE("events", "time event text")},
    [COMMAND_SHOW_ALARMS] = {
        COMMAND("show alarms", "all that is wrong now"), TABLE("alarms", "kind subject since text")},
    [COMMAND_SHOW_CONFIG] = {
        COMMAND("show config", "the running config; or how it differs from its file, or where that is",
                SLOTS(OPTIONAL(DIFF), OPTIONAL(WHICH_FILE))),
        .layout = LAYOUT_LINES, .list = "lines"},
    [COMMAND_ROUTE_ADD] = {
        COMMAND("route add", "add a path, written as in the config",
                SLOTS(BARE(VRF)), .rest = "ROUTE...", .rest_words = route_words)},
    [COMMAND_ROUTE_DEL] = {
        COMMAND("route del", "delete a path, or with a prefix alone all of its paths",
                SLOTS(BARE(VRF)), .rest = "ROUTE...", .rest_words = route_words)},
    [COMMAND_SID_ADD] = {
        COMMAND("sid add", "add a local SID, with the keys of its section",
                SLOTS(BARE(SID_PREFIX)), .rest = "KEY=VALUE...", .rest_words = sid_words)},
    [COMMAND_SID_DEL] = {
        COMMAND("sid del", "delete a local SID", SLOTS(BARE(SID_PREFIX)))},
    [COMMAND_MAC_ADD] = {
        COMMAND("mac add", "add a static MAC, written as in the config",
                SLOTS(BARE(EVI), BARE(MAC)), .rest = "PLACE...", .rest_words = mac_words)},
    [COMMAND_MAC_DEL] = {
        COMMAND("mac del", "delete a static or learned MAC", SLOTS(BARE(EVI), BARE(MAC), OPTIONAL(TAG)))},
    [COMMAND_PORT_UP] = {
        COMMAND("port up", "put a port back in service", SLOTS(BARE(PORT)))},
    [COMMAND_PORT_DOWN] = {
        COMMAND("port down", "take a port out of service", SLOTS(BARE(PORT)))},
    [COMMAND_PEER_UP] = {
        COMMAND("peer up", "put a BGP peer back in service", SLOTS(BARE(PEER)))},
    [COMMAND_PEER_DOWN] = {
        COMMAND("peer down", "take a BGP peer out of service", SLOTS(BARE(PEER)))},
    [COMMAND_DRAIN] = {
        COMMAND("drain", "move traffic off this router, and say what is left"),
        .layout = LAYOUT_DRAIN, .list = "left", .columns = "kind subject text"},
    [COMMAND_UNDRAIN] = {COMMAND("undrain", "take traffic again")},
    [COMMAND_CLEAR_COUNTERS] = {COMMAND("clear counters", "set every counter to zero")},
    [COMMAND_CLEAR_NEIGHBORS] = {COMMAND("clear neighbors", "forget the learned neighbors")},
    [COMMAND_CLEAR_MACS] = {COMMAND("clear macs", "forget the learned MACs")},
    [COMMAND_CLEAR_PATH_MTU] = {COMMAND("clear path-mtu", "forget the learned path MTUs")},
    [COMMAND_CLEAR_BGP] = {
        COMMAND("clear bgp", "reset a session; with `soft`, only exchange its routes again",
                SLOTS(BARE(PEER), OPTIONAL(SOFT)))},
    [COMMAND_BATCH] = {
        COMMAND("batch", "apply a file of route, sid, mac and port commands, all or none", SLOTS(BARE(FILE))),
        .layout = LAYOUT_BATCH, .list = "errors"},
    [COMMAND_RELOAD] = {
        COMMAND("reload", "read the config file again; with `confirm`, on trial", SLOTS(OPTIONAL(CONFIRM))),
        .layout = LAYOUT_RELOAD},
    [COMMAND_CONFIRM] = {COMMAND("confirm", "keep the config that is on trial")},
    [COMMAND_SAVE] = {
        COMMAND("save", "write the running config to its file, or to another",
                SLOTS(MAY_BE_BARE(SAVED_FILE), OPTIONAL(FORCE))),
        .layout = LAYOUT_SAVE},
    [COMMAND_SNAPSHOT] = {
        COMMAND("snapshot", "all that srv6sim needs to simulate this router, as JSON with no secret"),
        .layout = LAYOUT_DOCUMENT},
    [COMMAND_WHY] = {
        COMMAND("why", "say why a customer cannot reach an address",
                SLOTS(OPTIONAL(VRF), OPTIONAL(EVI), YIELDING(VPWS), MAY_BE_BARE(HOST), OPTIONAL(FROM_HOST), OPTIONAL(SIZE), OPTIONAL(DOT),
                      YIELDING(TCP), YIELDING(UDP), YIELDING(DSCP), YIELDING(AGO))),
        .layout = LAYOUT_WHY},
    [COMMAND_PING] = {
        COMMAND("ping", "send echo requests from the router",
                SLOTS(OPTIONAL(VRF), BARE(TARGET), OPTIONAL(SEGMENTS), OPTIONAL(COUNT), OPTIONAL(SIZE),
                      OPTIONAL(INTERVAL), OPTIONAL(TIMEOUT), YIELDING(PROBE_SOURCE), OPTIONAL(FLOW),
                      OPTIONAL(DONT_FRAGMENT), YIELDING(DSCP))),
        .layout = LAYOUT_PING, .list = "probes"},
    [COMMAND_TRACEROUTE] = {
        COMMAND("traceroute", "name each hop; with no daemon, from this host",
                SLOTS(OPTIONAL(VRF), BARE(TARGET), OPTIONAL(SEGMENTS), OPTIONAL(ICMP), OPTIONAL(HOP_LIMIT),
                      OPTIONAL(TIMEOUT), YIELDING(PROBE_SOURCE), OPTIONAL(FLOW), OPTIONAL(PATHS), OPTIONAL(COUNT),
                      YIELDING(INTERVAL))),
        .layout = LAYOUT_TRACE, .list = "hops"},
    [COMMAND_VALIDATE] = {
        COMMAND("validate", "ask a node whether a SID is what you think it is",
                SLOTS(BARE(SID), OPTIONAL(SEGMENTS)), .rest = "OBJECT..."),
        .layout = LAYOUT_VALIDATE, .list = "objects", .columns = "object result cause"},
    [COMMAND_AUDIT] = {
        COMMAND("audit", "validate all remote state at the nodes that should hold it",
                SLOTS(OPTIONAL(VRF), OPTIONAL(EVI), OPTIONAL(VPWS), OPTIONAL(ISIS))),
        .layout = LAYOUT_AUDIT, .list = "findings", .columns = "vrf evi vpws entry node_name sid rd result cause"},
    [COMMAND_EXPLAIN] = {
        COMMAND("explain", "show what the router would do with a packet or a frame",
                SLOTS(REQUIRED(PORT), REQUIRED(SOURCE), REQUIRED(DESTINATION), OPTIONAL(SOURCE_MAC),
                      OPTIONAL(DESTINATION_MAC), OPTIONAL(HOP_LIMIT), OPTIONAL(SIZE), OPTIONAL(PROTOCOL),
                      YIELDING(SOURCE_PORT), YIELDING(DESTINATION_PORT), YIELDING(DSCP), OPTIONAL(ESTABLISHED))),
        TABLE("steps", "stage detail")},
    [COMMAND_CAPTURE] = {
        COMMAND("capture", "show or save a port's packets, or all dropped ones",
                SLOTS(BARE(PORT_OR_DROPS), OPTIONAL(WRITE), OPTIONAL(COUNT)), .rest = "[FILTER]"),
        .layout = LAYOUT_PACKETS},
    [COMMAND_MONITOR] = {
        COMMAND("monitor", "follow events as they happen"), .layout = LAYOUT_EVENTS},
    [COMMAND_METRICS] = {
        COMMAND("metrics", "all counters, in Prometheus text format"), .layout = LAYOUT_LINES, .list = "lines"},
};

const struct syntax object_syntax[OBJECT_COUNT] = {
    [OBJECT_BEHAVIOR] = SYNTAX("behavior", "the SID's behavior and flavors", SLOTS(BARE(BEHAVIOR))),
    [OBJECT_ALGORITHM] = SYNTAX("algorithm", "the IGP algorithm of its locator",
        SLOTS(BARE(ALGORITHM), OPTIONAL(ISIS), OPTIONAL(OSPF))),
    [OBJECT_ADJACENCY] = SYNTAX("adjacency", "the link of an End.X",
        SLOTS(REQUIRED(LOCAL), REQUIRED(REMOTE), OPTIONAL(ADJACENCY), OPTIONAL(ISIS), OPTIONAL(OSPF),
              OPTIONAL(ALGORITHM), OPTIONAL(FROM), OPTIONAL(TO))),
    [OBJECT_VPN] = SYNTAX("vpn", "a prefix of a layer 3 VPN", SLOTS(BARE(RD), BARE(PREFIX))),
    [OBJECT_EVPN_MAC] = SYNTAX("evpn-mac", "a MAC, or a MAC and its IP address",
        SLOTS(BARE(RD), BARE(MAC), OPTIONAL(IP), OPTIONAL(TAG), OPTIONAL(ESI))),
    [OBJECT_EVPN_AD] = SYNTAX("evpn-ad", "a segment (tag max), its aliasing, or a VPWS",
        SLOTS(BARE(RD), BARE(ESI), REQUIRED(TAG_OR_MAX))),
    [OBJECT_EVPN_PREFIX] = SYNTAX("evpn-prefix", "an EVPN IP prefix route",
        SLOTS(BARE(RD), BARE(PREFIX), OPTIONAL(TAG), OPTIONAL(ESI), OPTIONAL(GATEWAY))),
    [OBJECT_EVPN_MULTICAST] = SYNTAX("evpn-multicast", "the flooding of the PE with this address",
        SLOTS(BARE(RD), BARE(ADDRESS), OPTIONAL(TAG))),
};
// clang-format on

void slot_print(FILE *out, const struct slot *slot)
{
    const struct parameter *parameter = &parameters[slot->parameter];
    if (slot_is_optional(slot))
        fputc('[', out);
    if (!slot_is_bare(slot))
        fprintf(out, "%s%s", parameter->keyword, parameter->placeholder ? " " : "");
    if (parameter->placeholder)
        fputs(parameter->placeholder, out);
    if (slot_is_optional(slot))
        fputc(']', out);
}

void syntax_print(FILE *out, const struct syntax *syntax)
{
    fputs(syntax->name, out);
    EACH_SLOT(slot, syntax) {
        fputc(' ', out);
        slot_print(out, slot);
    }
    if (syntax->rest)
        fprintf(out, " %s", syntax->rest);
}
