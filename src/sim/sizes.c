/* Tries each pair with full-size packets. */
#include "sizes.h"

#include "cause.h"
#include "copy.h"
#include "srv6d/command/field.h"

enum {
    /* A host lowers its size as it is told. A packet that is lost may still teach its PE to tell the next. */
    TRIES_MAX = 16,
    SILENT_TRIES_MAX = 2,
    OVERHEAD_MAX =
        ENCAP_LEVELS_MAX * TUNNEL_HEADER_MAX + sizeof(struct ethernet) + 2 * sizeof(struct vlan_tag)
};

struct search {
    struct matrix *matrix;
    bool may_ask;
};

/* The clock stands still, so no budget of errors would fill again. */
static void lift_error_budgets(const struct sim *sim)
{
    VECTOR_EACH(router, &sim->routers)
        if ((*router)->node)
            (*router)->node->router->config->icmp.burst = INT32_MAX;
}

static unsigned full_size(const struct profile *profile)
{
    unsigned size = 0;
    VECTOR_EACH(leg, &profile->legs) {
        unsigned mtu = profile_mtu(*leg), sent = sim_end_opposite((*leg)->end)->mtu;
        mtu = sent < mtu ? sent : mtu;
        size = mtu && (!size || mtu < size) ? mtu : size;
    }
    return size < IP_LENGTH_MAX ? size : IP_LENGTH_MAX;
}

/* The size that is lost in silence, or zero. The flow's outcome is then that packet's. */
static unsigned lost_size(struct walker *walker, struct flow *flow)
{
    unsigned size = full_size(flow->from), silences = 0, told;
    for (unsigned tries = 0; tries < TRIES_MAX; tries++) {
        flow->outcome = walk_flow_at_size(walker, flow, size, &told);
        if (told)
            size = told;
        else if (flow->outcome.on_all_paths)
            return 0;
        else if (++silences == SILENT_TRIES_MAX)
            return size;
    }
    return 0;
}

static unsigned try_pair(struct walker *walker, struct pair *pair)
{
    unsigned size = 0;
    VECTOR_EACH(flow, &pair->flows) {
        if (size || !flow->is_wanted) {
            flow->is_wanted = false;
            continue;
        }
        size = lost_size(walker, flow);
        /* Where small packets are lost too, the size is not the reason. */
        if (size && !walk_flow(walker, flow, NULL, NULL).on_all_paths)
            size = 0;
        flow->is_wanted = size;
    }
    return size;
}

static json_t *search_in_copy(void *context, size_t index __attribute__((unused)))
{
    const struct search *search = context;
    json_t *findings = json_array();
    broken_list broken = {0};
    lift_error_budgets(search->matrix->sim);
    VECTOR_EACH(pair, &search->matrix->pairs) {
        unsigned size = try_pair(search->matrix->walker, pair);
        if (!size)
            continue;
        json_t *finding = pair_json(pair);
        field_text(finding, "kind", "mtu");
        field_number(finding, "size", size);
        json_array_append_new(findings, finding);
        VECTOR_PUSH(&broken, (struct broken_pair){pair, finding, size});
    }
    causes_find(search->matrix, &broken, search->may_ask);
    VECTOR_FREE(&broken);
    return findings;
}

json_t *black_holes_find(struct matrix *matrix, bool may_ask)
{
    return copy_run(search_in_copy, &(struct search){matrix, may_ask});
}

bool black_holes_are_possible(const struct matrix *matrix)
{
    unsigned largest = 0;
    bool *is_of_site = memory_new(matrix->sim->links.count + 1), is_possible = false;
    VECTOR_EACH(profile, &matrix->profiles) {
        largest = profile_mtu(*profile) > largest ? profile_mtu(*profile) : largest;
        is_of_site[(*profile)->end->link->index] = !(*profile)->ce;
    }
    VECTOR_EACH(profile, &matrix->profiles)
        is_possible |= (*profile)->legs.count > 1 && profile_mtu(*profile) < largest;
    VECTOR_EACH(link, &matrix->sim->links)
        for (size_t i = 0; i < COUNT_OF((*link)->ends) && !is_of_site[(*link)->index]; i++)
            is_possible |= (*link)->ends[i].mtu < largest + OVERHEAD_MAX;
    VECTOR_EACH(router, &matrix->sim->routers)
        VECTOR_EACH(port, &(*router)->node->router->config->ports)
            is_possible |=
                (*port)->mtu && (*port)->mtu < largest + OVERHEAD_MAX && (*port)->vrf && !(*port)->vrf->index;
    free(is_of_site);
    return is_possible && largest;
}
