/*
 * `measure` and `max-loss` on the simulator. r1 and r2 share the link `east`-`west`, and can go round by r3.
 * STAMP_SEEDS=100 tries more seeds.
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "sim_rig.h"
#include "srv6d/proto/stamp/feature.h"

#define ROUTER "[node]\naddress = fd00::%1$d\nsystem-id = 0000.0000.000%1$d\n[isis]\narea = 49\n"
#define MEASURES "measure = yes\n"
#define JUDGES MEASURES "max-loss = 5\n"
#define ALLOWS "[validation]\nenable = yes\nallow = isis\n"
#define HIGHEST "16777214"

enum {
    THERE = 1,
    BACK = 2
};

static struct sim *triangle(uint64_t seed, const char *near, const char *far)
{
    struct sim *sim = rig_sim_new(seed);
    rig_link(sim, "r1:east", "r2:west")->delay = 2 * MILLISECOND;
    rig_link(sim, "r1:round", "r3:west");
    rig_link(sim, "r2:round", "r3:east");
    rig_router(sim, "r1", ROUTER RIG_ISIS_PORT(round) RIG_ISIS_PORT(east) "%2$s", 1, near);
    rig_router(sim, "r2", ROUTER RIG_ISIS_PORT(round) RIG_ISIS_PORT(west) "%2$s", 2, far);
    rig_router(sim, "r3", ROUTER RIG_ISIS_PORT(east) RIG_ISIS_PORT(west), 3);
    rig_settle(sim);
    return sim;
}

#define R1 (sim->routers.items[0])
#define R2 (sim->routers.items[1])
#define assert_link(router, field, wanted) \
    assert_string_equal(rig_field(router, "show links", field).text, wanted)

static double link_number(struct sim_router *router, const char *field)
{
    struct rig_text found = rig_field(router, "show links", field);
    assert_true(*found.text);
    return strtod(found.text, NULL);
}

static void lose(struct sim *sim, unsigned ways, unsigned percent)
{
    for (unsigned end = 0; end < 2; end++)
        sim_end_set_loss(&sim->links.items[0]->ends[end],
                         ways >> end & 1 ? SIM_LOSS_SCALE / 100 * percent : 0);
}

/* How many of the two ends route to the other over the link. */
static unsigned users(struct sim *sim)
{
    return !strcmp(rig_field(R1, "show routes fd00::2", "port").text, "east") +
           !strcmp(rig_field(R2, "show routes fd00::1", "port").text, "west");
}

static unsigned seconds_until_users(struct sim *sim, unsigned count)
{
    unsigned seconds = 0;
    for (; users(sim) != count && seconds < 1000; seconds++)
        sim_wait(sim, SECOND);
    return seconds;
}

static bool has_alarm(struct sim_router *router, const char *kind)
{
    return *rig_field_where(router, "show alarms", "kind", kind, "text").text;
}

static void a_healthy_link_shows_its_delay_at_both_ends(void **state)
{
    struct sim *sim = *state = triangle(1, JUDGES, MEASURES);
    assert_link(R1, "port", "east");
    assert_link(R1, "neighbor", "r2");
    assert_link(R2, "neighbor", "r1");
    assert_link(R1, "delay_us", "2000");
    assert_link(R2, "rtt_us", "4000");
    assert_link(R1, "jitter_us", "0");
    assert_link(R1, "loss", "0.0");
    assert_link(R1, "penalized", "false");
    assert_string_equal(rig_field(R1, "show alarms", "kind").text, "");
    struct link_measurement found;
    const struct router *router = R1->node->router;
    assert_false(stamp_measurement(R1->node, router_port_named(router, "round"), &found));
    assert_true(stamp_measurement(R1->node, router_port_named(router, "east"), &found));
    assert_true(found.delay == 2 * MILLISECOND && found.sent == 100 && !found.lost);
}

static unsigned announced_after(struct sim *sim, unsigned microseconds, unsigned seconds)
{
    sim->links.items[0]->delay = microseconds * (MILLISECOND / 1000);
    sim_wait(sim, seconds * SECOND);
    struct rig_text links = rig_field_where(R2, "show topology", "name", "r1", "neighbors");
    const char *delay = strstr(links.text, "r2(10,");
    return delay ? (unsigned)strtoul(delay + strlen("r2(10,"), NULL, 10) : 0;
}

