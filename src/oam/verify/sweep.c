/* Finds what is to be asked: new paths as they come, and the rest by walking the tables in slices. */
#include "state.h"

enum {
    PREFIXES_PER_SLICE = 2048,
    /* Sweeps out of turn take no more than one part in so many of the time. */
    REST_PER_WORK = 10
};

static const nanos REST_MIN = 100 * MILLISECOND, SCOUT_GAP = SECOND;

struct visit {
    struct verifier *verifier;
    size_t vrf_index;
    const struct ip_prefix *prefix;
    bool is_new, is_round;
    nanos now;
    unsigned visited;
};

/* One question does for all the paths of a SID that does not answer. */
static void scout(const struct visit *visit, struct far_sid *sid)
{
    if (sid->is_scouted || (!visit->is_round && visit->now < sid->next_scout))
        return;
    sid->next_scout = visit->now + SCOUT_GAP;
    check_enqueue(visit->verifier, QUEUE_NEW, (struct check){sid, *visit->prefix, .is_scout = true});
}

static enum path_verdict visit_path(void *context, const struct remote_path *path)
{
    const struct visit *visit = context;
    struct verifier *verifier = visit->verifier;
    if (!verifier->router->vrfs[visit->vrf_index].config->verify)
        return PATH_UNCHECKED;
    struct far_sid *sid = far_sid_get(verifier, visit->vrf_index, path, visit->now);
    struct check check = {sid, *visit->prefix, .is_first = path_awaits_verdict(path)};
    if (sid->state != SID_OPEN) {
        scout(visit, sid);
        return sid->state == SID_MUTE           ? PATH_UNVERIFIABLE
               : path->verdict == PATH_MISMATCH ? PATH_MISMATCH
                                                : PATH_SILENT;
    }
    if (check.is_first)
        check_enqueue(verifier, visit->is_new ? QUEUE_NEW : QUEUE_BACKLOG, check);
    else if (visit->is_round)
        check_enqueue(verifier, QUEUE_ROUND, check);
    return path->verdict;
}

void sweep_take_arrivals(struct verifier *verifier, nanos now)
{
    VECTOR_EACH(arrival, &verifier->arrivals) {
        struct visit visit = {verifier, arrival->vrf_index, &arrival->prefix, .is_new = true, .now = now};
        rib_review(verifier->router->rib, visit.vrf_index, visit.prefix, visit_path, &visit);
    }
    VECTOR_FREE(&verifier->arrivals);
}

static bool visit_prefix(void *context, const struct ip_prefix *prefix,
                         const void *slot __attribute__((unused)))
{
    struct visit *visit = context;
    struct sweep *sweep = &visit->verifier->sweep;
    visit->prefix = prefix;
    rib_review(visit->verifier->router->rib, visit->vrf_index, prefix, visit_path, visit);
    sweep->after = *prefix;
    sweep->within_vrf = true;
    return ++visit->visited < PREFIXES_PER_SLICE;
}

/* True after the last. */
static bool walk_slice(struct verifier *verifier, nanos now)
{
    struct sweep *sweep = &verifier->sweep;
    struct visit visit = {.verifier = verifier, .is_round = sweep->is_round, .now = now};
    for (; sweep->vrf_index < verifier->router->config->vrfs.count; sweep->vrf_index++) {
        const struct vrf *vrf = &verifier->router->vrfs[sweep->vrf_index];
        struct ip_prefix after = sweep->after;
        visit.vrf_index = sweep->vrf_index;
        if ((vrf->config->verify || sweep->must_forget[sweep->vrf_index]) &&
            !vrf_walk_slots(vrf, sweep->within_vrf ? &after : NULL, visit_prefix, &visit))
            return false;
        sweep->within_vrf = sweep->must_forget[sweep->vrf_index] = false;
    }
    return true;
}

static void begin(struct verifier *verifier, nanos now)
{
    struct sweep *sweep = &verifier->sweep;
    sweep->number++;
    sweep->is_running = true;
    sweep->is_wanted = sweep->within_vrf = false;
    sweep->vrf_index = 0;
    sweep->started = now;
    sweep->is_round = now >= sweep->next_round;
    if (sweep->is_round)
        sweep->next_round = verifier->is_needed ? now + verifier->interval : NEVER;
}

static nanos next_due(const struct sweep *sweep)
{
    return sweep->is_running ? 0 : time_earlier(sweep->next_round, sweep->is_wanted ? sweep->allowed : NEVER);
}

nanos sweep_advance(struct verifier *verifier, nanos now)
{
    struct sweep *sweep = &verifier->sweep;
    if (!sweep->is_running && now >= next_due(sweep))
        begin(verifier, now);
    if (sweep->is_running && walk_slice(verifier, now)) {
        sweep->is_running = false;
        sweep->allowed = now + REST_MIN + REST_PER_WORK * (now - sweep->started);
        far_ends_prune(verifier, now);
    }
    return next_due(sweep);
}
