/* Times the outages of pairs. */
#include "outage.h"

#include "progress.h"

/* So that a look at the flows, which may itself wake a router, cannot stop the clock. */
#define LOOK_DELAY (MILLISECOND / 1000)
/* A flow that is down is tried again after this share of the time since it went, within these bounds. */
#define RETRY_MIN MILLISECOND
#define RETRY_MAX SECOND

enum {
    RETRY_SHARE = 8,
    /* Of `retransmit-time`: the delay before a neighbor is probed, the probes, and some to spare. */
    PROBING_TIMES = 10
};

struct watched_flow {
    struct flow *flow;
    struct watched_pair *pair;
    struct outcome outcome; /* the latest; the flow keeps the one from before */
    uint32_t walks;         /* hops that were noted in an earlier one are out of date */
    bool is_down, is_due;
};

struct watched_pair {
    size_t flows_down;
    nanos down_since, longest;
};

struct noted_hop {
    struct sim_end *end;
    uint64_t digest;
    size_t offset; /* of its frame */
    uint32_t length, flow, walk;
};

struct watched_router {
    VECTOR(struct noted_hop) hops;
    struct byte_queue frames;
    bool has_changed;
};

struct outage_watch {
    struct matrix *matrix;
    struct watched_pair *pairs;     /* as the matrix's */
    struct watched_router *routers; /* as the sim's */
    VECTOR(struct watched_flow) flows;
    VECTOR(size_t) changed_routers, due_flows, down_flows;
    size_t walked; /* the flow whose hops are being noted */
    uint64_t sites_revision;
    nanos last_fall;
    struct timer look, retry;
};

static void note_hop(void *context, const struct hop *hop)
{
    struct outage_watch *watch = context;
    struct watched_router *router = &watch->routers[sim_router_at(hop->end)->index];
    VECTOR_PUSH(&router->hops,
                (struct noted_hop){hop->end, hop->digest, router->frames.end, (uint32_t)hop->frame.length,
                                   (uint32_t)watch->walked, watch->flows.items[watch->walked].walks});
    if (hop->frame.length)
        queue_append(&router->frames, hop->frame.data, hop->frame.length);
}

static void set_down(struct outage_watch *watch, size_t index, bool is_down)
{
    struct watched_flow *flow = &watch->flows.items[index];
    struct watched_pair *pair = flow->pair;
    nanos now = watch->matrix->sim->now;
    if (flow->is_down == is_down)
        return;
    flow->is_down = is_down;
    if (is_down) {
        VECTOR_PUSH(&watch->down_flows, index);
        pair->down_since = pair->flows_down++ ? pair->down_since : now;
        watch->last_fall = now;
        timer_set_by(&watch->retry, now + RETRY_MIN);
    } else if (!--pair->flows_down && now - pair->down_since > pair->longest) {
        pair->longest = now - pair->down_since;
    }
}

static void walk_and_note(struct outage_watch *watch, size_t index)
{
    struct watched_flow *flow = &watch->flows.items[index];
    flow->walks++;
    watch->walked = index;
    flow->outcome = walk_flow(watch->matrix->walker, flow->flow, note_hop, watch);
    set_down(watch, index, !outcome_is_good(&flow->outcome));
}

/* Notes its hops anew only if it has come, gone or moved. */
static void try_flow(struct outage_watch *watch, size_t index)
{
    struct watched_flow *flow = &watch->flows.items[index];
    struct outcome outcome = walk_flow(watch->matrix->walker, flow->flow, NULL, NULL);
    bool is_down = !outcome_is_good(&outcome);
    if (is_down != flow->is_down || (!is_down && outcome.paths != flow->outcome.paths))
        walk_and_note(watch, index);
    else
        flow->outcome = outcome;
}

static void follow_sites(struct outage_watch *watch)
{
    if (watch->sites_revision != watch->matrix->sim->sites_revision)
        profiles_follow_sites(&watch->matrix->profiles);
    watch->sites_revision = watch->matrix->sim->sites_revision;
}

