/* Sends packets like the customer's along each stretch, and judges their loss. Sizes and protocols come after
 * that. */
#include "loss.h"
#include "stretch.h"

/* Silence for so long starts the search for its cause. It is not yet a fault. */
#define SUSPICIOUS_SILENCE (400 * MILLISECOND)
/* A router gives up on a silent neighbor after three seconds. */
#define LASTING_SILENCE (4400 * MILLISECOND)

/* A host's answers all take one path back, unless its PE spreads them. The far SID's own answers take them
 * all. */
static bool judge_paths_back(struct round *round, const struct stretch *stretch)
{
    struct stream_plan plan;
    return round->has_all_interceptors || stretch->is_near ||
           !plan_sid_echoes(round, stretch->path, COUNTED, 0, &plan) ||
           judge_loss(round, stretch, &plan, true);
}

/* What the near host sends by another PE never passes this node. It is caught at the far PE instead. */
static bool judge_other_near_pe(struct round *round, const struct stretch *near, const struct stretch *far)
{
    struct customer_packet through = near->packet;
    if (SAME(&near->pe, &round->self))
        return true;
    if (!round->has_all_interceptors && !stretch_is_local(round, far)) {
        round_tested(round, "not tried: what %s sends by %s", near->host.text, NAME_AT(round, &near->pe));
        return true;
    }
    through.stops_at_first_pe = false;
    return judge_way_from(round, &through, near, &near->pe);
}

/* The near host's answers are caught at its port, wherever they are addressed to. */
static bool sends_to_far_mac(struct round *round, const struct stretch *near)
{
    struct pe pe = {.address = near->pe, .answer = stretch_answer(round, near)};
    struct mac_addr to = field_get_mac(round_intercept(round, &pe, &round->near.address, &round->far.address),
                                       "near_answers_to");
    if (!round->is_bridged || IS_ZERO(&to) || SAME(&to, &round->far.mac))
        return true;
    round_doubt(round, "Look at the near host's ARP or neighbor entry for that address, and at its netmask.",
                "%s sends its packets for %s to %s, while that host has the MAC %s.", near->host.text,
                host_text(&round->far).text, mac_text(&to).text, mac_text(&round->far.mac).text);
    return false;
}

static bool judge_stretch(struct round *round, const struct stretch *stretch)
{
    uint64_t rate = (uint64_t)field_get_number(stretch->site, "rate"),
             *least = &round->why->streams.customers_rate;
    *least = rate && (!*least || rate < *least) ? rate : *least;
    size_t known = round->findings.count;
    if (!judge_filters(round, stretch)) {
        if (stretch->is_off_route && !is_on_way_to(round, stretch->is_near, &stretch->pe))
            doubt_findings_off_the_way(round, known, stretch);
        return false;
    }
    const struct probe_stream *first = stretch_first_echoes(round, stretch);
    struct stream_plan plan;
    if (!first->answered) {
        nanos silence = round->why->streams.now - first->started;
        round->is_pending |= silence < LASTING_SILENCE;
        if (silence >= SUSPICIOUS_SILENCE || round->traffic == TRAFFIC_FAILS)
            round->traffic = TRAFFIC_FAILS;
        else
            round->traffic = TRAFFIC_AWAITED;
        return false;
    }
    if (!stretch->is_near && round->has_near_host && !round->is_bridged)
        core_probes_use_source(&round->why->core, &round->near.address);
    if (!judge_dscp(round, stretch))
        return false;
    stream_plan_new(&plan, COUNTED, &stretch->packet, STREAM_FLOWS);
    plan.packet.dscp = round->dscp;
    known = round->findings.count;
    bool is_whole = judge_loss(round, stretch, &plan, false) && judge_paths_back(round, stretch);
    bool sizes_pass = is_whole && judge_sizes(round, stretch);
    if (round->findings.count > known && (stretch->is_near || stretch->is_off_route) &&
        !is_on_way_to(round, stretch->is_near, &stretch->pe))
        doubt_findings_off_the_way(round, known, stretch);
    return is_whole && (stretch->is_near || stretch->is_off_route || judge_protocols(round, stretch)) &&
           sizes_pass;
}

/* No probe is sent in the customer's name before all who could hand its answer to a host have been asked not
 * to. */
