/* A network of whole routers in one process, on a virtual clock. */
#include "sim.h"

#include <stdarg.h>

#include "bridge.h"
#include "srv6d/lib/retire.h"
#include "stand_in.h"

/* A network that still changes after so many quiet times is taken never to settle. */
enum {
    QUIET_TIMES_MAX = 10,
    ROUTERS_TOLD_MAX = 3
};

static void follow_configs(void *context)
{
    struct sim *sim = context;
    sim->sites_revision++;
    sim_sites_follow_configs(sim, (struct sim_plug){.receive = sim_stand_in_receive});
}

char *sim_text(const char *format, ...)
{
    char *text;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return memory_check(length < 0 ? NULL : text);
}

struct sim *sim_new(uint64_t seed, struct sim_observer observer)
{
    struct sim *sim = NEW(struct sim);
    *sim = (struct sim){
        .now = SIM_START, .seed = seed, .random = seed, .observer = observer, .last_event = SIM_START};
    sim->forwarder = forwarder_new(THREAD_WORKER, (struct observer){0});
    sim->control_forwarder = forwarder_new(THREAD_CONTROL, (struct observer){0});
    sim->sites_timer = timer_new(&sim->timers, follow_configs, sim);
    timers_begin_round(&sim->timers, sim->now);
    return sim;
}

void sim_free(struct sim *sim)
{
    sim->observer = (struct sim_observer){0};
    /* Or each router would route around every neighbor that goes before it. */
    VECTOR_EACH(link, &sim->links)
        (*link)->ends[0].plug.link_changed = (*link)->ends[1].plug.link_changed = NULL;
    VECTOR_EACH(router, &sim->routers)
        sim_router_power_off(*router);
    VECTOR_EACH(router, &sim->routers)
        sim_router_free(*router);
    VECTOR_EACH(bridge, &sim->bridges)
        sim_bridge_free(*bridge);
    VECTOR_EACH(link, &sim->links)
        sim_link_free(*link);
    timer_stop(&sim->sites_timer);
    sim_sites_free(sim);
    VECTOR_FREE(&sim->routers);
    VECTOR_FREE(&sim->bridges);
    VECTOR_FREE(&sim->links);
    forwarder_free(sim->forwarder);
    forwarder_free(sim->control_forwarder);
    timers_free(&sim->timers);
    free(sim);
}

bool sim_step(struct sim *sim, nanos end)
{
    nanos due = timers_next_due(&sim->timers);
    if (due == NEVER || due > end)
        return false;
    sim->now = due;
    timers_begin_round(&sim->timers, due);
    while (timers_run_next(&sim->timers))
        continue;
    retire_flush(); /* between two rounds nothing reads a table */
    return true;
}

void sim_wait(struct sim *sim, nanos duration)
{
    nanos end = sim->now + duration;
    while (sim_step(sim, end))
        continue;
    sim->now = end;
    timers_begin_round(&sim->timers, end);
}

nanos sim_quiet_time(const struct sim *sim)
{
    nanos longest = SECOND;
    VECTOR_EACH(router, &sim->routers) {
        nanos wait = (*router)->node ? node_longest_wait((*router)->node) : 0;
        longest = wait > longest ? wait : longest;
    }
    return longest;
}

nanos sim_last_change(const struct sim *sim)
{
    nanos last = sim->last_event;
    VECTOR_EACH(router, &sim->routers)
        if ((*router)->node && (*router)->node->last_change > last)
            last = (*router)->node->last_change;
    return last;
}

static bool tell_restless(const struct sim *sim, nanos since, nanos duration, struct problem *problem)
{
    struct problem before;
    size_t count = 0;
    problem_set(problem, "the network has not settled after %llu s", (unsigned long long)(duration / SECOND));
    VECTOR_EACH(each, &sim->routers) {
        const struct sim_router *router = *each;
        if (!router->node || router->node->last_change < since || count++ >= ROUTERS_TOLD_MAX)
            continue;
        before = *problem;
        bool has_logged = router->logged_at >= since;
        problem_set(problem, "%s; %.100s: %s%.200s", before.text, router->name,
                    has_logged ? "it keeps changing, and last logged: " : "its routes keep changing",
                    has_logged ? router->last_logged : "");
    }
    before = *problem;
    if (count > ROUTERS_TOLD_MAX)
        problem_set(problem, "%s; and %zu more routers", before.text, count - ROUTERS_TOLD_MAX);
    return false;
}

bool sim_settle(struct sim *sim, struct problem *problem)
{
    nanos start = sim->now, longest = 0;
    for (;;) {
        nanos quiet = sim_quiet_time(sim), end = sim_last_change(sim) + quiet;
        longest = quiet > longest ? quiet : longest;
        if (end <= sim->now)
            return true;
        if (sim->now - start > QUIET_TIMES_MAX * (longest + 60 * SECOND))
            return tell_restless(sim, sim->now - quiet, sim->now - start, problem);
        sim_wait(sim, end - sim->now);
    }
}
