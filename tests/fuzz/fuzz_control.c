/* The control protocol: the input is what one client sends, and each line of the answer must be JSON. */
#include <netdb.h>

#include "mutate.h"
#include "sim/router.h"
#include "srv6d/node/session.h"
#include "subject.h"

/* Probes and streams would go on for seconds, so the client hangs up after this many steps. */
enum {
    STEPS_MAX = 24
};

static struct sim *sim;
static struct client *client;

/* A capture filter may name a host, and a fuzzer must not send its inventions to a name server. */
/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): the C library's are reserved */
int getaddrinfo(const char *name, const char *service, const struct addrinfo *hints, struct addrinfo **found)
{
    (void)name, (void)service, (void)hints, (void)found;
    return EAI_NONAME;
}

static void check_answers(void *owner __attribute__((unused)))
{
    require_json_lines(client);
}

/* Whatever the commands have done to a router, `show config` must still print a valid file. */
static void renew_router(void)
{
    static unsigned inputs;
    if (inputs++ % INPUTS_PER_ROUTER)
        return;
    if (sim) {
        struct config *config = sim->routers.items[0]->node->router->config;
        /* The one exception: a running router does without a deleted source-sid, and a file cannot. */
        VECTOR_EACH(vrf, &config->vrfs) {
            (*vrf)->source_sid = (struct ip6_addr){0};
            (*vrf)->source_vrf = NULL;
        }
        require_reading_back(config);
        sim_free(sim);
    }
    sim = sim_new(1, (struct sim_observer){.frame = require_sound_frame});
    subject_start(sim, "subject", subject_config);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    renew_router();
    struct sim_router *router = sim->routers.items[0];
    client = client_open(router->node, check_answers, NULL);
    if (size)
        client_give_input(client, data, size);
    client_end_input(client);
    sim_router_wake(router);
    for (unsigned step = 0; step < STEPS_MAX && !client_is_done(client) && sim_step(sim, sim->now + SECOND);
         step++)
        continue;
    client_close(client);
    return 0;
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    return mutate_text(data, size, max_size, seed);
}
