/* Decides whether a link is in service, and holds its ports down while it is in no bundle. */
#include "srv6d/dataplane/forward/link.h"

#include "srv6d/node/events.h"
#include "srv6d/node/links.h"
#include "srv6d/packet/frame.h"
#include "srv6d/proto/evpn/evpn.h"
#include "srv6d/rib/rib.h"
#include "state.h"

/* A drain: the other PEs get this long to stop sending here, and then the customer the second time. */
#define REMOTE_GRACE (2 * SECOND)
#define CUSTOMER_GRACE SECOND

enum {
    PRIORITY = 0x8000
};

static const char *const hold_texts[] = {
    [HOLD_DISABLED] = "LACP has the link out of service, because all its ports are disabled",
    [HOLD_NO_CORE] = "LACP has the link out of service, because this PE has no core link or no EVPN session",
    [HOLD_STARTING] = "LACP has the link out of service, until this PE has its routes",
    [HOLD_DRAINED] = "LACP has the link out of service, because this PE is drained",
    [HOLD_STANDBY] = "LACP has the link out of service, because this PE is not the segment's forwarder",
};

static const char spurned[] = "the other end has the link in its bundle, but does not collect from it";

/* Other PEs, and other releases, must come to the same system and key: srv6d.conf(5) states the rule. */
static void identify_segment(const struct ethernet_segment_config *segment, struct lacp_end *actor)
{
    const uint8_t *esi = segment->esi.bytes;
    actor->system = IS_ZERO(&segment->lacp_system)
                        ? (struct mac_addr){{0x02, esi[5], esi[6], esi[7], esi[8], esi[9]}}
                        : segment->lacp_system;
    put16(&actor->key,
          segment->lacp_key ? segment->lacp_key : 1 + esi[0] + esi[1] + esi[2] + esi[3] + esi[4]);
}

static void set_ports(const struct lacp *lacp, const struct lacp_link *link, const char *unbundled)
{
    VECTOR_EACH(config, &link->device->ports)
        lacp->node->router->ports[(*config)->index].unbundled = unbundled;
}

void lacp_link_configure(const struct lacp *lacp, struct lacp_link *link, const struct device_config *device)
{
    link->device = device;
    link->segment = NULL;
    VECTOR_EACH(port, &device->ports)
        link->segment = (*port)->segment ? (*port)->segment : link->segment;
    struct lacp_end actor = {.system = lacp_link_port(lacp, link)->mac, .state = LACP_AGGREGATES};
    put16(&actor.system_priority, PRIORITY);
    put16(&actor.port_priority, PRIORITY);
    put16(&actor.key, 1);
    /* To the customer the PEs' links are ports of one switch, so their numbers should differ. */
    put16(&actor.port, 1 + hash_text(ip6_hash(0, &lacp->node->router->address), device->name) % UINT16_MAX);
    if (link->segment)
        identify_segment(link->segment, &actor);
    if (!lacp_ends_match(&actor, &link->machine.actor))
        lacp_machine_start(&link->machine, &actor);
    if (!link->unbundled)
        link->unbundled = lacp_machine_fault(&link->machine);
    set_ports(lacp, link, link->unbundled);
    VECTOR_EACH(config, &device->ports) {
        struct port *port = &lacp->node->router->ports[(*config)->index];
        if (port_set_link(port, port->carrier, 0))
            rib_ports_changed(lacp->node->router->rib);
    }
}

void lacp_link_send(struct lacp *lacp, const struct lacp_link *link, const uint8_t payload[LACP_PDU_LENGTH])
{
    struct port *port = lacp_link_port(lacp, link);
    struct forwarder *forwarder = node_begin_sending(lacp->node);
    struct packet *packet = forwarder_packet(forwarder, LACP_PDU_LENGTH);
    if (packet) {
        memcpy(packet->data, payload, LACP_PDU_LENGTH);
        frame_push_header(packet, &slow_protocols_group, &port->mac, ETHER_SLOW_PROTOCOL);
        packet->meta.flags = ORIGINATED | FRAMED;
        link_send_untagged(forwarder, packet, port);
    }
    node_finish_sending(lacp->node);
}

static void run_machine(struct lacp *lacp, struct lacp_link *link, bool in_service, nanos now)
{
    struct lacp_pdu pdu;
    uint8_t payload[LACP_PDU_LENGTH];
    if (!link->has_carrier || !lacp_machine_run(&link->machine, in_service, now, &pdu))
        return;
    lacp_pdu_write(payload, &pdu);
    lacp_link_send(lacp, link, payload);
    link->sent++;
}

void lacp_link_stop(struct lacp *lacp, struct lacp_link *link)
{
    memset(link->machine.sent, 0, sizeof(link->machine.sent)); /* there is no time to keep to the rate */
    run_machine(lacp, link, false, node_now(lacp->node));
}

/* Has the time come? If not, the link must run by then. */
static bool has_come(nanos time, nanos now, nanos *due)
{
    if (time > now)
        *due = time_earlier(*due, time);
    return time <= now;
}

