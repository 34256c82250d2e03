/* `[vrf] verify` at a simulated PE, which has a link to each of two far ones. */
#include <setjmp.h>
#include <stdarg.h>

#include "sim_rig.h"
#include "srv6d/packet/icmp.h"
#include "srv6d/rib/rib.h"
#include "srv6d/rib/snapshot.h"
#include "srv6d/rib/verdict.h"

#include <cmocka.h>

enum {
    A = 2,
    B = 3,
    PES = 4,
    TABLE = 100000,
    ALWAYS_HELD = 16, /* routes, at both far PEs */
    REQUEST_TYPE = 200,
    NONE = -1
};

static const nanos INTERVAL = 60 * SECOND;

/* PE N is fd00::N, with the SID 5f00:0:N:e000::. Route N is the Nth /32 of 10.0.0.0/8. */
struct pe {
    struct sim_router *simulated;
    struct sim_link *link;
    int lacks;       /* a route, or NONE */
    size_t requests; /* that were sent to it */
};

static struct world {
    struct sim *sim;
    struct rig_weather weather;
    struct sim_router *near;
    struct rig_monitor *monitor;
    struct pe pes[PES];
    nanos round_trip;
    unsigned loss_percent;
} world;

static struct router *near_router(void)
{
    return world.near->node->router;
}

static size_t events(void)
{
    return rig_monitor_count(world.monitor, "event", "verify");
}

static size_t limited_at(unsigned pe)
{
    return counters_read(world.pes[pe].simulated->node->router->state->counters,
                         DROP_VALIDATION_RATE_LIMITED);
}

static struct ip_prefix route_prefix(unsigned route)
{
    struct ip_prefix prefix = {{.family = FAMILY_IP4}, 32};
    put32(prefix.addr.bytes, 10U << 24 | route);
    return prefix;
}

static nanos transit_time(void *context __attribute__((unused)), const struct sim_end *from,
                          struct bytes frame)
{
    struct ip_summary packet;
    if (from->plug.owner != world.near || !ip_summarize(frame, &packet))
        return world.round_trip / 2;
    const struct icmp *icmp = icmp_of(&packet);
    /* A repeat has a twin whose checksum fits only if the SID is compressed. The two are one request. */
    world.pes[from->link == world.pes[A].link ? A : B].requests +=
        icmp && icmp->type == REQUEST_TYPE && icmp_checksum_is_good(frame.data, &packet);
    return sim_random(&world.sim->random) % 100 < world.loss_percent ? NEVER : world.round_trip / 2;
}

static void run_for(nanos span)
{
    sim_wait(world.sim, span);
}

/* Routes go straight into a rib, so that a far PE can lose one without withdrawing it. */
static void set_routes(struct sim_router *router, unsigned first, unsigned count,
                       struct candidate *const *paths, size_t path_count)
{
    struct rib *rib = router->node->router->rib;
    for (unsigned route = first; route < first + count; route++) {
        struct ip_prefix prefix = route_prefix(route);
        rib_set(rib, "red", &prefix, ORIGIN_BGP, paths, path_count);
    }
    for (size_t i = 0; i < path_count; i++)
        candidate_release(rib, paths[i]);
    rib_publish(rib);
    sim_router_wake(router);
}

/* The far PE gets these routes from its customer, but for the one that it lacks. */
static void hold(unsigned number, unsigned first, unsigned count)
{
    const struct pe *pe = &world.pes[number];
    struct learned_path path = {.origin = ORIGIN_BGP,
                                .rank = RANK_EXTERNAL,
                                .port = "site",
                                .next_hop = {.bytes = {192, 0, 2, 2}, .family = FAMILY_IP4}};
    struct candidate *candidate = rib_candidate(pe->simulated->node->router->rib, "red", &path);
    set_routes(pe->simulated, first, count, &candidate, 1);
    if (pe->lacks != NONE)
        set_routes(pe->simulated, pe->lacks, 1, NULL, 0);
}

/* It gets back the one that it lacked before. */
static void lose_route(unsigned number, int route)
{
    int before = world.pes[number].lacks;
    world.pes[number].lacks = route;
    hold(number, before, before != NONE);
}