static void a_delay_is_announced_only_when_it_has_changed_enough(void **state)
{
    struct sim *sim = *state = triangle(1, MEASURES, ALLOWS);
    assert_int_equal(announced_after(sim, 2000, 2), 2000);
    assert_int_equal(announced_after(sim, 2200, 45), 2000);
    assert_int_equal(announced_after(sim, 9000, 5), 2000); /* shorter than the window, as a queue is */
    assert_int_equal(announced_after(sim, 2300, 12), 2300);
    assert_int_equal(announced_after(sim, 300, 20), 2300); /* within the hold time */
    assert_int_equal(announced_after(sim, 300, 12), 300);
    assert_int_equal(announced_after(sim, 400, 45), 300);
    rig_edit_config(R1, MEASURES, MEASURES "delay = 77\n");
    assert_int_equal(announced_after(sim, 5000, 45), 77);
}

static void leave_and_return(uint64_t seed, unsigned percent, unsigned ways, const char *near,
                             const char *far)
{
    struct sim *sim = triangle(seed, near, far);
    struct rig_monitor *monitors[] = {rig_monitor_open(R1), rig_monitor_open(R2)};
    assert_int_equal(users(sim), 2);
    lose(sim, ways, percent);
    unsigned seconds = seconds_until_users(sim, 0);
    if (seconds > 15)
        fail_msg("seed %d: a loss of %u%% was left after %u s", (int)seed, percent, seconds);
    for (unsigned i = 0; i < 24; i++) {
        sim_wait(sim, 5 * SECOND);
        if (users(sim))
            fail_msg("seed %d: a link that loses %u%% is used again", (int)seed, percent);
    }
    lose(sim, 0, 0);
    assert_in_range(seconds_until_users(sim, 2), 25, 55);
    for (size_t i = 0; i < COUNT_OF(monitors); i++) {
        assert_int_equal(rig_monitor_count(monitors[i], "state", "lossy"), 1);
        assert_int_equal(rig_monitor_count(monitors[i], "state", "restored"), 1);
        rig_monitor_close(monitors[i]);
    }
    sim_free(sim);
}

static void a_lossy_link_is_left_at_both_ends_and_does_not_flap(void **state __attribute__((unused)))
{
    static const unsigned percents[] = {15, 30, 60, 80};
    static const char *const ends[][2] = {{JUDGES, JUDGES},
                                          {JUDGES, MEASURES},
                                          {JUDGES, ALLOWS},
                                          {MEASURES, JUDGES},
                                          {JUDGES "bfd = yes\n", "bfd = yes\n" ALLOWS}};
    const char *wanted = getenv("STAMP_SEEDS");
    unsigned seeds = wanted ? strtoul(wanted, NULL, 10) : RIG_SCALED(60, 12);
    for (unsigned seed = 0; seed < seeds; seed++) {
        const char *const *keys = ends[seed % COUNT_OF(ends)];
        leave_and_return(seed, percents[seed % COUNT_OF(percents)], 1 + seed % 3, keys[0], keys[1]);
    }
}

static void one_way_loss_is_told_by_direction(void **state)
{
    struct sim *sim = *state = triangle(2, JUDGES, MEASURES);
    lose(sim, THERE, 20);
    sim_wait(sim, 12 * SECOND);
    assert_true(link_number(R1, "loss_there") > 0.05 && link_number(R2, "loss_back") > 0.05);
    assert_link(R1, "loss_back", "0.0");
    assert_link(R2, "loss_there", "0.0");
    assert_link(R1, "found_by", "[\"self\"]");
    assert_link(R2, "found_by", "[\"neighbor\"]");
    assert_string_equal(rig_field_where(R2, "show isis", "port", "west", "metric").text, HIGHEST);
    assert_true(has_alarm(R1, "link-lossy") && has_alarm(R2, "link-lossy"));
    rig_settle(sim);
    lose(sim, 0, 0);
    rig_settle(sim);
    assert_int_equal(users(sim), 2);
    assert_false(has_alarm(R1, "link-lossy") || has_alarm(R2, "link-lossy"));
}

