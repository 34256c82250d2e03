/* Lists the routers on the way, from IS-IS and from the traces, and compares their pings. */
#include "locate.h"

#include <math.h>

#include "algorithms.h"
#include "policies.h"
#include "traces.h"

enum {
    HOPS_MAX = 48,
    PINGS_MAX = 12000,
    SIZE_FLOWS = 32
};

/* Number zero is this node. */
struct way {
    size_t count;
    struct ip_addr routers[HOPS_MAX];
    uint64_t nearer[HOPS_MAX]; /* a bit for each neighbor on its way from this node, or back */
    size_t far;                /* the far PE's number, or zero */
    uint64_t ends_of_way; /* a bit for it, and for each other PE that the far host's answers may start from */
    /* In a flexible algorithm, the pings go from this node's SID to each router's End, to take its paths. */
    struct ip_addr source, ends[HOPS_MAX];
    uint8_t algorithm; /* there */
};

static size_t number_of(struct way *way, const struct ip_addr *router)
{
    for (size_t i = 0; i < way->count; i++)
        if (SAME(&way->routers[i], router))
            return i;
    if (way->count == HOPS_MAX || router->family != FAMILY_IP6 || ip_is_link_local(router))
        return 0;
    way->routers[way->count] = *router;
    return way->count++;
}

/* A trace shows a router by the address of a link, and IS-IS by its own. `views` are those of the algorithms
 * there and back, or NULL for plain routing both ways. */
static void add_from_igp(struct round *round, struct way *way, const struct igp_map views[2])
{
    const struct igp_map *map = &round->why->igp;
    for (size_t i = 1; i < way->count; i++) {
        const struct igp_router *router = igp_router_at(map, &way->routers[i]);
        if (!router)
            continue;
        why_name_router(&round->why->facts, &way->routers[i], router->name);
        VECTOR_EACH(link, &router->links) {
            const struct igp_router *neighbor = &map->routers.items[link->to];
            if (views
                    ? !igp_is_nearer_in(&views[0], &views[1], link->to, (size_t)(router - map->routers.items))
                    : !igp_is_nearer(map, neighbor, router))
                continue;
            size_t number = neighbor == map->self ? 0 : number_of(way, &neighbor->address);
            way->nearer[i] |= number || neighbor == map->self ? 1ULL << number : 0;
        }
    }
}

static void add_trace(struct round *round, struct way *way, const struct why_flow *flow)
{
    size_t before = 0;
    unsigned depth = flow_depth_before(flow, &way->routers[way->far]);
    for (unsigned hop = 0; hop <= depth; hop++) {
        size_t number = hop < depth ? (flow->hops[hop].response ? number_of(way, &flow->hops[hop].from) : 0)
                        : flow_ending(flow) == &flow->hops[flow_depth(flow)] && result_is_reply(&flow->echo)
                            ? way->far
                            : 0;
        if (!number)
            return;
        if (number != before && !igp_router_at(&round->why->igp, &way->routers[number]))
            way->nearer[number] |= 1ULL << before;
        before = number;
    }
}

/* Of a router that IS-IS does not show: its End in the algorithm, and where it sends the answers to pings. */
static const json_t *ask_way(struct round *round, const struct way *way, size_t number)
{
    json_t *question = json_pack("{sssi}", "topic", "isis", "algorithm", way->algorithm);
    field_address(question, "toward", way->source.family ? &way->source : &round->self);
    return round_ask(round, &way->routers[number], question, false);
}

/* A summary does not tell the algorithm of a SID in it. */
static uint8_t algorithm_there(struct round *round, const struct stretch *stretch)
{
    const struct igp_map *map = &round->why->igp;
    const struct why_route *route = &round->why->facts.route;
    const struct ip_addr *sid = &route->paths[stretch->path].sid;
    if (!route->path_count)
        return 0;
    const json_t *answer = map->has_other_areas && !igp_router_at(map, &stretch->pe)
                               ? ask_about_sid(round, &stretch->pe, sid)
                               : NULL;
    return field_has(answer, "algorithm") ? (uint8_t)field_get_number(answer, "algorithm")
                                          : igp_algorithm_at(map, sid);
}

