/* One SR policy: its paths, and the choice among them (RFC 9256 2.9). */
#include "state.h"

const char policy_has_no_path[] = "its policy has no valid path";

static void set_obstacle(struct rib *rib, struct policy_path *path, const char *text)
{
    if (path->obstacle && text ? strcmp(path->obstacle, text) == 0 : path->obstacle == text)
        return;
    free(path->obstacle);
    path->obstacle = text ? memory_copy_text(text) : NULL;
    if (text)
        path->liveness = LIVENESS_UNPROVEN;
    rib->policies.version++;
}

struct weighted_list policy_path_list(const struct policy *policy, const struct policy_path *path)
{
    if (!path->computed)
        return (struct weighted_list){.list = policy_written_list(policy->config, &path->config->segments),
                                      .weight = path->config->weight};
    return (struct weighted_list){path->computed->list, path->config->weight, path->computed->last_locator};
}

static bool same_segments(const struct segment_list *a, const struct segment_list *b)
{
    return a->count == b->count &&
           (!a->count || !memcmp(a->segments, b->segments, a->count * sizeof(*a->segments)));
}

static bool same_list(const struct weighted_list *a, const struct weighted_list *b)
{
    return same_segments(&a->list, &b->list) && a->list.reduced == b->list.reduced &&
           a->list.compression == b->list.compression && SAME(&a->list.format, &b->list.format) &&
           a->list.plain == b->list.plain && a->weight == b->weight &&
           SAME(&a->last_locator, &b->last_locator);
}

static bool falls_back(const struct policy_config *config)
{
    return config->fallback == FALLBACK_SHORTEST || (!config->fallback && config->color.given);
}

/*
 * An unreachable prefix's announcement runs out whether or not the prefix is back, and its summary then leads
 * into a black hole (RFC 9929 2). So the path has to answer once, where doing without it drops nothing.
 */
bool policy_path_is_watched(const struct policy *policy, const struct policy_path *path)
{
    return policy->config->liveness ||
           (path->lost.length && policy->endpoint.family == FAMILY_IP6 && falls_back(policy->config));
}

static bool is_valid(const struct rib *rib, const struct policy *policy, const struct policy_path *path)
{
    bool is_watched = policy_path_is_watched(policy, path) && rib->policies.database;
    return !path->obstacle && (!is_watched || path->liveness == LIVENESS_UP ||
                               (path->liveness == LIVENESS_UNPROVEN && path->is_active));
}

static void activate(struct rib *rib, struct policy *policy, const struct weighted_list *lists, size_t count)
{
    struct active_path *before = policy->active;
    bool same = before && before->count == count;
    for (size_t i = 0; same && i < count; i++)
        same = same_list(&before->lists[i], &lists[i]);
    if (same && before->fallback == policy->config->fallback)
        return;
    policy->switches += before && !same;
    rib->policies.names_due |= policy->steering && (!before || !before->count || !count ||
                                                    policy->config->compression == COMPRESS_REPLACE_CSID);
    policy->active = active_path_new(policy->config, policy->counters, lists, count);
    if (policy->steering)
        steering_set(policy->steering, policy->active);
    active_path_release(before);
    rib->policies.colors_due |= policy->config->color.given;
    rib->policies.version++;
}

static enum policy_state state_of(const struct policy *policy, bool has_valid_path)
{
    if (has_valid_path)
        return POLICY_UP;
    return falls_back(policy->config) && !policy->is_unconditional ? POLICY_FALLBACK : POLICY_DOWN;
}

