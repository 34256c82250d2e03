/*
 * [probe], and ping's class and jitter, on the simulator. The PEs r1 and r4 have two equal paths: by r2 with
 * a round trip of 0.4 ms, and by r3 with one of 10.2 ms. The router `ce` is a customer of r1.
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "proto/stamp/statistics.h"
#include "sim_rig.h"
#include "srv6d/command/field.h"

#define ROUTER                                                                           \
    "[node]\naddress = fd00::%1$d\nsystem-id = 0000.0000.000%1$d\n[isis]\narea = 49\n"   \
    "[locator main]\nprefix = 5f00:0:%1$d::/48\n[sid 5f00:0:%1$d:e::]\nbehavior = End\n" \
    "[validation]\nenable = yes\nallow = isis\n" RIG_ISIS_PORT(a) RIG_ISIS_PORT(b)
#define PE                                                                                        \
    ROUTER "[bgp]\nas = 65000\n[peer far]\naddress = fd00::%2$d\n[vrf red]\nroute-target = 1:1\n" \
           "[port site]\ntype = ethernet\nvrf = red\naddress = 10.0.%1$d.1/24, fd01:%1$d::1/64\n%3$s"
#define PROBE "[probe p]\ninterval = 50\n"
#define R1 (sim->routers.items[0])
#define R4 (sim->routers.items[3])
#define assert_probe(field, wanted) assert_string_equal(rig_field(R1, "show probes", field).text, wanted)

static struct sim *diamond(const char *probes)
{
    struct sim *sim = rig_sim_new(1);
    rig_link(sim, "r1:a", "r2:a");
    rig_link(sim, "r1:b", "r3:a")->delay = 5 * MILLISECOND;
    rig_link(sim, "r2:b", "r4:a");
    rig_link(sim, "r3:b", "r4:b");
    rig_link(sim, "r1:site", "ce:up");
    rig_router(sim, "r1", PE, 1, 4, probes);
    rig_router(sim, "r2", ROUTER, 2);
    rig_router(sim, "r3", ROUTER, 3);
    rig_router(sim, "r4", PE, 4, 1, "");
    rig_settle(sim);
    return sim;
}

static double figure(struct sim_router *router, const char *period, const char *field, const char *part)
{
    json_t *answer = rig_ask(router, "show probes");
    const json_t *value = json_array_get(json_object_get(answer, "items"), 0);
    value = json_object_get(json_object_get(value, period), field);
    value = part ? json_object_get(value, part) : value;
    assert_true(json_is_number(value));
    double number = json_number_value(value);
    json_decref(answer);
    return number;
}

static void assert_near(double value, double wanted, double margin)
{
    if (value < wanted - margin || value > wanted + margin)
        fail_msg("%g is not within %g of %g", value, margin, wanted);
}

static void assert_error(struct sim_router *router, const char *part)
{
    struct rig_text found = rig_field(router, "show probes", "last_error");
    if (!strstr(found.text, part))
        fail_msg("'%s' lacks '%s'", found.text, part);
}

/* Only STAMP and other IP is lost, so IS-IS keeps the path. */
struct damage {
    const char *node, *device;
    unsigned dscp;
};

static nanos lose_class(void *context, const struct sim_end *from, struct bytes frame)
{
    const struct damage *damage = context;
    bool is_lost = !strcmp(from->node, damage->node) && !strcmp(from->device, damage->device) &&
                   get16(frame.data + 12) == ETHER_IP6 &&
                   ip_traffic_class(frame.data + sizeof(struct ethernet)) >> DSCP_SHIFT == damage->dscp;
    return is_lost ? NEVER : from->link->delay;
}

