/* `[vrf] verify` against far PEs that are only a rate limit and a table, with a clock of the test's own. */
#include <setjmp.h>
#include <stdarg.h>

#include "oam/verify/verifier.h"
#include "srv6d/config/config.h"
#include "srv6d/lib/retire.h"
#include "srv6d/packet/address_text.h"
#include "srv6d/rib/build.h"
#include "srv6d/rib/rib.h"
#include "srv6d/rib/snapshot.h"
#include "srv6d/rib/verdict.h"

#include <cmocka.h>

enum {
    A = 2,
    B = 3,
    PES = 4,
    TABLE = 100000,
    NONE = -1
};

static const nanos INTERVAL = 60 * SECOND;

/* PE N is fd00::N, with the SID 5f00:0:N:e000::. Route N is the Nth /32 of 10.0.0.0/8. */
struct pe {
    bool is_dead, does_not_validate;
    int lacks; /* a route, or NONE */
    unsigned rate;
    struct rate bucket;
    size_t requests, limited;
};

static struct world {
    struct router *router;
    struct verifier *verifier;
    struct rib_watcher watcher;
    struct pe pes[PES];
    nanos now, due, round_trip;
    unsigned loss_percent;
    uint64_t random;
    uint16_t identifier;
    VECTOR(struct report) replies;
    size_t delivered, events, failures;
} world;

static struct ip_prefix route_prefix(unsigned route)
{
    struct ip_prefix prefix = {{.family = FAMILY_IP4}, 32};
    put32(prefix.addr.bytes, 10U << 24 | route);
    return prefix;
}

static bool is_lost(void)
{
    world.random = hash_mix(world.random, 1);
    return world.random % 100 < world.loss_percent;
}

static bool send_probe(void *context, const char *vrf, const struct probe *probe, struct problem *problem)
{
    (void)context, (void)vrf, (void)problem;
    struct pe *pe = &world.pes[probe->target.bytes[5]];
    struct reply reply = {REPLY_ECHO, probe->identifier, probe->sequence, .from = probe->target};
    pe->requests += probe->kind == PROBE_VALIDATION;
    if (pe->is_dead || is_lost())
        return true;
    if (probe->kind == PROBE_VALIDATION) {
        struct ip_prefix lacking = route_prefix(pe->lacks);
        bool is_limited = !rate_allows(&pe->bucket, world.now, pe->rate, pe->rate);
        pe->limited += is_limited;
        if (pe->does_not_validate || is_limited)
            return true;
        reply.kind = REPLY_VALIDATION;
        bool holds =
            !SAME(&probe->objects->prefix, &lacking) && probe->objects->rd.bytes[7] == pe - world.pes;
        reply.code = holds ? VALIDATION_PASSED : VALIDATION_MISMATCH;
    }
    VECTOR_PUSH(&world.replies, (struct report){.time = world.now + world.round_trip, .reply = reply});
    return true;
}

static void wake(void)
{
    world.due = time_earlier(world.due, world.now + 5 * MILLISECOND);
}

static void run_once(void)
{
    struct turn turn = {world.now, world.router, .outlet = {NULL, send_probe, NULL, &world.identifier}};
    world.due = verifier_run(world.verifier, &turn);
    VECTOR_EACH(event, &turn.findings) {
        const char *result = field_get_text(*event, "result");
        world.events++;
        world.failures += !strcmp(result, "mismatch") || !strcmp(result, "no-answer");
        json_decref(*event);
    }
    VECTOR_FREE(&turn.findings);
    rib_publish(world.router->rib);
    retire_flush();
}

static void run_for(nanos span)
{
    nanos end = world.now + span;
    for (;;) {
        const struct report *next =
            world.delivered < world.replies.count ? &world.replies.items[world.delivered] : NULL;
        nanos when = time_earlier(world.due, next ? next->time : NEVER);
        if (when > end)
            break;
        world.now = when > world.now ? when : world.now + MILLISECOND / 10;
        if (!next || next->time > when) {
            run_once();
            continue;
        }
        if (verifier_take(world.verifier, &next->reply, world.now))
            wake();
        if (++world.delivered == world.replies.count)
            world.delivered = world.replies.count = 0;
    }
    world.now = end > world.now ? end : world.now;
}

static void path_added(void *context __attribute__((unused)), size_t vrf_index,
                       const struct ip_prefix *prefix)
{
    verifier_note_path(world.verifier, vrf_index, prefix);
    wake();
}

static void configure(const char *lines)
{
    char *text = NULL;
    int length = asprintf(&text,
                          "[node]\naddress = fd00::1\n[port core]\ntype = tun\n"
                          "[vrf default]\nroute = ::/0 port core\n[vrf red]\n%s\n",
                          lines);
    struct router *previous = world.router;
    world.router = router_build(config_read_text("test", text, (size_t)length, stderr), previous);
    free(text);
    port_set_link(world.router->ports, true, 1500);
    rib_ports_changed(world.router->rib);
    verifier_adopt(world.verifier, world.router);
    if (previous)
        router_free(previous);
    else
        rib_watch(world.router->rib, &world.watcher);
    rib_publish(world.router->rib);
    wake();
}

