/* The reasoning of `why`, with no network: on a model's answers, and on facts that are written down. */
#include <setjmp.h>
#include <stdarg.h>

#include "oam/why/judge.h"
#include "why_model.h"

#include <cmocka.h>

enum {
    SEEDS = 12
};

/* What is right: the cause, at any router of the stage, or at one of them. */
struct truth {
    enum cause cause;
    unsigned stage;
    int place;
};

enum {
    ANY_PLACE = -1
};

typedef struct truth planter(struct model *model);
typedef void weather(struct model *model);

static struct truth pick(struct model *model, enum cause cause, struct model_router **router)
{
    unsigned stage = 1 + model_random(model, model->stages - 2),
             place = model_random(model, model->widths[stage]);
    *router = &model->routers[stage][place];
    return (struct truth){cause, stage, (int)place};
}

static struct truth before(struct truth truth)
{
    return (struct truth){truth.cause, truth.stage - 1, ANY_PLACE};
}

#define PLANTER(name, cause, harm, answer)                \
    static struct truth name(struct model *model)         \
    {                                                     \
        struct model_router *router;                      \
        struct truth truth = pick(model, cause, &router); \
        harm;                                             \
        return answer;                                    \
    }

PLANTER(no_route, CAUSE_CORE_NO_ROUTE, router->onward = HAS_NO_ROUTE, truth)
PLANTER(dead_next_hop, CAUSE_NO_NEIGHBOR, router->onward = HAS_DEAD_NEXT_HOP, truth)
PLANTER(blackhole, CAUSE_CORE_LOSS, router->onward = DISCARDS, before(truth))
PLANTER(dead_router, CAUSE_CORE_LOSS, router->is_dead = true, before(truth))
PLANTER(narrow_link, CAUSE_CORE_MTU, router->takes = 1400, before(truth))
PLANTER(no_way_to_sid, CAUSE_RETURN_LOSS, router->drops_to_sid = true,
        ((struct truth){truth.cause, model->stages - 1, 0}))

static struct truth healthy(struct model *model __attribute__((unused)))
{
    return (struct truth){CAUSE_NONE, 0, 0};
}

/* Traces cannot place this, and the way there must not be blamed. With no other way back, they see it as a
 * loss. */
static struct truth no_way_back_at_all(struct model *model)
{
    struct model_router *router;
    struct truth truth = pick(model, CAUSE_NONE, &router);
    router->drops_to_sid = router->drops_to_node = model->widths[truth.stage] > 1;
    return truth;
}

static void calm(struct model *model __attribute__((unused)))
{
}

static void lossy(struct model *model)
{
    model->loss_percent = model_random(model, 2) ? 2 : 10;
}

static void rate_limited(struct model *model)
{
    unsigned rate = model_random(model, 2) ? 1 : 10, burst = 1 + model_random(model, 10);
    for (unsigned stage = 1; stage < model->stages - 1; stage++) {
        for (unsigned place = 0; place < MODEL_WIDTH_MAX; place++) {
            model->routers[stage][place].rate = rate;
            model->routers[stage][place].burst = burst;
        }
    }
}

static void echoes_policed(struct model *model)
{
    model->routers[model->stages - 1]->rate = 1 + model_random(model, 100);
    model->routers[model->stages - 1]->burst = 1 + model_random(model, 20);
}

static void stalled(struct model *model)
{
    struct model_router *router;
    pick(model, CAUSE_NONE, &router);
    router->stalls_until = (500 + model_random(model, 3000)) * MILLISECOND;
}

static void sid_ignores_ping(struct model *model)
{
    model->sid_ignores_ping = true;
}

static void host_ignores_ping(struct model *model)
{
    model->host_ignores_ping = true;
}

static void learned_route(struct model *model)
{
    model->knows_pe = true;
}

static void linux_pe(struct model *model)
{
    model->knows_pe = model->sid_ignores_ping = true;
    model->routers[model->stages - 1]->validates = false;
}

static void linux_pe_with_silent_host(struct model *model)
{
    linux_pe(model);
    host_ignores_ping(model);
}

static bool is_at(const struct verdict *verdict, struct truth truth)
{
    for (int place = 0; place < MODEL_WIDTH_MAX; place++) {
        struct ip_addr address = model_address(truth.stage, place);
        if (SAME(&verdict->node, &address) && (truth.place == ANY_PLACE || truth.place == place))
            return true;
    }
    return false;
}

