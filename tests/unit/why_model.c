#include "why_model.h"

#include "oam/why/judge.h"
#include "oam/why/plan.h"
#include "srv6d/packet/icmp.h"

enum {
    SIZE = 1500,
    OVERHEAD = 40
};

static const struct ip6_addr HOME = {{0x5f, [5] = 1, 0xe0}}, SID = {{0x5f, [5] = 2, 0xe0}};

unsigned model_random(struct model *model, unsigned below)
{
    model->seed = hash_mix(model->seed, 1) + 1;
    return (model->seed >> 20) % below;
}

struct model model_new(uint64_t seed)
{
    struct model model = {.seed = seed};
    model.stages = 3 + model_random(&model, MODEL_STAGES_MAX - 2);
    for (unsigned stage = 0; stage < model.stages; stage++) {
        bool is_pe = !stage || stage == model.stages - 1;
        model.widths[stage] = is_pe ? 1 : 1 + model_random(&model, MODEL_WIDTH_MAX);
        for (unsigned place = 0; place < MODEL_WIDTH_MAX; place++)
            model.routers[stage][place].validates = model_random(&model, 2);
    }
    return model;
}

struct ip_addr model_address(unsigned stage, unsigned place)
{
    return ip_from6(&(struct ip6_addr){{0xfd, [14] = stage + 1, place + 1}});
}

struct flight {
    struct why_probe probe;
    struct reply reply;
    nanos sent, due;
};

static unsigned choose(const struct model *model, unsigned stage, uint64_t flow)
{
    return (hash_mix(hash_mix(flow, stage + 1), 7) >> 20) % model->widths[stage];
}

static bool may_answer(struct model_router *router, nanos now)
{
    if (!router->rate)
        return true;
    nanos step = SECOND / router->rate, from = router->spent_until > now ? router->spent_until : now;
    if (from + step > now + router->burst * step)
        return false;
    router->spent_until = from + step;
    return true;
}

static bool passes(const struct model_router *router, struct flight *flight)
{
    flight->due = router->stalls_until > flight->due ? router->stalls_until : flight->due;
    return !router->is_dead;
}

/* An error has no flow label, so all of one router's take one way back. */
static bool come_back(struct model *model, unsigned stage, uint64_t flow, struct flight *flight)
{
    bool to_sid = flight->probe.side == SIDE_SID || flight->probe.kind == WHY_HOST;
    flight->reply.hop_limit = 65 - stage;
    while (--stage) {
        const struct model_router *router = &model->routers[stage][choose(model, stage, flow * 2 + to_sid)];
        if (!passes(router, flight) || (to_sid ? router->drops_to_sid : router->drops_to_node))
            return false;
    }
    return model_random(model, 100) >= model->loss_percent;
}

static bool send_error(struct model *model, unsigned stage, unsigned place, uint8_t type, uint8_t code,
                       struct flight *flight)
{
    flight->reply = (struct reply){REPLY_ERROR, .from = model_address(stage, place), .type = type,
                                   .code = code, .quoted = ip_from6(&SID)};
    if (stage == model->stages - 1 && model->pe_errors_come_from_link)
        flight->reply.from.bytes[2] = 1;
    return may_answer(&model->routers[stage][place], flight->due) &&
           come_back(model, stage, 1000 + stage * 8 + place, flight);
}

static bool answer_lookup(struct model *model, unsigned stage, unsigned place, struct flight *flight)
{
    const struct model_router *router = &model->routers[stage][place];
    struct lookup_answer *answer = &flight->reply.lookup;
    flight->reply = (struct reply){REPLY_VALIDATION, .from = model_address(stage, place), .has_lookup = true};
    answer->node = flight->reply.from.v6;
    answer->there.result = router->onward == HAS_NO_ROUTE ? LOOKUP_NO_ROUTE : LOOKUP_NEXT_HOP;
    answer->home.result = LOOKUP_NEXT_HOP;
    answer->back = (struct lookup_route){LOOKUP_TUNNEL, .next = ip_from6(&HOME)};
    answer->sid = stage == model->stages - 1 ? LOOKUP_SID_FITS : LOOKUP_SID_FOREIGN;
    return router->validates && come_back(model, stage, flight->probe.flow, flight);
}

