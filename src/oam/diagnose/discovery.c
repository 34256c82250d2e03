/* Finds the paths that flows take, by tracing many at once. */
#include "discovery.h"

enum {
    /* So many flows for each path found, and for one more, leave that one a chance of e^-16 to hide. */
    FLOWS_PER_PATH = 16,
    FLOWS_MAX = 1024,
    SILENT_HOPS_MAX = 4,
    PROBES_PER_SECOND = 2000,
};

static const nanos DURATION_MAX = 8 * SECOND;

void discovery_free(struct discovery_run *run)
{
    VECTOR_EACH(path, &run->flows)
        VECTOR_FREE(&path->hops);
    VECTOR_FREE(&run->flows);
    aim_free(&run->aim);
    loop_free(run->loop);
    prober_free(&run->prober);
}

static size_t depth_of(const struct flow_path *path)
{
    size_t depth = path->hops.count;
    while (depth && !path->hops.items[depth - 1].answered)
        depth--;
    return depth;
}

size_t flow_path_length(const struct flow_path *path)
{
    size_t depth = depth_of(path);
    return depth + (depth < path->hops.count);
}

static bool same_hop(const struct hop *a, const struct hop *b)
{
    return a->answered == b->answered && SAME(reply_sender(&a->reply), reply_sender(&b->reply)) &&
           reply_is(&a->reply, reply_result(&b->reply));
}

static bool same_path(const struct flow_path *a, const struct flow_path *b)
{
    size_t length = flow_path_length(a);
    for (size_t i = 0; length == flow_path_length(b) && i < length; i++)
        if (!same_hop(&a->hops.items[i], &b->hops.items[i]))
            return false;
    return length == flow_path_length(b);
}

/* A gap where other flows get answers may be a rate limit's doing. One at the end always may. */
static bool has_doubtful_gap(const struct flow_path *path, const bool answering[UINT8_MAX])
{
    size_t length = flow_path_length(path);
    for (size_t i = 0; i < path->hops.count; i++)
        if (!path->hops.items[i].answered && answering[i] && (i < length || !path->ended))
            return true;
    return !length;
}

static found_paths list_paths(const struct discovery_run *run, bool trust_silence)
{
    bool answering[UINT8_MAX] = {0};
    found_paths found = {0};
    VECTOR_EACH(path, &run->flows)
        for (size_t i = 0; i < path->hops.count; i++)
            answering[i] |= path->hops.items[i].answered;
    VECTOR_EACH(path, &run->flows) {
        if (!trust_silence && has_doubtful_gap(path, answering))
            continue;
        size_t place = 0;
        while (place < found.count && !same_path(found.items[place].path, path))
            place++;
        if (place == found.count)
            VECTOR_PUSH(&found, (struct found_path){path, path - run->flows.items + 1, 0});
        found.items[place].flows++;
    }
    return found;
}

found_paths discovery_paths(const struct discovery_run *run)
{
    return list_paths(run, !run->cut_short);
}

/* Has the last router shown twice before, with others between? Only the loop finder can say more. */
static bool seems_to_loop(const struct flow_path *path)
{
    const struct hop *last = &path->hops.items[path->hops.count - 1];
    unsigned visits = 0;
    for (const struct hop *hop = path->hops.items; hop < last; hop++)
        visits += same_hop(hop, last) && hop[1].answered && !same_hop(hop + 1, last);
    return visits >= 2;
}

bool discovery_take(struct discovery_run *run, const struct reply *reply, nanos time)
{
    const struct attempt *attempt = run->done ? NULL : prober_match(&run->prober, reply);
    if (!attempt)
        return loop_take(run->loop, reply);
    struct flow_path *path = &run->flows.items[attempt->tag];
    size_t index = attempt->hop_limit - 1;
    if (reply_is_premature(reply) || index >= path->hops.count || path->hops.items[index].answered)
        return false;
    path->hops.items[index] = (struct hop){true, *reply, 0, attempt_round_trip(attempt, time)};
    if (reply->kind == REPLY_ECHO)
        aim_confirm(&run->aim, attempt);
    if (!reply_is_from_transit(reply)) {
        path->hops.count = index + 1;
        path->ended = true;
    } else if (index + 1 == path->hops.count) {
        path->loops = (!run->loop || !run->loop->done || run->loop->count) && seems_to_loop(path);
        path->ended = path->loops || path->hops.count == run->hops_max;
    }
    run->last_news = time;
    return true;
}