/* False if pings cannot take the customer's paths, and so would say nothing of them. */
static bool follow_algorithms(struct round *round, struct way *way, uint8_t there, uint8_t back)
{
    const struct igp_map *map = &round->why->igp;
    struct igp_map views[2] = {0};
    bool is_known = igp_map_of_algorithm(&views[0], map, there) && igp_map_of_algorithm(&views[1], map, back);
    if (is_known)
        add_from_igp(round, way, views);
    igp_map_free(&views[0]);
    igp_map_free(&views[1]);
    for (size_t i = 1; is_known && i < way->count; i++) {
        const struct igp_router *router = igp_router_at(map, &way->routers[i]);
        const struct ip6_addr *end = router ? igp_end_in(router, there) : NULL;
        way->ends[i] = !there   ? way->routers[i]
                       : end    ? ip_from6(end)
                       : router ? (struct ip_addr){0}
                                : field_get_address(ask_way(round, way, i), "end");
        is_known = way->nearer[i] && way->ends[i].family == FAMILY_IP6;
    }
    return is_known;
}

static void aim_at(struct stream_plan *plan, const struct way *way, size_t number)
{
    plan->router = way->ends[number].family ? way->ends[number] : way->routers[number];
    plan->packet.source = way->source;
}

static struct way find_way(struct round *round, const struct stretch *stretch)
{
    const struct why_facts *facts = &round->why->facts;
    const struct path_facts *path = &facts->paths[stretch->path];
    struct way way = {.count = 1, .routers = {round->self}};
    struct ip_addr home = ip_from6(&facts->route.query.home);
    uint8_t there = algorithm_there(round, stretch), back = igp_algorithm_at(&round->why->igp, &home);
    struct ip_addr far =
        facts->route.path_count ? path_far_address(&facts->route.paths[stretch->path], path) : stretch->pe;
    bool is_traced =
        !stretch->is_off_route && (SAME(&far, &stretch->pe) || facts->route.paths[0].kind == WHY_PATH_PLAIN);
    way.far = number_of(&way, is_traced ? &far : &stretch->pe);
    way.algorithm = there;
    way.source = back ? home : (struct ip_addr){0};
    bool is_in_sight =
        igp_router_at(&round->why->igp, &way.routers[way.far]) || !round->why->igp.has_other_areas;
    EACH_FLOW(flow, path)
    if (is_traced && flow_is_traced(flow) && ((!there && !back) || !is_in_sight))
        add_trace(round, &way, flow);
    for (const struct pe *pe = round->near_pes.items; pe < round->near_pes.items + round->near_pes.count;
         pe++)
        if (pe_serves_near_host(round, pe))
            number_of(&way, &pe->address);
    for (const struct pe *pe = round->far_pes.items; pe < round->far_pes.items + round->far_pes.count; pe++)
        if (pe_has_site(pe) && pe->is_used)
            way.ends_of_way |= 1ULL << number_of(&way, &pe->address);
    way.ends_of_way |= 1ULL << way.far;
    /* The route does not say which of such a PE's locators the packets go to. */
    const struct igp_router *last = igp_router_at(&round->why->igp, &stretch->pe);
    if ((stretch->is_near || stretch->is_off_route) && last && last->flexible_locators.count)
        return (struct way){.count = 1};
    if (!there && !back)
        add_from_igp(round, &way, NULL);
    else if (!follow_algorithms(round, &way, there, back))
        return (struct way){.count = 1};
    return way;
}

static void add_bad_link(struct location *location, const struct way *way, size_t number, double loss)
{
    uint64_t nearer = way->nearer[number];
    struct bad_link link = {way->routers[number], .loss = loss};
    if (!(nearer & (nearer - 1)))
        link.neighbor = way->routers[__builtin_ctzll(nearer)];
    size_t place = location->count < BAD_LINKS_MAX ? location->count++ : BAD_LINKS_MAX - 1;
    for (; place && location->links[place - 1].loss < loss; place--)
        location->links[place] = location->links[place - 1];
    location->links[place] = link;
}

/* With unequal metrics, each of two routers may be on the other's way. */
static double worst_nearer(const struct way *way, const double *losses, size_t number)
{
    double worst = 0;
    for (size_t i = 1; i < way->count; i++)
        if (way->nearer[number] >> i & 1)
            worst = fmax(worst, losses[i]);
    return worst;
}

enum outcome {
    UNDECIDED,
    PASSES,
    FAILS
};

/* The fault that is looked for: that share of all packets is lost, or all that are so large. */
struct symptom {
    double loss;
    unsigned count; /* of probes that show it */
    unsigned size;  /* of the customer's packets; zero for a loss */
};

