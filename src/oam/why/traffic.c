/* Sends packets like the customer's along each stretch, and judges their loss. Sizes and protocols come after
 * that. */
#include <math.h>

#include "locate.h"
#include "loss.h"
#include "stretch.h"

/* Silence for so long starts the search for its cause. It is not yet a fault. */
#define SUSPICIOUS_SILENCE (400 * MILLISECOND)
/* A router gives up on a silent neighbor after three seconds. */
#define LASTING_SILENCE (4400 * MILLISECOND)

static void blame_loss(struct round *round, const struct stretch *stretch, const struct loss *loss,
                       const struct ip_addr *router, const char *where)
{
    bool is_total = loss->kind == LOSS_OF_SOME_FLOWS;
    struct verdict *finding =
        is_total ? round_find(round, CAUSE_RETURN_LOSS, router, "%s to %s are lost on %s.",
                              share_in_words(loss->share * stretch->weight), round->target, where)
                 : round_find(round, CAUSE_LOSSY_LINK, router, "%s to %s lose %.0f%% of their packets on %s.",
                              share_in_words(loss->share * stretch->weight), round->target,
                              100 * loss->on_path, where);
    finding->share = loss->share * stretch->weight;
    finding->loss = is_total ? 0 : loss->on_path;
    finding->is_fallback = is_total;
    /* At such a loss, silence passes for anything. */
    if (!is_total && loss->on_path > 0.3)
        finding->explains = CAUSE_BIT(CAUSE_CORE_LOSS) | CAUSE_BIT(CAUSE_RETURN_LOSS) |
                            CAUSE_BIT(CAUSE_CORE_MTU) | CAUSE_BIT(CAUSE_NO_NEIGHBOR) |
                            CAUSE_BIT(CAUSE_HOST_DOWN);
    verdict_advise(finding,
                   is_total ? "Look at %s's routes to both PEs' SIDs, and at its links."
                            : "Look at the errors and drops at both ends of that link: `show ports` at %s.",
                   NAME_AT(round, router));
}

static void blame_access_link(struct round *round, const struct stretch *stretch, const struct loss *loss)
{
    struct problem where;
    problem_set(&where, "the customer's link at %s%s%s, or behind it", IN_FULL_AT(round, &stretch->pe),
                field_has(stretch->site, "port") ? ", port " : "", field_get_text(stretch->site, "port"));
    blame_loss(round, stretch, loss, &stretch->pe, where.text);
}

/* `is_of_sid`: the probes went to the far SID, which may limit its answers, and not to the host. */
static void place_loss(struct round *round, const struct stretch *stretch, const struct loss *loss,
                       bool is_of_sid)
{
    bool is_local = stretch_is_local(round, stretch);
    struct location location = is_local ? (struct location){.is_over = true, .core_is_sound = true}
                                        : locate_loss(round, stretch, loss->overall);
    verdict_add(&round->doubt, EVIDENCE_LOST, "%.1f%% of the echoes to %s%s%s", 100 * loss->overall,
                stretch->host.text, is_local ? "" : " by ", is_local ? "" : NAME_AT(round, &stretch->pe));
    /* Without IS-IS, a router that is dead or discards shows in no trace, and the next would get the blame.
     */
    if ((loss->kind == LOSS_OF_SOME_FLOWS && !round->why->igp.self) ||
        (is_of_sid && location.count && SAME(&location.links->router, &stretch->pe)))
        location.count = 0;
    /* The probes' way to the near host's other PE is not the customer's. */
    if (stretch->is_near && stretch->is_off_route)
        location.count = 0;
    round->doubt.is_fallback |= !round->doubt.summary.text[0] && loss->kind == LOSS_OF_SOME_FLOWS;
    for (size_t i = 0; i < location.count; i++) {
        if (location.is_along_policy)
            verdict_add(
                &round->doubt, EVIDENCE_LOST,
                "echoes along the policy. Pings pass on all its links but one, which they do not take");
        else
            verdict_add(&round->doubt, EVIDENCE_LOST,
                        "%.1f%% more of the pings to %s than of those to the routers before it",
                        100 * location.links[i].loss, NAME_AT(round, &location.links[i].router));
        blame_loss(round, stretch, loss, &location.links[i].router,
                   bad_link_in_words(round, &location.links[i]).text);
    }
    struct problem what;
    problem_set(&what, "%.0f%% of the packets", 100 * loss->overall);
    /* Where hardly any answer comes, a host that limits them severely looks the same. */
    if (!location.count && location.core_is_sound && !is_of_sid && loss->share > 0.7 &&
        loss->kind == LOSS_HIGH && loss->overall < 0.97)
        blame_access_link(round, stretch, loss);
    else if (!location.count && !doubt_location(round, stretch, &location, what.text))
        round_doubt(round,
                    "Look at the counters of the routers on the way, and at equal paths behind the PE.",
                    "%.0f%% of the packets to %s are lost, and the routers on the way do not show where.",
                    100 * loss->overall, stretch->host.text);
}

