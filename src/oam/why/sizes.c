/* Judges packets of full size, in both directions and on every path. */
#include <math.h>

#include "locate.h"
#include "stretch.h"

static void blame_narrow_link(struct round *round, const struct stretch *stretch, const struct bad_link *link,
                              unsigned size, unsigned overhead, double share)
{
    struct verdict *finding = round_find(
        round, CAUSE_CORE_MTU, link->is_outbound && link->neighbor.family ? &link->neighbor : &link->router,
        "%s to %s lose their packets of %u octets on %s, and the customer is not told.",
        share_in_words(share * stretch->weight), round->target, size, bad_link_in_words(round, link).text);
    finding->share = share * stretch->weight;
    finding->is_fallback = true;
    verdict_advise(finding, "Give that link an MTU of %u at both ends.", size + overhead);
}

static void blame_mtu_mismatch(struct round *round, const struct ip_addr *far, unsigned near_mtu,
                               unsigned far_mtu)
{
    struct problem theirs = {"larger frames"};
    if (far_mtu)
        problem_set(&theirs, "%u", far_mtu);
    struct verdict *finding =
        round_find(round, CAUSE_SERVICE_MISMATCH,
                   near_mtu < USUAL_MTU ? round_suspect(round, &round->self, far)
                                        : round_suspect(round, far, &round->self),
                   "The ends differ in their MTU: the port here takes %u octets, and that of %s takes %s. "
                   "Larger frames are dropped, and layer 2 cannot tell the sender.",
                   near_mtu, IN_FULL_AT(round, far), theirs.text);
    finding->mtu = far_mtu && far_mtu < near_mtu ? far_mtu : near_mtu;
    verdict_advise(finding, "Give both ports the same `mtu`.");
}

/* No IPv6 host can be told to send less than 1280 octets. Fragments are cut in steps of eight. */
static bool is_too_small(const struct round *round, unsigned fragment_size)
{
    return round->far.address.family == FAMILY_IP6 && fragment_size < IP6_MIN_MTU;
}

static void blame_routers_mtu(struct round *round, const struct stretch *link, unsigned fragment_size)
{
    struct verdict *finding = round_find(
        round, link->is_near ? CAUSE_NEAR_SITE : CAUSE_FAR_SITE, &link->pe,
        "The customer's router %s has an MTU of about %u toward %s. IPv6 needs %u, so large packets that it "
        "sends by that link are lost.",
        link->host.text, fragment_size, IN_FULL_AT(round, &link->pe), IP6_MIN_MTU);
    finding->share = link->weight;
    verdict_advise(finding, "Raise the MTU of that link at the customer's router.");
}

static void blame_site(struct round *round, const struct stretch *stretch, unsigned size)
{
    unsigned port_mtu = (unsigned)field_get_number(stretch->site, "mtu");
    if (port_mtu && port_mtu < size && !SAME(&stretch->pe, &round->self) && round->is_bridged) {
        blame_mtu_mismatch(round, &stretch->pe, size, port_mtu);
        return;
    }
    bool is_over = true;
    unsigned routers_mtu = stretch->is_link ? 0 : customer_routers_mtu(round, stretch, size, &is_over);
    round->is_pending |= !is_over;
    if (routers_mtu && !is_too_small(round, routers_mtu))
        round_doubt(
            round, "See that the host heeds its router's Packet Too Big, or raise that MTU.",
            "%s answers small packets and none of %u octets. Its router has an MTU of about %u toward "
            "a PE, and should tell it so.",
            stretch->host.text, size, routers_mtu);
    if (!is_over || (routers_mtu && !is_too_small(round, routers_mtu)))
        return;
    struct verdict *finding =
        round_find(round, stretch->is_near ? CAUSE_NEAR_SITE : CAUSE_FAR_SITE, &stretch->pe,
                   "%s answers small packets and none of %u octets, though they get as far as %s. Its site "
                   "has a smaller MTU, and tells nobody.",
                   stretch->host.text, size, IN_FULL_AT(round, &stretch->pe));
    finding->share = stretch->weight;
    finding->mtu = port_mtu < size ? port_mtu : 0;
    finding->is_fallback = finding->is_by_exclusion = true;
    verdict_advise(finding,
                   "Raise the MTU of the customer's link at %s and behind it, or lower that of the port. The "
                   "host may also ignore large pings.",
                   NAME_AT(round, &stretch->pe));
}