static void make_due(struct outage_watch *watch, size_t index)
{
    if (!watch->flows.items[index].is_due)
        VECTOR_PUSH(&watch->due_flows, index);
    watch->flows.items[index].is_due = true;
}

static void look_at_router(struct outage_watch *watch, struct watched_router *router)
{
    router->has_changed = false;
    VECTOR_EACH(hop, &router->hops) {
        struct watched_flow *flow = &watch->flows.items[hop->flow];
        if (hop->walk != flow->walks || flow->is_due)
            continue;
        struct bytes frame = {hop->length ? (const uint8_t *)router->frames.bytes + hop->offset : NULL,
                              hop->length};
        if (!walk_hop_again(watch->matrix->walker, &(struct hop){hop->end, frame, hop->digest}))
            make_due(watch, hop->flow);
    }
}

static void on_look(void *context)
{
    struct outage_watch *watch = context;
    follow_sites(watch);
    VECTOR_EACH(index, &watch->changed_routers)
        look_at_router(watch, &watch->routers[*index]);
    VECTOR_EACH(index, &watch->due_flows) {
        watch->flows.items[*index].is_due = false;
        walk_and_note(watch, *index);
    }
    watch->changed_routers.count = watch->due_flows.count = 0;
    progress_show("waiting for the network to settle again");
}

static bool has_power(const struct profile *profile)
{
    VECTOR_EACH(leg, &profile->legs)
        if ((*leg)->site && (*leg)->router->node && sim_link_has_carrier((*leg)->end->link))
            return true;
    return false;
}

static bool may_heal(const struct watched_flow *flow)
{
    return flow->is_down && has_power(flow->flow->from) && has_power(flow->flow->to);
}

static int compare_indexes(const void *one, const void *other)
{
    return (*(const size_t *)one > *(const size_t *)other) - (*(const size_t *)one < *(const size_t *)other);
}

/* A flow is put on the list each time that it goes down. */
static void prune_down_flows(struct outage_watch *watch)
{
    size_t *list = watch->down_flows.items, kept = 0;
    if (list)
        qsort(list, watch->down_flows.count, sizeof(*list), compare_indexes);
    VECTOR_EACH(index, &watch->down_flows)
        if (watch->flows.items[*index].is_down && (!kept || list[kept - 1] != *index))
            list[kept++] = *index;
    watch->down_flows.count = kept;
}

static void on_retry(void *context)
{
    struct outage_watch *watch = context;
    nanos now = watch->matrix->sim->now,
          pause = time_earlier((now - watch->last_fall) / RETRY_SHARE, RETRY_MAX);
    follow_sites(watch);
    prune_down_flows(watch);
    for (size_t i = 0, count = watch->down_flows.count; i < count; i++)
        if (may_heal(&watch->flows.items[watch->down_flows.items[i]]))
            try_flow(watch, watch->down_flows.items[i]);
    if (watch->down_flows.count)
        timer_set_by(&watch->retry, now + (pause > RETRY_MIN ? pause : RETRY_MIN));
}

static void router_changed(void *context, const struct sim_router *router)
{
    struct outage_watch *watch = context;
    struct watched_router *watched = &watch->routers[router->index];
    if (watched->has_changed || !watched->hops.count)
        return;
    watched->has_changed = true;
    VECTOR_PUSH(&watch->changed_routers, router->index);
    timer_set_by(&watch->look, router->sim->now + LOOK_DELAY);
}

/* No router may know of it. A flow that crosses the link has a hop at one of its ends, if a router is there.
 */
static void link_changed(void *context, const struct sim_link *link)
{
    struct outage_watch *watch = context;
    const struct sim_router *routers[] = {sim_router_at(&link->ends[0]), sim_router_at(&link->ends[1])};
    for (size_t i = 0; !routers[0] && !routers[1] && i < watch->flows.count; i++)
        make_due(watch, i);
    for (size_t i = 0; i < COUNT_OF(routers); i++)
        if (routers[i])
            VECTOR_EACH(hop, &watch->routers[routers[i]->index].hops)
                if (hop->end->link == link || !routers[1 - i])
                    make_due(watch, hop->flow);
    timer_soon(&watch->look);
}

