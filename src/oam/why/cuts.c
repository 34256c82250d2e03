#include "cuts.h"

bool blame_core(struct verdict *finding, const char *advice)
{
    finding->explains = EXPLAINS_THE_CORE;
    return verdict_advise(finding, "%s", advice);
}

bool blame_missing_locator(struct round *round, const struct ip_addr *owner, const struct ip_addr *sid)
{
    return blame_core(round_find(round, CAUSE_NOT_IN_IGP, owner,
                                 "%s does not announce the locator of its SID %s in IS-IS.",
                                 IN_FULL_AT(round, owner), ip_text(sid).text),
                      "Look at its [locator]: its `prefix`, `algorithm` and `igp`.");
}

bool blame_former_address(struct round *round, const struct ip_addr *owner, const struct ip_addr *former)
{
    return blame_core(round_find(round, CAUSE_NOT_IN_IGP, owner,
                                 "%s announced the route from %s, an address that it no longer has in IS-IS.",
                                 IN_FULL_AT(round, owner), ip_text(former).text),
                      "Compare `address` in its [node] with what its BGP peers expect.");
}

bool blame_overload(struct round *round, const struct ip_addr *lost, const struct ip_addr *culprit)
{
    struct verdict *finding =
        round_find(round, CAUSE_CORE_PARTITION, culprit,
                   "IS-IS has no way to %s but through %s, which has its overload bit set.",
                   IN_FULL_AT(round, lost), IN_FULL_AT(round, culprit));
    finding->is_specific = true;
    return blame_core(finding, "Take `overload` out of its [isis].");
}

bool blame_circuit(struct round *round, const struct ip_addr *lost, const struct ip_addr *border,
                   const json_t *circuit, const struct ip_addr *culprit)
{
    return blame_core(round_find(round, CAUSE_CORE_PARTITION, culprit,
                                 "IS-IS has no way to %s: port %s of %s has no adjacency (%s).",
                                 IN_FULL_AT(round, lost), field_get_text(circuit, "port"),
                                 NAME_AT(round, border), field_get_text(circuit, "why")),
                      "Look at `show isis` and `show ports` at both ends of each such link.");
}

static const json_t *circuit_toward(struct round *round, const struct cut *cut)
{
    EACH_IN(circuit, ask_circuits(round, &cut->near.address), "circuits")
    if (field_is(circuit, "neighbor", cut->far.id.text))
        return circuit;
    return NULL;
}

static unsigned ends_at(const struct cuts *cuts, const struct cut_end *end)
{
    unsigned ends = 0;
    for (const struct cut *cut = cuts->items; cut < cuts->items + cuts->count; cut++)
        ends += !strcmp(cut->near.id.text, end->id.text) || !strcmp(cut->far.id.text, end->id.text);
    return ends;
}

/* The router that all the links which went have in common is at fault. Of one link, either end may be. */
static bool blame_links(struct round *round, const struct cuts *cuts)
{
    const struct cut *worst = cuts->items;
    const json_t *reason = NULL;
    for (const struct cut *cut = cuts->items; cut < cuts->items + cuts->count; cut++) {
        const json_t *circuit = circuit_toward(round, cut);
        verdict_add(&round->doubt, EVIDENCE_LOST, "the link from %s to %s%s%s%s%s",
                    NAME_AT(round, &cut->near.address), NAME_AT(round, &cut->far.address),
                    circuit ? ", on port " : " is gone from IS-IS", field_get_text(circuit, "port"),
                    circuit ? ": " : "", field_get_text(circuit, "why"));
        if (cut == cuts->items || ends_at(cuts, &cut->near) + ends_at(cuts, &cut->far) >
                                      ends_at(cuts, &worst->near) + ends_at(cuts, &worst->far)) {
            worst = cut;
            reason = circuit;
        }
    }
    unsigned near_ends = ends_at(cuts, &worst->near), far_ends = ends_at(cuts, &worst->far);
    const struct ip_addr *near = &worst->near.address, *far = &worst->far.address;
    const struct ip_addr *culprit =
        near_ends > far_ends || field_get_flag(reason, "is_off") || !far->family ? near
        : far_ends > near_ends && far_ends == cuts->count                        ? far
                                                          : round_suspect(round, far, near);
    struct verdict *finding =
        round_find(round, CAUSE_CORE_PARTITION, culprit,
                   "IS-IS has no way to %s: %s has lost its adjacency with %s%s%s%s.",
                   IN_FULL_AT(round, &cuts->lost), NAME_AT(round, near), NAME_AT(round, far),
                   reason ? " (" : "", field_get_text(reason, "why"), reason ? ")" : "");
    finding->is_specific = !reason || field_get_flag(reason, "has_carrier") ||
                           field_get_flag(reason, "is_off") || !SAME(far, &cuts->lost);
    finding->explains = EXPLAINS_THE_CORE;
    return verdict_advise(
        finding, "See that %s is running, and look at `show isis` and `show ports` at both ends of %s.",
        NAME_AT(round, culprit), cuts->count > 1 ? "each link that went" : "that link");
}

bool blame_cuts(struct round *round, const struct cuts *cuts)
{
    const struct ip_addr *overloaded = NULL;
    for (const struct cut *cut = cuts->items; cut < cuts->items + cuts->count; cut++)
        if (cut->is_overload)
            overloaded =
                overloaded ? round_suspect(round, overloaded, &cut->near.address) : &cut->near.address;
    return overloaded ? blame_overload(round, &cuts->lost, overloaded)
                      : cuts->count && blame_links(round, cuts);
}