static int set_up(void **state __attribute__((unused)))
{
    world = (struct world){.verifier = verifier_new(),
                           .watcher.remote_path_added = path_added,
                           .now = SECOND,
                           .due = NEVER,
                           .round_trip = MILLISECOND};
    for (size_t i = 0; i < PES; i++)
        world.pes[i] = (struct pe){.lacks = NONE, .rate = 1000};
    return 0;
}

static int tear_down(void **state __attribute__((unused)))
{
    verifier_free(world.verifier);
    router_free(world.router);
    retire_flush();
    VECTOR_FREE(&world.replies);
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
    return rib_candidate(world.router->rib, "red", &path);
}

/* Takes the candidates over. The second may be NULL. */
static void learn(unsigned first, unsigned count, struct candidate *one, struct candidate *other)
{
    for (unsigned route = first; route < first + count; route++) {
        struct ip_prefix prefix = route_prefix(route);
        rib_set(world.router->rib, "red", &prefix, ORIGIN_BGP, (struct candidate *[]){one, other},
                other ? 2 : 1);
    }
    candidate_release(world.router->rib, one);
    candidate_release(world.router->rib, other);
    rib_publish(world.router->rib);
}

/* A bit for each PE that the route's packets go to. */
static unsigned carriers(unsigned number)
{
    struct ip_prefix prefix = route_prefix(number);
    const struct route *route = vrf_exact(&world.router->vrfs[1], &prefix);
    unsigned pes = 0;
    for (size_t i = 0; i < route->count && path_order(route->paths[i]) == path_order(route->paths[0]); i++)
        pes |= 1U << route->paths[i]->target.sid.bytes[5];
    return pes;
}

enum {
    BY_A = 1 << A,
    BY_B = 1 << B,
    BY_BOTH = BY_A | BY_B
};

static size_t count_of(enum path_verdict verdict)
{
    struct verdict_counts *counts = rib_count_verdicts(world.router->rib);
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
        world.pes[A].lacks = 9;
        run_for(INTERVAL + SECOND);
        assert_int_equal(carriers(9), BY_B);
        assert_int_equal(carriers(8), BY_BOTH);
        world.pes[A].lacks = NONE;
        run_for(INTERVAL + SECOND);
        assert_int_equal(carriers(9), BY_BOTH);
        assert_int_equal(world.events, 2);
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
    world.pes[A].is_dead = true;
    run_for(INTERVAL + SECOND);
    assert_int_equal(carriers(0), BY_B);
    assert_int_equal(count_of(PATH_SILENT), 10);
    learn(10, 1, path_by(A, 0), path_by(B, 0));
    run_for(SECOND / 10);
    assert_int_equal(carriers(10), BY_B);

    size_t requests = world.pes[A].requests;
    run_for(10 * INTERVAL);
    assert_in_range(world.pes[A].requests - requests, 10, 50);
    assert_int_equal(world.events, 1);
    world.pes[A] = (struct pe){.lacks = 3, .rate = 1000};
    for (nanos waited = 0; waited < INTERVAL + SECOND; waited += SECOND / 20) {
        run_for(SECOND / 20);
        assert_int_equal(carriers(3), BY_B);
    }
    assert_int_equal(count_of(PATH_PASSED), 21);
}

static void a_failing_path_stays_while_no_other_passes(void **state)
{
    (void)state;
    world.pes[A].lacks = world.pes[B].lacks = 0;
    configure("verify = withdraw\nroute = 10.0.0.1/32 blackhole backup");
    learn(0, 1, path_by(A, 0), path_by(B, 0));
    run_for(SECOND);
    assert_int_equal(count_of(PATH_MISMATCH), 2);
    assert_int_equal(carriers(0), BY_BOTH);
    world.pes[A].lacks = 1;
    learn(1, 1, path_by(A, 0), NULL);
    run_for(SECOND);
    assert_int_equal(count_of(PATH_MISMATCH), 3);
    assert_int_equal(carriers(1), BY_A);
}