static void every_kind_of_target_is_measured_on_all_paths(void **state)
{
    static const char *const targets[] = {"target = fd00::4\n", "target = 5f00:0:4:e::\nsize = 1400\n",
                                          "vrf = red\ntarget = 10.0.4.1\n",
                                          "vrf = red\ntarget = fd01:4::1\n"};
    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        char text[256];
        snprintf(text, sizeof(text), PROBE "dscp = 46\n%s", targets[i]);
        struct sim *sim = *state = diamond(text);
        assert_probe("state", "ok");
        assert_near(figure(R1, "day", "loss", NULL), 0, 0);
        assert_near(figure(R1, "minute", "sent", NULL), 1150, 51);
        assert_near(figure(R1, "minute", "delay_us", "min"), 400, 0);
        assert_near(figure(R1, "minute", "delay_us", "max"), 10200, 0);
        assert_near(figure(R1, "minute", "delay_us", "p99"), 10200, 330);
        static struct damage damage;
        static struct rig_weather weather = {lose_class, &damage};
        bool is_back = i % 2;
        damage = (struct damage){i < 2 ? "r2" : "r3", is_back ? "a" : "b", 46};
        rig_set_weather(sim, &weather);
        sim_wait(sim, 65 * SECOND);
        assert_near(figure(R1, "minute", "loss", NULL), 0.5, 0.08);
        assert_near(figure(R1, "minute", is_back ? "loss_back" : "loss_there", NULL), 0.5, 0.08);
        assert_near(figure(R1, "minute", is_back ? "loss_there" : "loss_back", NULL), 0, 0);
        assert_string_equal(rig_field(R1, "show alarms", "kind").text, "probe-failing");
        rig_free_sim(state);
    }
}

static void a_policy_fixes_the_way_there(void **state)
{
    static const char *const targets[] = {"target = fd00::4\n", "vrf = red\ntarget = 10.0.4.1\n"};
    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        char text[256];
        snprintf(text, sizeof(text), "[policy slow]\nsegments = 5f00:0:3:e::\n" PROBE "policy = slow\n%s",
                 targets[i]);
        struct sim *sim = *state = diamond(text);
        assert_near(figure(R1, "minute", "loss", NULL), 0, 0);
        assert_near(figure(R1, "minute", "delay_us", "min"), 5300, 0);
        rig_free_sim(state);
    }
}

static void a_probe_says_why_it_gets_no_answer(void **state)
{
    struct sim *sim = *state = diamond(PROBE "target = fd99::1\n");
    assert_probe("state", "failing");
    assert_probe("loss", "1.0");
    assert_probe("loss_there", "");
    assert_error(R1, "dropped here (no-route)");
    rig_edit_config(R1, "fd99::1", "fd00::4\nsize = 2000");
    sim_wait(sim, 3 * SECOND);
    assert_error(R1, "dropped here (too-big)");
    rig_edit_config(R1, "size = 2000", "");
    rig_edit_config(R4, "allow = isis", "allow = fd00::2/128");
    sim_wait(sim, 35 * SECOND);
    assert_error(R1, "does not allow");
    rig_edit_config(R4, "fd00::2/128", "fd00::1/128");
    sim_wait(sim, SECOND);
    assert_probe("state", "ok");
    assert_probe("last_error", "");
    assert_string_equal(rig_field(R1, "show alarms", "kind").text, "");
}

static void a_customer_is_reflected_by_neither_pe(void **state)
{
    static const char *const targets[] = {"10.0.1.1", "10.0.4.1"};
    struct sim *sim = *state = diamond("");
    struct sim_router *customer =
        rig_router(sim, "ce",
                   "[node]\naddress = fd00::3\n[port up]\ntype = ethernet\naddress = 10.0.1.2/24\n"
                   "[vrf default]\nroute = 0.0.0.0/0 via 10.0.1.1\n" PROBE "target = %s\n",
                   targets[0]);
    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        rig_edit_config(customer, "target = 10.0.1.1", i ? "target = 10.0.4.1" : "target = 10.0.1.1");
        sim_wait(sim, 3 * SECOND);
        assert_near(figure(customer, "minute", "loss", NULL), 1, 0);
        assert_error(customer, "does not allow");
    }
}

static void the_rate_limits_a_reflector(void **state)
{
    struct sim *sim = *state = diamond(PROBE "target = fd00::4\n");
    rig_edit_config(R4, "allow = isis", "allow = isis\nrate = 5");
    sim_wait(sim, 65 * SECOND);
    assert_near(figure(R1, "minute", "loss_there", NULL), 0.75, 0.01);
}

