/* Judges the loss on one stretch, and names the link that it is on. */
#include <math.h>

#include "locate.h"
#include "loss.h"
#include "stretch.h"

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
    struct stretch last = stretch_at_hosts_port(round, stretch);
    struct problem where;
    problem_set(&where, "the customer's link at %s%s%s, or behind it", IN_FULL_AT(round, &last.pe),
                field_has(last.site, "port") ? ", port " : "", field_get_text(last.site, "port"));
    blame_loss(round, stretch, loss, &last.pe, where.text);
    round->findings.items[round->findings.count - 1].is_by_exclusion = true;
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
    set_aside_side_way(round, stretch, &location);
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
    double *slight = &round->slight_losses[stretch->is_near];
    if (loss.kind == LOSS_SLIGHT && !may_be_limited)
        *slight = fmax(*slight, fmax(loss.overall, loss.on_path));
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