/* A PE that has just reached the core would take the customer's frames before it has routes for them. */
static enum lacp_hold hold_for_core(const struct lacp *lacp, struct lacp_link *link, bool has_core, nanos now,
                                    nanos *due)
{
    enum evpn_knowledge knowledge =
        link->segment->signalled ? evpn_knowledge(lacp->node->router->state->evpn) : EVPN_HAS_ALL_ROUTES;
    if (!has_core || knowledge == EVPN_HAS_NO_SESSION) {
        link->core_since = NEVER;
        link->has_started = false;
        return HOLD_NO_CORE;
    }
    nanos wait =
        knowledge == EVPN_HAS_ALL_ROUTES ? link->segment->election_wait * MILLISECOND : END_OF_RIB_WAIT;
    link->core_since = time_earlier(link->core_since, now);
    link->has_started = link->has_started || has_come(link->core_since + wait, now, due);
    return link->has_started ? HOLD_NONE : HOLD_STARTING;
}

static enum lacp_hold find_hold(const struct lacp *lacp, struct lacp_link *link, bool has_core, nanos now,
                                nanos *due)
{
    const struct router *router = lacp->node->router;
    bool is_enabled = false, is_leaving = false, forwards = false;
    VECTOR_EACH(config, &link->device->ports) {
        const struct port *port = &router->ports[(*config)->index];
        is_enabled |= (*config)->enabled;
        is_leaving |= port->is_leaving;
        forwards |= port->segment && port_is_up(port) && !ethernet_segment_blocks(router, port);
    }
    /* A link that was not in use when the drain began has nothing to wait for. */
    if (!is_leaving)
        link->leaving_since = NEVER;
    else if (link->leaving_since == NEVER)
        link->leaving_since = link->unbundled ? 0 : now;
    enum lacp_hold hold = link->segment ? hold_for_core(lacp, link, has_core, now, due) : HOLD_NONE;
    if (!is_enabled)
        return HOLD_DISABLED;
    if (hold || !link->segment)
        return hold;
    if (is_leaving &&
        (link->segment->single_active || has_come(link->leaving_since + REMOTE_GRACE, now, due)))
        return HOLD_DRAINED;
    return link->segment->single_active && !forwards ? HOLD_STANDBY : HOLD_NONE;
}

/* The standby's ports are up, or it could never be elected. */
static const char *why_ports_are_down(const struct lacp_link *link, nanos now, nanos *due)
{
    bool is_single_active = link->segment && link->segment->single_active;
    const char *fault = lacp_machine_fault(&link->machine);
    if (fault && (link->machine.hearing != PARTNER_CURRENT || !link->hold || link->hold == HOLD_STANDBY))
        return fault;
    if (link->hold == HOLD_DRAINED && !is_single_active &&
        !has_come(link->leaving_since + REMOTE_GRACE + CUSTOMER_GRACE, now, due))
        return NULL;
    if (link->hold && link->hold != HOLD_STANDBY)
        return hold_texts[link->hold];
    return !is_single_active && lacp_machine_is_spurned(&link->machine, now) ? spurned : NULL;
}

static void report(struct lacp *lacp, struct lacp_link *link, nanos now)
{
    const char *fault = !link->has_carrier                             ? "the device has no carrier"
                        : lacp_machine_is_spurned(&link->machine, now) ? spurned
                                                                       : lacp_machine_fault(&link->machine);
    /* Some partners drop a link from the bundle when it is out of service, which is no fault of theirs. */
    if (link->hold && link->hold != HOLD_STANDBY && link->has_carrier &&
        link->machine.hearing == PARTNER_CURRENT)
        fault = NULL;
    const char *reason = fault ? fault : hold_texts[link->hold];
    link->is_faulty =
        link->has_carrier && link->hold != HOLD_DISABLED && (fault || link->hold == HOLD_NO_CORE);
    if (link->state && reason == link->reason)
        return;
    link->falls += link->state && !link->reason;
    link->state = fault ? "down" : link->hold ? "standby" : "bundled";
    link->reason = reason;
    link->changed_at = now;
    json_t *event = event_new(lacp->node, "lacp");
    field_text(event, "device", link->name);
    field_text(event, "state", link->state);
    field_text(event, "reason", reason);
    struct event_summary summary = {.subject = link->name};
    if (link->is_faulty || !reason)
        summary.trouble = reason ? TROUBLE_BEGINS : TROUBLE_ENDS;
    event_record(lacp->node, event, summary, "device %s is %sin the bundle%s%s", link->name,
                 reason ? "not " : "", reason ? ": " : "", reason ? reason : "");
}

nanos lacp_link_run(struct lacp *lacp, struct lacp_link *link, bool has_core)
{
    nanos now = node_now(lacp->node), due = NEVER;
    bool has_carrier = lacp_link_port(lacp, link)->carrier;
    if (link->has_carrier && !has_carrier) {
        struct lacp_end actor = link->machine.actor;
        lacp_machine_start(&link->machine, &actor);
    }
    link->has_carrier = has_carrier;
    link->hold = find_hold(lacp, link, has_core, now, &due);
    run_machine(lacp, link, !link->hold, now);
    report(lacp, link, now);
    const char *unbundled = why_ports_are_down(link, now, &due);
    if (unbundled != link->unbundled) {
        set_ports(lacp, link, link->unbundled = unbundled);
        node_follow_devices(lacp->node, &link->device->index, 1);
        return now; /* the others have yet to act on it */
    }
    return has_carrier ? time_earlier(due, lacp_machine_due(&link->machine, now)) : due;
}

/* The partner's own flags do not tell: Open vSwitch says that it distributes on a link that it has disabled.
 */
bool lacp_link_is_leaving(const struct lacp_link *link)
{
    return link->leaving_since != NEVER && (!link->unbundled || (link->machine.hearing == PARTNER_CURRENT &&
                                                                 link->machine.partner_sees_us_in_sync));
}