/* While a reload's new dynamic path waits to be computed, what was in use stays so. */
static void select_paths(struct rib *rib, struct policy *policy)
{
    struct weighted_list lists[POLICY_PATHS_MAX];
    const struct policy_path *best = NULL;
    size_t count = 0;
    VECTOR_EACH(path, &policy->paths)
        if (path->is_pending && policy->state == POLICY_UP && rib->policies.database)
            return;
    VECTOR_EACH(path, &policy->paths) {
        path->is_active =
            is_valid(rib, policy, path) && (!best || best->config->preference == path->config->preference);
        best = path->is_active ? path : best;
        if (path->is_active || policy->is_unconditional)
            lists[count++] = policy_path_list(policy, path);
    }
    activate(rib, policy, lists, count);
    enum policy_state state = state_of(policy, best);
    if (policy_is_template(policy->config) && !policy->is_on_demand &&
        cds_list_empty(&policy->steering->attachments))
        state = POLICY_IDLE;
    rib->policies.version += state != policy->state;
    policy->state = state;
}

static void check_path(struct rib *rib, const struct policy *policy, struct policy_path *path)
{
    struct problem problem;
    if (!policy_path_is_dynamic(path->config) || path->computed)
        set_obstacle(rib, path, policy_path_check(rib, policy, path, &problem) ? NULL : problem.text);
    else if (!policy->endpoint.family)
        set_obstacle(rib, path, "it is computed for each next hop that has routes of the color");
    else if (!rib->policies.database)
        set_obstacle(rib, path, "a dynamic path needs IS-IS");
    else if (path->is_pending)
        set_obstacle(rib, path, "it has not been computed yet");
}

void policy_review(struct rib *rib, struct policy *policy)
{
    const struct policy_config *config = policy->config;
    policy->is_unconditional = !rib->policies.database && config->segments.count && !config->fallback;
    VECTOR_EACH(path, &policy->paths)
        check_path(rib, policy, path);
    select_paths(rib, policy);
}

void policy_set_liveness(struct rib *rib, struct policy *policy, struct policy_path *path,
                         enum path_liveness liveness)
{
    if (path->liveness == liveness)
        return;
    path->liveness = liveness;
    if (liveness == LIVENESS_UP)
        path->lost = (struct ip_prefix){0};
    rib->policies.version++;
    select_paths(rib, policy);
}

/* A policy that has lost a list goes first. */
static void make_stale(struct rib *rib, struct policy *policy, struct policy_path *path, bool is_urgent)
{
    if (!policy_path_is_dynamic(path->config) || !policy->endpoint.family || !rib->policies.database)
        return;
    path->is_stale = true;
    if (is_urgent)
        cds_list_move(&policy->stale, &rib->policies.stale);
    else if (cds_list_empty(&policy->stale))
        cds_list_add_tail(&policy->stale, &rib->policies.stale);
}

static void compute_path(struct rib *rib, const struct policy *policy, struct policy_path *path)
{
    struct dynamic_path *before = path->computed, *found = NEW(struct dynamic_path);
    struct problem problem;
    path->is_stale = path->is_pending = false;
    if (!dynamic_path_compute(rib->policies.computer, path->config, &policy->endpoint,
                              policy->config->reduced, found, &problem)) {
        free(found);
        found = NULL;
        set_obstacle(rib, path, problem.text);
    }
    if (found && !(before && same_segments(&before->list, &found->list))) {
        path->liveness = LIVENESS_UNPROVEN;
        rib->policies.version++;
    }
    path->computed = found;
    free(before);
}

bool policies_compute(struct rib *rib)
{
    enum {
        SLICE_WORK = 20000,
        POLICY_WORK = 50
    };
    struct policies *policies = &rib->policies;
    if (cds_list_empty(&policies->stale))
        return false;
    if (!policies->computer)
        policies->computer = path_computer_new(policies->database);
    size_t end = path_computer_work(policies->computer) + SLICE_WORK;
    for (size_t own = 0;
         !cds_list_empty(&policies->stale) && path_computer_work(policies->computer) + own < end;
         own += POLICY_WORK) {
        struct policy *policy = cds_list_first_entry(&policies->stale, struct policy, stale);
        cds_list_del_init(&policy->stale);
        VECTOR_EACH(path, &policy->paths)
            if (path->is_stale && policy->endpoint.family)
                compute_path(rib, policy, path);
        policy_review(rib, policy);
    }
    if (!cds_list_empty(&policies->stale))
        return true;
    path_computer_free(policies->computer);
    policies->computer = NULL;
    return false;
}

