/* Tries every pair of sites. */
#include "matrix.h"

#include "progress.h"
#include "srv6d/command/field.h"
#include "stand_in.h"

/* For BGP to spread what the first packets have taught, and for a next hop that is dead to be found so. */
#define WARM_UP (5 * SECOND)

static const unsigned families[] = {FAMILY_IP4, FAMILY_IP6};

static void add_both_ways(struct pair *pair, const struct ip_addr *from, const struct ip_addr *to,
                          enum flow_role role, bool is_bridged)
{
    if (!from || !to)
        return;
    VECTOR_PUSH(&pair->flows,
                (struct flow){pair->from, pair->to, *from, *to, role, .is_bridged = is_bridged});
    VECTOR_PUSH(&pair->flows,
                (struct flow){pair->to, pair->from, *to, *from, role, .is_bridged = is_bridged});
}

/* Between their first addresses that lie in one subnet. */
static void add_bridged(struct pair *pair, unsigned family, enum flow_role role)
{
    VECTOR_EACH(from, &pair->from->addresses)
        VECTOR_EACH(to, &pair->to->addresses)
            if (from->addr.family == family && prefix_contains(from, &to->addr) &&
                prefix_contains(to, &from->addr)) {
                add_both_ways(pair, &from->addr, &to->addr, role, true);
                return;
            }
}

static bool needs_gateway(const struct pair *pair)
{
    if (!pair->from->is_bridged || !pair->to->is_bridged)
        return true;
    for (size_t i = 0; i < COUNT_OF(families); i++) {
        const struct ip_addr *to = profile_routed_address(pair->to, families[i]);
        if (to && profile_routed_address(pair->from, families[i]))
            return !prefix_list_contains(&pair->from->gateways, to);
    }
    return pair->from->gateways.count && pair->to->gateways.count &&
           !profiles_share_evi(pair->from, pair->to);
}

static void add_beyond(struct pair *pair, const struct profile *from, const struct profile *to)
{
    VECTOR_EACH(beyond, &to->beyond) {
        const struct ip_addr *host = profile_routed_address(from, beyond->addr.family);
        if (!host || profile_shares_beyond(from, beyond))
            continue;
        VECTOR_PUSH(&pair->flows, (struct flow){from, to, *host, beyond->addr, .role = FLOW_BEYOND});
        VECTOR_PUSH(&pair->flows, (struct flow){to, from, beyond->addr, *host, .role = FLOW_REPLY});
    }
}

static void plan_flows(struct pair *pair)
{
    bool is_routed = needs_gateway(pair);
    pair->flows.count = 0;
    for (size_t i = 0; i < COUNT_OF(families); i++) {
        if (is_routed)
            add_both_ways(pair, profile_routed_address(pair->from, families[i]),
                          profile_routed_address(pair->to, families[i]), FLOW_MAIN, false);
        if (pair->from->is_bridged && pair->to->is_bridged)
            add_bridged(pair, families[i], is_routed ? FLOW_BRIDGED : FLOW_MAIN);
    }
    add_beyond(pair, pair->from, pair->to);
    add_beyond(pair, pair->to, pair->from);
}

/* Traffic needs a way back. A reply follows the flow that it answers. */
static bool is_in_use(const struct pair *pair, const struct flow *flow)
{
    if (flow->role == FLOW_REPLY || (flow->role == FLOW_BEYOND && outcome_is_good(&flow[1].outcome)))
        return outcome_is_good(&flow->outcome) &&
               (flow->role == FLOW_BEYOND || outcome_is_good(&flow[-1].outcome));
    VECTOR_EACH(back, &pair->flows)
        if (back->role != FLOW_REPLY && back->from == flow->to &&
            back->source.family == flow->source.family && outcome_is_good(&back->outcome))
            return outcome_is_good(&flow->outcome);
    return false;
}

static void try_pair(struct matrix *matrix, struct pair *pair)
{
    plan_flows(pair);
    VECTOR_EACH(flow, &pair->flows)
        flow->outcome = walk_flow(matrix->walker, flow, NULL, NULL);
    VECTOR_EACH(flow, &pair->flows)
        flow->is_wanted = is_in_use(pair, flow);
}

static bool is_worth_keeping(const struct pair *pair, const struct matrix *earlier)
{
    return pair_passes_from(pair, pair->from) || pair_passes_from(pair, pair->to) ||
           profiles_belong_together(pair->from, pair->to) || (earlier && matrix_find(earlier, pair));
}

static void try_all(struct matrix *matrix, const struct matrix *earlier, bool keeps)
{
    const profile_list *profiles = &matrix->profiles;
    struct pair pair = {0};
    for (size_t from = 0; from < profiles->count; from++) {
        progress_show("trying the pairs of site %zu of %zu", from + 1, profiles->count);
        for (size_t to = from + 1; to < profiles->count; to++) {
            pair.from = profiles->items[from];
            pair.to = profiles->items[to];
            if (profiles_are_one_site(pair.from, pair.to))
                continue;
            try_pair(matrix, &pair);
            if (keeps && is_worth_keeping(&pair, earlier)) {
                VECTOR_PUSH(&matrix->pairs, pair);
                pair = (struct pair){0};
            }
        }
    }
    VECTOR_FREE(&pair.flows);
}

