/*
 * The stages of a customer's port. On the way in, a packet meets the source check, the ACL and the policer,
 * in that order, so what is refused uses none of the rate. On the way out it meets the other ACL.
 *
 * Each forwarder remembers which rule recent flows matched. An entry names its ACL by the digest of the
 * rules, so no entry can be stale, and a reload need not touch them.
 */
#include "filter.h"

#include "srv6d/dataplane/fib/filter.h"
#include "srv6d/dataplane/fib/policer.h"
#include "srv6d/dataplane/forward/ip.h"
#include "srv6d/dataplane/forward/membership.h"
#include "srv6d/packet/frame.h"

enum {
    KNOWN_FLOW_BITS = 14,
    KNOWN_FLOWS = 1 << KNOWN_FLOW_BITS,
    PLACES_OF_A_FLOW = 4,       /* side by side; the one that its hash names is tried first */
    SMALL_SESSION_PACKET = 128, /* holds any SYN, and any packet of BFD */
};

/* It fills a cache line. */
struct known_flow {
    struct flow_key key;
    uint64_t digest, rule, unused;
};

/*
 * A flow_key as plain words, which stay in registers. All that follows a packet's ACL waits for the chain
 * from its header to its rule, so no link of that goes through memory.
 */
struct flow_words {
    uint64_t source_high, source_low, destination_high, destination_low, fields;
};

static inline struct flow_words words_of(const struct flow_key *key)
{
    return (struct flow_words){key->source.words[0], key->source.words[1], key->destination.words[0],
                               key->destination.words[1], key->fields.word};
}

static inline struct prefix_key source_key(struct flow_words flow)
{
    return (struct prefix_key){{be64toh(flow.source_high), be64toh(flow.source_low)}};
}

static inline union flow_fields fields_of(struct flow_words flow)
{
    return (union flow_fields){.word = flow.fields};
}

static inline bool is_flow(const struct known_flow *known, struct flow_words flow, uint64_t digest)
{
    const struct flow_key *key = &known->key;
    return key->fields.word == flow.fields && key->source.words[0] == flow.source_high &&
           key->source.words[1] == flow.source_low && key->destination.words[0] == flow.destination_high &&
           key->destination.words[1] == flow.destination_low && known->digest == digest;
}

static RARE struct known_flow *make_known_flows(struct forwarder *forwarder)
{
    size_t size = KNOWN_FLOWS * sizeof(struct known_flow);
    return forwarder->known_flows =
               memset(memory_check(aligned_alloc(sizeof(struct known_flow), size)), 0, size);
}

static inline uint64_t rotate(uint64_t word, unsigned bits)
{
    return word << bits | word >> (64 - bits);
}

/* Flows that collide only cost each other the search, so one multiplication will do. */
static inline size_t place_of(const struct acl_config *acl, struct flow_words flow)
{
    uint64_t addresses = rotate(flow.source_high ^ flow.source_low, 19) +
                         rotate(flow.destination_high ^ flow.destination_low, 37);
    uint64_t fields = flow.fields & acl->lookup.asked.word;
    return ((addresses ^ acl->lookup.digest) + fields) * UINT64_C(0x9e3779b97f4a7c15) >>
           (64 - KNOWN_FLOW_BITS);
}

static inline size_t matching_rule(struct forwarder *forwarder, const struct acl_config *acl,
                                   struct flow_words flow)
{
    uint64_t digest = acl->lookup.digest;
    struct known_flow *known =
        LIKELY(forwarder->known_flows) ? forwarder->known_flows : make_known_flows(forwarder);
    size_t place = place_of(acl, flow);
    flow.fields &= acl->lookup.asked.word;
    if (LIKELY(is_flow(&known[place], flow, digest)))
        return known[place].rule;
    /* The flow that gives way moves to a free place, or else to any. */
    size_t refuge = place ^ (1 + forwarder->now % (PLACES_OF_A_FLOW - 1));
    for (size_t other = 1; other < PLACES_OF_A_FLOW; other++) {
        if (is_flow(&known[place ^ other], flow, digest))
            return known[place ^ other].rule;
        refuge = known[place ^ other].digest ? refuge : place ^ other;
    }
    if (known[place].digest)
        known[refuge] = known[place];
    known[place] =
        (struct known_flow){.key = {.source.words = {flow.source_high, flow.source_low},
                                    .destination.words = {flow.destination_high, flow.destination_low},
                                    .fields.word = flow.fields},
                            .digest = digest};
    return known[place].rule = acl_first_match(acl, &known[place].key, 0);
}

