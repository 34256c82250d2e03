/*
 * A VRF that has just begun to run lacks the VPN's routes, so a default route or an aggregate would draw
 * traffic from a site's other PE only to drop it. Those wait for the End-of-RIB markers of the core's peers,
 * or for `startup-wait`, much as a restarting speaker does (RFC 4724 4.1).
 */
#include <stdio.h>

#include "session.h"

/* How often it looks whether the routes that have come are installed. */
#define INSTALL_POLL (10 * MILLISECOND)

/* An `accept` stands for callers yet to come, until it has one. */
static bool is_awaited(const struct bgp_peer *peer, unsigned families)
{
    if (!peer->config->enabled || peer->inbound_peers || !(peer->config->families & families))
        return false;
    for (enum bgp_family family = 0; peer->session && family < BGP_FAMILY_COUNT; family++)
        if (peer->session->families & families & 1U << family &&
            !peer->session->channels[family].end_of_rib_received)
            return true;
    return !peer->session;
}

/* The first peer that has yet to send all its VPN routes for this table of a VRF, or NULL. */
static const struct bgp_peer *awaited_peer(const struct bgp_speaker *speaker, unsigned index)
{
    VECTOR_EACH(peer, &speaker->peers)
        if (is_awaited(*peer, 1U << speaker->vpn[index].family | 1U << BGP_EVPN))
            return *peer;
    return NULL;
}

static bool is_importing(const struct bgp_speaker *speaker, unsigned index)
{
    VECTOR_EACH(feed, &speaker->evpn.feeds)
        if ((*feed)->follows == CHANGE_PATHS && (*feed)->pending.count)
            return true;
    return speaker->imports.count || speaker->vpn[index].review_left || speaker->evpn.review_left;
}

/* True if some peer's must wait on. */
static bool release_routes(const struct bgp_speaker *speaker)
{
    bool any_left = false;
    VECTOR_EACH(peer, &speaker->peers) {
        for (enum bgp_family family = BGP_IPV4; (*peer)->session && family <= BGP_IPV6; family++) {
            struct bgp_channel *channel = &(*peer)->session->channels[family];
            if (channel->withholds && !(*peer)->vrf->awaits_vpn[family_index(bgp_family_ip(family))]) {
                channel->withholds = false;
                channel->refresh_due = true;
            }
            any_left |= channel->withholds;
        }
    }
    return any_left;
}

nanos bgp_startup_tick(struct bgp_speaker *speaker)
{
    nanos next = NEVER;
    if (!speaker->is_waiting)
        return NEVER;
    for (unsigned i = 0; i < 2; i++) {
        bool have_come = !awaited_peer(speaker, i), are_imported = have_come && !is_importing(speaker, i);
        VECTOR_EACH(each, &speaker->vrfs) {
            struct bgp_vrf *vrf = *each;
            if (speaker->now >= vrf->wait_end || (are_imported && !vrf->to_rib[i].pending.count &&
                                                  !bgp_backlog_is_due(&vrf->backlogs[i], false)))
                vrf->awaits_vpn[i] = false;
            if (vrf->awaits_vpn[i])
                next = time_earlier(next, have_come ? speaker->now + INSTALL_POLL : vrf->wait_end);
        }
    }
    speaker->is_waiting = next != NEVER;
    return release_routes(speaker) ? next : NEVER;
}

bool bgp_peer_explain_wait(const struct bgp_peer *peer, nanos now, char *text, size_t size)
{
    for (enum bgp_family family = BGP_IPV4; peer->session && family <= BGP_IPV6; family++) {
        if (!peer->session->channels[family].withholds)
            continue;
        const struct bgp_peer *awaited = awaited_peer(peer->speaker, family_index(bgp_family_ip(family)));
        nanos left = peer->vrf->wait_end > now ? peer->vrf->wait_end - now : 0;
        snprintf(text, size, "its %s default route and aggregates are held back for up to %u s, until %s%s%s",
                 bgp_family_names[family], (unsigned)((left + SECOND - 1) / SECOND),
                 awaited ? "peer " : "the VPN's routes are installed", awaited ? awaited->config->name : "",
                 awaited ? " has sent all its VPN routes" : "");
        return true;
    }
    return false;
}
