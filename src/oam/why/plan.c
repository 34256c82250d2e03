/* Which probes the facts still call for, and what their answers add. */
#include "plan.h"

#include "traces.h"

enum {
    /* The first round is only so many flows. It resolves the neighbors, whose queues are short. */
    FIRST_FLOWS = 2,
    FLOWS_DRAWN = 64,
    FLOWS_TRACED_IN_SILENCE = 16,
    HOPS_AHEAD = 3,
    NARROW_SIZE_LEAST = 512,
};

struct round {
    struct why_facts *facts;
    why_probe_list *probes;
    unsigned index;
    const struct why_path *route;
    struct path_facts *path;
    struct tally node, customers;
    bool fills_gaps, has_new;
};

static void ask(struct round *round, struct why_probe probe)
{
    struct probe_result *result = probe.result;
    probe.path = round->index;
    if (result) {
        probe.is_first_try = !result->tries++;
        result->first_sent = probe.is_first_try ? round->facts->now : result->first_sent;
        round->has_new |= probe.kind != WHY_HOST && result->tries <= 2 && !result->response;
    }
    VECTOR_PUSH(round->probes, probe);
}

/* The verdict does not need it, but a path or a name is missing without it, and its router may only be busy.
 */
static void await(struct round *round, const struct probe_result *result)
{
    round->has_new |= !result->response && round->facts->now < result->first_sent + SECOND;
}

/* The control goes second, so that a rate limit takes it before it takes the probe in question. */
static void ask_with_control(struct round *round, struct why_probe probe)
{
    ask(round, probe);
    probe.control_of = probe.result;
    probe.result = NULL;
    probe.size = 0;
    ask(round, probe);
}

static bool is_open(const struct probe_result *result)
{
    return !result_is_reply(result) && (!result->response || result->tries < result->tries_at_response + 4);
}

static bool has_begun(const struct path_facts *path)
{
    return path->flows[SIDE_NODE][0].echo.tries || path->host[0].tries;
}

static void sweep(struct round *round, unsigned flows)
{
    for (unsigned flow = 0; flow < flows; flow++) {
        for (enum why_side side = 0; side <= why_customer_side(round->facts, round->route); side++) {
            struct probe_result *echo = &round->path->flows[side][flow].echo;
            if (is_open(echo))
                ask(round, (struct why_probe){WHY_ECHO, .side = side, .flow = flow + 1, .result = echo});
        }
    }
}

/* A host that has not answered gets a few flows only, which its router holds while it asks for its MAC. */
static void ping_host(struct round *round)
{
    enum {
        SILENT_HOST_FLOWS = 8
    };
    struct path_facts *path = round->path;
    struct tally host = tally_results(path->host, WHY_HOST_FLOWS, round->facts->now);
    unsigned first = path->host[0].tries * (SILENT_HOST_FLOWS - 1);
    for (unsigned i = 0; i < WHY_HOST_FLOWS; i++) {
        bool is_due =
            host.answered || !i || (i + first) % WHY_HOST_FLOWS < SILENT_HOST_FLOWS || path->host[i].response;
        if (is_due && (is_open(&path->host[i]) || (!i && !host.answered)))
            ask(round, (struct why_probe){WHY_HOST, .flow = i + 1, .result = &path->host[i]});
    }
}

static void trace(struct round *round, enum why_side side, unsigned index)
{
    struct why_flow *flow = &round->path->flows[side][index];
    const struct probe_result *ending = flow_ending(flow);
    unsigned depth = flow_depth(flow), end = ending ? (unsigned)(ending - flow->hops) : depth + HOPS_AHEAD;
    for (unsigned hop = 0; hop < end && hop < WHY_HOPS_MAX; hop++) {
        struct probe_result *result = &flow->hops[hop];
        if (!result->response && (result->tries < WHY_HOP_TRIES || round->fills_gaps ||
                                  (flow == round->path->traced_flow && hop >= depth)))
            ask(round, (struct why_probe){WHY_ECHO, .side = side, .flow = index + 1, .hop_limit = hop + 1,
                                          .result = result, .traced = flow});
        if (!flow_is_silent(flow))
            await(round, result);
    }
}

