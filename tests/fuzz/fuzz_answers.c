/*
 * The answers that `why` gets to its queries. The input is a JSON object whose members replace those of each
 * real answer of the other routers. Its `ask` chooses the question.
 */
#include "mutate.h"
#include "sim/router.h"
#include "srv6d/command/field.h"
#include "srv6d/node/session.h"
#include "subject.h"

/* The reasoning runs every few milliseconds. Few inputs can be given the seconds that lead to a verdict. */
#define BRIEF_TIME (40 * MILLISECOND)
enum {
    INPUTS_PER_VERDICT = 100
};

#define PE(n, other)                                                                                        \
    "[node]\naddress = fd00::" #n "\n[isis]\narea = 49.0001\n[locator main]\nprefix = 5f00:0:" #n "::/48\n" \
    "[validation]\nenable = yes\nallow = isis\nrate = 100000\n"                                             \
    "[bgp]\nas = 65000\n[peer pe]\naddress = fd00::" #other "\n"                                            \
    "[port core]\ntype = ethernet\nisis = yes\n"                                                            \
    "[vrf red]\nroute-target = 1:1\n[port red]\ntype = tap\nvrf = red\naddress = 10.0." #n ".1/24\n"        \
    "[evi 2]\nroute-target = 1:2\n[port lan]\ntype = tap\nevi = 2\n"                                        \
    "[vpws wire]\nroute-target = 1:3\nethernet-tag = 3\nport = wire\n[port wire]\ntype = tap\n"

static const char *const questions[] = {"why vrf red 10.0.2.2 from 10.0.1.2", "why vrf red 10.0.9.2",
                                        "why vrf red 10.0.2.2 ago 1m", "why evi 2 02:00:00:00:00:09",
                                        "why vpws wire"};
static struct sim *sim;
static struct client *client;
static json_t *forgery;

/* The linker sends calls here. Only an answer has `node`. */
json_t *__real_json_loadb(const char *text, size_t length, size_t flags, json_error_t *error);
json_t *__wrap_json_loadb(const char *text, size_t length, size_t flags, json_error_t *error);

json_t *__wrap_json_loadb(const char *text, size_t length, size_t flags, json_error_t *error)
{
    json_t *value = __real_json_loadb(text, length, flags, error);
    if (forgery && json_object_get(value, "node")) {
        json_t *copy = json_deep_copy(forgery);
        json_object_update_recursive(value, copy);
        json_decref(copy);
    }
    return value;
}

static void take_answers(void *owner __attribute__((unused)))
{
    require_json_lines(client);
}

static void renew_routers(void)
{
    if (sim)
        sim_free(sim);
    sim = sim_new(1, (struct sim_observer){0});
    sim_link_new(sim, "subject", "core", "far", "core", SIM_MTU_DEFAULT, SIM_DELAY_DEFAULT);
    subject_start(sim, "subject", PE(1, 2));
    subject_start(sim, "far", PE(2, 1));
    sim_wait(sim, 20 * SECOND);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static unsigned inputs;
    bool awaits_verdict = inputs++ % INPUTS_PER_VERDICT == 0;
    if (awaits_verdict)
        renew_routers();
    struct sim_router *router = sim->routers.items[0];
    json_t *input = json_loadb((const char *)data, size, 0, NULL);
    json_t *request =
        json_pack("{ss}", "command", questions[(size_t)field_get_number(input, "ask") % COUNT_OF(questions)]);
    char *line = json_dumps(request, 0);
    forgery = input;
    client = client_open(router->node, take_answers, NULL);
    client_give_input(client, (const uint8_t *)line, strlen(line));
    client_give_input(client, (const uint8_t *)"\n", 1);
    client_end_input(client);
    sim_router_wake(router);
    nanos end = sim->now + (awaits_verdict ? 10 * SECOND : BRIEF_TIME);
    while (!client_is_done(client) && sim_step(sim, end))
        continue;
    REQUIRE(!awaits_verdict || client_is_done(client));
    client_close(client);
    forgery = NULL;
    free(line);
    json_decref(request);
    json_decref(input);
    return 0;
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    return mutate_text(data, size, max_size, seed);
}