static void configure_far(unsigned number, const char *validation)
{
    char name[] = {'p', 'e', (char)('0' + number), '\0'}, *text;
    assert_true(
        asprintf(
            &text,
            "[node]\naddress = fd00::%1$u\n[port core]\ntype = tun\n[vrf default]\nroute = ::/0 port core\n"
            "[port site]\ntype = tun\nvrf = red\naddress = 192.0.2.1/24\n[vrf red]\nrd = 0:%1$u\n"
            "[sid 5f00:0:%1$u:e000::]\nbehavior = End.DT4\nvrf = red\n[validation]\nallow = fd00::1\n%2$s\n",
            number, validation) > 0);
    world.pes[number].simulated = rig_apply_config(world.sim, name, text);
    free(text);
}

static void configure(const char *lines)
{
    char *text;
    assert_true(
        asprintf(&text,
                 "[node]\naddress = fd00::1\n[port a]\ntype = tun\n[port b]\ntype = tun\n[vrf default]\n"
                 "route = fd00::2 port a, 5f00:0:2::/48 port a, fd00::3 port b, 5f00:0:3::/48 port b\n[vrf "
                 "red]\n%s\n",
                 lines) > 0);
    world.near = rig_apply_config(world.sim, "pe1", text);
    world.monitor = world.monitor ? world.monitor : rig_monitor_open(world.near);
    free(text);
}

static int set_up(void **state __attribute__((unused)))
{
    world = (struct world){rig_sim_new(1), {transit_time, NULL}, .round_trip = MILLISECOND};
    rig_set_weather(world.sim, &world.weather);
    world.pes[A].link = rig_link(world.sim, "pe1:a", "pe2:core");
    world.pes[B].link = rig_link(world.sim, "pe1:b", "pe3:core");
    for (unsigned pe = A; pe <= B; pe++) {
        world.pes[pe].lacks = NONE;
        configure_far(pe, "enable = yes");
        hold(pe, 0, ALWAYS_HELD);
    }
    return 0;
}

static int tear_down(void **state __attribute__((unused)))
{
    rig_monitor_close(world.monitor);
    sim_free(world.sim);
    return 0;
}

static struct candidate *path_by(uint8_t pe, uint8_t preference)
{
    struct learned_path path = {.origin = ORIGIN_BGP,
                                .rank = RANK_INTERNAL,
                                .preference = preference,
                                .next_hop = {.bytes = {0xfd, [15] = pe}, .family = FAMILY_IP6},
                                .sid = {{0x5f, [5] = pe, 0xe0}},
                                .rd = {true, {{[7] = pe}}}};
    return rib_candidate(near_router()->rib, "red", &path);
}

/* Takes the candidates over. The second may be NULL. A holds the routes, and with two paths B does too. */
static void learn(unsigned first, unsigned count, struct candidate *one, struct candidate *other)
{
    hold(A, first, count);
    hold(B, first, other ? count : 0);
    set_routes(world.near, first, count, (struct candidate *[]){one, other}, other ? 2 : 1);
}

/* A bit for each PE that the route's packets go to. */
static unsigned carriers(unsigned number)
{
    struct ip_prefix prefix = route_prefix(number);
    const struct route *route = vrf_exact(&near_router()->vrfs[1], &prefix);
    unsigned pes = 0;
    for (size_t i = 0; i < route->count && path_order(route->paths[i]) == path_order(route->paths[0]); i++)
        pes |= 1U << path_sid(route->paths[i])->bytes[5];
    return pes;
}

enum {
    BY_A = 1 << A,
    BY_B = 1 << B,
    BY_BOTH = BY_A | BY_B
};

static size_t count_of(enum path_verdict verdict)
{
    struct verdict_counts *counts = rib_count_verdicts(near_router()->rib);
    size_t count = counts[1].paths[verdict];
    free(counts);
    return count;
}

static void start_dual_homed(void)
{
    configure("verify = withdraw");
    learn(0, 10, path_by(A, 0), path_by(B, 0));
    run_for(SECOND);
}

static void traffic_moves_within_an_interval_and_a_second_whenever_the_fault_comes(void **state)
{
    for (nanos phase = 0; phase < INTERVAL; phase += 7 * SECOND) {
        start_dual_homed();
        assert_int_equal(count_of(PATH_PASSED), 20);
        run_for(phase);
        lose_route(A, 9);
        run_for(INTERVAL + SECOND);
        assert_int_equal(carriers(9), BY_B);
        assert_int_equal(carriers(8), BY_BOTH);
        lose_route(A, NONE);
        run_for(INTERVAL + SECOND);
        assert_int_equal(carriers(9), BY_BOTH);
        assert_int_equal(events(), 2);
        tear_down(state);
        set_up(state);
    }
    configure("");
}

