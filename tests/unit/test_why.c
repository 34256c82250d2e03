/* `why` on simulated cores of many shapes, with faults planted and in weather that must not mislead it. */
#include <setjmp.h>
#include <stdarg.h>

#include "sim_rig.h"
#include "srv6d/command/field.h"
#include "staged_core.h"

#include <cmocka.h>

enum {
    SEEDS = RIG_SCALED(12, 2)
};

/* What is right: the cause, at any router of the stage, or at one of them. */
struct truth {
    const char *cause;
    unsigned stage;
    int place;
};

enum {
    ANY_PLACE = -1
};

typedef struct truth planter(struct core *core);
typedef void weather(struct core *core);

static struct truth pick(struct core *core, const char *cause, struct core_router **router)
{
    unsigned stage = 1 + core_random(core, core->stages - 2), place = core_random(core, core->widths[stage]);
    *router = &core->routers[stage][place];
    return (struct truth){cause, stage, (int)place};
}

static struct truth before(struct truth truth)
{
    return (struct truth){truth.cause, truth.stage - 1, ANY_PLACE};
}

#define PLANTER(name, cause, harm, answer)               \
    static struct truth name(struct core *core)          \
    {                                                    \
        struct core_router *router;                      \
        struct truth truth = pick(core, cause, &router); \
        harm;                                            \
        return answer;                                   \
    }

PLANTER(no_route, "core-no-route", router->onward = HAS_NO_ROUTE, truth)
PLANTER(dead_next_hop, "no-neighbor", router->onward = HAS_DEAD_NEXT_HOP, truth)
PLANTER(blackhole, "core-loss", router->onward = DISCARDS, before(truth))
PLANTER(dead_router, "core-loss", router->is_dead = true, before(truth))
PLANTER(narrow_link, "core-mtu", router->takes = 1400, before(truth))
PLANTER(no_way_to_sid, "return-loss", router->drops_to_sid = true, truth)

static struct truth healthy(struct core *core __attribute__((unused)))
{
    return (struct truth){NULL, 0, 0};
}

/* Traces cannot place this, and the way there must not be blamed. With no other way back, they see it as a
 * loss. */
static struct truth no_way_back_at_all(struct core *core)
{
    struct core_router *router;
    struct truth truth = pick(core, NULL, &router);
    router->drops_to_sid = router->drops_to_node = core->widths[truth.stage] > 1;
    return truth;
}

static void calm(struct core *core __attribute__((unused)))
{
}

/* Each way, on the first link. There and back, that is under the 5% that does harm. */
static void lossy(struct core *core)
{
    core->loss_percent = 2;
}

static void very_lossy(struct core *core)
{
    core->loss_percent = 10;
}

static void rate_limited(struct core *core)
{
    unsigned rate = core_random(core, 2) ? 1 : 10, burst = 1 + core_random(core, 10);
    for (unsigned stage = 1; stage < core->stages - 1; stage++) {
        for (unsigned place = 0; place < CORE_WIDTH_MAX; place++) {
            core->routers[stage][place].rate = rate;
            core->routers[stage][place].burst = burst;
        }
    }
}

static void echoes_policed(struct core *core)
{
    core->routers[core->stages - 1]->rate = 1 + core_random(core, 100);
    core->routers[core->stages - 1]->burst = 1 + core_random(core, 20);
}

static void stalled(struct core *core)
{
    struct core_router *router;
    pick(core, NULL, &router);
    router->stalls_until = (500 + core_random(core, 3000)) * MILLISECOND;
}

static void sid_ignores_ping(struct core *core)
{
    core->sid_ignores_ping = true;
}

static void host_ignores_ping(struct core *core)
{
    core->host_ignores_ping = true;
}

static void learned_route(struct core *core)
{
    core->knows_pe = true;
}

static void linux_pe(struct core *core)
{
    core->knows_pe = core->sid_ignores_ping = true;
    core->routers[core->stages - 1]->validates = false;
}

static void linux_pe_with_silent_host(struct core *core)
{
    linux_pe(core);
    host_ignores_ping(core);
}

static bool says(const json_t *result, const char *key, const char *text)
{
    return !strcmp(field_get_text(result, key), text);
}