static RARE void explain_rule(struct forwarder *forwarder, const struct acl *acl, size_t rule)
{
    const struct acl_config *config = acl->config;
    if (rule == config->rules.count)
        forwarder_explain(forwarder, "acl", "matches no rule of ACL %s", config->name);
    else
        forwarder_explain(forwarder, "acl", "matches rule %zu of ACL %s: %s", rule + 1, config->name,
                          acl_rule_text(config, rule).text);
}

/*
 * A later fragment gets past a rule's ports on trust, which earns it none of that rule's marking. It is
 * marked as a packet with no ports would be, so that it does not escape an `accept set dscp 0` either.
 */
static RARE int dscp_of_later_fragment(const struct acl_config *acl, struct flow_words flow)
{
    struct flow_key key = {.source.words = {flow.source_high, flow.source_low},
                           .destination.words = {flow.destination_high, flow.destination_low},
                           .fields.word = flow.fields};
    key.fields.later_fragment = false;
    size_t number = acl_first_match(acl, &key, 0);
    return number < acl->rules.count ? acl->rules.items[number].new_dscp : ACL_UNSET;
}

static inline uint64_t *rule_counters(const struct forwarder *forwarder, const struct acl *acl, size_t rule)
{
    return &acl->counters->values[forwarder->thread * acl->counters->width + acl_counter(rule)];
}

/* `ip` is the packet's IP header, which a frame has further in. */
static inline enum acl_action apply_acl(struct forwarder *forwarder, const struct acl *acl,
                                        const struct packet *packet, uint8_t *ip, struct flow_words flow)
{
    const struct acl_config *config = acl->config;
    size_t number = matching_rule(forwarder, config, flow);
    uint64_t *pair = rule_counters(forwarder, acl, number);
    if (UNLIKELY(packet->segment_size))
        count_later_gso_segments(pair, packet);
    counter_add(&pair[0], 1);
    counter_add(&pair[1], packet->length);
    if (forwarder_is_dry_run(forwarder))
        explain_rule(forwarder, acl, number);
    if (number == config->rules.count)
        return ACL_DROP;
    const struct acl_rule *rule = &config->rules.items[number];
    int dscp =
        UNLIKELY(fields_of(flow).later_fragment) ? dscp_of_later_fragment(config, flow) : rule->new_dscp;
    if (UNLIKELY(dscp != ACL_UNSET))
        ip_set_dscp(ip, (unsigned)dscp);
    return rule->action;
}

static APART enum step refuse(struct forwarder *forwarder, struct packet *packet, enum acl_action action,
                              enum reason reason)
{
    forwarder_count_later_segments(forwarder, packet, reason);
    return action == ACL_REJECT ? step_unreachable(packet, reason, UNREACHABLE_PROHIBITED)
                                : step_drop(forwarder, packet, reason);
}

static APART bool is_for_this_link(const struct packet *packet, const struct port *port)
{
    struct ip_addr destination = ip_destination(packet->data);
    return ip_is_link_local(&destination) || membership_has_address(port, &destination) ||
           (destination.family == FAMILY_IP6 && ip6_is_multicast(&destination.v6));
}

/*
 * A customer who exceeds the rate keeps the sessions with this router, and can open them. Punting has its own
 * limits for them.
 */
static APART bool is_session(const struct router *router, const struct packet *packet,
                             const struct port *port, union flow_fields fields)
{
    bool is_small = packet->length <= SMALL_SESSION_PACKET;
    if (!is_for_this_link(packet, port))
        return false;
    if (fields.protocol == PROTO_UDP)
        return fields.destination_port == BFD_PORT && is_small &&
               (port->config->bfd || SHARED_GET(port->bfd_sessions));
    if (fields.protocol != PROTO_TCP ||
        (fields.source_port != BGP_PORT && fields.destination_port != BGP_PORT))
        return false;
    struct ip_addr source = ip_source(packet->data);
    return is_small || SHARED_GET(*connection_mark(&router->state->connections, &source, fields.source_port,
                                                   fields.destination_port));
}

