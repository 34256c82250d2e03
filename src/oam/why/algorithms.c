#include "algorithms.h"

#include "srv6d/proto/isis/show_fields.h"
#include "srv6d/rib/link_state/constraints.h"

enum {
    BORDERS_TOLD_MAX = 8,
    ROUTERS_ASKED_MAX = 64,
    /* Relaxing ends sooner on any but a contrived graph. */
    VISITS_PER_ROUTER_MAX = 64
};

#define SYMPTOMS (~0U & ~CAUSE_BIT(CAUSE_HOST_DOWN))

uint8_t igp_algorithm_at(const struct igp_map *map, const struct ip_addr *address)
{
    VECTOR_EACH(router, &map->routers)
        VECTOR_EACH(locator, &router->flexible_locators)
            if (prefix_contains(&locator->prefix, address))
                return locator->algorithm;
    return 0;
}

const struct ip6_addr *igp_end_in(const struct igp_router *router, uint8_t algorithm)
{
    VECTOR_EACH(locator, &router->flexible_locators)
        if (locator->algorithm == algorithm && !IS_ZERO(&locator->end))
            return &locator->end;
    return NULL;
}

static const struct isis_algorithm *election_of(const struct igp_map *map, uint8_t number)
{
    for (size_t i = 0; i < map->algorithms.count; i++)
        if (map->algorithms.items[i].number == number)
            return &map->algorithms.items[i];
    return NULL;
}

static bool takes_part(const struct igp_router *router, uint8_t algorithm)
{
    return !algorithm || isis_id_is_pseudonode(router->id) || algorithm_is_in(&router->algorithms, algorithm);
}

static uint32_t cost_in(const struct igp_map *map, uint8_t number, const struct igp_router *from,
                        const struct igp_link *link)
{
    const struct igp_router *to = &map->routers.items[link->to];
    const struct isis_algorithm *algorithm = election_of(map, number);
    if (!takes_part(from, number) || !takes_part(to, number) || !from->is_reached ||
        link->metric == ISIS_LINK_UNUSABLE || !igp_link_to(map, to, from))
        return GRAPH_METRIC_UNUSABLE;
    if (!algorithm || isis_id_is_pseudonode(from->id))
        return link->metric;
    struct link_constraints constraints = isis_definition_constraints(&algorithm->definition);
    return link_cost(&constraints, link->metric, &link->attributes);
}

/* A link may serve in one direction only, so the whole map gives the neighbors. */
static void find_costs(struct igp_map *view, const struct igp_map *map, bool is_back)
{
    struct igp_router *routers = view->routers.items;
    VECTOR(size_t) queue = {0};
    VECTOR_PUSH(&queue, (size_t)(view->self - routers));
    for (size_t next = 0; next < queue.count && next < VISITS_PER_ROUTER_MAX * map->routers.count; next++) {
        const struct igp_router *nearer = &routers[queue.items[next]];
        if (nearer->is_overloaded && nearer != view->self)
            continue;
        VECTOR_EACH(neighbor, &map->routers.items[queue.items[next]].links) {
            struct igp_router *router = &routers[neighbor->to];
            const struct igp_link *link =
                is_back ? igp_link_to(view, router, nearer) : igp_link_to(view, nearer, router);
            uint64_t *cost = is_back ? &router->back : &router->there,
                     before = is_back ? nearer->back : nearer->there;
            if (!link || before + link->metric >= *cost)
                continue;
            *cost = before + link->metric;
            router->is_reached = true;
            VECTOR_PUSH(&queue, neighbor->to);
        }
    }
    VECTOR_FREE(&queue);
}