static void figures_outlast_reloads_and_age_by_period(void **state)
{
    struct sim *sim = *state = diamond("[probe p]\ntarget = fd00::4\n");
    sim_router_power_off(R4);
    sim_wait(sim, 100 * SECOND);
    assert_true(sim_router_power_on(R4, stderr));
    sim_wait(sim, 100 * SECOND);
    double sent = figure(R1, "hour", "sent", NULL);
    assert_near(figure(R1, "minute", "loss", NULL), 0, 0);
    assert_near(figure(R1, "hour", "loss", NULL) * sent, 102, 4);
    rig_edit_config(R1, "[probe p]\n", "[vrf blue]\n[probe p]\ninterval = 10000\n");
    assert_near(figure(R1, "hour", "sent", NULL), sent, 0);
    sim_wait(sim, 3600 * SECOND);
    assert_near(figure(R1, "hour", "loss", NULL), 0, 0);
    assert_near(figure(R1, "day", "sent", NULL), sent + 360, 2);
    assert_true(figure(R1, "day", "loss", NULL) > 0.1);
    rig_edit_config(R1, "target = fd00::4", "target = fd00::2");
    assert_near(figure(R1, "day", "sent", NULL), 0, 0);
}

static void a_probe_that_comes_and_goes_lets_the_network_settle(void **state)
{
    struct sim *sim = *state = diamond(PROBE "target = fd00::4\n");
    struct rig_monitor *monitor = rig_monitor_open(R1);
    sim_end_set_loss(sim_end_named(sim, "r2", "b"), SIM_LOSS_SCALE / 12);
    rig_settle(sim);
    assert_true(rig_monitor_count(monitor, "state", "failing") > 1);
    rig_monitor_close(monitor);
}

static nanos alternate(void *count, const struct sim_end *from, struct bytes frame)
{
    bool is_marked = get16(frame.data + 12) == ETHER_IP6 &&
                     ip_traffic_class(frame.data + sizeof(struct ethernet)) >> DSCP_SHIFT == 10;
    return is_marked && !strcmp(from->node, "r1") && ++*(unsigned *)count % 2 ? 4 * MILLISECOND : MILLISECOND;
}

static double ping_result(struct sim *sim, const char *command, const char *field)
{
    json_t *answer = rig_ask(R1, "%s", command);
    double number = json_number_value(json_object_get(json_object_get(answer, "result"), field));
    json_decref(answer);
    return number;
}

static void ping_has_a_class_both_ways_and_jitter(void **state)
{
    static unsigned count;
    static struct damage damage = {"r2", "a", 46};
    static struct rig_weather lossy = {lose_class, &damage}, uneven = {alternate, &count};
    struct sim *sim = *state = diamond("");
    rig_set_weather(sim, &lossy);
    assert_near(ping_result(sim, "ping fd00::2 dscp 46", "received"), 0, 0);
    assert_near(ping_result(sim, "ping fd00::2 dscp 45", "received"), 3, 0);
    rig_set_weather(sim, &uneven);
    assert_near(ping_result(sim, "ping fd00::2 dscp 10 count 5", "jitter_ms"), 3, 0.001);
    assert_near(ping_result(sim, "ping vrf red 10.0.4.1 dscp 10 count 5", "jitter_ms"), 3, 0.001);
}

static void percentiles_are_within_a_thirtieth(void **state __attribute__((unused)))
{
    for (nanos unit = MICROSECOND; unit < 2 * MILLISECOND; unit += unit / 3) {
        struct stamp_periods *periods = NEW(struct stamp_periods);
        for (unsigned i = 1; i <= 1000; i++)
            stamp_periods_add(
                periods, &(struct stamp_outcome){.fate = STAMP_ANSWERED, .round_trip = i * unit}, SECOND);
        struct stamp_summary summary = stamp_periods_summary(periods, PERIOD_HOUR, SECOND);
        assert_near((double)summary.median / (double)unit, 500, 500.0 / 30);
        assert_near((double)summary.p99 / (double)unit, 990, 990.0 / 30);
        assert_int_equal(summary.jitter, unit);
        free(periods);
    }
}

#define TEST(name) cmocka_unit_test_teardown(name, rig_free_sim)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(every_kind_of_target_is_measured_on_all_paths),
        TEST(a_policy_fixes_the_way_there),
        TEST(a_probe_says_why_it_gets_no_answer),
        TEST(a_customer_is_reflected_by_neither_pe),
        TEST(the_rate_limits_a_reflector),
        TEST(figures_outlast_reloads_and_age_by_period),
        TEST(a_probe_that_comes_and_goes_lets_the_network_settle),
        TEST(ping_has_a_class_both_ways_and_jitter),
        TEST(percentiles_are_within_a_thirtieth),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