struct outage_watch *outage_watch_new(struct matrix *matrix)
{
    struct sim *sim = matrix->sim;
    struct outage_watch *watch = NEW(struct outage_watch);
    *watch = (struct outage_watch){.matrix = matrix,
                                   .pairs = memory_new((matrix->pairs.count + 1) * sizeof(*watch->pairs)),
                                   .routers = memory_new(sim->routers.count * sizeof(*watch->routers)),
                                   .sites_revision = sim->sites_revision,
                                   .look = timer_new(&sim->timers, on_look, watch),
                                   .retry = timer_new(&sim->timers, on_retry, watch)};
    VECTOR_EACH(pair, &matrix->pairs)
        VECTOR_EACH(flow, &pair->flows)
            if (flow->is_wanted)
                VECTOR_PUSH(&watch->flows,
                            (struct watched_flow){flow, .pair = &watch->pairs[pair - matrix->pairs.items]});
    for (size_t i = 0; i < watch->flows.count; i++)
        walk_and_note(watch, i);
    sim->watcher = (struct sim_watcher){router_changed, link_changed, watch};
    return watch;
}

static void stop(struct outage_watch *watch)
{
    watch->matrix->sim->watcher = (struct sim_watcher){0};
    timer_stop(&watch->look);
    timer_stop(&watch->retry);
}

void outage_watch_free(struct outage_watch *watch)
{
    stop(watch);
    for (size_t i = 0; i < watch->matrix->sim->routers.count; i++) {
        VECTOR_FREE(&watch->routers[i].hops);
        free(watch->routers[i].frames.bytes);
    }
    VECTOR_FREE(&watch->flows);
    VECTOR_FREE(&watch->changed_routers);
    VECTOR_FREE(&watch->due_flows);
    VECTOR_FREE(&watch->down_flows);
    free(watch->routers);
    free(watch->pairs);
    free(watch);
}

static void try_all(struct outage_watch *watch)
{
    follow_sites(watch);
    for (size_t i = 0; i < watch->flows.count; i++)
        try_flow(watch, i);
}

/* How long a router may go on sending to a neighbor that is dead, or to where a MAC no longer is. */
static nanos longest_memory(const struct sim *sim, bool of_macs)
{
    nanos longest = 0;
    VECTOR_EACH(router, &sim->routers) {
        const struct config *config = (*router)->node ? (*router)->node->router->config : NULL;
        if (!config)
            continue;
        nanos time =
            (config->node.reachable_time + (nanos)PROBING_TIMES * config->node.retransmit_time) * MILLISECOND;
        VECTOR_EACH(evi, &config->evis)
            if (of_macs && (*evi)->aging * SECOND + RETRY_MAX * 2 > time)
                time = (*evi)->aging * SECOND + RETRY_MAX * 2;
        longest = time > longest ? time : longest;
    }
    return longest;
}

/* Zero if no flow that is down could heal by a router's forgetting. */
static nanos time_to_heal(struct outage_watch *watch)
{
    bool any = false, is_bridged = false;
    follow_sites(watch);
    VECTOR_EACH(flow, &watch->flows)
        if (may_heal(flow)) {
            any = true;
            is_bridged |= flow->flow->from->evi || flow->flow->to->evi;
        }
    return any ? longest_memory(watch->matrix->sim, is_bridged) : 0;
}

bool outage_watch_settle(struct outage_watch *watch, struct problem *problem)
{
    struct sim *sim = watch->matrix->sim;
    bool has_settled = sim_settle(sim, problem);
    nanos end = sim->last_event + time_to_heal(watch);
    if (has_settled && end > sim->now) {
        sim_wait(sim, end - sim->now);
        has_settled = sim_settle(sim, problem);
    }
    try_all(watch);
    stop(watch);
    return has_settled;
}

void outage_watch_update_flows(const struct outage_watch *watch)
{
    VECTOR_EACH(flow, &watch->flows)
        flow->flow->outcome = flow->outcome;
}

nanos outage_longest(const struct outage_watch *watch, const struct pair *pair)
{
    return watch->pairs[pair - watch->matrix->pairs.items].longest;
}