static void a_less_preferred_path_takes_over_and_a_verdict_outlasts_an_update(void **state)
{
    (void)state;
    world.pes[A].lacks = 0;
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
    world.pes[A].does_not_validate = true;
    world.pes[B].lacks = 0;
    configure("verify = withdraw");
    learn(0, 1000, path_by(A, 0), path_by(B, 0));
    run_for(10 * INTERVAL);
    assert_int_equal(carriers(0), BY_A);
    assert_int_equal(carriers(1), BY_BOTH);
    assert_int_equal(count_of(PATH_UNVERIFIABLE), 1000);
    assert_in_range(world.pes[A].requests, 10, 80);
    world.pes[A].is_dead = true;
    run_for(2 * INTERVAL);
    assert_int_equal(carriers(1), BY_BOTH);
    world.pes[A] = (struct pe){.lacks = NONE, .rate = 1000};
    run_for(3 * INTERVAL);
    assert_int_equal(count_of(PATH_PASSED), 1999);
}

static void a_pe_that_stops_validating_is_not_blamed_and_is_forgiven_in_the_end(void **state)
{
    (void)state;
    world.pes[A].lacks = 0;
    start_dual_homed();
    world.pes[A].does_not_validate = true;
    run_for(2 * INTERVAL);
    assert_int_equal(carriers(0), BY_B);
    run_for(3 * INTERVAL);
    assert_int_equal(carriers(0), BY_BOTH);
    assert_int_equal(world.failures, 1);
}

static void a_mismatch_that_a_withdrawal_explains_is_no_event(void **state)
{
    (void)state;
    world.pes[A].lacks = 0;
    configure("verify = withdraw");
    learn(0, 1, path_by(A, 0), path_by(B, 0));
    run_for(100 * MILLISECOND);
    assert_int_equal(world.pes[A].requests, 1);
    learn(0, 1, path_by(B, 0), NULL);
    run_for(INTERVAL);
    assert_int_equal(world.events, 0);
}

static void written_paths_are_verified_and_stay_in_the_config_and_through_reloads(void **state)
{
    (void)state;
#define WRITTEN                                               \
    "route = 10.0.0.0/32 sid 5f00:0:2:e000:: rd 0:2\n"        \
    "route = 10.0.0.0/32 sid 5f00:0:3:e000:: rd 0:3 backup\n" \
    "route = 10.0.0.1/32 sid 5f00:0:2:e000::\n"               \
    "route = 10.0.0.1/32 sid 5f00:0:3:e000:: rd 0:3\n"
    world.pes[A].lacks = 0;
    configure(WRITTEN "verify = withdraw");
    run_for(SECOND);
    assert_int_equal(carriers(0), BY_B);
    assert_int_equal(carriers(1), BY_BOTH); /* with no RD, a mismatch proves nothing */
    struct config *running = snapshot_take(world.router, stderr);
    assert_int_equal(running->vrfs.items[1]->routes.count, 4);
    config_free(running);

    configure(WRITTEN "verify = withdraw\n[vrf blue]");
    assert_int_equal(carriers(0), BY_B);
    configure(WRITTEN "verify = report");
    assert_int_equal(carriers(0), BY_A);
    configure(WRITTEN);
    run_for(SECOND);
    assert_int_equal(count_of(PATH_UNCHECKED), 4);
    assert_int_equal(world.due, NEVER);
    assert_int_equal(world.events, 1);
}

static void a_large_table_stays_under_the_rate_limit_and_never_flaps(void **state)
{
    (void)state;
    world.loss_percent = 2;
    configure("verify = report");
    learn(0, TABLE, path_by(A, 0), NULL);
    run_for(10 * SECOND);
    world.pes[A].lacks = TABLE;
    learn(TABLE, 1, path_by(A, 0), NULL);
    run_for(SECOND);
    assert_int_equal(count_of(PATH_MISMATCH), 1);
    run_for(4 * INTERVAL);
    assert_int_equal(count_of(PATH_PASSED), TABLE);
    assert_int_equal(world.pes[A].limited, 0);
    assert_int_equal(world.events, 1);
}

static void a_round_that_outlasts_the_interval_reaches_the_end_and_holds_up_no_other_pe(void **state)
{
    (void)state;
    configure("verify = withdraw\n[validation]\ninterval = 1");
    learn(0, 3000, path_by(A, 0), NULL);
    learn(3000, 1, path_by(A, 0), path_by(B, 0));
    run_for(20 * SECOND);
    world.pes[B].lacks = 3000;
    run_for(2 * SECOND);
    assert_int_equal(carriers(3000), BY_A);
    world.pes[A].lacks = 2999;
    run_for(8 * SECOND);
    assert_int_equal(count_of(PATH_MISMATCH), 2);
}

static void a_distant_pe_with_a_lower_limit_is_asked_more_slowly_and_never_blamed(void **state)
{
    (void)state;
    world.pes[A].rate = 50;
    world.round_trip = 300 * MILLISECOND;
    configure("verify = withdraw");
    learn(0, 5000, path_by(A, 0), NULL);
    run_for(8 * INTERVAL);
    assert_int_equal(count_of(PATH_PASSED), 5000);
    assert_int_equal(world.events, 0);
    assert_in_range(world.pes[A].limited, 1, world.pes[A].requests / 10);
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