static void choose_traced_flow(struct path_facts *path, nanos now)
{
    path->has_idle_gaps = path_has_idle_gaps(path);
    const struct why_flow *traced_flow = path_find_traced_flow(path);
    unsigned depth = traced_flow ? flow_depth(traced_flow) : 0;
    if (traced_flow != path->traced_flow || depth != path->traced_depth)
        path->traced_since = now;
    path->traced_flow = traced_flow;
    path->traced_depth = depth;
}

/* A side whose replies do not come back gets no errors back either, and the other side then shows more. */
static void trace_flows(struct round *round)
{
    enum why_side customers = why_customer_side(round->facts, round->route);
    unsigned counts[SIDES] = {0};
    if (tally_is_whole(round->customers))
        counts[customers] = FLOWS_DRAWN;
    else if (tally_is_whole(round->node))
        counts[SIDE_NODE] = FLOWS_DRAWN;
    else if (round->customers.fewest_tries < 3 || round->node.fewest_tries < 3)
        return;
    else if (round->customers.answered || round->node.answered)
        counts[round->customers.answered ? customers : SIDE_NODE] = WHY_FLOWS;
    else
        counts[customers] = counts[SIDE_NODE] = FLOWS_TRACED_IN_SILENCE;
    choose_traced_flow(round->path, round->facts->now);
    round->fills_gaps = why_has_waited(round->facts) && round->customers.silent;
    /* The traced flow goes first, so that a router with one error to spare spends it there. */
    for (int is_traced_flow = 1; is_traced_flow >= 0; is_traced_flow--) {
        for (enum why_side side = 0; side < SIDES; side++) {
            for (unsigned i = 0; i < WHY_FLOWS; i++) {
                const struct why_flow *flow = &round->path->flows[side][i];
                if ((flow == round->path->traced_flow) == is_traced_flow &&
                    (i < counts[side] || flow_is_traced(flow)))
                    trace(round, side, i);
            }
        }
    }
}

/* The answered flows of the node's side in turn, since validation goes from its address. */
static unsigned working_flow(const struct path_facts *path, unsigned turn)
{
    for (unsigned i = 0; i < WHY_FLOWS; i++)
        if (result_is_reply(&path->flows[SIDE_NODE][(turn + i) % WHY_FLOWS].echo))
            return (turn + i) % WHY_FLOWS + 1;
    return turn % WHY_FLOWS + 1;
}

/* One that has answered is asked on while there is trouble, since its neighbors change their states. */
static void question(struct round *round, struct responder *responder, unsigned flow, bool is_troubled)
{
    if (responder->has_answer ? !is_troubled : responder_is_settled(responder, round->facts->now))
        return;
    struct why_probe probe = {WHY_LOOKUP, .flow = flow, .responder = responder,
                              .result = &responder->question};
    ask(round, probe);
    await(round, &responder->question);
    probe.kind = WHY_ECHO;
    probe.control_of = probe.result;
    probe.result = &responder->echo;
    if (!responder->has_answer)
        ask(round, probe);
}

static void add_responder(struct path_facts *path, struct responder model)
{
    if (path->router_count < WHY_ROUTERS_MAX && model.address.family == FAMILY_IP6 &&
        ip_is_unicast(&model.address) && !ip_is_link_local(&model.address) &&
        !path_responder(path, &model.address))
        path->routers[path->router_count++] = model;
}

