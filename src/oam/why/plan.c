#include "plan.h"

#include "paths.h"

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
    const struct way_route *route;
    struct way_facts *way;
    struct tally node, customers;
    bool fills_gaps, has_new;
};

static void ask(struct round *round, struct why_probe probe)
{
    struct probe_result *result = probe.result;
    probe.way = round->index;
    if (result) {
        probe.is_first_try = !result->tries++;
        result->first_sent = probe.is_first_try ? round->facts->now : result->first_sent;
        round->has_new |= probe.kind != WHY_HOST && result->tries <= 2 && !result->heard;
    }
    VECTOR_PUSH(round->probes, probe);
}

/* The verdict does not need it, but a path or a name is missing without it, and its router may only be busy.
 */
static void await(struct round *round, const struct probe_result *result)
{
    round->has_new |= !result->heard && round->facts->now < result->first_sent + SECOND;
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
    return !result_is_reply(result) && (!result->heard || result->tries < result->tries_when_heard + 4);
}

static bool has_begun(const struct way_facts *way)
{
    return way->flows[SIDE_NODE][0].echo.tries || way->host[0].tries;
}

static void sweep(struct round *round, unsigned flows)
{
    for (unsigned flow = 0; flow < flows; flow++) {
        for (enum why_side side = 0; side <= why_customer_side(round->facts, round->route); side++) {
            struct probe_result *echo = &round->way->flows[side][flow].echo;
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
    struct way_facts *way = round->way;
    struct tally host = tally_results(way->host, WHY_HOST_FLOWS, round->facts->now);
    unsigned first = way->host[0].tries * (SILENT_HOST_FLOWS - 1);
    for (unsigned i = 0; i < WHY_HOST_FLOWS; i++) {
        bool is_due =
            host.answered || !i || (i + first) % WHY_HOST_FLOWS < SILENT_HOST_FLOWS || way->host[i].heard;
        if (is_due && (is_open(&way->host[i]) || (!i && !host.answered)))
            ask(round, (struct why_probe){WHY_HOST, .flow = i + 1, .result = &way->host[i]});
    }
}

static void trace(struct round *round, enum why_side side, unsigned index)
{
    struct why_flow *flow = &round->way->flows[side][index];
    const struct probe_result *ending = flow_ending(flow);
    unsigned depth = flow_depth(flow), end = ending ? (unsigned)(ending - flow->hops) : depth + HOPS_AHEAD;
    for (unsigned hop = 0; hop < end && hop < WHY_HOPS_MAX; hop++) {
        struct probe_result *result = &flow->hops[hop];
        if (!result->heard && (result->tries < WHY_HOP_TRIES || round->fills_gaps ||
                               (flow == round->way->witness && hop >= depth)))
            ask(round, (struct why_probe){WHY_ECHO, .side = side, .flow = index + 1, .hop_limit = hop + 1,
                                          .result = result, .traced = flow});
        if (!flow_is_silent(flow))
            await(round, result);
    }
}

static void choose_witness(struct way_facts *way, nanos now)
{
    way->has_idle_gaps = way_has_idle_gaps(way);
    const struct why_flow *witness = way_find_witness(way);
    unsigned depth = witness ? flow_depth(witness) : 0;
    if (witness != way->witness || depth != way->witness_depth)
        way->witness_since = now;
    way->witness = witness;
    way->witness_depth = depth;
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
    choose_witness(round->way, round->facts->now);
    round->fills_gaps = why_has_waited(round->facts) && round->customers.silent;
    /* The witness goes first, so that a router with one error to spare spends it there. */
    for (int is_witness = 1; is_witness >= 0; is_witness--) {
        for (enum why_side side = 0; side < SIDES; side++) {
            for (unsigned i = 0; i < WHY_FLOWS; i++) {
                const struct why_flow *flow = &round->way->flows[side][i];
                if ((flow == round->way->witness) == is_witness && (i < counts[side] || flow_is_traced(flow)))
                    trace(round, side, i);
            }
        }
    }
}

/* The answered flows of the node's side in turn, since validation goes from its address. */
static unsigned working_flow(const struct way_facts *way, unsigned turn)
{
    for (unsigned i = 0; i < WHY_FLOWS; i++)
        if (result_is_reply(&way->flows[SIDE_NODE][(turn + i) % WHY_FLOWS].echo))
            return (turn + i) % WHY_FLOWS + 1;
    return turn % WHY_FLOWS + 1;
}

/* One that has answered is asked on while there is trouble, since its neighbors change their states. */
static void question(struct round *round, struct respondent *respondent, unsigned flow, bool is_troubled)
{
    if (respondent->has_answer ? !is_troubled : respondent_is_settled(respondent, round->facts->now))
        return;
    struct why_probe probe = {WHY_LOOKUP, .flow = flow, .respondent = respondent,
                              .result = &respondent->question};
    ask(round, probe);
    await(round, &respondent->question);
    probe.kind = WHY_ECHO;
    probe.control_of = probe.result;
    probe.result = &respondent->echo;
    if (!respondent->has_answer)
        ask(round, probe);
}

static void add_respondent(struct way_facts *way, struct respondent model)
{
    if (way->router_count < WHY_ROUTERS_MAX && model.address.family == FAMILY_IP6 &&
        ip_is_unicast(&model.address) && !ip_is_link_local(&model.address) &&
        !way_respondent(way, &model.address))
        way->routers[way->router_count++] = model;
}

static void question_routers(struct round *round)
{
    struct way_facts *way = round->way;
    const struct ip_addr *self = &round->facts->route.node;
    bool is_silent = !round->node.answered && !round->customers.answered && round->node.fewest_tries >= 1;
    for (size_t i = 0; is_silent && i < COUNT_OF(round->route->landmarks); i++)
        add_respondent(way, (struct respondent){ip_from6(&round->route->landmarks[i]), round->route->sid,
                                                .is_landmark = true});
    EACH_FLOW(flow, way)
    if (result_is_error(&flow->echo) && !SAME(&flow->echo.from, self))
        add_respondent(way, (struct respondent){.address = flow->echo.from, .about = flow->echo.about});
    EACH_FLOW(flow, way)
    for (unsigned i = 0, depth = flow_is_traced(flow) ? flow_depth(flow) : 0; i < depth; i++)
        add_respondent(way, (struct respondent){.address = flow->hops[i].from, .about = flow->hops[i].about});
    for (size_t i = 0; i < way->beyond_count; i++)
        add_respondent(way, (struct respondent){.address = way->beyond[i], .about = round->route->sid});
    for (size_t i = 0; i < way->router_count; i++)
        question(round, &way->routers[i], way->routers[i].question.tries + 1,
                 !tally_is_whole(round->customers));
}

static unsigned deepest_trace(const struct way_facts *way)
{
    unsigned depth = 0;
    EACH_FLOW(flow, way)
    depth = flow_depth(flow) > depth ? flow_depth(flow) : depth;
    return depth;
}

/* Linux's SIDs answer no ping, so only the PE's address can show that the traces have got that far. */
static void look_for_pe(struct round *round)
{
    struct way_facts *way = round->way;
    if (round->node.answered || round->customers.answered || round->route->pe.family != FAMILY_IP6)
        return;
    add_respondent(way, (struct respondent){.address = round->route->pe, .about = round->route->sid});
    if (!flow_is_traced(way->flows[SIDE_NODE]))
        return;
    unsigned hop_limit = deepest_trace(way) + 1;
    if (way->pe_hop_limit != hop_limit)
        way->pe_echo = (struct probe_result){0};
    way->pe_hop_limit = hop_limit;
    /* Where it runs out, it spends an error of a router that may have few. */
    if (!way->pe_echo.heard)
        ask(round, (struct why_probe){WHY_PE_ECHO, .flow = way->pe_echo.tries + 1, .hop_limit = hop_limit,
                                      .result = &way->pe_echo});
}

static void question_far_pe(struct round *round)
{
    struct way_facts *way = round->way;
    bool host_is_silent =
        round->facts->route.source.family && !tally_results(way->host, WHY_HOST_FLOWS, 0).answered;
    if (!round->node.answered && !round->customers.answered)
        return;
    unsigned flow = working_flow(way, way->far.question.tries);
    question(round, &way->far, flow, host_is_silent);
    if (way->far.has_answer)
        return;
    /* UDP is hashed by its ports, so no flow is known to work. */
    if (!result_is_reply(&way->identity))
        ask(round, (struct why_probe){WHY_UDP, .flow = way->identity.tries + 1, .result = &way->identity});
    if (round->route->check.type && !result_is_reply(&way->check) && way->check.tries < WHY_CONTROLS)
        ask(round, (struct why_probe){WHY_CHECK, .flow = flow, .result = &way->check});
}

/* Sizes that double their distance from the one that fits, so that each round at least halves the doubt. */
static void measure_mtu(struct round *round, struct why_probe probe)
{
    struct narrow_search *narrow = &round->way->narrow;
    unsigned fits = narrow->fits ? narrow->fits : NARROW_SIZE_LEAST;
    for (unsigned step = 1U << 15; step > 1; step /= 2) {
        probe.size = fits + step;
        if (probe.size < round->way->size)
            ask(round, probe);
    }
    probe.size = fits + 1;
    probe.result = &narrow->next;
    ask_with_control(round, probe);
}

static void search_narrow_link(struct round *round)
{
    struct narrow_search *narrow = &round->way->narrow;
    struct why_probe probe = {WHY_UDP, .side = round->node.answered ? SIDE_NODE : SIDE_SID,
                              .size = round->way->size};
    if (narrow->flow && narrow->flows[narrow->flow - 1].heard) {
        *narrow = (struct narrow_search){0};
        return;
    }
    for (unsigned i = 0; !narrow->flow && i < WHY_HOST_FLOWS; i++)
        if (!narrow->flows[i].heard && narrow->flows[i].controls >= 2)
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
    unsigned length = deepest_trace(round->way);
    for (unsigned hop = 0; hop < length + HOPS_AHEAD && hop < WHY_HOPS_MAX; hop++) {
        probe.hop_limit = hop + 1;
        probe.result = &narrow->hops[hop];
        if (!probe.result->heard && probe.result->controls < WHY_CONTROLS)
            ask_with_control(round, probe);
    }
    probe.hop_limit = 0;
    probe.result = NULL;
    measure_mtu(round, probe);
}

/* In an EVI nothing can be sent to the host, so the large packets go to the SID. */
static void send_large(struct round *round)
{
    struct way_facts *way = round->way;
    bool is_bridged = round->facts->route.is_bridged;
    if (is_bridged ? !tally_is_whole(round->customers)
                   : !tally_results(way->host, WHY_HOST_FLOWS, 0).answered)
        return;
    struct tally large = tally_results(way->large, WHY_HOST_FLOWS, round->facts->now);
    for (unsigned i = 0; i < WHY_HOST_FLOWS; i++)
        if (is_open(&way->large[i]))
            ask(round, (struct why_probe){is_bridged ? WHY_ECHO : WHY_HOST, .flow = i + 1, .size = way->size,
                                          .side = why_customer_side(round->facts, round->route),
                                          .result = &way->large[i]});
    if (large.silent && large.fewest_tries >= 3 && round->route->kind == WAY_TUNNEL &&
        tally_is_whole(round->customers))
        search_narrow_link(round);
}

static void plan_way(struct round *round)
{
    bool is_first = !has_begun(round->way);
    if (round->route->kind != WAY_LOCAL)
        sweep(round, is_first ? FIRST_FLOWS : WHY_FLOWS);
    if (round->facts->route.source.family)
        ping_host(round);
    if (round->route->kind != WAY_LOCAL && !is_first) {
        trace_flows(round);
        look_for_pe(round);
        question_routers(round);
    }
    if (round->route->kind == WAY_TUNNEL)
        question_far_pe(round);
    send_large(round);
}

bool why_plan_round(struct why_facts *facts, why_probe_list *probes)
{
    struct round round = {.facts = facts, .probes = probes};
    for (; round.index < facts->route.way_count; round.index++) {
        round.route = &facts->route.ways[round.index];
        round.way = &facts->ways[round.index];
        round.node = tally_side(round.way, SIDE_NODE, facts->now);
        round.customers = tally_side(round.way, why_customer_side(facts, round.route), facts->now);
        plan_way(&round);
    }
    return round.has_new;
}

struct lookup_query why_lookup_query(const struct why_facts *facts, unsigned way,
                                     const struct respondent *respondent)
{
    const struct way_facts *known = &facts->ways[way];
    struct lookup_query query = facts->route.query;
    if (facts->route.ways[way].kind == WAY_TUNNEL)
        query.sid = facts->route.ways[way].sid.v6;
    if (respondent != &known->far) {
        query.flags = LOOKUP_IN_CORE;
        query.to = respondent->about;
    } else if (known->host[0].tries > 3 && !tally_results(known->host, WHY_HOST_FLOWS, 0).answered) {
        query.flags |= LOOKUP_RECHECK;
    }
    return query;
}
