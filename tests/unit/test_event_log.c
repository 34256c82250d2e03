/* The history of events, `show log`, and the ports' flaps and rates. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <time.h>

#include <cmocka.h>

#include "sim_rig.h"
#include "srv6d/command/field.h"
#include "srv6d/lib/time_text.h"
#include "srv6d/node/history.h"

static void times_are_as_the_c_library_has_them(void **state __attribute__((unused)))
{
    /* Past 2100, which has no leap day, in steps that meet every day of the year. */
    for (time_t seconds = 0; seconds < 4200000000; seconds += 777777) {
        char expected[32];
        struct tm parts;
        strftime(expected, sizeof(expected), "%FT%T.042Z", gmtime_r(&seconds, &parts));
        assert_string_equal(time_text((nanos)seconds * SECOND + 42999999).text, expected);
    }
}

static void durations_are_read_or_refused(void **state __attribute__((unused)))
{
    static const struct {
        const char *text;
        nanos milliseconds;
    } good[] = {{"0", 0},        {"90", 90000},      {"90s", 90000},   {"250ms", 250},
                {"10M", 600000}, {"1h30m", 5400000}, {"2d", 172800000}};
    static const char *const bad[] = {"",    "m",    "-1",    "1.5h",       "10x",
                                      "1h5", "10 m", "4000d", "3000d3000d", "18446744073709551617"};
    nanos duration;
    for (size_t i = 0; i < COUNT_OF(good); i++) {
        assert_true(duration_from_text(good[i].text, &duration));
        assert_int_equal(duration, good[i].milliseconds * MILLISECOND);
    }
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(duration_from_text(bad[i], &duration));
}

static void add(struct history *history, nanos time, const char *kind, const char *subject)
{
    history_add(history, &(struct past_event){time, kind, subject, TROUBLE_NONE, "", "{}"});
}

static size_t count_events(const struct history *history, nanos since, const char *kind, const char *subject)
{
    size_t count = 0;
    nanos last = 0;
    HISTORY_EACH(event, history, since)
    {
        assert_true(event->time >= last);
        last = event->time;
        count += (!kind || !strcmp(event->kind, kind)) && (!subject || !strcmp(event->subject, subject));
    }
    return count;
}

static void a_noisy_source_pushes_out_only_its_own(void **state __attribute__((unused)))
{
    struct history *history = history_new();
    nanos time = 0;
    for (size_t i = 0; i < 100; i++) {
        add(history, ++time, "port", "quiet");
        add(history, ++time, "bgp", "noisy");
    }
    for (size_t i = 0; i < 30000; i++)
        add(history, ++time, "port", "noisy");
    assert_int_equal(count_events(history, 0, NULL, NULL), 10000);
    assert_int_equal(count_events(history, 0, "port", "quiet"), 100);
    assert_int_equal(count_events(history, 0, "bgp", NULL), 100);
    assert_int_equal(count_events(history, time - 9799, "port", "noisy"), 9800);
    /* A flood in which each event has a subject of its own, and some come late. */
    for (size_t i = 0; i < 30000; i++) {
        char subject[16];
        snprintf(subject, sizeof(subject), "%zu", i);
        add(history, ++time - i % 3 * 2, "mac-duplicate", subject);
    }
    assert_int_equal(count_events(history, 0, NULL, NULL), 10000);
    assert_int_equal(count_events(history, 0, "port", "quiet"), 100);
    assert_int_equal(count_events(history, 0, "bgp", NULL), 100);
    assert_in_range(count_events(history, time - 4960, "mac-duplicate", NULL), 4949, 4951);
    history_free(history);
}

/* The texts of the answer's events, each with a newline. */
static void assert_log(struct sim_router *router, const char *words, const char *expected)
{
    json_t *answer = rig_ask(router, "show log %s", words), *item;
    char found[2048] = "";
    size_t index;
    assert_string_equal(field_get_text(answer, "status"), "ok");
    json_array_foreach(json_object_get(answer, "items"), index, item)
        snprintf(found + strlen(found), sizeof(found) - strlen(found), "%s\n", field_get_text(item, "text"));
    assert_string_equal(found, expected);
    json_decref(answer);
}

