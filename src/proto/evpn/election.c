/* Who forwards for each port of an Ethernet segment (RFC 7432 8.5, RFC 8584). */
#include <stdio.h>

#include "srv6d/lib/retire.h"
#include "srv6d/proto/bgp/graceful_shutdown.h"
#include "state.h"

/* This PE is the one with no `peer`. */
struct df_candidate {
    struct ip_addr address;
    const struct peer_config *peer;
};

struct df_candidates {
    struct df_candidate items[ES_PEERS_MAX + 1]; /* by address */
    size_t count;
};

struct poll {
    struct evpn *evpn;
    const struct ethernet_segment_config *segment;
    struct df_election *df_election;
    struct ip_addr next_hops[ES_PEERS_MAX]; /* of the election's peers */
    bool is_drained[ES_PEERS_MAX];
    bool ac_df;
};

/* As numbers, so IPv4 comes first. */
static bool is_lower(const struct ip_addr *a, const struct ip_addr *b)
{
    return a->family != b->family ? a->family < b->family : memcmp(a, b, sizeof(*a)) < 0;
}

static void add_candidate(struct df_candidates *candidates, struct df_candidate candidate)
{
    size_t place = candidates->count++;
    for (; place && is_lower(&candidate.address, &candidates->items[place - 1].address); place--)
        candidates->items[place] = candidates->items[place - 1];
    candidates->items[place] = candidate;
}

static uint32_t crc32(const uint8_t *bytes, size_t length)
{
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < length; i++) {
        crc ^= bytes[i];
        for (unsigned bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? 0xedb88320U : 0);
    }
    return ~crc;
}

/* RFC 8584 3.2. */
static uint32_t weight(uint32_t number, const struct esi *esi, const struct ip_addr *address)
{
    uint8_t stream[4 + sizeof(*esi)];
    put32(stream, number);
    memcpy(stream + 4, esi, sizeof(*esi));
    uint32_t server = get32(address->bytes + family_bits(address->family) / 8 - 4);
    return (1103515245U * ((1103515245U * server + 12345) ^ crc32(stream, sizeof(stream))) + 12345) &
           INT32_MAX;
}

/* Takes the winner out of the candidates, of which there is at least one. */
static const struct peer_config *elect(const struct poll *poll, const struct port *port,
                                       struct df_candidates *candidates)
{
    uint32_t number = df_election_number(port);
    size_t winner = poll->df_election->election == ELECTION_HRW ? 0 : number % candidates->count;
    for (size_t i = 1; poll->df_election->election == ELECTION_HRW && i < candidates->count; i++)
        if (weight(number, &poll->segment->esi, &candidates->items[i].address) >
            weight(number, &poll->segment->esi, &candidates->items[winner].address))
            winner = i;
    const struct peer_config *peer = candidates->items[winner].peer;
    vector_close(candidates->items, &candidates->count, sizeof(struct df_candidate), winner);
    return peer;
}

static const struct peer_config *find_peer(const struct df_election *df_election,
                                           const struct ip_addr *address)
{
    for (size_t i = 0; i < df_election->peer_count; i++)
        if (SAME(&df_election->peers[i].address, address))
            return &df_election->peers[i];
    return NULL;
}

/* RFC 8584 2.2: unless all ask for the same, it is the default election. */
static void gather_peers(struct poll *poll, const struct evpn_service *service)
{
    struct df_election *df_election = poll->df_election;
    enum evpn_election wanted = poll->segment->hrw ? ELECTION_HRW : ELECTION_MODULO;
    struct ip_addr own = originate_address(poll->evpn).addr;
    bool all_agree = true;
    GROUP_EACH(import, &service->group)
    {
        const struct evpn_offer *offer = &import->route->offer;
        const struct ip_addr *address = &offer->key.prefix.addr;
        import->unused = NULL;
        if (SAME(address, &own) || find_peer(df_election, address)) {
            import->unused = "another route has the same originating router";
        } else if (df_election->peer_count == ES_PEERS_MAX) {
            import->unused = "the segment has too many PEs";
        } else {
            poll->is_drained[df_election->peer_count] =
                bgp_attributes_are_shutting_down(import->route->path->attributes);
            poll->next_hops[df_election->peer_count] = offer->next_hop;
            df_election->peers[df_election->peer_count++].address = *address;
            all_agree &= offer->election == wanted && offer->ac_df == poll->segment->ac_df;
        }
    }
    df_election->election = all_agree ? wanted : ELECTION_MODULO;
    poll->ac_df = all_agree && poll->segment->ac_df;
}