bool igp_map_of_algorithm(struct igp_map *view, const struct igp_map *map, uint8_t algorithm)
{
    *view = (struct igp_map){0};
    if (!map->self || (algorithm && !algorithm_is_in(&map->algorithms.joined, algorithm)))
        return false;
    view->routers.count = view->routers.capacity = map->routers.count;
    view->routers.items = memory_new(map->routers.count * sizeof(*view->routers.items));
    VECTOR_EACH(router, &map->routers) {
        uint64_t cost = router == map->self ? 0 : IGP_NO_WAY;
        struct igp_router copy = {.id = router->id,
                                  .address = router->address,
                                  .is_reached = !cost,
                                  .is_overloaded = router->is_overloaded,
                                  .there = cost,
                                  .back = cost};
        VECTOR_EACH(link, &router->links) {
            uint32_t metric = cost_in(map, algorithm, router, link);
            if (metric != GRAPH_METRIC_UNUSABLE)
                VECTOR_PUSH(&copy.links, (struct igp_link){.to = link->to, .metric = metric});
        }
        view->routers.items[router - map->routers.items] = copy;
    }
    view->self = &view->routers.items[map->self - map->routers.items];
    find_costs(view, map, false);
    find_costs(view, map, true);
    return true;
}

static uint64_t cost_of(const struct igp_map *view, size_t place, bool is_back)
{
    return is_back ? view->routers.items[place].back : view->routers.items[place].there;
}

static bool is_nearer(const struct igp_map *view, size_t neighbor, size_t router, bool is_back)
{
    const struct igp_router *near = &view->routers.items[neighbor], *far = &view->routers.items[router];
    const struct igp_link *link = is_back ? igp_link_to(view, far, near) : igp_link_to(view, near, far);
    uint64_t before = cost_of(view, neighbor, is_back);
    return link && before != IGP_NO_WAY && (!near->is_overloaded || near == view->self) &&
           before + link->metric == cost_of(view, router, is_back);
}

bool igp_is_nearer_in(const struct igp_map *there, const struct igp_map *back, size_t neighbor, size_t router)
{
    return is_nearer(there, neighbor, router, false) || is_nearer(back, neighbor, router, true);
}

static const struct ip_addr *named(struct round *round, const struct igp_router *router)
{
    why_name_router(&round->why->facts, &router->address, router->name);
    return &router->address;
}

/* Of the routers that may be at fault, the one whose config has changed. NULL with none or several. */
static const struct igp_router *find_changed(struct round *round, const bool *is_suspect)
{
    const struct igp_map *map = &round->why->igp;
    const struct igp_router *changed = NULL;
    size_t asked = 0, count = 0;
    VECTOR_EACH(router, &map->routers) {
        if ((is_suspect && !is_suspect[router - map->routers.items]) || !router->is_reached ||
            !router->address.family)
            continue;
        if (asked++ == ROUTERS_ASKED_MAX)
            return NULL;
        if (round_has_changed(round, named(round, router))) {
            changed = router;
            count++;
        }
    }
    return count == 1 ? changed : NULL;
}

/* With no culprit it is a doubt, which still keeps the symptoms from being blamed on a router. */
static bool conclude(struct round *round, enum cause cause, const struct igp_router *culprit,
                     const struct problem *words, const char *advice)
{
    if (!culprit) {
        round_doubt(round, advice, "%s.", words->text);
        round->doubt.explains |= SYMPTOMS;
        return true;
    }
    struct verdict *finding = round_find(round, cause, named(round, culprit), "%s.", words->text);
    finding->explains = SYMPTOMS;
    finding->is_specific = true;
    return verdict_advise(finding, "%s", advice);
}

/* A router without the section is at fault itself. One that has left may be innocent. */
static bool explain_absence(struct round *round, const struct igp_router *absent, uint8_t number,
                            const struct ip_addr *sid)
{
    const struct igp_map *map = &round->why->igp;
    const struct isis_algorithm *algorithm = election_of(map, number);
    struct problem words, why;
    if (algorithm && !isis_algorithm_can_be_met(algorithm, &why)) {
        problem_set(&words, "The SID %s is in algorithm %u, which this node has left: %s", ip_text(sid).text,
                    number, why.text);
        return conclude(round, CAUSE_NOT_IN_IGP, find_changed(round, NULL), &words,
                        "Look at `show isis algorithms`, and at the router that defines it or did.");
    }
    problem_set(&words, "The SID %s is in algorithm %u, in which %s takes no part", ip_text(sid).text, number,
                IN_FULL_AT(round, named(round, absent)));
    return conclude(round, CAUSE_NOT_IN_IGP, absent, &words,
                    "Give it that [algorithm] section, or look at its `show isis algorithms`.");
}