/* r1 - r2 = r3, with two links on the right. */
static struct sim *chain(void)
{
    struct sim *sim = rig_sim_new(1);
    rig_link(sim, "r1:east", "r2:west");
    rig_link(sim, "r2:east", "r3:west");
    rig_link(sim, "r2:south", "r3:south");
    rig_router(sim, "r1", RIG_ISIS_ROUTER(1) RIG_ISIS_PORT(east));
    rig_router(sim, "r2", RIG_ISIS_ROUTER(2) RIG_ISIS_PORT(west) RIG_ISIS_PORT(east) RIG_ISIS_PORT(south));
    rig_router(sim, "r3", RIG_ISIS_ROUTER(3) RIG_ISIS_PORT(west) RIG_ISIS_PORT(south));
    rig_settle(sim);
    return sim;
}

static void set_link(struct sim *sim, size_t index, enum sim_link_state state)
{
    sim_link_set_state(sim->links.items[index], state);
    sim_wait(sim, 60 * SECOND);
}

static void a_link_between_other_routers_is_logged_once(void **state)
{
    struct sim *sim = *state = chain();
    struct sim_router *r1 = sim->routers.items[0];
    assert_log(r1, "isis-link", "");
    assert_log(r1, "isis-router", "");
    set_link(sim, 1, LINK_DOWN);
    assert_log(r1, "since 1m", "IS-IS: a link between r2 and r3 is down; they now have 1\n");
    set_link(sim, 2, LINK_SILENT);
    assert_log(r1, "since 1m",
               "IS-IS: the link between r2 and r3 is down\n"
               "IS-IS: r3 can no longer be reached, with its locator 5f00:0:3::/48\n"
               "IS-IS reaches 2 routers, with this one\n");
    set_link(sim, 1, LINK_WORKS);
    assert_log(r1, "since 1m isis-link", "IS-IS: the link between r2 and r3 is up\n");
    assert_log(r1, "isis-router since 60", "IS-IS: r3 can be reached, with its locator 5f00:0:3::/48\n");
    assert_log(sim->routers.items[1], "isis-link", "");
    enum trouble troubles[4];
    size_t count = 0;
    HISTORY_EACH(event, r1->node->history, 0)
    if (!strcmp(event->subject, "r2 - r3") && count < COUNT_OF(troubles))
        troubles[count++] = event->trouble;
    assert_int_equal(count, 3);
    assert_memory_equal(troubles, ((enum trouble[]){TROUBLE_BEGINS, TROUBLE_BEGINS, TROUBLE_ENDS}),
                        3 * sizeof(*troubles));
}

static void edit(struct sim_router *router, const char *old, const char *replacement)
{
    rig_edit_config(router, old, replacement);
    sim_wait(router->sim, 60 * SECOND);
}

static void what_other_routers_announce_is_logged(void **state)
{
    struct sim *sim = *state = chain();
    struct sim_router *r1 = sim->routers.items[0], *r3 = sim->routers.items[2];
    edit(r3, "[isis]\n", "[isis]\noverload = yes\n");
    edit(r3, "overload = yes\n", "");
    assert_log(r1, "since 2m",
               "IS-IS: r3 has set its overload bit, so no path leads through it\n"
               "IS-IS: r3 has cleared its overload bit\n");
    edit(r3, "5f00:0:3::", "5f00:0:9::");
    assert_log(r1, "since 1m",
               "IS-IS: r3 no longer announces the locator 5f00:0:3::/48\n"
               "IS-IS: r3 now announces the locator 5f00:0:9::/48\n");
    edit(r3, "[port west]\n", "[port west]\nmetric = 3\n");
    assert_log(r1, "since 1m", "IS-IS: the metric from r3 to r2 has changed from 10 to 3\n");
}

static void a_reload_names_what_changed_and_no_value(void **state)
{
    struct sim *sim = *state = rig_sim_new(1);
    struct sim_router *r1 = rig_router(sim, "r1", RIG_ISIS_ROUTER(1) RIG_ISIS_PORT(east) RIG_ISIS_PORT(west));
    sim_wait(sim, SECOND);
    edit(r1, "[isis]\n", "[isis]\npassword = secret\n");
    assert_log(r1, "since 1m config", "reloaded r1: changed password in [isis]\n");
    edit(r1, "[port west]\ntype = ethernet\nisis = yes\n", "mtu = 1400\nmetric = 5\n[vrf red]\n");
    assert_log(r1, "since 1m config",
               "reloaded r1: changed mtu, metric in [port east]; removed [port west]; added [vrf red]\n");
    edit(r1, "mtu = 1400\nmetric = 5\n", "metric=5 # the same\nmtu = 1400\n");
    assert_log(r1, "since 1m config", "reloaded r1: nothing has changed\n");
    edit(r1, "[vrf red]\n", "[vrf red]\nroute = 10.0.0.0/8 blackhole\n");
    assert_log(r1, "since 1m config", "reloaded r1: changed the routes of 1 prefix\n");
    assert_true(rig_succeeds(r1, "route del red 10.0.0.0/8"));
    assert_log(r1, "since 1s", "a command made 1 change: route del red 10.0.0.0/8\n");
    assert_string_equal(rig_field(r1, "show log", "action").text, "started");
    assert_string_equal(rig_field(r1, "show log", "time").text, "2026-01-01T00:00:00.000Z");
}