static inline bool is_within_rate(struct forwarder *forwarder, const struct packet *packet,
                                  const struct port *port)
{
    if (!port->policer || forwarder_ignores_rates(forwarder))
        return true;
    if (forwarder_is_dry_run(forwarder)) {
        forwarder_explain(forwarder, "police", "counts toward the port's rate-in of %ju bits a second",
                          (uintmax_t)port->config->service.rate_in);
        return true;
    }
    return policer_admits(port->policer, forwarder->thread, forwarder->now, packet_wire_octets(packet));
}

static APART enum step police(struct forwarder *forwarder, struct packet *packet, const struct port *port)
{
    counters_add(port->rate_counters, forwarder->thread, RATE_POLICED, packet_wire_count(packet));
    return refuse(forwarder, packet, ACL_DROP, DROP_POLICED);
}

/* The common case, which passes either kind of check. */
static inline bool is_first_path_back(struct forwarder *forwarder, const struct port *port, unsigned family,
                                      struct flow_words flow)
{
    const struct prefix_table *table = &port->vrf->tables[family_index(family)];
    const struct route *route =
        vrf_route_in(port->vrf, prefix_cache_lookup(&forwarder->lookups, table, source_key(flow)));
    return route && path_leaves_by(route->paths[0], port);
}

static APART bool check_source(struct forwarder *forwarder, const struct packet *packet,
                               const struct port *port)
{
    struct ip_addr source = ip_source(packet->data);
    if (source_check_passes(port, &source))
        return true;
    EXPLAIN(forwarder, "source", "VRF %s has no route back to %s%s", port->vrf->config->name,
            ip_text(&source).text,
            port->config->service.source_check == SOURCE_CHECK_STRICT ? " by this port" : "");
    return false;
}

/* The packets of a batch mostly share their source. */
static inline bool source_passes(struct forwarder *forwarder, const struct packet *packet,
                                 const struct port *port, struct flow_words flow)
{
    struct known_source *last = &forwarder->last_source;
    uint8_t family = (uint8_t)ip_version(packet->data);
    if (last->port == port && last->words[0] == flow.source_high && last->words[1] == flow.source_low &&
        last->family == family)
        return true;
    if (!is_first_path_back(forwarder, port, family, flow) && !check_source(forwarder, packet, port))
        return false;
    *last = (struct known_source){port, {flow.source_high, flow.source_low}, family};
    return true;
}

__attribute__((flatten)) APART enum step filter_routed_input(struct forwarder *forwarder,
                                                             struct packet *packet, const struct port *port)
{
    enum step step = ip_check(forwarder, packet);
    if (UNLIKELY(step != STEP_LOOKUP))
        return step;
    struct flow_key key;
    bool is_readable = flow_key_read(packet_bytes(packet), &key);
    struct flow_words flow = words_of(&key);
    if (UNLIKELY(fields_of(flow).discovery) && is_for_this_link(packet, port))
        return STEP_LOOKUP;
    if (port->config->service.source_check && !source_passes(forwarder, packet, port, flow))
        return refuse(forwarder, packet, ACL_DROP, DROP_SOURCE_CHECK);
    if (port->acl_in) {
        if (UNLIKELY(!is_readable))
            return step_drop(forwarder, packet, DROP_ACL_UNREADABLE);
        enum acl_action action = apply_acl(forwarder, port->acl_in, packet, packet->data, flow);
        if (UNLIKELY(action != ACL_ACCEPT))
            return refuse(forwarder, packet, action, DROP_ACL_IN);
    }
    return LIKELY(is_within_rate(forwarder, packet, port)) ||
                   is_session(forwarder->router, packet, port, fields_of(flow))
               ? STEP_LOOKUP
               : police(forwarder, packet, port);
}

struct expected_flow {
    const struct port *port;
    const struct known_flow *known; /* where it would be, or NULL */
    struct prefix_query source;     /* its table is NULL unless that is checked */
};

static inline struct expected_flow expect_flow(struct forwarder *forwarder, const struct packet *packet)
{
    const struct port *port = packet->meta.in_port;
    struct expected_flow expected = {.port = port};
    unsigned family = packet->length ? ip_version(packet->data) : FAMILY_NONE;
    struct flow_key key;
    if ((family != FAMILY_IP4 && family != FAMILY_IP6) || packet->length < ip_fixed_length(family))
        return expected;
    flow_key_read(packet_bytes(packet), &key);
    if (port->acl_in && forwarder->known_flows)
        __builtin_prefetch(expected.known =
                               &forwarder->known_flows[place_of(port->acl_in->config, words_of(&key))]);
    const struct prefix_table *table = &port->vrf->tables[family_index(family)];
    if (port->config->service.source_check && SHARED_GET(table->count) >= PREFIX_TABLE_LARGE) {
        expected.source = (struct prefix_query){table, source_key(words_of(&key)), NULL};
        prefix_query_prefetch(&forwarder->lookups, &expected.source);
    }
    if (port->policer)
        __builtin_prefetch(&port->policer->credits[forwarder->thread]);
    return expected;
}