static enum outcome try_plan(struct round *round, struct stream_plan *plan, const struct symptom *symptom,
                             struct location *location)
{
    bool is_over;
    plan->round = 2; /* after those of loss.c */
    const struct probe_stream *stream = round_stream(round, plan, symptom->count, &is_over);
    location->is_over &= is_over;
    if (!is_over || !stream->sent)
        return UNDECIDED;
    if (symptom->size)
        return !stream_silent_flows(stream, false)                      ? PASSES
               : !stream->answered && stream_silent_flows(stream, true) ? FAILS
                                                                        : UNDECIDED;
    double loss = 1 - (double)stream->answered / stream->sent;
    return loss < symptom->loss / 4 ? PASSES : loss > symptom->loss / 2 ? FAILS : UNDECIDED;
}

/*
 * The pings have passed, but by the shortest paths, and perhaps while a lossy link was out of use. So the
 * core and the host are tried once more, at the same time. Echoes to the SID follow this node's policy. The
 * far PE's is left out by having that PE catch the host's answers, and send word of them by plain routing.
 */
static void confirm_sound_core(struct round *round, const struct stretch *stretch, const struct way *way,
                               const struct symptom *symptom, struct location *location)
{
    enum stream_mode mode = symptom->size ? UNTIL_ALL_ANSWER : COUNTED;
    enum outcome core = PASSES, site = FAILS;
    bool is_steered = is_steered_there(round, stretch), is_caught = may_be_steered_back(round, stretch);
    struct stream_plan plan;
    if (is_steered) {
        core = !stretch->is_near && !stretch->is_off_route &&
                       plan_sid_echoes(round, stretch->path, mode, symptom->size, &plan)
                   ? try_plan(round, &plan, symptom, location)
                   : UNDECIDED;
    } else if (!symptom->size) {
        stream_plan_new(&plan, COUNTED, NULL, STREAM_FLOWS);
        aim_at(&plan, way, way->far);
        core = try_plan(round, &plan, symptom, location);
    }
    if (is_caught || !symptom->size) {
        stream_plan_new(&plan, mode, &stretch->packet, symptom->size ? SIZE_FLOWS : STREAM_FLOWS);
        plan.packet.size = (uint16_t)symptom->size;
        plan.packet.dscp = symptom->size ? 0 : round->dscp;
        plan.packet.stops_at_first_pe |= is_caught;
        site =
            !is_caught || round->has_all_interceptors ? try_plan(round, &plan, symptom, location) : UNDECIDED;
    }
    location->core_is_sound = core == PASSES && site == FAILS;
    location->is_along_policy = is_steered && core == FAILS;
    location->is_on_way_back = is_caught && core == PASSES && site == PASSES;
}

/* Have the pings to a router gone over this link, and no other between the two? */
static bool was_pinged(const struct igp_map *map, const struct igp_router *from, const struct igp_router *to)
{
    const struct igp_link *cheapest = igp_link_to(map, from, to);
    VECTOR_EACH(link, &from->links)
        if (link->to == cheapest->to && link->metric != cheapest->metric)
            return false;
    return from->there + cheapest->metric == to->there;
}

/* If the traces along the policy have just one link that no ping has tried, that is the bad one. */
static void find_unpinged_link(struct round *round, const struct stretch *stretch, struct way *way,
                               const struct symptom *symptom, struct location *location)
{
    const struct igp_map *map = &round->why->igp;
    struct bad_link found = {.loss = symptom->loss};
    bool has_whole_trace = false;
    EACH_FLOW(flow, &round->why->facts.paths[stretch->path])
    {
        const struct igp_router *from = map->self;
        unsigned depth = flow_depth_before(flow, &way->routers[way->far]);
        bool is_whole = flow_ending(flow) == &flow->hops[flow_depth(flow)];
        for (unsigned hop = 0; flow_is_traced(flow) && is_whole && hop <= depth; hop++) {
            const struct igp_router *to =
                igp_router_at(map, hop < depth ? &flow->hops[hop].from : &way->routers[way->far]);
            if (hop < depth && !flow->hops[hop].response)
                break;
            if (!from || !to || !igp_link_to(map, from, to))
                return;
            if (!was_pinged(map, from, to)) {
                if (found.router.family &&
                    !(SAME(&found.router, &to->address) && SAME(&found.neighbor, &from->address)))
                    return;
                found.router = to->address;
                found.neighbor = from->address;
            }
            from = to;
            has_whole_trace |= hop == depth;
        }
    }
    if (!found.router.family || !has_whole_trace)
        return;
    /* A link before it may have been out of use while the routers were pinged. */
    struct stream_plan plan;
    size_t before = number_of(way, &found.neighbor);
    stream_plan_new(&plan, COUNTED, NULL, STREAM_FLOWS);
    aim_at(&plan, way, before);
    if (!before || try_plan(round, &plan, symptom, location) == PASSES)
        location->links[location->count++] = found;
}

