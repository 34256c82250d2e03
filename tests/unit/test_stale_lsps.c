/* `audit isis`, where a router's new LSPs are lost and the others believe its old ones. */
#include <setjmp.h>
#include <stdarg.h>

#include "sim_rig.h"
#include "srv6d/command/field.h"

#include <cmocka.h>

#define VALIDATION "[validation]\nenable = yes\nallow = isis\n"

/* r2's to r1, and r3's on its upper link. */
static nanos lose_lsps(void *context, const struct sim_end *from, struct bytes frame)
{
    enum {
        PDU_TYPE_AT = 21,
        LEVEL_2_LSP = 20
    };
    (void)context;
    bool is_lsp =
        get32(frame.data + sizeof(struct ethernet)) == 0xfefe0383 && frame.data[PDU_TYPE_AT] == LEVEL_2_LSP;
    bool is_muted =
        !strcmp(from->device, "west") || (!strcmp(from->node, "r3") && !strcmp(from->device, "upper"));
    return is_lsp && is_muted ? NEVER : SIM_DELAY_DEFAULT;
}

/* r1 - r2 = r3. The last has compressed SIDs. */
static struct sim *start(void)
{
    static struct rig_weather weather = {lose_lsps, NULL};
    struct sim *sim = rig_sim_new(1);
    rig_link(sim, "r1:east", "r2:west");
    rig_link(sim, "r2:upper", "r3:upper");
    rig_link(sim, "r2:lower", "r3:lower");
    struct sim_router *r1 = rig_router(sim, "r1", RIG_ISIS_ROUTER(1) RIG_ISIS_PORT(east) VALIDATION);
    rig_router(sim, "r2",
               RIG_ISIS_ROUTER(2) RIG_ISIS_PORT(west) RIG_ISIS_PORT(upper) RIG_ISIS_PORT(lower) VALIDATION);
    rig_router(sim, "r3",
               RIG_ISIS_ROUTER(3) "compress = next-csid\n" RIG_ISIS_PORT(upper) RIG_ISIS_PORT(lower)
                   VALIDATION);
    rig_settle(sim);
    assert_string_equal(rig_field(r1, "audit isis", "passed").text, "9"); /* three End and six End.X */
    rig_set_weather(sim, &weather);
    return sim;
}

/* r1's audit has so many findings about r2, with that text in a field. Gives the number of all. */
static size_t assert_findings(struct sim *sim, size_t count, const char *field, const char *part)
{
    json_t *answer = rig_ask(sim->routers.items[0], "audit isis");
    const json_t *findings = json_object_get(answer, "items"), *result = json_object_get(answer, "result"),
                 *finding;
    size_t index, about_r2 = 0, all = json_array_size(findings);
    json_array_foreach(findings, index, finding) {
        if (strcmp(field_get_text(finding, "node_name"), "r2") != 0)
            continue;
        about_r2++;
        assert_non_null(strstr(field_get_text(finding, field), part));
    }
    assert_int_equal(about_r2, count);
    assert_int_equal(field_get_number(result, "checked"), 9);
    assert_int_equal(field_get_number(result, "failed"), all);
    json_decref(answer);
    return all;
}

static struct rig_text finding_on(struct sim *sim, const char *sid, const char *field)
{
    return rig_field_where(sim->routers.items[0], "audit isis", "sid", sid, field);
}

static void a_behavior_that_is_not_the_announced_one(void **state)
{
    struct sim *sim = *state = start();
    rig_edit_config(sim_router_named(sim, "r2"), "/48\n", "/48\ncompress = next-csid\n");
    assert_int_equal(assert_findings(sim, 4, "result", "mismatch"), 4);
    assert_string_equal(rig_field(sim->routers.items[0], "audit isis", "sid").text, "5f00:0:2::");
    assert_string_equal(finding_on(sim, "5f00:0:2::", "entry").text, "End+psp+usd");
    assert_string_equal(finding_on(sim, "5f00:0:2::", "cause").text,
                        "the SID was announced as End+psp+usd, but is End+psp+usd+next-csid");
}

static void an_algorithm_that_is_not_the_announced_one(void **state)
{
    struct sim *sim = *state = start();
    rig_edit_config(sim_router_named(sim, "r2"), "/48\n", "/48\nalgorithm = 1\n");
    assert_int_equal(assert_findings(sim, 4, "cause", "announced with algorithm 0"), 4);
}

static void an_end_x_that_is_gone(void **state)
{
    struct sim *sim = *state = start();
    struct sim_router *r2 = sim_router_named(sim, "r2");
    struct rig_text gone = rig_field_where(r2, "show isis", "port", "upper", "sid");
    rig_edit_config(r2, "[port upper]\n", "[port upper]\nenabled = no\n");
    assert_string_equal(finding_on(sim, gone.text, "entry").text, "End.X+psp+usd to r3");
    assert_string_equal(finding_on(sim, gone.text, "result").text, "no-answer");
    assert_memory_equal(finding_on(sim, gone.text, "cause").text, "no such SID", strlen("no such SID"));
}

static void an_end_x_that_leads_to_another_router(void **state)
{
    static const char *const ports[] = {"upper", "lower"};
    struct sim *sim = *state = start();
    struct sim_router *r2 = sim_router_named(sim, "r2");
    rig_edit_config(sim_router_named(sim, "r3"), "0000.0003", "0000.0009");
    sim_wait(sim, 30 * SECOND);
    for (size_t i = 0; i < COUNT_OF(ports); i++) {
        assert_string_equal(rig_field_where(r2, "show isis", "port", ports[i], "system_id").text,
                            "0000.0000.0009");
        assert_string_equal(rig_field_where(r2, "show isis", "port", ports[i], "state").text, "up");
    }
    assert_findings(sim, 2, "cause",
                    "the SID does not lead to r3 by the link that was announced, or that link is down");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_behavior_that_is_not_the_announced_one, rig_free_sim),
        cmocka_unit_test_teardown(an_algorithm_that_is_not_the_announced_one, rig_free_sim),
        cmocka_unit_test_teardown(an_end_x_that_is_gone, rig_free_sim),
        cmocka_unit_test_teardown(an_end_x_that_leads_to_another_router, rig_free_sim),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
