/*
 * Routers that change their routes in the wrong order loop packets between them. So each waits by its
 * distance from the link that changed, as RFC 6976 orders them: a new link is taken up from its ends outward,
 * and a lost one is given up from afar inward, while the repair paths at its ends carry the traffic.
 */
#include "srv6d/isis/decision.h"

#define STEP (20 * MILLISECOND)
#define PAUSE (2 * MILLISECOND)
#define PAUSE_PER_LSP (MILLISECOND / 100)

enum {
    ORDERED_HOPS = 5,
    /* The links of a longer list are not compared one by one. */
    COMPARED_LINKS_MAX = 256
};

static unsigned hops_to(const struct isis *isis, isis_id node)
{
    const struct isis_lsp *lsp = isis_database_find(&isis->database, node);
    return node == isis->id ? 0 : lsp && lsp->hops < ORDERED_HOPS ? lsp->hops : ORDERED_HOPS;
}

static bool has_as_good(const struct isis_content *content, const struct isis_link *link)
{
    VECTOR_EACH(other, &content->links)
        if (other->neighbor == link->neighbor && other->topology == link->topology &&
            other->local_id == link->local_id && other->metric <= link->metric)
            return true;
    return false;
}

/* How far away the nearest link is that `content` has and `other` lacks or makes dearer. -1 with none. */
static int hops_to_difference(const struct isis *isis, isis_id node, const struct isis_content *content,
                              const struct isis_content *other)
{
    unsigned nearest = UINT16_MAX;
    VECTOR_EACH(link, &content->links) {
        if (content->links.count <= COMPARED_LINKS_MAX && has_as_good(other, link))
            continue;
        unsigned near_end = hops_to(isis, node), far_end = hops_to(isis, link->neighbor);
        nearest = near_end < nearest ? near_end : nearest;
        nearest = far_end < nearest ? far_end : nearest;
    }
    return nearest == UINT16_MAX ? -1 : (int)nearest;
}

static nanos delay_after(const struct isis *isis, const struct isis_lsp *old, const struct isis_lsp *lsp)
{
    const struct isis_content *before = old ? &old->content : &(struct isis_content){0};
    int lost = hops_to_difference(isis, isis_id_node(lsp->id), before, &lsp->content);
    if (lost >= 0)
        return (nanos)(ORDERED_HOPS - lost) * STEP;
    int gained = hops_to_difference(isis, isis_id_node(lsp->id), &lsp->content, before);
    /* A change of prefixes alone may be the first sign of a lost link, so it does not hurry. */
    return (nanos)(gained >= 0 ? gained : ORDERED_HOPS) * STEP;
}

static bool says_the_same(const struct isis_lsp *a, const struct isis_lsp *b)
{
    if (a->purged || b->purged || a->pdu[ISIS_LSP_FLAGS_AT] != b->pdu[ISIS_LSP_FLAGS_AT])
        return a->purged && b->purged;
    struct bytes first = isis_tlvs_unsigned(isis_lsp_tlvs(a)), second = isis_tlvs_unsigned(isis_lsp_tlvs(b));
    return first.length == second.length && !memcmp(first.data, second.data, first.length);
}

void isis_decision_schedule(struct isis *isis, nanos when)
{
    isis->spf_due = time_earlier(isis->spf_due, when > isis->spf_allowed ? when : isis->spf_allowed);
}

void isis_decision_note(struct isis *isis, const struct isis_lsp *old, const struct isis_lsp *lsp, nanos now)
{
    if (!old || !says_the_same(old, lsp))
        isis_decision_schedule(isis, now + delay_after(isis, old, lsp));
}

void isis_decision_lose_circuit(struct isis *isis, const struct isis_circuit *circuit, nanos now)
{
    bool all_served = isis_routes_lose(&isis->routes, circuit->slot);
    isis_decision_schedule(isis, all_served ? now + ORDERED_HOPS * STEP : now);
}

void isis_decide(struct isis *isis, nanos now)
{
    struct isis_vantage vantage = {.id = isis->id,
                                   .multi_topology = isis_is_multi_topology(isis),
                                   .ti_lfa = isis->settings.ti_lfa,
                                   .tell_all = isis->next_hops_changed};
    ISIS_EACH_CIRCUIT(circuit, isis)
    {
        if (circuit->adjacency.state != ISIS_UP)
            continue;
        vantage.circuit_ids[circuit->slot] = circuit->port.id;
        for (size_t family = 0; family < COUNT_OF(vantage.with_next_hop); family++)
            if (circuit->adjacency.next_hops[family].family)
                vantage.with_next_hop[family] |= isis_circuit_bit(circuit->slot);
    }
    isis_routes_compute(&isis->routes, &isis->database, &vantage);
    isis->next_hops_changed = false;
    isis->spf_due = NEVER;
    isis->spf_allowed = now + PAUSE + isis->database.lsps.count * PAUSE_PER_LSP;
    isis->statistics.spf_runs++;
    isis->hooks.topology_changed(isis->hooks.context);
}
