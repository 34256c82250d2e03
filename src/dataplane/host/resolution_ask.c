/* Asking for a neighbor, and the packets that wait meanwhile (RFC 4861 7.2.2, 7.3.3). */
#include "srv6d/dataplane/forward/link.h"
#include "srv6d/dataplane/host/resolution.h"
#include "srv6d/packet/frame.h"

enum {
    SOLICITATIONS_MAX = 3,
    FAILED_SECONDS = 60,
    STALE_SECONDS = 3600
};

static nanos time_in(const struct node_config *node, enum neighbor_state state)
{
    switch (state) {
    case NEIGHBOR_REACHABLE:
        return node->reachable_time * MILLISECOND;
    case NEIGHBOR_STALE:
        return STALE_SECONDS * SECOND;
    case NEIGHBOR_FAILED:
        return FAILED_SECONDS * SECOND;
    default:
        return node->retransmit_time * MILLISECOND;
    }
}

static bool has_mac(enum neighbor_state state)
{
    return state >= NEIGHBOR_STALE;
}

void resolution_change(struct forwarder *forwarder, const struct port *port, struct neighbor *neighbor,
                       enum neighbor_state state, const struct mac_addr *mac)
{
    union neighbor_view before = neighbor->view;
    nanos deadline = forwarder->now + time_in(&forwarder->router->config->node, state);
    forwarder->needs_aging |= deadline < port->neighbors->deadline;
    neighbor_set(port->neighbors, neighbor, state, mac, deadline);
    /* The routine turns between reachable, stale and probing are no news. */
    bool is_news = has_mac(state) ? !has_mac(before.state) || !SAME(&before.mac, &neighbor->view.mac)
                                  : state == NEIGHBOR_FAILED && before.state != NEIGHBOR_RETRYING;
    if (is_news)
        forwarder_report(
            forwarder, &(struct report){.kind = REPORT_NEIGHBOR,
                                        .port_id = port->id,
                                        .neighbor = {neighbor->address, neighbor->view.mac, (uint8_t)state}});
}

struct packet *resolution_frame(struct forwarder *forwarder, const struct discovery *message)
{
    struct packet *frame = forwarder_packet(forwarder, DISCOVERY_LENGTH_MAX);
    struct mac_addr to;
    if (!frame)
        return NULL;
    frame->length = (uint32_t)discovery_write(frame->data, message, &to);
    frame_push_header(frame, &to, &message->mac,
                      message->claimed.family == FAMILY_IP4 ? ETHER_ARP : ETHER_IP6);
    frame->meta.flags = ORIGINATED | FRAMED;
    return frame;
}

/* It goes on later, because an IRB port leads to more forwarding, and the caller may hold a lock. */
void resolution_send(struct forwarder *forwarder, struct port *port, const struct discovery *message)
{
    struct packet *frame = port_is_up(port) ? resolution_frame(forwarder, message) : NULL;
    if (!frame)
        return;
    frame->meta.step = (uint8_t)link_send(forwarder, frame, port);
    if (frame->meta.step != STEP_DONE)
        packet_list_append(&forwarder->pending, frame);
}

static struct ip_addr asking_address(const struct port *port, const struct ip_addr *wanted)
{
    if (wanted->family == FAMILY_IP6)
        return ip_from6(&port->link_local);
    VECTOR_EACH(own, &port->config->addresses)
        if (prefix_contains(own, wanted))
            return own->addr;
    const struct ip_addr *other = port_config_address(port->config, FAMILY_IP4);
    return other ? *other : (struct ip_addr){.family = FAMILY_IP4};
}

void resolution_solicit(struct forwarder *forwarder, struct port *port, struct neighbor *neighbor)
{
    struct discovery question = {
        .claimed = asking_address(port, &neighbor->address), .mac = port->mac, .other = neighbor->address};
    if (neighbor->view.state == NEIGHBOR_PROBE)
        question.other_mac = neighbor->view.mac;
    resolution_change(forwarder, port, neighbor, neighbor->view.state, NULL);
    neighbor->solicitations++;
    resolution_send(forwarder, port, &question);
}

static void release_one(struct forwarder *forwarder, struct port *port, const struct held_packet *held,
                        const struct mac_addr *mac)
{
    struct packet *packet = forwarder_clone(forwarder, &held->packet);
    if (!packet)
        return;
    /* After a reload its ports and VRFs are gone, so it can be sent but no longer answered. */
    if (held->generation != forwarder->router->generation)
        packet->meta = (struct packet_meta){.flags = ORIGINATED};
    uint16_t type = ip_version(packet->data) == FAMILY_IP4 ? ETHER_IP4 : ETHER_IP6;
    forward_packet(forwarder, packet,
                   mac ? link_send_to(forwarder, packet, port, mac, type)
                       : step_unreachable(packet, DROP_NEIGHBOR_FAILED, UNREACHABLE_ADDRESS));
}

void resolution_release(struct forwarder *forwarder, struct port *port, struct held_packet *held,
                        const struct mac_addr *mac)
{
    for (struct held_packet *next; held; held = next) {
        next = held->next;
        release_one(forwarder, port, held, mac);
        free(held);
    }
}