static void question_routers(struct round *round)
{
    struct path_facts *path = round->path;
    const struct ip_addr *self = &round->facts->route.node;
    bool is_silent = !round->node.answered && !round->customers.answered && round->node.fewest_tries >= 1;
    for (size_t i = 0; is_silent && i < COUNT_OF(round->route->landmarks); i++)
        add_responder(path, (struct responder){ip_from6(&round->route->landmarks[i]), round->route->sid,
                                               .is_landmark = true});
    EACH_FLOW(flow, path)
    if (result_is_error(&flow->echo) && !SAME(&flow->echo.from, self))
        add_responder(path, (struct responder){.address = flow->echo.from, .about = flow->echo.about});
    EACH_FLOW(flow, path)
    for (unsigned i = 0, depth = flow_is_traced(flow) ? flow_depth(flow) : 0; i < depth; i++)
        add_responder(path, (struct responder){.address = flow->hops[i].from, .about = flow->hops[i].about});
    for (size_t i = 0; i < path->beyond_count; i++)
        add_responder(path, (struct responder){.address = path->beyond[i], .about = round->route->sid});
    for (size_t i = 0; i < path->router_count; i++)
        question(round, &path->routers[i], path->routers[i].question.tries + 1,
                 !tally_is_whole(round->customers));
}

static unsigned deepest_trace(const struct path_facts *path)
{
    unsigned depth = 0;
    EACH_FLOW(flow, path)
    depth = flow_depth(flow) > depth ? flow_depth(flow) : depth;
    return depth;
}

/* Linux's SIDs answer no ping, so only the PE's address can show that the traces have got that far. */
static void look_for_pe(struct round *round)
{
    struct path_facts *path = round->path;
    if (round->node.answered || round->customers.answered || round->route->pe.family != FAMILY_IP6)
        return;
    add_responder(path, (struct responder){.address = round->route->pe, .about = round->route->sid});
    if (!flow_is_traced(path->flows[SIDE_NODE]))
        return;
    unsigned hop_limit = deepest_trace(path) + 1;
    if (path->pe_hop_limit != hop_limit)
        path->pe_echo = (struct probe_result){0};
    path->pe_hop_limit = hop_limit;
    /* Where it runs out, it spends an error of a router that may have few. */
    if (!path->pe_echo.response)
        ask(round, (struct why_probe){WHY_PE_ECHO, .flow = path->pe_echo.tries + 1, .hop_limit = hop_limit,
                                      .result = &path->pe_echo});
}

static void question_far_pe(struct round *round)
{
    struct path_facts *path = round->path;
    bool host_is_silent =
        round->facts->route.source.family && !tally_results(path->host, WHY_HOST_FLOWS, 0).answered;
    if (!round->node.answered && !round->customers.answered)
        return;
    unsigned flow = working_flow(path, path->far.question.tries);
    question(round, &path->far, flow, host_is_silent);
    if (path->far.has_answer)
        return;
    /* UDP is hashed by its ports, so no flow is known to work. */
    if (!result_is_reply(&path->identity))
        ask(round, (struct why_probe){WHY_UDP, .flow = path->identity.tries + 1, .result = &path->identity});
    if (round->route->check.type && !result_is_reply(&path->check) && path->check.tries < WHY_CONTROLS)
        ask(round, (struct why_probe){WHY_CHECK, .flow = flow, .result = &path->check});
}

/* Sizes that double their distance from the one that fits, so that each round at least halves the doubt. */
static void measure_mtu(struct round *round, struct why_probe probe)
{
    struct narrow_search *narrow = &round->path->narrow;
    unsigned fits = narrow->fits ? narrow->fits : NARROW_SIZE_LEAST;
    for (unsigned step = 1U << 15; step > 1; step /= 2) {
        probe.size = fits + step;
        if (probe.size < round->path->size)
            ask(round, probe);
    }
    probe.size = fits + 1;
    probe.result = &narrow->next;
    ask_with_control(round, probe);
}