static void loss_well_below_the_limit_moves_nothing(void **state)
{
    struct sim *sim = *state = triangle(3, MEASURES "max-loss = 10.5%\n", MEASURES);
    struct rig_monitor *monitor = rig_monitor_open(R1);
    lose(sim, THERE | BACK, 1);
    sim_wait(sim, 300 * SECOND);
    assert_int_equal(rig_monitor_count(monitor, "event", "link-loss"), 0);
    rig_monitor_close(monitor);
}

static unsigned seconds_away_after_a_burst(struct sim *sim)
{
    lose(sim, BACK, 50);
    sim_wait(sim, 4 * SECOND);
    assert_int_equal(users(sim), 0);
    lose(sim, 0, 0);
    return seconds_until_users(sim, 2);
}

static void the_quiet_time_doubles_and_is_forgiven(void **state)
{
    struct sim *sim = *state = triangle(4, JUDGES, MEASURES);
    for (unsigned quiet = 30; quiet <= 120; quiet *= 2)
        assert_in_range(seconds_away_after_a_burst(sim), quiet, quiet + 12);
    sim_wait(sim, 3600 * SECOND);
    assert_in_range(seconds_away_after_a_burst(sim), 30, 42);
}

static void the_only_path_stays_in_use(void **state)
{
    struct sim *sim = *state = triangle(5, JUDGES, JUDGES);
    sim_link_set_state(sim->links.items[1], LINK_DOWN);
    lose(sim, THERE, 15);
    sim_wait(sim, 15 * SECOND);
    assert_link(R1, "penalized", "true");
    assert_int_equal(users(sim), 2);
    assert_true(rig_succeeds(R1, "ping fd00::2 count 5"));
}

static nanos lose_ip(void *is_on, const struct sim_end *from, struct bytes frame)
{
    bool is_lost = *(bool *)is_on && !strcmp(from->node, "r2") && !strcmp(from->device, "west") &&
                   get16(frame.data + 12) == ETHER_IP6;
    return is_lost ? NEVER : MILLISECOND;
}

static void a_link_that_carries_only_hellos_is_left(void **state)
{
    static bool is_on = true;
    static struct rig_weather weather = {lose_ip, &is_on};
    struct sim *sim = *state = triangle(6, JUDGES, ALLOWS);
    rig_set_weather(sim, &weather);
    assert_in_range(seconds_until_users(sim, 0), 1, 3);
    assert_link(R2, "state", "reflecting");
    sim_wait(sim, 20 * SECOND);
    assert_link(R1, "loss", "1.0");
    assert_link(R1, "loss_there", "");
    is_on = false;
    rig_settle(sim);
    assert_int_equal(users(sim), 2);
}

static void a_neighbor_without_a_reflector_is_no_loss(void **state)
{
    static const char *const neighbors[] = {"", "[icmp]\nrate = 0\n",
                                            "[validation]\nenable = yes\nallow = fd99::/16\n"};
    for (size_t i = 0; i < COUNT_OF(neighbors); i++) {
        struct sim *sim = *state = triangle(7, JUDGES, neighbors[i]);
        assert_link(R1, "state", "no-reflector");
        assert_link(R1, "loss", "");
        assert_int_equal(users(sim), 2);
        assert_true(has_alarm(R1, "link-unmeasured"));
        rig_edit_config(R2, "[port west]\n", "[port west]\n" MEASURES);
        sim_wait(sim, 2 * SECOND);
        assert_link(R1, "state", "measured");
        assert_false(has_alarm(R1, "link-unmeasured"));
        rig_free_sim(state);
    }
}

static void a_neighbor_that_stops_reflecting_or_restarts_is_no_loss(void **state)
{
    struct sim *sim = *state = triangle(8, JUDGES, ALLOWS);
    struct rig_monitor *monitor = rig_monitor_open(R1);
    sim_router_power_off(R2);
    sim_wait(sim, 5 * SECOND);
    assert_link(R1, "state", "down");
    assert_true(sim_router_power_on(R2, stderr));
    rig_settle(sim);
    assert_link(R1, "state", "measured");
    rig_edit_config(R2, "enable = yes", "enable = no");
    rig_settle(sim);
    assert_link(R1, "state", "no-reflector");
    assert_int_equal(rig_monitor_count(monitor, "event", "link-loss"), 0);
    rig_monitor_close(monitor);
}