static void follow_database(struct rib *rib, struct policy *policy, bool has_converged)
{
    struct problem problem;
    if (!rib->policies.database)
        cds_list_del_init(&policy->stale);
    VECTOR_EACH(path, &policy->paths) {
        if (!rib->policies.database) {
            free(path->computed);
            *path = (struct policy_path){.config = path->config, .obstacle = path->obstacle};
            continue;
        }
        bool is_broken = path->computed && !policy_path_check(rib, policy, path, &problem);
        if (is_broken || has_converged)
            make_stale(rib, policy, path, is_broken);
    }
}

void policies_set_database(struct rib *rib, struct sr_database *database, bool has_converged)
{
    struct policies *policies = &rib->policies;
    path_computer_free(policies->computer);
    policies->computer = NULL;
    sr_database_free(policies->database);
    policies->database = database;
    policies->must_review = true;
    policies->version++;
    VECTOR_EACH(policy, &policies->all)
        follow_database(rib, *policy, has_converged);
}

static void free_paths(struct policy *policy)
{
    VECTOR_EACH(path, &policy->paths) {
        free(path->computed);
        free(path->obstacle);
    }
    VECTOR_FREE(&policy->paths);
}

static bool is_same_path(const struct policy_path_config *a, const struct policy_path_config *b)
{
    return same_segments(&(struct segment_list){.segments = a->segments.items, .count = a->segments.count},
                         &(struct segment_list){.segments = b->segments.items, .count = b->segments.count}) &&
           policy_paths_share_objective(a, b);
}

/* A path that takes the place of an active one need not wait for its liveness to be proven. */
static struct policy_path take_over_path(struct policy *old, const struct policy_path_config *config)
{
    struct policy_path path = {.config = config,
                               .is_pending = policy_path_is_dynamic(config) && old->endpoint.family};
    VECTOR_EACH(before, &old->paths) {
        if (!before->config)
            continue;
        if (is_same_path(before->config, config)) {
            path = *before;
            path.config = config;
            *before = (struct policy_path){0};
            break;
        }
        path.is_active |= before->is_active && before->config->preference == config->preference;
    }
    return path;
}

void policy_reconfigure(struct rib *rib, struct policy *policy, const struct policy_config *config)
{
    bool has_moved = !policy->is_on_demand && !SAME(&policy->endpoint, &config->endpoint);
    bool is_altered = has_moved || (policy->config && policy->config->reduced != config->reduced);
    if (!policy->is_on_demand)
        policy->endpoint = config->endpoint;
    struct policy old = *policy;
    memset(&policy->paths, 0, sizeof(policy->paths));
    policy->config = config;
    VECTOR_EACH(path, &config->paths)
        VECTOR_PUSH(&policy->paths, take_over_path(&old, path));
    free_paths(&old);
    VECTOR_EACH(path, &policy->paths)
        if (path->is_pending || is_altered)
            make_stale(rib, policy, path, false);
    rib->policies.version++;
}

struct policy *policy_new(struct rib *rib, const struct policy_config *config, const struct ip_addr *endpoint)
{
    struct policy *policy = NEW(struct policy);
    policy->counters = counters_inherit(NULL);
    CDS_INIT_LIST_HEAD(&policy->stale);
    policy->is_on_demand = endpoint;
    if (endpoint)
        policy->endpoint = *endpoint;
    else
        policy->steering = steering_named(rib->router->state, config->name);
    policy_reconfigure(rib, policy, config);
    return policy;
}

/* Its steering stays as it is, for the packets that still go by the old router. */
void policy_free(struct rib *rib, struct policy *policy)
{
    cds_list_del(&policy->stale);
    free_paths(policy);
    steering_release(policy->steering);
    active_path_release(policy->active);
    counters_release(policy->counters);
    free(policy);
    rib->policies.version++;
}