/* STEP_TRANSMIT if an answer has come meanwhile. */
static enum step hold_locked(struct forwarder *forwarder, struct packet *packet, struct port *port)
{
    struct neighbor_cache *cache = port->neighbors;
    struct neighbor *neighbor = neighbor_find(cache, &packet->meta.next_hop);
    if (neighbor && has_mac(neighbor->view.state))
        return STEP_TRANSMIT;
    if (!neighbor || neighbor->view.state == NEIGHBOR_FAILED) {
        enum neighbor_state state = neighbor ? NEIGHBOR_RETRYING : NEIGHBOR_INCOMPLETE;
        if (!neighbor && cache->unresolved < UNRESOLVED_PER_PORT_MAX)
            neighbor = neighbor_add(cache, &packet->meta.next_hop);
        if (!neighbor)
            return step_drop(forwarder, packet, DROP_NEIGHBOR_TABLE_FULL);
        resolution_change(forwarder, port, neighbor, state, NULL);
        resolution_solicit(forwarder, port, neighbor);
    }
    if (!neighbor_hold(cache, neighbor, packet, forwarder->router->generation))
        return step_drop(forwarder, packet, DROP_NEIGHBOR_QUEUE_FULL);
    return STEP_DONE;
}

void resolution_hold(struct forwarder *forwarder, struct packet *packet)
{
    struct port *port = packet->meta.out_port;
    if (forwarder_is_dry_run(forwarder)) {
        const struct neighbor *neighbor = neighbor_find(port->neighbors, &packet->meta.next_hop);
        bool has_failed = neighbor && neighbor_view(neighbor).state != NEIGHBOR_INCOMPLETE;
        forwarder_explain(forwarder, "wait", "for %s to answer on port %s%s",
                          ip_text(&packet->meta.next_hop).text, port->config->name,
                          has_failed ? ", which it did not when last asked" : "");
        return;
    }
    pthread_mutex_lock(&port->neighbors->lock);
    enum step step = hold_locked(forwarder, packet, port);
    pthread_mutex_unlock(&port->neighbors->lock);
    forward_packet(forwarder, packet, step);
}

/* Returns the packets whose wait is over. */
static struct held_packet *time_out(struct forwarder *forwarder, struct port *port, struct neighbor *neighbor)
{
    switch (neighbor->view.state) {
    case NEIGHBOR_REACHABLE:
        resolution_change(forwarder, port, neighbor, NEIGHBOR_STALE, NULL);
        return NULL;
    case NEIGHBOR_STALE:
    case NEIGHBOR_FAILED:
        neighbor_remove(port->neighbors, neighbor);
        return NULL;
    case NEIGHBOR_STATIC: /* a reload has named it while packets waited */
        neighbor_set(port->neighbors, neighbor, NEIGHBOR_STATIC, NULL, NEVER);
        return neighbor_take_held(port->neighbors, neighbor);
    case NEIGHBOR_DELAY:
        resolution_change(forwarder, port, neighbor, NEIGHBOR_PROBE, NULL);
        break;
    default:
        break;
    }
    if (neighbor->solicitations < SOLICITATIONS_MAX) {
        resolution_solicit(forwarder, port, neighbor);
        return NULL;
    }
    resolution_change(forwarder, port, neighbor, NEIGHBOR_FAILED, NULL);
    return neighbor_take_held(port->neighbors, neighbor);
}

nanos resolution_run_timers(struct forwarder *forwarder, struct port *port)
{
    struct neighbor_cache *cache = port->neighbors;
    if (SHARED_GET(cache->deadline) > forwarder->now)
        return SHARED_GET(cache->deadline);
    pthread_mutex_lock(&cache->lock);
    SHARED_SET(cache->deadline, NEVER);
    pthread_mutex_unlock(&cache->lock);
    /* Only this thread frees entries, so the walk is safe while the lock is let go between them. */
    for (struct neighbor *neighbor = NULL; (neighbor = neighbor_next(cache, neighbor));) {
        struct held_packet *held = NULL;
        pthread_mutex_lock(&cache->lock);
        if (neighbor->deadline > forwarder->now)
            SHARED_SET(cache->deadline, time_earlier(cache->deadline, neighbor->deadline));
        else if (neighbor_find(cache, &neighbor->address) == neighbor)
            held = time_out(forwarder, port, neighbor);
        union neighbor_view view = neighbor->view;
        pthread_mutex_unlock(&cache->lock);
        resolution_release(forwarder, port, held, has_mac(view.state) ? &view.mac : NULL);
    }
    return SHARED_GET(cache->deadline);
}

void resolution_ask(struct forwarder *forwarder, const struct port *port, const struct ip_addr *next_hop)
{
    struct neighbor_cache *cache = port->neighbors;
    if (!cache || port->evi || !port_is_up(port) || neighbor_find(cache, next_hop))
        return;
    pthread_mutex_lock(&cache->lock);
    /* Half of the room stays for the neighbors that packets wait for. */
    bool may_ask = cache->unresolved < UNRESOLVED_PER_PORT_MAX / 2 && !neighbor_find(cache, next_hop);
    struct neighbor *neighbor = may_ask ? neighbor_add(cache, next_hop) : NULL;
    if (neighbor)
        neighbor_set(cache, neighbor, NEIGHBOR_INCOMPLETE, NULL, forwarder->now);
    pthread_mutex_unlock(&cache->lock);
    forwarder->needs_aging |= neighbor != NULL;
}
