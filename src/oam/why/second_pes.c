/*
 * Where a host has two PEs, probes take ways that its packets do not, and a PE may be out of order while the
 * other does its work. This looks over all findings at the end, and leaves those that hold either way.
 */
#include "stretch.h"

/* What probes make of answers that do not come back. */
#define OF_EITHER_DIRECTION                                                                        \
    (CAUSE_BIT(CAUSE_LOSSY_LINK) | CAUSE_BIT(CAUSE_FLAPPING_LINK) | CAUSE_BIT(CAUSE_RETURN_LOSS) | \
     CAUSE_BIT(CAUSE_CORE_LOSS))

bool is_of_far_site(const struct round *round, const struct verdict *finding)
{
    return !SAME(&finding->node, &round->self) &&
           CAUSE_BIT(finding->cause) &
               (CAUSE_BIT(CAUSE_HOST_DOWN) | CAUSE_BIT(CAUSE_PORT_DOWN) | CAUSE_BIT(CAUSE_NO_FAR_ROUTE));
}

static bool may_be_near_hosts_pe(const struct round *round, const struct ip_addr *address)
{
    const struct pe *pe = pe_among(&round->near_pes, address);
    return pe && !pe->answer && field_has(SITE_OF(round->about_near), "via") &&
           pe_among(&round->far_pes, address);
}

static bool near_host_has_other_pe(const struct round *round)
{
    for (const struct pe *pe = round->near_pes.items; pe < round->near_pes.items + round->near_pes.count;
         pe++)
        if (pe_serves_near_host(round, pe))
            return true;
    return FIRST_OF(SITE_OF(round->about_near), "other_pes") ||
           FIRST_OF(SITE_OF(round->about_near), "former_pes");
}

/* The probes pass by the PEs that the routes lead to. Is that enough to doubt the finding? */
static bool may_be_on_spare_way(const struct round *round, const struct verdict *finding)
{
    if (round->traffic == TRAFFIC_FAILS &&
        (round->hangs_on_a_choice || finding->cause == CAUSE_ROUTE_CONFLICT))
        return true;
    return !round->is_proven && !finding->is_unseen_by_probes &&
           (finding->cause == CAUSE_NOT_IN_IGP || finding->cause == CAUSE_DUPLICATE_ID ||
            (finding->cause == CAUSE_FLAPPING_LINK && finding->is_fallback));
}

/* Another PE of the near host catches answers, and sends word of them by a way that they do not take. */
static bool may_hit_only_notices(struct round *round, const struct verdict *finding)
{
    bool arrives = round->traffic == TRAFFIC_ARRIVES;
    if (arrives && !finding->is_by_exclusion && CAUSE_BIT(finding->cause) & OF_EITHER_DIRECTION &&
        round->has_near_host && !is_on_way_to(round, true, &round->self))
        return true;
    return near_host_has_other_pe(round) && !finding->is_unseen_by_probes &&
           ((arrives && finding->cause == CAUSE_DUPLICATE_ID) ||
            (finding->cause == CAUSE_CORE_LOSS && round->has_bad_side_way));
}

/* The words that make a doubt of it, or NULL. */
static const char *reason_to_doubt(struct round *round, const struct verdict *finding)
{
    if (round->passes_by_other_pe && !is_of_far_site(round, finding))
        return "The near host is served by another PE now, and its packets pass there. From this one:";
    if (finding->is_by_exclusion && round->has_bad_side_way)
        return "The core has a bad link toward another PE of these hosts, which may be all that is wrong.";
    if (finding->is_by_exclusion && round->mtu && round->mtu <= finding->mtu)
        return "On one path the customer is told to send less, which mends the others too. Until then:";
    if (round->own_ways_pass && may_be_on_spare_way(round, finding))
        return "The probes pass by the PEs that the routes lead to, but not all is right.";
    if (may_hit_only_notices(round, finding))
        return "Answers go to the near host's other PE, so this may hit only that PE's word of them.";
    if (finding->cause == CAUSE_NO_RETURN_ROUTE && may_be_near_hosts_pe(round, &finding->node))
        return "The near host's router may have a link to that PE too, which does not answer the query.";
    return NULL;
}

void doubt_by_second_pes(struct round *round)
{
    size_t kept = 0;
    VECTOR_EACH(finding, &round->findings) {
        const char *reason = reason_to_doubt(round, finding);
        if (reason)
            round_doubt(round, finding->advice.text, "%s %.800s", reason, finding->summary.text);
        else
            round->findings.items[kept++] = *finding;
    }
    round->findings.count = kept;
}
