/* Learning from ARP and neighbor discovery messages, and answering them (RFC 826, RFC 4861 7.2.3 to 7.2.6).
 */
#include "srv6d/dataplane/forward/membership.h"
#include "srv6d/dataplane/host/advertiser.h"
#include "srv6d/dataplane/host/resolution.h"

/* The state that a message brings an entry to, and whether its MAC is taken. False if nothing changes. */
static bool next_state(union neighbor_view view, const struct discovery *message, enum neighbor_state *state,
                       bool *takes_mac)
{
    bool has_mac = !IS_ZERO(&message->mac), differs = has_mac && !SAME(&view.mac, &message->mac);
    *state = message->solicited ? NEIGHBOR_REACHABLE : NEIGHBOR_STALE;
    *takes_mac = has_mac;
    if (view.state == NEIGHBOR_STATIC)
        return false;
    if (view.state < NEIGHBOR_STALE)
        return has_mac;
    if (differs && !message->overrides) {
        *state = NEIGHBOR_STALE;
        *takes_mac = false;
        return view.state == NEIGHBOR_REACHABLE;
    }
    return message->solicited || differs;
}

/* False if there is no entry for the sender. Only a question for one of our addresses makes one. */
static bool learn(struct forwarder *forwarder, struct port *port, const struct discovery *message,
                  bool may_add)
{
    struct neighbor_cache *cache = port->neighbors;
    struct held_packet *held = NULL;
    enum neighbor_state state;
    bool takes_mac;
    if (!ip_is_unicast(&message->claimed) || port_has_address(port, &message->claimed))
        return false;
    pthread_mutex_lock(&cache->lock);
    struct neighbor *neighbor = neighbor_find(cache, &message->claimed);
    if (!neighbor && may_add && !IS_ZERO(&message->mac))
        neighbor = neighbor_add(cache, &message->claimed);
    if (neighbor && next_state(neighbor->view, message, &state, &takes_mac)) {
        resolution_change(forwarder, port, neighbor, state, takes_mac ? &message->mac : NULL);
        held = neighbor_take_held(cache, neighbor);
    }
    pthread_mutex_unlock(&cache->lock);
    resolution_release(forwarder, port, held, &message->mac);
    return neighbor;
}

static void answer(struct forwarder *forwarder, struct port *port, const struct discovery *question)
{
    struct discovery reply = {.is_answer = true,
                              .claimed = question->other,
                              .mac = port->mac,
                              .other = question->claimed,
                              .other_mac = question->mac,
                              .overrides =
                                  port_has_address(port, &question->other), /* 7.2.4: not for anycast */
                              .from_router = true};
    /* RFC 4861 7.2.4: the answer to a duplicate check goes to all nodes. */
    reply.solicited = reply.other.family == FAMILY_IP4 || ip_is_unicast(&reply.other);
    if (!reply.solicited || !IS_ZERO(&reply.other_mac)) {
        resolution_send(forwarder, port, &reply);
        return;
    }
    /* The asker gave no MAC, so the answer needs a resolution of its own. */
    struct packet *packet = forwarder_packet(forwarder, DISCOVERY_LENGTH_MAX);
    if (!packet)
        return;
    packet->length = (uint32_t)discovery_write(packet->data, &reply, &(struct mac_addr){0});
    packet->meta =
        (struct packet_meta){.flags = ORIGINATED | HOP_COUNTED, .out_port = port, .next_hop = reply.other};
    forward_packet(forwarder, packet, STEP_TRANSMIT);
}

bool resolution_receive(struct forwarder *forwarder, struct port *port, const struct discovery *message)
{
    bool asks_us = !message->is_answer && membership_has_address(port, &message->other) &&
                   !SAME(&message->claimed, &message->other);
    if (forwarder_is_dry_run(forwarder))
        return asks_us;
    /* ARP learns from any message of a known sender; a solicitation for another node says nothing (7.2.3). */
    bool informs = asks_us || message->is_answer || message->claimed.family == FAMILY_IP4;
    bool learned = informs && learn(forwarder, port, message, asks_us);
    if (asks_us)
        answer(forwarder, port, message);
    return asks_us || learned;
}

void resolution_receive_packet(struct forwarder *forwarder, struct packet *packet,
                               const struct ip_summary *summary)
{
    struct port *port = packet->meta.in_port;
    struct discovery message;
    bool on_link = port && port->neighbors && !(packet->meta.flags & (DECAPSULATED | SOURCE_ROUTED));
    bool valid =
        summary ? discovery_read_ip6(summary, &message)
                : discovery_read_arp(bytes_from(packet_bytes(packet), sizeof(struct ethernet)), &message);
    if (!on_link || !valid)
        forwarder_drop(forwarder, packet, DROP_BAD_DISCOVERY);
    else if (!resolution_receive(forwarder, port, &message))
        forwarder_drop(forwarder, packet, IGNORED_OTHER_TARGET);
}

void resolution_receive_router_solicitation(struct forwarder *forwarder, struct packet *packet,
                                            const struct ip_summary *summary)
{
    struct port *port = packet->meta.in_port;
    struct discovery message;
    if (packet->meta.flags & (DECAPSULATED | SOURCE_ROUTED) ||
        !discovery_read_router_solicitation(summary, &message)) {
        forwarder_drop(forwarder, packet, DROP_BAD_DISCOVERY);
    } else if (!forwarder_is_dry_run(forwarder)) {
        learn(forwarder, port, &message, true);
        advertiser_solicit(forwarder, port);
    }
}

static void announce(struct forwarder *forwarder, struct port *port, struct ip_addr own)
{
    resolution_send(forwarder, port,
                    &(struct discovery){.is_answer = true,
                                        .claimed = own,
                                        .mac = port->mac,
                                        .other = own,
                                        .overrides = true,
                                        .from_router = true});
}

void resolution_announce(struct forwarder *forwarder, struct port *port)
{
    struct ip_addr link_local = ip_from6(&port->link_local);
    announce(forwarder, port, link_local);
    VECTOR_EACH(own, &port->config->addresses)
        if (!SAME(&own->addr, &link_local))
            announce(forwarder, port, own->addr);
}