/* RFC 8584 4. */
static bool has_circuit(const struct poll *poll, const struct port *port, const struct ip_addr *next_hop)
{
    const struct evpn_service *service = service_of_port(poll->evpn, port);
    if (!service)
        return true;
    uint32_t tag = port->evi ? evi_ethernet_tag(port->evi, evi_port_tag(port->evi, port))
                             : port->vpws->config->ethernet_tag;
    GROUP_EACH(import, &service->group)
    {
        const struct evpn_offer *offer = &import->route->offer;
        if (offer_is_per_service(offer) && (!offer_tag(offer) || offer_tag(offer) == tag) &&
            SAME(&offer->key.esi, &poll->segment->esi) && SAME(&offer->next_hop, next_hop))
            return group_find_per_segment(&service->group, &poll->segment->esi, next_hop);
    }
    return false;
}

/*
 * A drained PE leaves only a segment whose every service has another PE. One that is drained too does not
 * count, or two that were drained at once would leave and come back in turn for ever.
 */
static bool may_leave(const struct poll *poll)
{
    VECTOR_EACH(config, &poll->segment->ports) {
        const struct port *port = &poll->evpn->router->ports[(*config)->index];
        bool is_served = !(*config)->enabled;
        for (size_t i = 0; !is_served && i < poll->df_election->peer_count; i++)
            is_served = !poll->is_drained[i] && service_of_port(poll->evpn, port) &&
                        has_circuit(poll, port, &poll->next_hops[i]);
        if (!is_served)
            return false;
    }
    return true;
}

static const struct df_result *find_df_result(const struct df_election *df_election, const struct port *port,
                                              size_t hint)
{
    for (size_t i = 0; df_election && i < df_election->result_count; i++)
        if (df_election->results[(hint + i) % df_election->result_count].port_id == port->id)
            return &df_election->results[(hint + i) % df_election->result_count];
    return NULL;
}

/*
 * A PE steps down at once, and up only when no other can still be forwarding: after the wait, if it is new or
 * takes over from one that is still there. So floods may pause, and are never doubled.
 */
static struct df_result fill_df_result(const struct poll *poll, const struct port *port,
                                       const struct df_result *before)
{
    const struct evpn *evpn = poll->evpn;
    struct df_result result = {port->id, &election_pending, NEVER, NEVER, false, false};
    nanos after_wait = evpn->now + poll->segment->election_wait * MILLISECOND;
    if (!port_is_up(port) || !evpn->is_connected || poll->df_election->is_left)
        return result;
    result.joins_at = before && before->joins_at != NEVER ? before->joins_at : after_wait;
    if (result.joins_at > evpn->now)
        return result;
    struct df_candidates candidates = {0};
    const struct peer_config *incumbent = NULL;
    add_candidate(&candidates, (struct df_candidate){originate_address(evpn).addr, NULL});
    for (size_t i = 0; i < poll->df_election->peer_count; i++) {
        const struct peer_config *peer = &poll->df_election->peers[i];
        if (poll->ac_df && !has_circuit(poll, port, &poll->next_hops[i]))
            continue;
        add_candidate(&candidates, (struct df_candidate){peer->address, peer});
        if (before && before->forwarder && SAME(&before->forwarder->address, &peer->address))
            incumbent = peer;
    }
    result.forwarder = elect(poll, port, &candidates);
    result.is_backup = result.forwarder && !elect(poll, port, &candidates);
    if (!result.forwarder && incumbent) {
        result.takes_over_at = time_earlier(before->takes_over_at, after_wait);
        result.forwarder = result.takes_over_at > evpn->now ? incumbent : NULL;
    }
    return result;
}

void election_publish(const struct evpn *evpn, const struct evpn_service *service)
{
    const struct ethernet_segment_config *config = service->segment->config;
    bool knows_peers = evpn->has_all_routes || service->has_waited || !ethernet_segment_elects_by_bgp(config);
    for (size_t i = 0; i < config->ports.count; i++) {
        struct port *port = &evpn->router->ports[config->ports.items[i]->index];
        const struct df_result *result = find_df_result(service->df_election, port, i);
        SHARED_SET(port->elected, result ? result->forwarder : &election_pending);
        SHARED_SET(port->is_leaving, service->df_election && service->df_election->is_left);
    }
    SHARED_SET(service->segment->is_muted, !knows_peers);
}