static void a_pe_that_dies_just_after_a_round_is_left_in_time_with_one_event(void **state)
{
    (void)state;
    configure("verify = withdraw");
    learn(0, 10, path_by(A, 0), path_by(B, 0));
    run_for(INTERVAL + 50 * MILLISECOND);
    sim_link_set_state(world.pes[A].link, LINK_SILENT);
    run_for(INTERVAL + SECOND);
    assert_int_equal(carriers(0), BY_B);
    assert_int_equal(count_of(PATH_SILENT), 10);
    learn(10, 1, path_by(A, 0), path_by(B, 0));
    run_for(SECOND / 10);
    assert_int_equal(carriers(10), BY_B);

    size_t requests = world.pes[A].requests;
    run_for(10 * INTERVAL);
    assert_in_range(world.pes[A].requests - requests, 10, 50);
    assert_int_equal(events(), 1);
    lose_route(A, 3);
    sim_link_set_state(world.pes[A].link, LINK_WORKS);
    for (nanos waited = 0; waited < INTERVAL + SECOND; waited += SECOND / 20) {
        run_for(SECOND / 20);
        assert_int_equal(carriers(3), BY_B);
    }
    assert_int_equal(count_of(PATH_PASSED), 21);
}

static void a_failing_path_stays_while_no_other_passes(void **state)
{
    (void)state;
    lose_route(A, 0);
    lose_route(B, 0);
    configure("verify = withdraw\nroute = 10.0.0.1/32 blackhole backup");
    learn(0, 1, path_by(A, 0), path_by(B, 0));
    run_for(SECOND);
    assert_int_equal(count_of(PATH_MISMATCH), 2);
    assert_int_equal(carriers(0), BY_BOTH);
    lose_route(A, 1);
    learn(1, 1, path_by(A, 0), NULL);
    run_for(SECOND);
    assert_int_equal(count_of(PATH_MISMATCH), 3);
    assert_int_equal(carriers(1), BY_A);
}

static void a_less_preferred_path_takes_over_and_a_verdict_outlasts_an_update(void **state)
{
    (void)state;
    lose_route(A, 0);
    configure("verify = withdraw");
    learn(0, 1, path_by(A, 0), path_by(B, 2));
    assert_int_equal(carriers(0), BY_A);
    run_for(SECOND);
    assert_int_equal(carriers(0), BY_B);
    learn(0, 1, path_by(A, 2), path_by(B, 4));
    assert_int_equal(carriers(0), BY_B);
    learn(0, 1, path_by(A, 0), NULL);
    assert_int_equal(carriers(0), BY_A);
}

static void a_pe_that_has_never_answered_counts_as_passing_and_is_asked_little(void **state)
{
    (void)state;
    configure_far(A, "enable = no");
    lose_route(B, 0);
    configure("verify = withdraw");
    learn(0, 1000, path_by(A, 0), path_by(B, 0));
    run_for(10 * INTERVAL);
    assert_int_equal(carriers(0), BY_A);
    assert_int_equal(carriers(1), BY_BOTH);
    assert_int_equal(count_of(PATH_UNVERIFIABLE), 1000);
    assert_in_range(world.pes[A].requests, 10, 80);
    sim_link_set_state(world.pes[A].link, LINK_SILENT);
    run_for(2 * INTERVAL);
    assert_int_equal(carriers(1), BY_BOTH);
    configure_far(A, "enable = yes");
    sim_link_set_state(world.pes[A].link, LINK_WORKS);
    run_for(3 * INTERVAL);
    assert_int_equal(count_of(PATH_PASSED), 1999);
}

static void a_pe_that_stops_validating_is_not_blamed_and_is_forgiven_in_the_end(void **state)
{
    (void)state;
    lose_route(A, 0);
    start_dual_homed();
    configure_far(A, "enable = no");
    run_for(2 * INTERVAL);
    assert_int_equal(carriers(0), BY_B);
    run_for(3 * INTERVAL);
    assert_int_equal(carriers(0), BY_BOTH);
    assert_int_equal(rig_monitor_count(world.monitor, "result", "mismatch") +
                         rig_monitor_count(world.monitor, "result", "no-answer"),
                     1);
}

static void a_mismatch_that_a_withdrawal_explains_is_no_event(void **state)
{
    (void)state;
    lose_route(A, 0);
    configure("verify = withdraw");
    learn(0, 1, path_by(A, 0), path_by(B, 0));
    run_for(100 * MILLISECOND);
    assert_int_equal(world.pes[A].requests, 1);
    learn(0, 1, path_by(B, 0), NULL);
    run_for(INTERVAL);
    assert_int_equal(events(), 0);
}

