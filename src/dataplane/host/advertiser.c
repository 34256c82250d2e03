/* Router advertisements for hosts (RFC 4861 6.2). */
#include "srv6d/dataplane/host/advertiser.h"

#include "srv6d/dataplane/forward/link.h"
#include "srv6d/packet/discovery.h"
#include "srv6d/packet/router_discovery.h"

/* RFC 4861 6.2.1 and 10 */
#define MAX_RTR_ADV_INTERVAL (600 * SECOND)
#define MIN_RTR_ADV_INTERVAL (198 * SECOND)
#define MAX_INITIAL_RTR_ADVERT_INTERVAL (16 * SECOND)
#define MIN_DELAY_BETWEEN_RAS (3 * SECOND)
#define MAX_RA_DELAY_TIME (500 * MILLISECOND)
enum {
    MAX_INITIAL_RTR_ADVERTISEMENTS = 3 /* and as many final ones */
};

/* For hosts that were asleep. RFC 4862 5.5.3 has them keep a withdrawn address this long anyway. */
#define WITHDRAWAL_TIME (7200 * SECOND)

struct advertiser {
    struct router_advertisement message;
    uint64_t generation; /* of the router that the message is from */
    nanos due, not_before, withdrawn_until;
    unsigned initial; /* advertisements that are still to come at short intervals */
};

void advertiser_solicit(struct forwarder *forwarder, const struct port *port)
{
    nanos none = 0;
    forwarder_count(forwarder, OUTCOME_ROUTER_SOLICITED, 1);
    forwarder->needs_aging |=
        __atomic_compare_exchange_n(&port->neighbors->access.solicited_at, &none, forwarder->now | 1, false,
                                    __ATOMIC_RELAXED, __ATOMIC_RELAXED);
}

static nanos random_time(const struct forwarder *forwarder, const struct port *port, nanos least, nanos most)
{
    return least +
           hash_mix(hash_mix(forwarder->router->flow_seed, port->id), forwarder->now) % (most - least);
}

static bool has_prefix(const struct host_settings *settings, const struct ip_prefix *prefix)
{
    for (size_t i = 0; i < settings->prefix_count; i++)
        if (SAME(&settings->prefixes[i], prefix))
            return true;
    return false;
}

static bool has_dns(const struct host_settings *settings, const struct ip6_addr *server)
{
    for (size_t i = 0; i < settings->dns_count; i++)
        if (SAME(&settings->dns[i], server))
            return true;
    return false;
}

static void read_offer(struct host_settings *offer, const struct port_config *port)
{
    *offer = (struct host_settings){0};
    if (!port->access.router_advertisements)
        return;
    VECTOR_EACH(own, &port->addresses) {
        struct ip_prefix prefix = prefix_of(&own->addr, own->length);
        if (prefix_is_advertised(own) && !has_prefix(offer, &prefix))
            offer->prefixes[offer->prefix_count++] = prefix;
    }
    VECTOR_EACH(server, &port->access.dns)
        offer->dns[offer->dns_count++] = server->v6;
}

/* Adds what is `earlier` and no longer offered, as far as there is room. */
static void withdraw(struct router_advertisement *message, const struct host_settings *earlier)
{
    struct host_settings *gone = &message->withdrawn;
    /* A router that stops advertising still has its prefixes, and another one may go on offering them. */
    for (size_t i = 0; message->is_default_router && i < earlier->prefix_count; i++)
        if (gone->prefix_count < ADVERTISED_PREFIXES_MAX &&
            !has_prefix(&message->offered, &earlier->prefixes[i]))
            gone->prefixes[gone->prefix_count++] = earlier->prefixes[i];
    for (size_t i = 0; i < earlier->dns_count; i++)
        if (gone->dns_count < DNS_SERVERS_MAX && !has_dns(&message->offered, &earlier->dns[i]))
            gone->dns[gone->dns_count++] = earlier->dns[i];
}

/* A port that cannot carry IPv6 has an MTU of zero here, so that its return is a change like any other. */
static unsigned usable_mtu(const struct port *port)
{
    return port_is_up(port) && port->mtu >= IP6_MIN_MTU ? port->mtu : 0;
}