static void place_size_fault(struct round *round, const struct stretch *stretch, unsigned size, double share)
{
    const struct why_route *route = &round->why->facts.route;
    bool is_local = stretch_is_local(round, stretch);
    unsigned overhead = route->path_count ? route->paths[stretch->path].overhead : 0;
    if (!overhead && (!route->path_count || field_has(stretch->site, "evi") || round->is_bridged))
        overhead = sizeof(struct ip6) + sizeof(struct ethernet); /* it is routed into an EVI */
    else if (!overhead && stretch->is_off_route)
        overhead = sizeof(struct ip6);
    verdict_add(&round->doubt, EVIDENCE_LOST, "echoes of %u octets to %s, on %.0f%% of the flows", size,
                stretch->host.text, 100 * share);
    struct location location = is_local ? (struct location){.is_over = true, .core_is_sound = true}
                                        : locate_narrow_link(round, stretch, size, overhead);
    /* The router before the link is wanted, and the search along one flow finds which of several that is. */
    if (location.count && location.links->is_outbound && !location.links->neighbor.family &&
        !round->why->igp.self)
        location = (struct location){0};
    round->doubt.is_fallback |= !round->doubt.summary.text[0] && !location.count && !location.core_is_sound &&
                                !location.is_on_way_back;
    set_aside_side_way(round, stretch, &location);
    for (size_t i = 0; i < location.count; i++)
        blame_narrow_link(round, stretch, &location.links[i], size, overhead, share);
    struct stretch last = stretch_at_hosts_port(round, stretch);
    if (!location.count && location.core_is_sound && share >= 1 && !may_answer_unseen(round, stretch) &&
        round->traffic != TRAFFIC_FAILS)
        blame_site(round, &last, size);
    else if (!location.count && !doubt_location(round, stretch, &location, "Large packets"))
        round_doubt(
            round, "Compare the MTUs of the links on the way, in both directions, and of the host's own.",
            "Small packets reach %s, and those of %u octets get no answer.", stretch->host.text, size);
}

/* A far host that takes larger frames than the port here would send them too. */
static bool takes_no_more(struct round *round, const struct stretch *stretch, unsigned size)
{
    const struct why_route *route = &round->why->facts.route;
    bool is_over;
    if (!round->is_bridged || stretch->is_near || round->why->question.size || !route->mtu_is_lowered ||
        size < route->size)
        return true;
    if (large_echoes(round, &stretch->packet, size + 1, 2, &is_over)->answered &&
        (!round->has_near_host || is_on_way_to(round, true, &round->self))) {
        blame_mtu_mismatch(round, &stretch->pe, size, (unsigned)field_get_number(stretch->site, "mtu"));
        return false;
    }
    if (is_over && size < USUAL_MTU)
        round_doubt(
            round, "Raise the port's MTU. If the hosts are set to send no more, ask with that `size`.",
            "Packets of %u octets reach %s. The port here takes no larger ones, and layer 2 cannot tell "
            "the sender.",
            size, stretch->host.text);
    return is_over && size >= USUAL_MTU;
}

/* As for loss, the SID's echoes take the paths back that the host's do not. Of what is told, the PE tells the
 * host. */
static bool fits_all_paths_back(struct round *round, const struct stretch *stretch, unsigned size)
{
    struct stream_plan plan;
    bool is_over;
    if (round->has_all_interceptors || stretch->is_near || stretch->is_link ||
        !plan_sid_echoes(round, stretch->path, UNTIL_ALL_ANSWER, size, &plan))
        return true;
    const struct probe_stream *stream = round_stream(round, &plan, 0, &is_over);
    unsigned dead = stream->told_mtu && !round->is_bridged ? 0 : stream_silent_flows(stream, true);
    if (is_over && dead)
        place_size_fault(round, stretch, size, (double)dead / STREAM_FLOWS);
    return is_over && !dead;
}

