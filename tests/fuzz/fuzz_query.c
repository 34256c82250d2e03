/* The queries of `why`: the input is another router's question, and the answer must be a JSON object. */
#include "mutate.h"
#include "sim/router.h"
#include "srv6d/oam/query/feature.h"
#include "srv6d/packet/address_text.h"
#include "subject.h"

static struct sim *sim;

/* Interceptions stay for a while, so that later questions meet them. */
static struct sim_router *router_for_input(void)
{
    static unsigned inputs;
    if (inputs++ % INPUTS_PER_ROUTER == 0) {
        if (sim)
            sim_free(sim);
        sim = sim_new(1, (struct sim_observer){.frame = require_sound_frame});
        subject_start(sim, "subject", subject_config);
    }
    return sim->routers.items[0];
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct sim_router *router = router_for_input();
    struct ip_addr asker;
    REQUIRE(ip_from_text("fd00::4", &asker));
    json_t *question = json_loadb((const char *)data, size, 0, NULL);
    json_t *answer = query_answer(router->node, question, &asker);
    REQUIRE(json_is_object(answer) && json_dumpb(answer, NULL, 0, 0));
    json_decref(answer);
    json_decref(question);
    sim_router_wake(router);
    sim_wait(sim, 100 * MILLISECOND);
    return 0;
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    return mutate_text(data, size, max_size, seed);
}