static struct sim *pair(void)
{
    static const char config[] =
        "[node]\naddress = fd00::%1$d\n[port east]\ntype = ethernet\naddress = 10.0.0.%1$d/24\n";
    struct sim *sim = rig_sim_new(1);
    rig_link(sim, "r1:east", "r2:east");
    rig_router(sim, "r1", config, 1);
    rig_router(sim, "r2", config, 2);
    rig_settle(sim);
    return sim;
}

static long port_number(struct sim *sim, const char *field)
{
    struct rig_text found = rig_field(sim->routers.items[1], "show ports", field);
    assert_true(*found.text);
    return strtol(found.text, NULL, 10);
}

static void a_flapping_port_is_counted_and_its_log_is_listed_whole(void **state)
{
    struct sim *sim = *state = pair();
    struct sim_router *r2 = sim->routers.items[1];
    for (size_t i = 0; i < 600; i++) {
        sim_link_set_state(sim->links.items[0], i % 2 ? LINK_WORKS : LINK_DOWN);
        sim_wait(sim, i % 7 ? MILLISECOND : SECOND);
    }
    edit(r2, "[port east]\n", "[port east]\ndescription = kept\n");
    assert_int_equal(port_number(sim, "flaps"), 300);
    json_t *answer = rig_ask(r2, "show log port"), *items = json_object_get(answer, "items");
    assert_int_equal(json_array_size(items), 601);
    assert_string_equal(rig_field(r2, "show ports", "last_change").text,
                        field_get_text(json_array_get(items, 600), "time"));
    json_decref(answer);
    assert_true(rig_succeeds(r2, "clear counters"));
    assert_int_equal(port_number(sim, "flaps"), 0);
}

static void rates_follow_the_traffic_with_no_timer(void **state)
{
    struct sim *sim = *state = pair();
    struct sim_router *r1 = sim->routers.items[0], *r2 = sim->routers.items[1];
    /* Nobody asks while the rate changes, so only the packets can have had the samples taken. */
    assert_true(rig_succeeds(r1, "ping 10.0.0.2 count 1000 interval 10 size 958"));
    assert_true(rig_succeeds(r1, "ping 10.0.0.2 count 220 interval 50 size 958"));
    assert_true(rig_succeeds(r2, "clear counters"));
    assert_in_range(port_number(sim, "in_pps"), 19, 21);
    assert_in_range(port_number(sim, "out_pps"), 19, 21);
    assert_in_range(port_number(sim, "in_bps"), 155000, 165000);
    assert_in_range(port_number(sim, "out_bps"), 155000, 165000);
    sim_wait(sim, 11 * SECOND);
    assert_int_equal(port_number(sim, "in_bps"), 0);
    assert_true(rig_succeeds(r2, "clear neighbors"));
    sim_link_set_state(sim->links.items[0], LINK_DOWN);
    sim_wait(sim, 3700 * SECOND);
    assert_string_equal(rig_field(r2, "show alarms", "kind").text, "port-down");
    assert_int_equal(node_run(r2->node), NEVER);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(times_are_as_the_c_library_has_them, rig_free_sim),
        cmocka_unit_test_teardown(durations_are_read_or_refused, rig_free_sim),
        cmocka_unit_test_teardown(a_noisy_source_pushes_out_only_its_own, rig_free_sim),
        cmocka_unit_test_teardown(a_link_between_other_routers_is_logged_once, rig_free_sim),
        cmocka_unit_test_teardown(what_other_routers_announce_is_logged, rig_free_sim),
        cmocka_unit_test_teardown(a_reload_names_what_changed_and_no_value, rig_free_sim),
        cmocka_unit_test_teardown(a_flapping_port_is_counted_and_its_log_is_listed_whole, rig_free_sim),
        cmocka_unit_test_teardown(rates_follow_the_traffic_with_no_timer, rig_free_sim),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