bool judge_loss(struct round *round, const struct stretch *stretch, const struct stream_plan *plan,
                bool may_be_limited)
{
    struct loss loss = measure_loss(round, plan);
    if (loss.kind == LOSS_SLIGHT && loss.overall > 2 * LOSS_HARMFUL && !may_be_limited) {
        round_doubt(round, "Look at `show log` for a link that flaps, and ask again.",
                    "%.0f%% of the first packets to %s were lost, and few of the later ones.",
                    100 * loss.overall, stretch->host.text);
        return false;
    }
    if (loss.kind == LOSS_SLIGHT)
        round_tell_beside(round, "%.1f%% of the packets %s are lost%s.",
                          100 * fmax(loss.overall, loss.on_path),
                          stretch->is_near ? "to the near host" : "there and back",
                          loss.on_path > 2 * loss.overall ? " on one path" : "");
    if (loss.kind == LOSS_BY_RATE && !may_be_limited)
        round_doubt(round, "Lift that limit for a moment, or measure with the customer's own traffic.",
                    "%s answers only some pings, and more of them the slower they come. That is a rate "
                    "limit, and may hide a loss.",
                    stretch->host.text);
    if (loss.kind == LOSS_HIGH || loss.kind == LOSS_OF_SOME_FLOWS) {
        if (may_be_limited && loss.overall > 0.9)
            return true;
        place_loss(round, stretch, &loss, may_be_limited);
    }
    return loss.kind == LOSS_NONE || loss.kind == LOSS_SLIGHT ||
           (loss.kind == LOSS_BY_RATE && may_be_limited);
}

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
    struct stretch through = *near;
    struct stream_plan plan;
    if (SAME(&near->pe, &round->self))
        return true;
    if (!round->has_all_interceptors && !stretch_is_local(round, far)) {
        round_tested(round, "not tried: what %s sends by %s", near->host.text, NAME_AT(round, &near->pe));
        return true;
    }
    through.packet.stops_at_first_pe = false;
    stream_plan_new(&plan, UNTIL_ALL_ANSWER, &through.packet, STREAM_FLOWS / 2);
    plan.packet.size = (uint16_t)(round->mtu ? round->mtu : round->why->facts.route.size);
    bool is_over;
    const struct probe_stream *large = round_stream(round, &plan, 0, &is_over);
    stream_plan_new(&plan, COUNTED, &through.packet, STREAM_FLOWS);
    struct loss loss = measure_loss(round, &plan);
    if (!is_over || loss.kind == LOSS_AWAITED)
        return false;
    if (loss.kind <= LOSS_SLIGHT &&
        ((large->told_mtu && !round->is_bridged) || !stream_silent_flows(large, true)))
        return true;
    round_doubt(round, "Ask at that PE: only its own probes can trace that way.",
                "%s that %s sends by %s do not reach %s.",
                loss.kind <= LOSS_SLIGHT ? "Large packets" : "Packets", near->host.text,
                IN_FULL_AT(round, &near->pe), NAME_AT(round, &far->pe));
    return false;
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
    if (!judge_filters(round, stretch))
        return false;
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
    if (!judge_loss(round, stretch, &plan, false) || !judge_paths_back(round, stretch))
        return false;
    bool sizes_pass = judge_sizes(round, stretch);
    return (stretch->is_near || stretch->is_off_route || judge_protocols(round, stretch)) && sizes_pass;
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

void judge_traffic(struct round *round)
{
    struct why *why = round->why;
    struct stretch far[WHY_PATHS_MAX], near[NEAR_PES_MAX];
    if (!round->has_near_host && !round->is_bridged)
        round->near.address = why->facts.route.source;
    why->streams.port_id = why->facts.route.port_id;
    size_t far_count = far_stretches(round, far),
           near_count = far_count || round->is_bridged ? near_stretches(round, near) : 0;
    if (!far_count)
        return;
    round->traffic = TRAFFIC_AWAITED;
    if (!set_up_interception(round)) {
        round->is_pending = true;
        return;
    }
    round->traffic = TRAFFIC_ARRIVES;
    round->is_proven = true;
    for (size_t i = 0; i < near_count; i++)
        round->is_proven &= judge_stretch(round, &near[i]) && sends_to_far_mac(round, &near[i]) &&

                            judge_other_near_pe(round, &near[i], far);
    for (size_t i = 0; i < far_count; i++)
        round->is_proven &= judge_stretch(round, &far[i]);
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