static bool leave_alike(const struct round *round, const struct way *way, size_t one, size_t other)
{
    const struct vrf *core = round->why->node->router->vrfs;
    const struct route *a = vrf_lookup(core, way->ends[one].family ? &way->ends[one] : &way->routers[one]),
                       *b = vrf_lookup(core,
                                       way->ends[other].family ? &way->ends[other] : &way->routers[other]);
    bool are_alike = a && b && a->count == b->count;
    for (size_t i = 0; are_alike && i < a->count; i++)
        are_alike =
            a->paths[i]->port == b->paths[i]->port && SAME(&a->paths[i]->next_hop, &b->paths[i]->next_hop);
    return are_alike;
}

/* Do the pings to the link's two ends differ by that link alone? A trace shows only the way there. */
static bool is_only_difference(struct round *round, struct way *way, const struct bad_link *link)
{
    size_t far = number_of(way, &link->router), near = number_of(way, &link->neighbor);
    if (!near || !leave_alike(round, way, near, far))
        return false;
    const char *system = field_get_text(ask_way(round, way, near), "system_id");
    return field_is(ask_way(round, way, far), "only_by", system) && system[0];
}

/* IS-IS does not show the links of another area, by which its routers may answer. */
static void set_aside_other_areas(struct round *round, const struct stretch *stretch, struct way *way,
                                  struct location *location)
{
    const struct igp_map *map = &round->why->igp;
    size_t kept = 0;
    for (size_t i = 0; i < location->count; i++) {
        const struct bad_link *link = &location->links[i];
        if (!map->has_other_areas || link->is_outbound || igp_router_at(map, &link->router) ||
            (!is_steered_there(round, stretch) && is_only_difference(round, way, link)))
            location->links[kept++] = *link;
        else if (!location->unsure.router.family)
            location->unsure = *link;
    }
    location->count = kept;
}

/* The near host's other PE tells of the answers that it catches, by links that the customer's packets need
 * not take. */
static void set_aside_ways_of_notices(struct round *round, const struct way *way, struct location *location)
{
    uint64_t on_way = way->ends_of_way;
    size_t kept = 0;
    for (size_t pass = 0; pass < way->count; pass++)
        for (size_t i = 1; i < way->count; i++)
            on_way |= on_way >> i & 1 ? way->nearer[i] : 0;
    for (size_t i = 0; i < location->count; i++)
        for (size_t k = 1; k < way->count; k++)
            if (on_way >> k & 1 && SAME(&way->routers[k], &location->links[i].router))
                location->links[kept++] = location->links[i];
    location->core_is_sound &= kept == location->count;
    round->has_bad_side_way |= kept < location->count;
    location->count = kept;
}

struct location locate_loss(struct round *round, const struct stretch *stretch, double overall)
{
    struct way way = find_way(round, stretch);
    struct location location = {.is_over = true};
    double losses[HOPS_MAX] = {0};
    unsigned counts[HOPS_MAX] = {0};
    /* So many that a loss in the core would show at the far PE twenty times. */
    unsigned count = (unsigned)fmin(fmax(20 / fmax(overall, 0.005), 2 * STREAM_FLOWS),
                                    (double)PINGS_MAX / (double)way.count);
    for (size_t i = 1; i < way.count; i++) {
        struct stream_plan plan;
        bool is_over;
        stream_plan_new(&plan, COUNTED, NULL, STREAM_FLOWS);
        aim_at(&plan, &way, i);
        const struct probe_stream *stream = round_stream(round, &plan, count, &is_over);
        location.is_over &= is_over;
        counts[i] = stream->sent;
        /* One that never answers may just ignore pings. */
        losses[i] = stream->sent && (stream->answered || overall > 0.9)
                        ? 1 - (double)stream->answered / stream->sent
                        : -1;
    }
    for (size_t i = 1; location.is_over && i < way.count; i++) {
        double before = worst_nearer(&way, losses, i), mean = (losses[i] + before) / 2;
        if (way.nearer[i] && losses[i] > 1.6 * before && losses[i] > overall / 8 &&
            losses[i] - before > 3.5 * sqrt(2 * mean * (1 - mean) / counts[i]))
            add_bad_link(&location, &way, i, (losses[i] - before) / (1 - before));
    }
    location.core_is_sound = location.is_over && way.far && losses[way.far] >= 0 &&
                             losses[way.far] < overall / 4 && overall * counts[way.far] > 8;
    struct symptom symptom = {overall, count, 0};
    if (location.core_is_sound && !location.count)
        confirm_sound_core(round, stretch, &way, &symptom, &location);
    /* In an algorithm the pings have other paths than IS-IS's plain costs show. */
    if (location.is_along_policy && !way.ends[way.far].family)
        find_unpinged_link(round, stretch, &way, &symptom, &location);
    else
        set_aside_ways_of_notices(round, &way, &location);
    set_aside_other_areas(round, stretch, &way, &location);
    return location;
}