/* This PE tells of a narrow port when it routes. A far PE that routes into the EVI itself sends frames. */
static bool is_told_from_afar(struct round *round, const struct stretch *near, unsigned size)
{
    json_int_t mtu = field_get_number(near->site, "mtu");
    for (const struct pe *pe = round->near_pes.items; pe < round->near_pes.items + round->near_pes.count;
         pe++) {
        const struct pe *as_far = pe_among(&round->far_pes, &pe->address);
        if (!mtu || mtu >= size || !as_far || !as_far->is_used ||
            !field_is(ROUTE_OF(pe->answer), "kind", "site") || !field_has(SITE_OF(pe->answer), "evi") ||
            field_get_flag(SITE_OF(pe->answer), "is_here"))
            continue;
        round_doubt(
            round, "Raise the MTU of that port.",
            "Port %s of %s takes only %lld octets. %s bridges the packets for %s there, and so cannot tell "
            "their sender.",
            field_get_text(near->site, "port"), IN_FULL_AT(round, &near->pe), mtu,
            IN_FULL_AT(round, &pe->address), near->host.text);
        return false;
    }
    return true;
}

/* Only its PE tells the far host of a narrow core. Until its packets get there, it sends at full size. */
static bool sends_full_size(struct round *round, const struct stretch *far, unsigned size)
{
    struct customer_packet packet = far->packet;
    if (far->is_near || far->is_link || !round->has_all_interceptors || stretch_is_local(round, far))
        return true;
    packet.sid = field_get_address(stretch_answer(round, far), "sid").v6;
    packet.is_cut = packet.stops_at_first_pe = true;
    if (IS_ZERO(&packet.sid))
        return true;
    const struct probe_stream *stream =
        echoes_as_large_as_told(round, &packet, size < USUAL_MTU ? size : USUAL_MTU, 2);
    if (stream && stream_silent_flows(stream, false))
        round_doubt(round, "Compare the MTUs on the customer's link at that PE, and behind it.",
                    "%s answers packets of the size that the core takes, and none of %u octets, though they "
                    "get as far "
                    "as %s. It is not told to send less until its own get there.",
                    far->host.text, stream->plan.packet.size, IN_FULL_AT(round, &far->pe));
    return stream && !stream_silent_flows(stream, false);
}

bool judge_sizes(struct round *round, const struct stretch *stretch)
{
    unsigned full = customers_size(round);
    /* What a PE would tell a sender of its port's MTU, it does not tell itself. */
    if (stretch->is_link)
        full = (unsigned)fmin(fmin(full, round->mtu && round->mtu < USUAL_MTU ? round->mtu : USUAL_MTU),
                              (double)field_get_number(stretch->site, "link_mtu"));
    uint64_t rate = round->why->streams.customers_rate;
    bool is_slow = rate && rate < 16ULL * full * STREAM_FLOWS / 2; /* they would take two seconds */
    const struct probe_stream *stream = echoes_as_large_as_told(round, &stretch->packet, full,
                                                                stretch->is_near ? STREAM_FLOWS / 8
                                                                : is_slow        ? STREAM_FLOWS / 2
                                                                                 : STREAM_FLOWS);
    if (!stream)
        return false;
    unsigned size = stream->plan.packet.size;
    if (stretch->is_link && stream->fragment_size && is_too_small(round, stream->fragment_size)) {
        blame_routers_mtu(round, stretch, stream->fragment_size);
        return false;
    }
    if (stream_silent_flows(stream, true)) {
        place_size_fault(round, stretch, size,
                         (double)stream_silent_flows(stream, true) /
                             (stream_silent_flows(stream, false) + stream->answered));
        return false;
    }
    if (stream_silent_flows(stream, false)) {
        round_doubt(
            round, "Ask again.",
            "Some packets of %u octets to %s got no answer, and neither did all small ones beside them.",
            size, stretch->host.text);
        return false;
    }
    if (size < full && stretch->is_near && !is_told_from_afar(round, stretch, full))
        return false;
    if (size < full && !stretch->is_link && (!stretch->is_near || size < USUAL_MTU) &&
        (!round->mtu || size < round->mtu))
        round->mtu = size;
    round_tested(round, "echoes of %u octets to %s and back", size, stretch->host.text);
    return takes_no_more(round, stretch, size) && fits_all_paths_back(round, stretch, size) &&
           (size == full || sends_full_size(round, stretch, full));
}