static void search_narrow_link(struct round *round)
{
    struct narrow_search *narrow = &round->path->narrow;
    struct why_probe probe = {WHY_UDP, .side = round->node.answered ? SIDE_NODE : SIDE_SID,
                              .size = round->path->size};
    if (narrow->flow && narrow->flows[narrow->flow - 1].response) {
        *narrow = (struct narrow_search){0};
        return;
    }
    for (unsigned i = 0; !narrow->flow && i < WHY_HOST_FLOWS; i++)
        if (!narrow->flows[i].response && narrow->flows[i].controls >= 2)
            narrow->flow = i + 1;
    for (unsigned i = 0; i < WHY_HOST_FLOWS; i++) {
        probe.flow = i + 1;
        probe.result = &narrow->flows[i];
        if (narrow->flow ? narrow->flow == probe.flow : is_open(probe.result))
            ask_with_control(round, probe);
    }
    if (!narrow->flow)
        return;
    probe.flow = narrow->flow;
    unsigned length = deepest_trace(round->path);
    for (unsigned hop = 0; hop < length + HOPS_AHEAD && hop < WHY_HOPS_MAX; hop++) {
        probe.hop_limit = hop + 1;
        probe.result = &narrow->hops[hop];
        if (!probe.result->response && probe.result->controls < WHY_CONTROLS)
            ask_with_control(round, probe);
    }
    probe.hop_limit = 0;
    probe.result = NULL;
    measure_mtu(round, probe);
}

/* In an EVI nothing can be sent to the host, so the large packets go to the SID. */
static void send_large(struct round *round)
{
    struct path_facts *path = round->path;
    bool is_bridged = round->facts->route.is_bridged;
    if (is_bridged ? !tally_is_whole(round->customers)
                   : !tally_results(path->host, WHY_HOST_FLOWS, 0).answered)
        return;
    struct tally large = tally_results(path->large, WHY_HOST_FLOWS, round->facts->now);
    for (unsigned i = 0; i < WHY_HOST_FLOWS; i++)
        if (is_open(&path->large[i]))
            ask(round, (struct why_probe){is_bridged ? WHY_ECHO : WHY_HOST, .flow = i + 1, .size = path->size,
                                          .side = why_customer_side(round->facts, round->route),
                                          .result = &path->large[i]});
    if (large.silent && large.fewest_tries >= 3 && round->route->kind == WHY_PATH_TUNNEL &&
        tally_is_whole(round->customers))
        search_narrow_link(round);
}

static void plan_path(struct round *round)
{
    bool is_first = !has_begun(round->path);
    if (round->route->kind != WHY_PATH_LOCAL)
        sweep(round, is_first ? FIRST_FLOWS : WHY_FLOWS);
    if (round->facts->route.source.family)
        ping_host(round);
    if (round->route->kind != WHY_PATH_LOCAL && !is_first) {
        trace_flows(round);
        look_for_pe(round);
        question_routers(round);
    }
    if (round->route->kind == WHY_PATH_TUNNEL)
        question_far_pe(round);
    send_large(round);
}

bool why_plan_round(struct why_facts *facts, why_probe_list *probes)
{
    struct round round = {.facts = facts, .probes = probes};
    for (; round.index < facts->route.path_count; round.index++) {
        round.route = &facts->route.paths[round.index];
        round.path = &facts->paths[round.index];
        round.node = tally_side(round.path, SIDE_NODE, facts->now);
        round.customers = tally_side(round.path, why_customer_side(facts, round.route), facts->now);
        plan_path(&round);
    }
    return round.has_new;
}

struct lookup_query why_lookup_query(const struct why_facts *facts, unsigned path,
                                     const struct responder *responder)
{
    const struct path_facts *known = &facts->paths[path];
    struct lookup_query query = facts->route.query;
    if (facts->route.paths[path].kind == WHY_PATH_TUNNEL)
        query.sid = facts->route.paths[path].sid.v6;
    if (responder != &known->far) {
        query.flags = LOOKUP_IN_CORE;
        query.to = responder->about;
    } else if (known->host[0].tries > 3 && !tally_results(known->host, WHY_HOST_FLOWS, 0).answered) {
        query.flags |= LOOKUP_RECHECK;
    }
    return query;
}