static void written_paths_are_verified_and_stay_in_the_config_and_through_reloads(void **state)
{
    (void)state;
#define WRITTEN                                               \
    "route = 10.0.0.0/32 sid 5f00:0:2:e000:: rd 0:2\n"        \
    "route = 10.0.0.0/32 sid 5f00:0:3:e000:: rd 0:3 backup\n" \
    "route = 10.0.0.1/32 sid 5f00:0:2:e000::\n"               \
    "route = 10.0.0.1/32 sid 5f00:0:3:e000:: rd 0:3\n"
    lose_route(A, 0);
    configure(WRITTEN "verify = withdraw");
    run_for(SECOND);
    assert_int_equal(carriers(0), BY_B);
    assert_int_equal(carriers(1), BY_BOTH); /* with no RD, a mismatch proves nothing */
    struct config *running = snapshot_take(near_router(), stderr);
    assert_int_equal(running->vrfs.items[1]->routes.count, 4);
    config_free(running);

    configure(WRITTEN "verify = withdraw\n[vrf blue]");
    assert_int_equal(carriers(0), BY_B);
    configure(WRITTEN "verify = report");
    assert_int_equal(carriers(0), BY_A);
    configure(WRITTEN);
    run_for(SECOND);
    assert_int_equal(count_of(PATH_UNCHECKED), 4);
    assert_false(timer_is_set(&world.near->turn));
    assert_int_equal(events(), 1);
}

static void a_large_table_stays_under_the_rate_limit_and_never_flaps(void **state)
{
    (void)state;
    world.loss_percent = 2;
    configure("verify = report");
    learn(0, TABLE, path_by(A, 0), NULL);
    run_for(10 * SECOND);
    lose_route(A, TABLE);
    learn(TABLE, 1, path_by(A, 0), NULL);
    run_for(SECOND);
    assert_int_equal(count_of(PATH_MISMATCH), 1);
    run_for(4 * INTERVAL);
    assert_int_equal(count_of(PATH_PASSED), TABLE);
    assert_int_equal(limited_at(A), 0);
    assert_int_equal(events(), 1);
}

static void a_round_that_outlasts_the_interval_reaches_the_end_and_holds_up_no_other_pe(void **state)
{
    (void)state;
    configure("verify = withdraw\n[validation]\ninterval = 1");
    learn(0, 3000, path_by(A, 0), NULL);
    learn(3000, 1, path_by(A, 0), path_by(B, 0));
    run_for(20 * SECOND);
    lose_route(B, 3000);
    run_for(2 * SECOND);
    assert_int_equal(carriers(3000), BY_A);
    lose_route(A, 2999);
    run_for(8 * SECOND);
    assert_int_equal(count_of(PATH_MISMATCH), 2);
}

static void a_distant_pe_with_a_lower_limit_is_asked_more_slowly_and_never_blamed(void **state)
{
    (void)state;
    configure_far(A, "enable = yes\nrate = 50");
    world.round_trip = 300 * MILLISECOND;
    configure("verify = withdraw");
    learn(0, 5000, path_by(A, 0), NULL);
    run_for(8 * INTERVAL);
    assert_int_equal(count_of(PATH_PASSED), 5000);
    assert_int_equal(events(), 0);
    assert_in_range(limited_at(A), 1, world.pes[A].requests / 10);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(traffic_moves_within_an_interval_and_a_second_whenever_the_fault_comes),
        TEST(a_pe_that_dies_just_after_a_round_is_left_in_time_with_one_event),
        TEST(a_failing_path_stays_while_no_other_passes),
        TEST(a_less_preferred_path_takes_over_and_a_verdict_outlasts_an_update),
        TEST(a_pe_that_has_never_answered_counts_as_passing_and_is_asked_little),
        TEST(a_pe_that_stops_validating_is_not_blamed_and_is_forgiven_in_the_end),
        TEST(a_mismatch_that_a_withdrawal_explains_is_no_event),
        TEST(written_paths_are_verified_and_stay_in_the_config_and_through_reloads),
        TEST(a_large_table_stays_under_the_rate_limit_and_never_flaps),
        TEST(a_round_that_outlasts_the_interval_reaches_the_end_and_holds_up_no_other_pe),
        TEST(a_distant_pe_with_a_lower_limit_is_asked_more_slowly_and_never_blamed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