bool election_is_backup(const struct evpn *evpn, const struct port *port)
{
    const struct evpn_service *service = evpn->by_segment[port->segment->config->index];
    const struct df_result *result = service ? find_df_result(service->df_election, port, 0) : NULL;
    return result && result->is_backup;
}

static void tell_of_change(struct evpn *evpn, const struct port *port, const struct df_result *before,
                           const struct df_result *result)
{
    struct evpn_service *service = service_of_port(evpn, port);
    bool forwarded = before && !before->forwarder;
    if (service && service->vpws)
        group_touch(evpn, &service->group);
    if (forwarded == !result->forwarder)
        return;
    char text[2 * NAME_LENGTH_MAX + 64];
    snprintf(text, sizeof(text), "this PE %s for port %s of segment %s",
             forwarded ? "no longer forwards" : "now forwards", port->config->name,
             port->segment->config->name);
    evpn->observer.event(evpn->observer.context,
                         &(struct evpn_event){.name = "forwarder",
                                              .text = text,
                                              .port = port->config,
                                              .state = forwarded ? "standby" : "self"});
}

static bool is_learned_behind(const void *context, const struct mac_entry *entry)
{
    const struct port *port = context;
    return !entry->is_static && !entry->is_signalled && entry->key.tag == evi_port_tag(port->evi, port) &&
           SAME(&entry->location.esi, &port->segment->config->esi);
}

/* A standby's MAC routes would keep drawing traffic that it drops. */
static void flush(const struct port *port)
{
    if (port->evi && SHARED_GET(port->evi->table->macs.count))
        mac_remove_if(port->evi->table, is_learned_behind, port);
}

static bool is_blocked(const struct evpn *evpn, const struct port *port)
{
    return port_is_up(port) && ethernet_segment_blocks(evpn->router, port);
}

static void note_absent(struct df_election *df_election, const struct df_election *before)
{
    if (!find_peer(df_election, &before->absent))
        df_election->absent = before->absent;
    for (size_t i = 0; i < before->peer_count; i++)
        if (!find_peer(df_election, &before->peers[i].address))
            df_election->absent = before->peers[i].address;
}

static void hold_election(struct evpn *evpn, struct evpn_service *service)
{
    const struct ethernet_segment_config *config = service->segment->config;
    struct df_election *before = service->df_election;
    struct df_election *df_election =
        memory_new(sizeof(*df_election) + config->ports.count * sizeof(struct df_result));
    struct poll poll = {.evpn = evpn, .segment = config, .df_election = df_election};
    gather_peers(&poll, service);
    if (before)
        note_absent(df_election, before);
    df_election->is_left = evpn->router->state->is_drained && may_leave(&poll);
    for (size_t i = 0; i < config->ports.count; i++) {
        const struct port *port = &evpn->router->ports[config->ports.items[i]->index];
        const struct df_result *earlier = find_df_result(before, port, i);
        struct df_result *result = &df_election->results[df_election->result_count++];
        *result = fill_df_result(&poll, port, earlier);
        nanos next = result->joins_at > evpn->now ? result->joins_at : result->takes_over_at;
        service->due_at = next > evpn->now ? time_earlier(service->due_at, next) : service->due_at;
        service->has_waited = evpn->is_connected && (service->has_waited || result->joins_at <= evpn->now);
        tell_of_change(evpn, port, earlier, result);
    }
    service->df_election = df_election;
    election_publish(evpn, service);
    for (size_t i = 0; i < config->ports.count; i++) {
        const struct port *port = &evpn->router->ports[config->ports.items[i]->index];
        const struct df_result *earlier = find_df_result(before, port, i);
        df_election->results[i].is_blocked = is_blocked(evpn, port);
        if (df_election->is_left != (before && before->is_left) && service_of_port(evpn, port))
            group_touch(evpn, &service_of_port(evpn, port)->group);
        if (df_election->results[i].is_blocked && !(earlier && earlier->is_blocked))
            flush(port);
    }
    if (before)
        retire(before);
}

void election_settle(struct evpn *evpn, struct evpn_service *service)
{
    const struct ethernet_segment_config *config = service->segment->config;
    service->due_at = NEVER;
    if (ethernet_segment_elects_by_bgp(config)) {
        hold_election(evpn, service);
        return;
    }
    GROUP_EACH(import, &service->group)
    import->unused = "a written entry wins";
    VECTOR_EACH(port, &config->ports)
        if (is_blocked(evpn, &evpn->router->ports[(*port)->index]))
            flush(&evpn->router->ports[(*port)->index]);
}
