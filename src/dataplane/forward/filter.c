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
    KNOWN_FLOWS = 4096, /* in pairs: a flow may be in either place of its pair */
};

struct known_flow {
    struct flow_key key;
    uint64_t digest, rule, unused;
};

static inline bool is_flow(const struct known_flow *known, const struct flow_key *key, uint64_t digest)
{
    return !((known->key.source.words[0] ^ key->source.words[0]) |
             (known->key.source.words[1] ^ key->source.words[1]) |
             (known->key.destination.words[0] ^ key->destination.words[0]) |
             (known->key.destination.words[1] ^ key->destination.words[1]) |
             (known->key.fields.word ^ key->fields.word) | (known->digest ^ digest));
}

static RARE struct known_flow *make_known_flows(struct forwarder *forwarder)
{
    size_t size = KNOWN_FLOWS * sizeof(struct known_flow);
    return forwarder->known_flows =
               memset(memory_check(aligned_alloc(sizeof(struct known_flow), size)), 0, size);
}

static inline size_t matching_rule(struct forwarder *forwarder, const struct acl_config *acl,
                                   struct flow_key key)
{
    uint64_t digest = acl->lookup.digest;
    key.fields.word &= acl->lookup.asked.word;
    uint64_t hash = hash_pair(key.source.words[0] ^ key.destination.words[1] ^ digest,
                              key.destination.words[0] ^ key.source.words[1] ^
                                  key.fields.word * UINT64_C(0x9e3779b97f4a7c15));
    struct known_flow *known =
        LIKELY(forwarder->known_flows) ? forwarder->known_flows : make_known_flows(forwarder);
    known += hash % (KNOWN_FLOWS / 2) * 2;
    if (LIKELY(is_flow(&known[0], &key, digest)))
        return known[0].rule;
    if (is_flow(&known[1], &key, digest))
        return known[1].rule;
    known[1] = known[0];
    known[0] = (struct known_flow){.key = key, .digest = digest};
    return known[0].rule = acl_first_match(acl, &known[0].key, 0);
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

/* `ip` is the packet's IP header, which a frame has further in. */
static inline enum acl_action apply_acl(struct forwarder *forwarder, const struct acl *acl,
                                        const struct packet *packet, uint8_t *ip, struct flow_key key)
{
    const struct acl_config *config = acl->config;
    size_t number = matching_rule(forwarder, config, key);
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
    if (UNLIKELY(rule->new_dscp != ACL_UNSET))
        ip_set_dscp(ip, (unsigned)rule->new_dscp);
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

/* A customer who exceeds the rate keeps the sessions with this router. Punting has its own limits for them.
 */
static APART bool is_session(const struct packet *packet, const struct port *port, union flow_fields fields)
{
    bool has_port = fields.protocol == PROTO_UDP
                        ? fields.destination_port == BFD_PORT
                        : fields.protocol == PROTO_TCP &&
                              (fields.source_port == BGP_PORT || fields.destination_port == BGP_PORT);
    return has_port && is_for_this_link(packet, port);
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

/* The packets of a batch mostly share their source. */
static inline bool source_passes(struct forwarder *forwarder, const struct port *port,
                                 const struct flow_key *key)
{
    struct known_source *last = &forwarder->last_source;
    if (last->port == port && last->words[0] == key->source.words[0] &&
        last->words[1] == key->source.words[1] && last->family == key->fields.family)
        return true;
    struct ip_addr source = flow_address_ip(key->source, key->fields.family);
    if (!source_check_passes(port, &source)) {
        EXPLAIN(forwarder, "source", "VRF %s has no route back to %s%s", port->vrf->config->name,
                ip_text(&source).text,
                port->config->service.source_check == SOURCE_CHECK_STRICT ? " by this port" : "");
        return false;
    }
    *last = (struct known_source){port, {key->source.words[0], key->source.words[1]}, source.family};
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
    if (UNLIKELY(!is_readable))
        key.fields.family = ip_version(packet->data);
    if (UNLIKELY(key.fields.discovery) && is_for_this_link(packet, port))
        return STEP_LOOKUP;
    if (port->config->service.source_check && !source_passes(forwarder, port, &key))
        return refuse(forwarder, packet, ACL_DROP, DROP_SOURCE_CHECK);
    if (port->acl_in) {
        if (UNLIKELY(!is_readable))
            return step_drop(forwarder, packet, DROP_ACL_UNREADABLE);
        enum acl_action action = apply_acl(forwarder, port->acl_in, packet, packet->data, key);
        if (action != ACL_ACCEPT)
            return refuse(forwarder, packet, action, DROP_ACL_IN);
    }
    return is_within_rate(forwarder, packet, port) || is_session(packet, port, key.fields)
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
    enum acl_action action = apply_acl(forwarder, port->acl_out, packet, packet->data, key);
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
             apply_acl(forwarder, acl, frame, frame->data + offset, key) == ACL_ACCEPT)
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