static bool is_at(const json_t *result, struct truth truth)
{
    for (int place = 0; place < CORE_WIDTH_MAX; place++)
        if (says(result, "node", core_address(truth.stage, place).text) &&
            (truth.place == ANY_PLACE || truth.place == place))
            return true;
    return false;
}

/* A loss on the way back is put to the far PE, unless the router that causes it admits to it. */
static bool is_blamed(const json_t *result, const struct core *core, struct truth truth)
{
    if (!says(result, "cause", truth.cause))
        return false;
    if (!says(result, "cause", "return-loss"))
        return is_at(result, truth);
    return is_at(result, (struct truth){.stage = core->stages - 1}) ||
           (core->routers[truth.stage][truth.place].validates && is_at(result, truth));
}

/* No fault may be a wrong one. Returns the percentage of answers that are right. */
static unsigned score(planter *plant, weather *disturb)
{
    unsigned right = 0;
    for (unsigned seed = 1; seed <= SEEDS; seed++) {
        struct core core = core_new(seed);
        struct truth truth = plant(&core);
        disturb(&core);
        json_t *result = core_ask_why(&core);
        bool is_right = truth.cause ? is_blamed(result, &core, truth) : says(result, "verdict", "ok");
        if (says(result, "verdict", "fault") && !is_right)
            fail_msg("seed %u, stage %u, place %d: %s", seed, truth.stage, truth.place,
                     field_get_text(result, "summary"));
        if (says(result, "cause", "core-mtu") && field_get_number(result, "mtu"))
            assert_int_equal(field_get_number(result, "mtu"), 1360);
        right += is_right;
        json_decref(result);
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
        struct core core = core_new(seed);
        linux_pe(&core);
        core.pe_errors_come_from_link = true;
        core.routers[core.stages - 1]->onward = HAS_NO_ROUTE;
        json_t *result = core_ask_why(&core);
        assert_string_equal(field_get_text(result, "cause"), "no-such-sid");
        json_decref(result);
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

static bool has_finding(const json_t *result, const struct core *core, struct truth truth)
{
    for (size_t i = 0; i < json_array_size(json_object_get(result, "findings")); i++)
        if (is_blamed(json_array_get(json_object_get(result, "findings"), i), core, truth))
            return true;
    return false;
}

static void a_harmful_loss_is_a_fault_and_hides_no_other(void **state __attribute__((unused)))
{
    for (size_t i = 0; i <= COUNT_OF(faults); i++) {
        unsigned right = 0;
        for (unsigned seed = 1; seed <= SEEDS; seed++) {
            struct core core = core_new(seed);
            struct truth truth =
                i < COUNT_OF(faults) ? faults[i](&core) : (struct truth){"lossy-link", 1, ANY_PLACE};
            very_lossy(&core);
            json_t *result = core_ask_why(&core), *finding;
            size_t index;
            right += has_finding(result, &core, truth);
            json_array_foreach(json_object_get(result, "findings"), index, finding)
                if (!is_blamed(finding, &core, truth) &&
                    !is_blamed(finding, &core, (struct truth){"lossy-link", 1, ANY_PLACE}))
                    fail_msg("fault %zu, seed %u: %s", i, seed, field_get_text(finding, "summary"));
            json_decref(result);
        }
        assert_in_range(100 * right / SEEDS, 90, 100);
    }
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

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_healthy_core_is_ok_in_any_weather),
        cmocka_unit_test(a_host_that_ignores_ping_is_neither_ok_nor_a_fault),
        cmocka_unit_test(the_core_is_not_blamed_for_the_silence_of_linux_s_sids),
        cmocka_unit_test(a_sid_that_linux_lacks_is_told_from_a_route_that_the_core_lacks),
        cmocka_unit_test(faults_are_placed),
        cmocka_unit_test(faults_are_placed_amid_random_loss),
        cmocka_unit_test(a_harmful_loss_is_a_fault_and_hides_no_other),
        cmocka_unit_test(limits_and_stalls_do_not_move_the_blame),
        cmocka_unit_test(losses_on_the_way_back_are_not_blamed_on_the_way_there),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