/* Why a link does not lead on from where the algorithm's paths end. */
static void tell_border(struct round *round, const struct igp_router *inner, const struct igp_router *outer,
                        uint8_t algorithm, enum evidence_status status)
{
    verdict_add(&round->doubt, status, "the link between %s and %s: %s%s",
                NAME_AT(round, named(round, inner)), NAME_AT(round, named(round, outer)),
                takes_part(outer, algorithm) ? "" : NAME_AT(round, &outer->address),
                takes_part(outer, algorithm) ? "it does not meet the definition" : " takes no part");
}

/* The router of the algorithm that its paths do not reach, and that this circuit led to. Or NULL. */
static const struct igp_router *lost_neighbor(const struct igp_map *map, const struct igp_map *view,
                                              const json_t *circuit, uint8_t algorithm, bool is_back)
{
    VECTOR_EACH(router, &map->routers)
        if (cost_of(view, (size_t)(router - map->routers.items), is_back) == IGP_NO_WAY &&
            takes_part(router, algorithm) && field_is(circuit, "neighbor", isis_node_text(router->id).text))
            return router;
    return NULL;
}

/*
 * Tells the links that have gone where the algorithm's paths end, and marks their ends. IS-IS has forgotten
 * whether they met the definition. `first` stays empty if there is none.
 */
static void find_failed_links(struct round *round, const struct igp_map *view, uint8_t algorithm,
                              bool is_back, bool *is_end, struct problem *first)
{
    const struct igp_map *map = &round->why->igp;
    size_t asked = 0;
    for (size_t i = 0; i < map->routers.count; i++) {
        const struct igp_router *inner = &map->routers.items[i];
        if (cost_of(view, i, is_back) == IGP_NO_WAY || asked++ >= ROUTERS_ASKED_MAX)
            continue;
        const json_t *answer = ask_circuits(round, named(round, inner));
        EACH_IN(circuit, answer, "circuits")
        {
            const struct igp_router *outer = lost_neighbor(map, view, circuit, algorithm, is_back);
            struct problem link;
            if (!outer)
                continue;
            is_end[i] = is_end[outer - map->routers.items] = true;
            problem_set(&link, "link from %s to %s", NAME_AT(round, &inner->address),
                        NAME_AT(round, named(round, outer)));
            verdict_add(&round->doubt, EVIDENCE_LOST, "the %s, on port %s: %s", link.text,
                        field_get_text(circuit, "port"), field_get_text(circuit, "why"));
            if (!first->text[0])
                problem_set(first, ". The %.300s is down", link.text);
        }
    }
}

/* Both ends of each such link may be at fault, and so may the definition, unless a link has failed there. */
static const struct igp_router *examine_border(struct round *round, const struct igp_map *view,
                                               const struct isis_algorithm *algorithm, bool is_back,
                                               struct problem *failure)
{
    const struct igp_map *map = &round->why->igp;
    bool *is_suspect = memory_new(map->routers.count * sizeof(*is_suspect)),
         *is_end = memory_new(map->routers.count * sizeof(*is_end));
    size_t told = 0;
    find_failed_links(round, view, algorithm->number, is_back, is_end, failure);
    for (size_t i = 0; i < map->routers.count; i++) {
        const struct igp_router *inner = &map->routers.items[i];
        is_suspect[i] |= inner->id == algorithm->definer;
        VECTOR_EACH(link, &inner->links) {
            if (cost_of(view, i, is_back) == IGP_NO_WAY || cost_of(view, link->to, is_back) != IGP_NO_WAY)
                continue;
            is_suspect[i] = is_suspect[link->to] = true;
            if (!inner->is_overloaded && told++ < BORDERS_TOLD_MAX)
                tell_border(round, inner, &map->routers.items[link->to], algorithm->number,
                            failure->text[0] ? EVIDENCE_NOTE : EVIDENCE_LOST);
        }
    }
    const struct igp_router *culprit = find_changed(round, is_suspect);
    if (culprit && failure->text[0] && !is_end[culprit - map->routers.items])
        culprit = NULL;
    free(is_suspect);
    free(is_end);
    return culprit;
}