/* No fault may be a wrong one. Returns the percentage of answers that are right. */
static unsigned score(planter *plant, weather *disturb)
{
    unsigned right = 0;
    for (unsigned seed = 1; seed <= SEEDS; seed++) {
        struct model model = model_new(seed);
        struct truth truth = plant(&model);
        disturb(&model);
        struct verdict verdict = model_ask_why(&model);
        bool is_right =
            truth.cause ? verdict.cause == truth.cause && is_at(&verdict, truth) : verdict.kind == VERDICT_OK;
        if (verdict.kind == VERDICT_FAULT && !is_right)
            fail_msg("seed %u, stage %u, place %d: %s", seed, truth.stage, truth.place, verdict.summary.text);
        if (verdict.cause == CAUSE_CORE_MTU && verdict.mtu)
            assert_int_equal(verdict.mtu, 1360);
        right += is_right;
    }
    return 100 * right / SEEDS;
}

static planter *const faults[] = {no_route, dead_next_hop, blackhole, narrow_link, no_way_to_sid};

static void a_healthy_core_is_ok_in_any_weather(void **state __attribute__((unused)))
{
    weather *const all[] = {calm, lossy, rate_limited, echoes_policed, stalled, sid_ignores_ping};
    for (size_t i = 0; i < COUNT_OF(all); i++)
        assert_int_equal(score(healthy, all[i]), 100);
}

static void a_host_that_ignores_ping_is_neither_ok_nor_a_fault(void **state __attribute__((unused)))
{
    assert_int_equal(score(healthy, host_ignores_ping), 0);
}

static void the_core_is_not_blamed_for_the_silence_of_linux_s_sids(void **state __attribute__((unused)))
{
    assert_int_equal(score(healthy, linux_pe), 100);
    assert_int_equal(score(healthy, linux_pe_with_silent_host), 0);
    assert_in_range(score(no_route, linux_pe), 90, 100);
    score(blackhole, linux_pe);
    score(dead_next_hop, linux_pe);
    for (size_t i = 0; i < COUNT_OF(faults); i++)
        assert_in_range(score(faults[i], learned_route), 90, 100);
}

static void a_sid_that_linux_lacks_is_told_from_a_route_that_the_core_lacks(void **state
                                                                            __attribute__((unused)))
{
    for (unsigned seed = 1; seed <= SEEDS; seed++) {
        struct model model = model_new(seed);
        linux_pe(&model);
        model.pe_errors_come_from_link = true;
        model.routers[model.stages - 1]->onward = HAS_NO_ROUTE;
        assert_int_equal(model_ask_why(&model).cause, CAUSE_NO_SUCH_SID);
    }
}

static void faults_are_placed(void **state __attribute__((unused)))
{
    for (size_t i = 0; i < COUNT_OF(faults); i++)
        assert_in_range(score(faults[i], calm), 95, 100);
}

static void faults_are_placed_amid_random_loss(void **state __attribute__((unused)))
{
    for (size_t i = 0; i < COUNT_OF(faults); i++)
        assert_in_range(score(faults[i], lossy), 90, 100);
}

static void limits_and_stalls_do_not_move_the_blame(void **state __attribute__((unused)))
{
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        assert_in_range(score(faults[i], rate_limited), 60, 100);
        score(faults[i], echoes_policed);
        score(faults[i], stalled);
    }
}

static void losses_on_the_way_back_are_not_blamed_on_the_way_there(void **state __attribute__((unused)))
{
    assert_in_range(score(dead_router, calm), 90, 100);
    score(no_way_back_at_all, calm);
    score(dead_router, rate_limited);
    score(no_way_back_at_all, rate_limited);
}

static const struct ip6_addr HOME = {{0x5f, [5] = 1, 0xe0}}, OTHER = {{0x5f, [5] = 3, 0xe0}};

/* The core is whole, the host is silent, and the far PE has said this. */
static struct verdict judge_answer(void (*edit)(struct way_facts *way))
{
    struct why_facts *facts = NEW(struct why_facts);
    struct verdict verdict;
    struct ip_addr host = ip_from4(&(struct ip4_addr){{198, 51, 100, 2}});
    facts->now = 5 * SECOND;
    facts->route.query = (struct lookup_query){.home = HOME, .to = host};
    facts->route.source = facts->route.query.from = ip_from4(&(struct ip4_addr){{192, 0, 2, 1}});
    facts->route.prefix_length = 24;
    facts->route.ways[facts->route.way_count++] = (struct way_route){.weight = 1, .rd = {.given = true}};
    why_facts_open(facts);
    struct way_facts *way = facts->ways;
    for (size_t i = 0; i < WHY_FLOWS; i++)
        way->flows[SIDE_NODE][i].echo.heard = way->flows[SIDE_SID][i].echo.heard = HEARD_REPLY;
    way->host[0].tries = 20;
    way->far.has_answer = true;
    way->far.answer = (struct lookup_answer){.node = model_address(3, 0).v6,
                                             .sid = LOOKUP_SID_FITS,
                                             .has_rd = true,
                                             .there = {LOOKUP_CONNECTED, 24, .next = host, .port = "site"},
                                             .back = {LOOKUP_TUNNEL, .next = ip_from6(&HOME)}};
    way->home = (struct lookup_answer){.sid = LOOKUP_SID_FITS, .there.result = LOOKUP_OWN};
    edit(way);
    why_judge(facts, &verdict);
    verdict_free(&verdict);
    why_facts_free(facts);
    free(facts);
    return verdict;
}