static void reloads_keep_a_penalty_until_its_keys_go(void **state)
{
    struct sim *sim = *state = triangle(9, JUDGES, MEASURES);
    lose(sim, THERE, 20);
    sim_wait(sim, 15 * SECOND);
    rig_edit_config(R1, "[isis]", "[port first]\ntype = tun\n[isis]");
    rig_edit_config(R2, "0000.0000.0002", "0000.0000.0022");
    assert_link(R1, "sent", "100");
    sim_wait(sim, 20 * SECOND);
    assert_int_equal(users(sim), 0);
    assert_string_equal(rig_field_where(R2, "show isis", "port", "west", "metric").text, HIGHEST);
    rig_edit_config(R1, "max-loss = 5", "max-loss = none");
    assert_in_range(seconds_until_users(sim, 2), 0, 2);
    rig_edit_config(R1, "max-loss = none", "max-loss = 5");
    assert_in_range(seconds_until_users(sim, 0), 0, 2);
    /* No request tells the neighbor of this, so it waits for the hold time. */
    rig_edit_config(R1, JUDGES, "");
    assert_in_range(seconds_until_users(sim, 1), 0, 2);
    assert_link(R1, "port", "");
    rig_settle(sim);
    assert_int_equal(users(sim), 2);
}

static void links_without_isis_find_their_neighbor(void **state)
{
    static const char *const cases[][3] = {
        {"address = 10.0.0.0/31\n", "address = 10.0.0.1/31\n", "10.0.0.1"},
        {"address = fd01::2/126\n", "address = fd01::1/126\n", "fd01::1"},
        {"address = fd01::1/64\n[vrf default]\nroute = ::/0 via fd01::7\n", "address = fd01::7/64\n",
         "fd01::7"},
        {"address = 10.0.0.5/24\n", "address = 10.0.0.6/30\n", "10.0.0.6"},
    };
    static const char config[] = "[node]\naddress = fd00::%d\n[port a]\ntype = ethernet\n" MEASURES "%s";
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct sim *sim = *state = rig_sim_new(i);
        rig_link(sim, "r1:a", "r2:a");
        rig_router(sim, "r1", config, 1, cases[i][0]);
        rig_router(sim, "r2", config, 2, cases[i][1]);
        rig_settle(sim);
        assert_link(R1, "neighbor", cases[i][2]);
        assert_link(R1, "delay_us", "100");
        assert_link(R2, "state", "measured");
        rig_free_sim(state);
    }
}

static void a_router_that_only_reflects_has_no_timer(void **state)
{
    struct sim *sim = *state = rig_sim_new(1);
    rig_router(sim, "r1",
               "[node]\naddress = fd00::1\n[port a]\ntype = tun\naddress = 10.0.0.0/31\n" MEASURES
               "[probe p]\ntarget = fd00::2\n[validation]\nenable = yes\nallow = fd00::/16\n");
    rig_settle(sim);
    assert_true(timers_next_due(&sim->timers) != NEVER);
    rig_edit_config(R1, MEASURES "[probe p]\ntarget = fd00::2\n", "");
    rig_settle(sim);
    assert_true(timers_next_due(&sim->timers) == NEVER);
}

#define TEST(name) cmocka_unit_test_teardown(name, rig_free_sim)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_healthy_link_shows_its_delay_at_both_ends),
        TEST(a_delay_is_announced_only_when_it_has_changed_enough),
        TEST(a_lossy_link_is_left_at_both_ends_and_does_not_flap),
        TEST(one_way_loss_is_told_by_direction),
        TEST(loss_well_below_the_limit_moves_nothing),
        TEST(the_quiet_time_doubles_and_is_forgiven),
        TEST(the_only_path_stays_in_use),
        TEST(a_link_that_carries_only_hellos_is_left),
        TEST(a_neighbor_without_a_reflector_is_no_loss),
        TEST(a_neighbor_that_stops_reflecting_or_restarts_is_no_loss),
        TEST(reloads_keep_a_penalty_until_its_keys_go),
        TEST(links_without_isis_find_their_neighbor),
        TEST(a_router_that_only_reflects_has_no_timer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