static bool explain_partition(struct round *round, const struct igp_router *far, uint8_t number, bool is_back)
{
    const struct igp_map *map = &round->why->igp;
    struct igp_map view;
    if (!igp_map_of_algorithm(&view, map, number))
        return false;
    bool is_cut = cost_of(&view, (size_t)(far - map->routers.items), is_back) == IGP_NO_WAY;
    if (is_cut) {
        const struct isis_algorithm *algorithm = election_of(map, number);
        struct problem words, failure = {""};
        const struct igp_router *culprit = examine_border(round, &view, algorithm, is_back, &failure);
        problem_set(&words, "Algorithm %u (%s) has no path %s %s%s%s%.400s", number,
                    isis_definition_text(&algorithm->definition).text, is_back ? "back from" : "to",
                    IN_FULL_AT(round, named(round, far)), culprit ? ", since a change of the config of " : "",
                    culprit ? NAME_AT(round, &culprit->address) : "", failure.text);
        conclude(round, CAUSE_CORE_PARTITION, culprit, &words,
                 failure.text[0]
                     ? "Look at `show isis` and `show ports` at both ends of each link that is down. If the "
                       "algorithm did not use it, look at `show topology`."
                     : "Look at `show topology` for a link that is down or lacks a delay or an affinity, and "
                       "for a "
                       "router that takes no part.");
    }
    igp_map_free(&view);
    return is_cut;
}

/* The one PE that answers come from. Of several, another may have a path. */
static const struct igp_router *far_end(const struct round *round)
{
    const struct pe *used = NULL;
    for (const struct pe *pe = round->far_pes.items; pe < round->far_pes.items + round->far_pes.count; pe++) {
        if (pe->is_used && used)
            return NULL;
        used = pe->is_used ? pe : used;
    }
    return used ? igp_router_at(&round->why->igp, &used->address) : NULL;
}

/* A summary or a default route may lead to the SID where its algorithm does not, as between levels. */
static bool is_reached_anyway(const struct round *round, const struct ip_addr *sid, bool is_back)
{
    const struct why_facts *facts = &round->why->facts;
    if (!is_back) {
        const struct route *route = vrf_lookup(round->why->node->router->vrfs, sid);
        return route && route_kind_leads_on(route->paths[0]->target.kind);
    }
    for (size_t i = 0; facts->paths && i < facts->route.path_count; i++)
        if (tally_side(&facts->paths[i], SIDE_SID, 0).answered)
            return true;
    return false;
}

bool explain_by_algorithm(struct round *round, const struct igp_router *owner, const struct ip_addr *sid)
{
    const struct igp_map *map = &round->why->igp;
    uint8_t number = sid->family ? igp_algorithm_at(map, sid) : 0;
    bool is_back = owner == map->self;
    const struct igp_router *far = is_back ? far_end(round) : owner;
    if (!number || !far || !far->is_reached || far == map->self || is_reached_anyway(round, sid, is_back))
        return false;
    /* The SID's own router comes first: it may have put its locator into an algorithm that nobody runs. */
    const struct igp_router *other = is_back ? far : map->self;
    if (!takes_part(owner, number) || !takes_part(other, number))
        return explain_absence(round, takes_part(owner, number) ? other : owner, number, sid);
    return explain_partition(round, far, number, is_back);
}