static void list_other_ports(struct matrix *matrix, const struct sim_router *router)
{
    VECTOR_EACH(port, &router->node->router->config->ports) {
        if ((*port)->type == PORT_IRB || sim_site_named(matrix->sim, router->name, (*port)->name))
            continue;
        struct port_limits limits = {.name = sim_text("%s:%s", router->name, (*port)->name)};
        port_digest_limits(*port, &limits.acls, &limits.rates);
        VECTOR_PUSH(&matrix->other_ports, limits);
    }
}

static bool is_new_host(const struct profile *profile, const struct matrix *earlier)
{
    const struct profile *known = earlier ? profile_named(&earlier->profiles, profile->name) : NULL;
    return !known || !SAME(&known->mac, &profile->mac);
}

struct matrix *matrix_new(struct sim *sim, const struct matrix *earlier, const touched_list *touched)
{
    struct matrix *matrix = NEW(struct matrix);
    matrix->sim = sim;
    matrix->profiles = profiles_make(sim, earlier ? &earlier->profiles : NULL, touched);
    profiles_follow_sites(&matrix->profiles);
    VECTOR_EACH(router, &sim->routers)
        if ((*router)->node)
            list_other_ports(matrix, *router);
    matrix->walker = walker_new(sim, &matrix->profiles);
    VECTOR_EACH(profile, &matrix->profiles)
        if ((*profile)->site->host && (*profile)->is_bridged && is_new_host(*profile, earlier))
            sim_stand_in_announce((*profile)->site);
    sim_wait(sim, SECOND);
    profiles_follow_sites(&matrix->profiles);
    try_all(matrix, earlier, false);
    sim_wait(sim, WARM_UP);
    profiles_follow_sites(&matrix->profiles);
    try_all(matrix, earlier, true);
    return matrix;
}

void matrix_free(struct matrix *matrix)
{
    VECTOR_EACH(pair, &matrix->pairs)
        VECTOR_FREE(&pair->flows);
    VECTOR_FREE(&matrix->pairs);
    VECTOR_EACH(port, &matrix->other_ports)
        free(port->name);
    VECTOR_FREE(&matrix->other_ports);
    walker_free(matrix->walker);
    profiles_free(&matrix->profiles);
    free(matrix);
}

static int compare_pairs(const void *left, const void *right)
{
    const struct pair *one = left, *other = right;
    int order = strcmp(one->from->name, other->from->name);
    return order ? order : strcmp(one->to->name, other->to->name);
}

struct pair *matrix_find(const struct matrix *matrix, const struct pair *like)
{
    return matrix->pairs.count
               ? bsearch(like, matrix->pairs.items, matrix->pairs.count, sizeof(*like), compare_pairs)
               : NULL;
}

bool pair_has_main_flow(const struct pair *pair)
{
    VECTOR_EACH(flow, &pair->flows)
        if (flow->role == FLOW_MAIN)
            return true;
    return false;
}

bool pair_is_reachable(const struct pair *pair)
{
    VECTOR_EACH(flow, &pair->flows)
        if (flow->role == FLOW_MAIN && !outcome_is_good(&flow->outcome))
            return false;
    return pair_has_main_flow(pair);
}

bool pair_is_broken(const struct pair *pair)
{
    VECTOR_EACH(flow, &pair->flows)
        if (flow->is_wanted && !outcome_is_good(&flow->outcome))
            return true;
    return false;
}

bool pair_passes_from(const struct pair *pair, const struct profile *sender)
{
    VECTOR_EACH(flow, &pair->flows)
        if (flow->from == sender && flow->outcome.on_any_path)
            return true;
    return false;
}

nanos pair_delay(const struct pair *pair)
{
    nanos sums[COUNT_OF(families)] = {0};
    VECTOR_EACH(flow, &pair->flows)
        if (flow->role == FLOW_MAIN)
            sums[family_index(flow->source.family)] += flow->outcome.delay;
    return sums[0] > sums[1] ? sums[0] : sums[1];
}

uint64_t pair_paths(const struct pair *pair)
{
    uint64_t paths[COUNT_OF(families)] = {0};
    VECTOR_EACH(flow, &pair->flows)
        if (flow->role == FLOW_MAIN)
            paths[family_index(flow->source.family)] += flow->outcome.paths;
    /* A family that is added has moved nothing, if it goes the same way. */
    return paths[0] == paths[1] ? paths[0] : paths[0] + paths[1];
}

json_t *pair_json(const struct pair *pair)
{
    const struct profile *from = pair->from, *to = pair->to;
    bool is_routed = from->vrf && to->vrf && strcmp(from->service, to->service) != 0;
    const char *one = is_routed ? from->vrf : from->service, *other = is_routed ? to->vrf : to->service;
    int order = strcmp(one, other);
    char *service =
        order ? sim_text("%s+%s", order < 0 ? one : other, order < 0 ? other : one) : memory_copy_text(one);
    json_t *object = json_object();
    field_text(object, "from", from->name);
    field_text(object, "to", to->name);
    field_text(object, "service", service);
    free(service);
    return object;
}