#define ANSWER(name, ...)                                \
    static void name(struct way_facts *way)              \
    {                                                    \
        struct lookup_answer *answer = &way->far.answer; \
        __VA_ARGS__;                                     \
    }

ANSWER(all_is_well, answer->there.neighbor = LOOKUP_NEIGHBOR_ANSWERS)
ANSWER(only_the_rd_differs, answer->rd.bytes[7] = 1)
ANSWER(unfit, answer->sid = LOOKUP_SID_UNFIT)
ANSWER(other_rd_and_no_route, answer->rd.bytes[7] = 1, answer->there = (struct lookup_route){0})
ANSWER(another_vrf_leads_back, answer->back = (struct lookup_route){0}, answer->other_vrf[0] = 'r')
ANSWER(a_hub, answer->back = (struct lookup_route){0}, answer->other_vrf[0] = 'r',
       answer->there.result = LOOKUP_NEXT_HOP)
ANSWER(no_route_there, answer->there = (struct lookup_route){0})
ANSWER(by_default_into_the_core, answer->there = (struct lookup_route){.result = LOOKUP_TUNNEL})
ANSWER(a_gateway, answer->there = (struct lookup_route){.result = LOOKUP_TUNNEL, .prefix_length = 24})
ANSWER(port_down, answer->there.result = LOOKUP_PORT_DOWN)
ANSWER(host_failed, answer->there.neighbor = LOOKUP_NEIGHBOR_FAILED)
ANSWER(router_failed, answer->there.neighbor = LOOKUP_NEIGHBOR_FAILED, answer->there.next.bytes[3] = 9)
ANSWER(no_route_back, answer->back = (struct lookup_route){0})
ANSWER(back_to_another_pe, answer->back.next = ip_from6(&OTHER), way->home.sid = LOOKUP_SID_FOREIGN)
ANSWER(back_to_another_vrf, answer->back.next.bytes[7] = 1, way->home.there.result = LOOKUP_NO_ROUTE)

static void the_far_pe_s_answer_decides(void **state __attribute__((unused)))
{
    static const struct {
        void (*edit)(struct way_facts *way);
        enum cause cause;
    } cases[] = {
        {all_is_well, CAUSE_NONE},
        {only_the_rd_differs, CAUSE_NONE},
        {a_hub, CAUSE_NONE},
        {a_gateway, CAUSE_NONE},
        {unfit, CAUSE_WRONG_BEHAVIOR},
        {other_rd_and_no_route, CAUSE_WRONG_VRF},
        {another_vrf_leads_back, CAUSE_WRONG_VRF},
        {no_route_there, CAUSE_NO_FAR_ROUTE},
        {by_default_into_the_core, CAUSE_NO_FAR_ROUTE},
        {port_down, CAUSE_PORT_DOWN},
        {host_failed, CAUSE_HOST_DOWN},
        {router_failed, CAUSE_NO_NEIGHBOR},
        {no_route_back, CAUSE_NO_RETURN_ROUTE},
        {back_to_another_pe, CAUSE_NO_RETURN_ROUTE},
        {back_to_another_vrf, CAUSE_NO_RETURN_ROUTE},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct verdict verdict = judge_answer(cases[i].edit);
        if (verdict.cause != cases[i].cause ||
            verdict.kind != (cases[i].cause ? VERDICT_FAULT : VERDICT_UNKNOWN) ||
            (verdict.cause && !is_at(&verdict, (struct truth){.stage = 3})))
            fail_msg("case %zu: %s", i, verdict.summary.text);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_healthy_core_is_ok_in_any_weather),
        cmocka_unit_test(a_host_that_ignores_ping_is_neither_ok_nor_a_fault),
        cmocka_unit_test(the_core_is_not_blamed_for_the_silence_of_linux_s_sids),
        cmocka_unit_test(a_sid_that_linux_lacks_is_told_from_a_route_that_the_core_lacks),
        cmocka_unit_test(faults_are_placed),
        cmocka_unit_test(faults_are_placed_amid_random_loss),
        cmocka_unit_test(limits_and_stalls_do_not_move_the_blame),
        cmocka_unit_test(losses_on_the_way_back_are_not_blamed_on_the_way_there),
        cmocka_unit_test(the_far_pe_s_answer_decides),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