__attribute__((flatten)) APART void filter_prefetch(struct forwarder *forwarder,
                                                    struct packet *const *packets, size_t count)
{
    struct expected_flow flows[BATCH_MAX];
    for (size_t i = 0; i < count; i++)
        flows[i] = expect_flow(forwarder, packets[i]);
    for (const struct expected_flow *flow = flows; flow < flows + count; flow++) {
        const struct acl *acl = flow->port->acl_in;
        if (flow->known && flow->known->rule < acl->config->rules.count) {
            __builtin_prefetch(&acl->config->rules.items[flow->known->rule]);
            __builtin_prefetch(rule_counters(forwarder, acl, flow->known->rule));
        }
        const struct route *route =
            flow->source.table
                ? vrf_route_in(flow->port->vrf,
                               prefix_cache_lookup(&forwarder->lookups, flow->source.table, flow->source.key))
                : NULL;
        if (route)
            __builtin_prefetch(&route->paths[0]->port);
    }
}

/* As on other routers, what this one sends itself is not filtered. But a probe is there to find out. */
static bool is_own(const struct packet *packet)
{
    return (packet->meta.flags & (ORIGINATED | PROBE)) == ORIGINATED;
}

APART enum step filter_routed_output(struct forwarder *forwarder, struct packet *packet,
                                     const struct port *port)
{
    struct flow_key key;
    if (is_own(packet) || packet->meta.passed_acl_out)
        return STEP_TRANSMIT;
    if (!flow_key_read(packet_bytes(packet), &key))
        return step_drop(forwarder, packet, DROP_ACL_UNREADABLE);
    enum acl_action action = apply_acl(forwarder, port->acl_out, packet, packet->data, words_of(&key));
    packet->meta.passed_acl_out = true;
    return action == ACL_ACCEPT ? STEP_TRANSMIT : refuse(forwarder, packet, action, DROP_ACL_OUT);
}

/* Nothing has checked a bridged packet. Its frame's padding must not be taken for its ports. */
static bool read_bridged(struct bytes ip, unsigned family, struct flow_key *key)
{
    if (ip.length < ip_fixed_length(family) || ip_version(ip.data) != family)
        return false;
    size_t length = family == FAMILY_IP4
                        ? get16(&((const struct ip4 *)ip.data)->total_length)
                        : sizeof(struct ip6) + get16(&((const struct ip6 *)ip.data)->payload_length);
    return length >= ip_fixed_length(family) && length <= ip.length &&
           flow_key_read((struct bytes){ip.data, length}, key);
}

/* A bridge has no address to send an error from, so here `reject` only drops. */
static bool frame_passes(struct forwarder *forwarder, struct packet *frame, const struct acl *acl,
                         enum reason reason)
{
    size_t offset;
    unsigned type = frame_payload_type(frame, &offset);
    struct flow_key key;
    if (type != ETHER_IP4 && type != ETHER_IP6)
        return true;
    if (!read_bridged(bytes_from(packet_bytes(frame), offset), type == ETHER_IP4 ? FAMILY_IP4 : FAMILY_IP6,
                      &key))
        reason = DROP_ACL_UNREADABLE;
    else if (key.fields.discovery ||
             apply_acl(forwarder, acl, frame, frame->data + offset, words_of(&key)) == ACL_ACCEPT)
        return true;
    refuse(forwarder, frame, ACL_DROP, reason);
    return false;
}

APART bool filter_bridged_input(struct forwarder *forwarder, struct packet *frame, const struct port *port)
{
    if (port->acl_in && !frame_passes(forwarder, frame, port->acl_in, DROP_ACL_IN))
        return false;
    if (is_within_rate(forwarder, frame, port))
        return true;
    police(forwarder, frame, port);
    return false;
}

APART bool filter_bridged_output(struct forwarder *forwarder, struct packet *frame, const struct port *port)
{
    return is_own(frame) || frame_passes(forwarder, frame, port->acl_out, DROP_ACL_OUT);
}