static void ask(struct discovery_run *run, struct turn *turn, const struct flow_path *path, size_t index,
                enum shift_choice choice)
{
    size_t place = path - run->flows.items;
    run->aim.probe.flow = place + 1;
    run->aim.probe.hop_limit = index + 1;
    pace(&run->next_send, turn->now, PROBES_PER_SECOND);
    prober_send(&run->prober, turn, &run->aim, place, choice);
}

static void go_deeper(struct discovery_run *run, struct turn *turn, struct flow_path *path)
{
    VECTOR_PUSH(&path->hops, (struct hop){0});
    ask(run, turn, path, path->hops.count - 1, SHIFTS_LIKELY);
}

/* The flows go in order, so that a router with few errors to spare completes the same ones as the next. */
static void repeat(struct discovery_run *run, struct turn *turn, struct flow_path *path)
{
    for (size_t i = 0; i < path->hops.count; i++)
        if (!path->hops.items[i].answered)
            ask(run, turn, path, i, SHIFTS_ALL);
    if (!path->ended && path->hops.count < run->hops_max &&
        path->hops.count - depth_of(path) < SILENT_HOPS_MAX)
        go_deeper(run, turn, path);
}

static nanos check_for_loop(struct discovery_run *run, struct turn *turn)
{
    VECTOR_EACH(path, &run->flows) {
        if (path->loops && !run->loop) {
            run->aim.probe.flow = path - run->flows.items + 1;
            run->loop = loop_new(&run->aim);
        }
    }
    nanos next = run->loop ? loop_advance(run->loop, turn) : NEVER;
    VECTOR_EACH(path, &run->flows) {
        if (path->loops && next == NEVER && !loop_is_proven(run->loop)) {
            path->loops = false;
            path->ended = path->hops.count == run->hops_max;
        }
    }
    return next;
}

static bool is_whole(const struct flow_path *path)
{
    VECTOR_EACH(hop, &path->hops)
        if (!hop->answered)
            return false;
    return path->ended;
}

static bool add_flows(struct discovery_run *run, bool trust_silence, nanos now)
{
    found_paths found = list_paths(run, trust_silence);
    size_t before = run->flows.count, wanted = ((found.count ? found.count : 1) + 1) * FLOWS_PER_PATH;
    VECTOR_FREE(&found);
    while (run->flows.count < wanted && run->flows.count < FLOWS_MAX) {
        VECTOR_PUSH(&run->flows, (struct flow_path){0});
        run->last_news = now;
    }
    return run->flows.count > before;
}

/* True while there is more to learn. */
static bool goes_on(struct discovery_run *run, nanos now)
{
    bool whole = true, quiet = now >= run->last_news + run->patience;
    VECTOR_EACH(path, &run->flows)
        whole &= is_whole(path);
    if (now >= run->started + DURATION_MAX + run->patience) {
        run->cut_short = !whole && !quiet;
        return false;
    }
    return (!whole && !quiet) || add_flows(run, true, now);
}

nanos discovery_advance(struct discovery_run *run, struct turn *turn)
{
    if (!run->flows.count) {
        run->started = turn->now;
        run->next_round = turn->now + REPEAT_AFTER;
        add_flows(run, false, turn->now);
        run->cursor = FLOWS_MAX;
    }
    nanos next = check_for_loop(run, turn);
    run->done = run->done || (next == NEVER && !goes_on(run, turn->now));
    if (run->done)
        return NEVER;
    VECTOR_EACH(path, &run->flows) {
        if (path->ended || depth_of(path) < path->hops.count)
            continue;
        if (turn->now < run->next_send)
            return run->next_send;
        go_deeper(run, turn, path);
    }
    if (run->cursor >= run->flows.count && turn->now >= run->next_round) {
        add_flows(run, false, turn->now);
        run->cursor = 0;
    }
    while (run->cursor < run->flows.count) {
        if (turn->now < run->next_send)
            return run->next_send;
        run->next_round = turn->now + REPEAT_AFTER;
        repeat(run, turn, &run->flows.items[run->cursor++]);
    }
    run->cursor = FLOWS_MAX;
    return time_earlier(next, run->next_round);
}