static bool set_up_interception(struct round *round)
{
    struct queries *queries = &round->why->queries;
    struct pe self = {.address = round->self, .answer = round->about_far};
    const struct ip_addr *near = &round->near.address, *far = &round->far.address;
    bool was_waiting = queries->is_waiting;
    size_t used = 0, intercepting = 0;
    round_intercept(round, &self, near, far);
    for (const struct pe *pe = round->far_pes.items; pe < round->far_pes.items + round->far_pes.count; pe++) {
        bool intercepts = (pe->is_used || pe_has_site(pe)) && round_intercept(round, pe, near, far);
        used += pe->is_used || pe_has_site(pe);
        intercepting += intercepts;
    }
    for (const struct pe *pe = round->near_pes.items; pe < round->near_pes.items + round->near_pes.count;
         pe++)
        if (pe_has_site(pe) && pe_claim(pe) > 0)
            round_intercept(round, pe, near, far);
    round->has_all_interceptors = used && used == intercepting;
    round->why->intercepts |= !queries->is_waiting ||
                              round->now >= (was_waiting ? 100 : 300) * MILLISECOND + 2 * queries->round_trip;
    return round->why->intercepts;
}

/* The customer's packets meet the losses of both stretches. */
static bool adds_up_to_little(struct round *round)
{
    const double *losses = round->slight_losses;
    if (!losses[0] || !losses[1] || losses[0] + losses[1] < LOSS_HARMFUL)
        return true;
    round_doubt(round, "Look at the errors and drops of both hosts' ports, and at the links between them.",
                "%.1f%% of the packets to %s are lost, and %.1f%% of those to the near host. Together that "
                "may do harm.",
                100 * losses[0], round->target, 100 * losses[1]);
    return false;
}

static void judge_stretches(struct round *round, const struct stretch *near, size_t near_count,
                            const struct stretch *far, size_t far_count)
{
    struct pe links[NEAR_PES_MAX];
    bool known_way_passes = true;
    round->is_proven = round->own_ways_pass = true;
    for (const struct stretch *stretch = near; stretch < near + near_count; stretch++) {
        bool passes = judge_stretch(round, stretch);
        round->own_ways_pass &= passes || stretch->is_off_route;
        known_way_passes &= passes || !is_on_way_to(round, true, &stretch->pe);
        round->is_proven &=
            passes && sends_to_far_mac(round, stretch) && judge_other_near_pe(round, stretch, far);
    }
    round->passes_by_other_pe = round->near_is_elsewhere && near_count && round->is_proven;
    for (const struct stretch *stretch = far; stretch < far + far_count; stretch++) {
        bool passes = judge_stretch(round, stretch);
        round->own_ways_pass &= passes || stretch->is_off_route;
        known_way_passes &= passes;
        round->is_proven &= passes;
    }
    round->hangs_on_a_choice = known_way_passes && (router_links(round, far, links) > 1 ||
                                                    (near_count && router_links(round, near, links) > 1));
}

void judge_traffic(struct round *round)
{
    struct why *why = round->why;
    struct stretch far[WHY_PATHS_MAX], near[NEAR_PES_MAX];
    if (!round->has_near_host && !round->is_bridged)
        round->near.address = why->facts.route.source;
    why->streams.port_id = why->facts.route.port_id;
    size_t far_count = far_stretches(round, far),
           near_count = far_count || round->is_bridged ? near_stretches(round, near) : 0;
    if (!is_not_this_node(round, &round->far, round->about_far) || !far_count)
        return;
    round->traffic = TRAFFIC_AWAITED;
    if (!set_up_interception(round)) {
        round->is_pending = true;
        return;
    }
    round->traffic = TRAFFIC_ARRIVES;
    judge_stretches(round, near, near_count, far, far_count);
    round->is_proven = round->is_proven && adds_up_to_little(round);
    round->way_is_proven = round->is_proven && (near_count || !round->near_is_cut_off);
    if (round->traffic == TRAFFIC_ARRIVES)
        round->is_proven &=
            (!near_count || judge_customer_links(round, near)) && judge_customer_links(round, far);
    round->is_proven = round->is_proven && judge_identities(round, near_count ? near : NULL, far, far_count);
    if (!round->is_proven)
        return;
    round_tested(round, "echoes from %s to %s, on %d flows of each path", host_text(&round->near).text,
                 host_text(&round->far).text, STREAM_FLOWS);
    if (near_count)
        round_tested(round, "echoes to the near host %s, in the far host's name",
                     host_text(&round->near).text);
    else
        round_tested(round, "not tried: the near host; name it with `from`");
}