static bool arrive(struct model *model, uint64_t flow, struct flight *flight)
{
    unsigned stage = model->stages - 1;
    enum why_probe_kind kind = flight->probe.kind;
    flight->reply = (struct reply){REPLY_ECHO, .from = ip_from6(&SID)};
    if (kind == WHY_HOST) /* as in IPv4, where all echo replies are one flow */
        return !model->host_ignores_ping && come_back(model, stage, 999, flight);
    if (kind == WHY_PE_ECHO) {
        flight->reply.from = model_address(stage, 0);
        return come_back(model, stage, flow + 7000, flight);
    }
    if (model->sid_ignores_ping)
        return false;
    if (kind == WHY_UDP)
        return send_error(model, stage, 0, ICMP6_UNREACHABLE, UNREACHABLE_PORT, flight);
    if (kind == WHY_LOOKUP)
        return answer_lookup(model, stage, 0, flight);
    return may_answer(model->routers[stage], flight->due) && come_back(model, stage, flow + 5000, flight);
}

/* False if no answer comes. */
static bool fly(struct model *model, struct flight *flight)
{
    const struct why_probe *probe = &flight->probe;
    const struct ip_addr *asked = probe->respondent ? &probe->respondent->address : NULL;
    uint64_t flow =
        probe->flow * 16 + probe->side * 8 + (probe->kind == WHY_UDP) + 2 * (probe->kind == WHY_HOST);
    if (model_random(model, 100) < model->loss_percent)
        return false;
    if (asked && !SAME(&asked->v6, &SID)) {
        unsigned stage = asked->bytes[14] - 1, place = asked->bytes[15] - 1;
        flight->reply = (struct reply){REPLY_ECHO, .from = *asked};
        return passes(&model->routers[stage][place], flight) &&
               (probe->kind == WHY_LOOKUP ? answer_lookup(model, stage, place, flight)
                                          : come_back(model, stage, flow, flight));
    }
    for (unsigned stage = 1;; stage++) {
        unsigned place = choose(model, stage, flow);
        const struct model_router *router = &model->routers[stage][place];
        int onward = probe->kind == WHY_PE_ECHO ? FORWARDS : (int)router->onward;
        if (!passes(router, flight) || onward == DISCARDS ||
            (router->takes && probe->size + OVERHEAD > router->takes))
            return false;
        if (onward == HAS_NO_ROUTE)
            return send_error(model, stage, place, ICMP6_UNREACHABLE, UNREACHABLE_NO_ROUTE, flight);
        if (stage == model->stages - 1)
            return arrive(model, flow, flight);
        if (probe->hop_limit == stage)
            return send_error(model, stage, place, ICMP6_EXPIRED, 0, flight);
        if (onward == HAS_DEAD_NEXT_HOP) {
            flight->due += 3 * SECOND;
            return flight->sent < SECOND / 2 &&
                   send_error(model, stage, place, ICMP6_UNREACHABLE, UNREACHABLE_ADDRESS, flight);
        }
    }
}

static void open_facts(const struct model *model, struct why_facts *facts)
{
    struct why_route *route = &facts->route;
    route->node = model_address(0, 0);
    route->query.home = HOME;
    route->query.to = ip_from4(&(struct ip4_addr){{198, 51, 100, 2}});
    route->source = route->query.from = ip_from4(&(struct ip4_addr){{192, 0, 2, 1}});
    route->size = SIZE;
    route->ways[route->way_count++] =
        (struct way_route){WAY_TUNNEL, ip_from6(&SID), .weight = 1, .overhead = OVERHEAD};
    if (model->knows_pe)
        route->ways->pe = model_address(model->stages - 1, 0);
    why_facts_open(facts);
    facts->ways->home = (struct lookup_answer){.sid = LOOKUP_SID_FITS, .there.result = LOOKUP_OWN};
}

struct verdict model_ask_why(struct model *model)
{
    struct why_facts *facts = NEW(struct why_facts);
    VECTOR(struct flight) flights = {0};
    struct verdict verdict;
    open_facts(model, facts);
    for (bool goes_on = true; goes_on;) {
        why_probe_list probes = {0};
        nanos now = facts->now, end = now + time_earlier(30 * MILLISECOND + now / 6, 400 * MILLISECOND);
        why_judge(facts, &verdict);
        verdict_free(&verdict);
        goes_on = now < WHY_DURATION_MAX && (why_plan_round(facts, &probes) || verdict.is_pending);
        VECTOR_EACH(probe, &probes) {
            struct flight flight = {*probe, .sent = now, .due = now + MILLISECOND};
            if (fly(model, &flight))
                VECTOR_PUSH(&flights, flight);
        }
        VECTOR_FREE(&probes);
        size_t kept = 0;
        VECTOR_EACH(flight, &flights) {
            facts->now = flight->due;
            if (flight->due <= end)
                why_note_reply(facts, &flight->probe, &flight->reply, flight->due - flight->sent);
            else
                flights.items[kept++] = *flight;
        }
        flights.count = kept;
        facts->now = end;
    }
    VECTOR_FREE(&flights);
    why_facts_free(facts);
    free(facts);
    return verdict;
}