struct location locate_narrow_link(struct round *round, const struct stretch *stretch, unsigned inner_size,
                                   unsigned overhead)
{
    unsigned size = inner_size + overhead;
    struct way way = find_way(round, stretch);
    struct location location = {.is_over = true};
    double losses[HOPS_MAX] = {0};
    bool far_answers = false;
    for (size_t i = 1; i < way.count; i++) {
        struct stream_plan plan;
        bool is_over;
        stream_plan_new(&plan, UNTIL_ALL_ANSWER, &(struct customer_packet){.size = (uint16_t)size},
                        SIZE_FLOWS);
        aim_at(&plan, &way, i);
        const struct probe_stream *stream = round_stream(round, &plan, 0, &is_over);
        location.is_over &= is_over;
        losses[i] = (double)stream_silent_flows(stream, true) / SIZE_FLOWS;
        far_answers |= i == way.far && stream->answered == SIZE_FLOWS;
    }
    for (size_t i = 1; location.is_over && i < way.count; i++)
        if (way.nearer[i] && losses[i] > 0 && worst_nearer(&way, losses, i) <= 0)
            add_bad_link(&location, &way, i, losses[i]);
    /* The answer to UDP is small. */
    for (struct bad_link *link = location.links; link < location.links + location.count; link++) {
        struct stream_plan plan;
        bool is_over;
        stream_plan_new(&plan, UNTIL_ALL_ANSWER,
                        &(struct customer_packet){.size = (uint16_t)size, .protocol = PROTO_UDP}, SIZE_FLOWS);
        aim_at(&plan, &way, number_of(&way, &link->router));
        plan.ends_in_an_error = true;
        link->is_outbound = stream_silent_flows(round_stream(round, &plan, 0, &is_over), true);
    }
    location.core_is_sound = location.is_over && far_answers;
    if (location.core_is_sound && !location.count)
        confirm_sound_core(round, stretch, &way, &(struct symptom){.size = inner_size}, &location);
    set_aside_other_areas(round, stretch, &way, &location);
    return location;
}

struct problem bad_link_in_words(struct round *round, const struct bad_link *link)
{
    struct problem words;
    if (link->neighbor.family)
        problem_set(&words, "the link between %s and %s", IN_FULL_AT(round, &link->neighbor),
                    IN_FULL_AT(round, &link->router));
    else
        problem_set(&words, "one of the links of %s that lie toward this node, in either direction",
                    IN_FULL_AT(round, &link->router));
    return words;
}

bool doubt_location(struct round *round, const struct stretch *stretch, const struct location *location,
                    const char *what)
{
    struct problem advice;
    if (location->is_along_policy) {
        round_doubt(
            round, "Look at the links of that policy's path which the shortest paths do not use.",
            "%s to %s are lost in the core, along this node's policy. Pings by the shortest paths pass.",
            what, stretch->host.text);
    } else if (location->is_on_way_back) {
        const char *policy = field_get_text(json_object_get(ask_way_back(round, stretch), "policy"), "name");
        problem_set(&advice, "Ask `why` at %s, whose probes take that way.", NAME_AT(round, &stretch->pe));
        round_doubt(round, advice.text,
                    "%s to %s lose their answers in the core, on the way back from %s%s%s.", what,
                    stretch->host.text, IN_FULL_AT(round, &stretch->pe),
                    policy[0] ? " along its policy " : "", policy);
    } else if (location->unsure.router.family) {
        problem_set(&advice, "Ask `why` at %s, which sees that area's links and the way back.",
                    NAME_AT(round, &stretch->pe));
        round_doubt(
            round, advice.text,
            "%s to %s are lost, either on %s or anywhere on the way back from %s, which is in another "
            "area.",
            what, stretch->host.text, bad_link_in_words(round, &location->unsure).text,
            NAME_AT(round, &location->unsure.router));
    } else {
        return false;
    }
    return true;
}
