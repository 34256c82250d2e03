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
    KNOWN_FLOWS = 1 << KNOWN_FLOW_BITS, /* in pairs: a flow may be in either place of its pair */
    SMALL_SESSION_PACKET = 128,         /* holds any SYN, and any packet of BFD */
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

static inline size_t matching_rule(struct forwarder *forwarder, const struct acl_config *acl,
                                   struct flow_words flow)
{
    uint64_t digest = acl->lookup.digest;
    flow.fields &= acl->lookup.asked.word;
    /* Flows that collide only cost each other the search, so one multiplication will do. */
    uint64_t addresses = rotate(flow.source_high ^ flow.source_low, 19) +
                         rotate(flow.destination_high ^ flow.destination_low, 37);
    uint64_t hash = ((addresses ^ digest) + flow.fields) * UINT64_C(0x9e3779b97f4a7c15);
    struct known_flow *known =
        LIKELY(forwarder->known_flows) ? forwarder->known_flows : make_known_flows(forwarder);
    size_t place = hash >> (64 - KNOWN_FLOW_BITS);
    if (LIKELY(is_flow(&known[place], flow, digest)))
        return known[place].rule;
    if (is_flow(&known[place ^ 1], flow, digest))
        return known[place ^ 1].rule;
    known[place ^ 1] = known[place];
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

/* `ip` is the packet's IP header, which a frame has further in. */
static inline enum acl_action apply_acl(struct forwarder *forwarder, const struct acl *acl,
                                        const struct packet *packet, uint8_t *ip, struct flow_words flow)
{
    const struct acl_config *config = acl->config;
    size_t number = matching_rule(forwarder, config, flow);
    uint64_t *pair = &acl->counters->values[forwarder->thread * acl->counters->width + acl_counter(number)];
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

static APART bool check_source(struct forwarder *forwarder, const struct packet *packet,
                               const struct port *port)
{
    struct ip_addr source = ip_source(packet->data);
    if (!source_check_passes(port, &source)) {
        EXPLAIN(forwarder, "source", "VRF %s has no route back to %s%s", port->vrf->config->name,
                ip_text(&source).text,
                port->config->service.source_check == SOURCE_CHECK_STRICT ? " by this port" : "");
        return false;
    }
    forwarder->last_source = (struct known_source){.port = port, .family = source.family};
    memcpy(forwarder->last_source.words, source.bytes, sizeof(source.bytes));
    return true;
}

/* The packets of a batch mostly share their source. */
static inline bool source_passes(struct forwarder *forwarder, const struct packet *packet,
                                 const struct port *port, struct flow_words flow)
{
    const struct known_source *last = &forwarder->last_source;
    return (last->port == port && last->words[0] == flow.source_high && last->words[1] == flow.source_low &&
            last->family == ip_version(packet->data)) ||
           check_source(forwarder, packet, port);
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