static void send_message(struct forwarder *forwarder, struct port *port,
                         const struct router_advertisement *message)
{
    struct mac_addr all_nodes = discovery_group_mac(&IP6_ALL_NODES);
    struct packet *packet = usable_mtu(port) ? forwarder_packet(forwarder, IP6_MIN_MTU) : NULL;
    if (!packet)
        return;
    packet->length = (uint32_t)router_advertisement_write(packet->data, message);
    packet->meta.flags = ORIGINATED;
    forwarder_count(forwarder, OUTCOME_ROUTER_ADVERTISED, 1);
    forward_packet(forwarder, packet, link_send_to(forwarder, packet, port, &all_nodes, ETHER_IP6));
}

void advertiser_stop(struct forwarder *forwarder, struct port *port)
{
    const struct advertiser *advertiser = port->neighbors->access.advertiser;
    if (advertiser)
        send_message(forwarder, port,
                     &(struct router_advertisement){.source = advertiser->message.source, .mac = port->mac});
}

static void follow_port(struct forwarder *forwarder, struct port *port, struct advertiser *advertiser)
{
    struct router_advertisement *old = &advertiser->message, message;
    memset(&message, 0, sizeof(message));
    message.source = port->link_local;
    message.mac = port->mac;
    message.is_default_router = port->config->access.router_advertisements;
    message.mtu = usable_mtu(port);
    read_offer(&message.offered, port->config);
    withdraw(&message, &old->offered);
    withdraw(&message, &old->withdrawn);
    advertiser->generation = forwarder->router->generation;
    if (SAME(old, &message))
        return;
    if (old->is_default_router && !SAME(&old->source, &message.source))
        advertiser_stop(forwarder, port); /* 6.2.8 */
    memcpy(old, &message, sizeof(message));
    advertiser->initial = MAX_INITIAL_RTR_ADVERTISEMENTS;
    advertiser->withdrawn_until = forwarder->now + WITHDRAWAL_TIME;
    advertiser->due = message.mtu ? advertiser->not_before : NEVER;
}

static void advertise(struct forwarder *forwarder, struct port *port, struct advertiser *advertiser)
{
    if (forwarder->now >= advertiser->withdrawn_until)
        advertiser->message.withdrawn = (struct host_settings){0};
    send_message(forwarder, port, &advertiser->message);
    advertiser->initial -= advertiser->initial > 0;
    advertiser->not_before = forwarder->now + MIN_DELAY_BETWEEN_RAS;
    advertiser->due =
        forwarder->now + (advertiser->initial
                              ? MAX_INITIAL_RTR_ADVERT_INTERVAL
                              : random_time(forwarder, port, MIN_RTR_ADV_INTERVAL, MAX_RTR_ADV_INTERVAL));
}

/* 6.2.6. Solicitations stay noted until the answer, so a flood of them wakes the control loop once. */
static void schedule_answer(const struct forwarder *forwarder, const struct port *port,
                            struct advertiser *advertiser, nanos asked)
{
    nanos earliest = asked > advertiser->not_before ? asked : advertiser->not_before;
    if (advertiser->message.mtu && advertiser->due > earliest + MAX_RA_DELAY_TIME)
        advertiser->due = earliest + random_time(forwarder, port, 0, MAX_RA_DELAY_TIME);
}

nanos advertiser_run_timers(struct forwarder *forwarder, struct port *port)
{
    struct access_state *state = &port->neighbors->access;
    if (!state->advertiser && !port->config->access.router_advertisements)
        return NEVER;
    if (!state->advertiser)
        state->advertiser = NEW(struct advertiser);
    struct advertiser *advertiser = state->advertiser;
    if (!advertiser->withdrawn_until || advertiser->generation != forwarder->router->generation ||
        advertiser->message.mtu != usable_mtu(port))
        follow_port(forwarder, port, advertiser);
    nanos asked = SHARED_GET(state->solicited_at);
    if (asked)
        schedule_answer(forwarder, port, advertiser, asked);
    if (advertiser->due <= forwarder->now) {
        SHARED_SET(state->solicited_at, 0);
        advertise(forwarder, port, advertiser);
    }
    if (advertiser->message.is_default_router || advertiser->initial)
        return advertiser->due;
    free(advertiser);
    state->advertiser = NULL;
    return NEVER;
}
