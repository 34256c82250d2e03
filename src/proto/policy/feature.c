/* SR policies as a feature of the node. */
#include "srv6d/proto/policy/feature.h"

#include "liveness.h"
#include "show.h"
#include "srv6d/node/alarms.h"
#include "srv6d/node/events.h"
#include "srv6d/proto/isis/feature.h"
#include "srv6d/proto/isis/sr_database.h"

/* Between copies of a database that is still changing. */
#define COPY_PAUSE (2 * MILLISECOND)
#define COPY_PAUSE_PER_SID (MILLISECOND / 500)

struct policy_runtime {
    struct node *node;
    struct sbfd *sbfd; /* once it has been enabled */
    struct isis_statistics copied;
    nanos next_copy;
    uint64_t version_seen, liveness_seen;
};

static void copy_database(struct policy_runtime *runtime, bool has_converged)
{
    struct node *node = runtime->node;
    const struct isis *isis = node_instance(node, &isis_feature);
    struct sr_database *database = isis ? isis_sr_database(isis) : NEW(struct sr_database);
    runtime->copied = isis ? isis->statistics : (struct isis_statistics){0};
    runtime->next_copy = node_now(node) + COPY_PAUSE + database->all_sids.count * COPY_PAUSE_PER_SID;
    policies_set_database(node->router->rib, database, has_converged);
}

/* IS-IS waits its turn before it changes routes, but a policy leaves a dead router as soon as an LSP tells.
 */
static nanos follow_isis(struct policy_runtime *runtime)
{
    const struct isis *isis = node_instance(runtime->node, &isis_feature);
    if (!isis || !policies_database(runtime->node->router->rib))
        return NEVER;
    if (isis->statistics.spf_runs != runtime->copied.spf_runs)
        copy_database(runtime, true);
    else if (isis->statistics.lsp_changes == runtime->copied.lsp_changes)
        return NEVER;
    else if (node_now(runtime->node) < runtime->next_copy)
        return runtime->next_copy;
    else
        copy_database(runtime, false);
    return NEVER;
}

/* The obstacle of its most preferred path that is not in use. False if that is a lesser one than is. */
static bool first_obstacle(const struct rib *rib, const struct policy *policy, struct problem *reason)
{
    const struct policy_path *path = policy->paths.items, *end = path + policy->paths.count;
    while (path < end && path->is_active &&
           path->config->preference == policy->paths.items->config->preference)
        path++;
    return path < end && path->config->preference == policy->paths.items->config->preference &&
           policy_path_why_unused(rib, policy, path, reason);
}

static struct problem trouble_text(const struct rib *rib, const struct policy *policy)
{
    struct problem reason = {""}, text;
    first_obstacle(rib, policy, &reason);
    problem_set(&text, "policy %s has no valid path, so its packets %s: %.600s", policy_title(policy).text,
                policy->state == POLICY_FALLBACK ? "take the shortest way"
                                                 : "are dropped or take a backup route",
                reason.text);
    return text;
}

bool policy_explain_path(const struct rib *rib, const struct active_path *active, size_t place,
                         struct problem *text)
{
    struct problem reason;
    VECTOR_EACH(each, policies_of(rib)) {
        const struct policy *policy = *each;
        if (policy->active != active || place >= policy->paths.count ||
            !policy_path_why_unused(rib, policy, &policy->paths.items[place], &reason))
            continue;
        problem_set(text, "policy %.300s, preference %u: %.600s", policy_title(policy).text,
                    policy->paths.items[place].config->preference, reason.text);
        return true;
    }
    return false;
}

static void tell(struct node *node, const struct policy *policy)
{
    const struct rib *rib = node->router->rib;
    struct problem title = policy_title(policy), reason;
    bool has_reason = first_obstacle(rib, policy, &reason);
    json_t *event = event_new(node, "policy");
    field_text(event, "name", policy->config->name);
    field_address(event, "endpoint", &policy->endpoint);
    field_text(event, "state", policy_state_names[policy->state]);
    field_text(event, "reason", has_reason ? reason.text : NULL);
    struct event_summary summary = {.subject = title.text, .trouble = TROUBLE_BEGINS};
    if (policy->state != POLICY_UP) {
        event_record(node, event, summary, "%s", trouble_text(rib, policy).text);
        return;
    }
    const struct policy_path *path = policy->paths.items;
    while (!path->is_active)
        path++;
    struct segment_list list = policy_path_list(policy, path).list;
    field_number(event, "preference", path->config->preference);
    for (size_t i = 0; i < list.count; i++)
        field_append(event, "segments", string_json(ip6_text(&list.segments[i]).text));
    summary.trouble = policy->state_told == POLICY_UP ? TROUBLE_NONE : TROUBLE_ENDS;
    event_record(node, event, summary, "policy %s takes its path of preference %u, which starts at %s%s%s",
                 title.text, path->config->preference, ip6_text(list.segments).text,
                 has_reason ? "; of its best path: " : "", has_reason ? reason.text : "");
}

/* It is up by the lists of the config before, until a reload's new path is computed. */
static bool is_changing(const struct policy *policy)
{
    VECTOR_EACH(path, &policy->paths)
        if (path->is_active)
            return false;
    return policy->state == POLICY_UP;
}

/* A policy that has never been up has only its alarm, since every one starts so. */
static void tell_changes(struct node *node)
{
    VECTOR_EACH(each, policies_of(node->router->rib)) {
        struct policy *policy = *each;
        bool is_up = policy->state == POLICY_UP;
        if ((policy->state == policy->state_told && policy->switches == policy->switches_told) ||
            is_changing(policy))
            continue;
        if (policy->state_told == POLICY_UP || !policy->down_since)
            policy->down_since = node_now(node);
        if (!policy->is_unconditional && policy->state != POLICY_IDLE &&
            (is_up || policy->state_told != POLICY_IDLE))
            tell(node, policy);
        policy->state_told = policy->state;
        policy->switches_told = policy->switches;
    }
}

static nanos run(void *context)
{
    struct policy_runtime *runtime = context;
    struct node *node = runtime->node;
    struct rib *rib = node->router->rib;
    if (!policies_of(rib)->count && runtime->version_seen == policies_version(rib))
        return NEVER;
    nanos next = follow_isis(runtime);
    if (policies_compute(rib))
        next = node_now(node);
    uint64_t liveness_changes = runtime->sbfd ? sbfd_changes(runtime->sbfd) : 0;
    bool has_published = rib_publish(rib);
    if (runtime->version_seen != policies_version(rib) || runtime->liveness_seen != liveness_changes) {
        if (runtime->sbfd)
            liveness_follow(rib, runtime->sbfd);
        has_published |= rib_publish(rib);
        runtime->version_seen = policies_version(rib);
        runtime->liveness_seen = liveness_changes;
        tell_changes(node);
    }
    /* The features before this one have yet to see what it has changed. */
    return has_published ? node_now(node) : next;
}

static void *open_feature(struct node *node)
{
    struct policy_runtime *runtime = NEW(struct policy_runtime);
    runtime->node = node;
    return runtime;
}

static void adopt(void *context)
{
    struct policy_runtime *runtime = context;
    const struct router *router = runtime->node->router;
    bool needs_database = router->config->isis && router->config->policies.count;
    if (!runtime->sbfd)
        runtime->sbfd = node_instance(runtime->node, &sbfd_feature);
    if (needs_database && !policies_database(router->rib))
        copy_database(runtime, true);
    else if (!needs_database && policies_database(router->rib))
        policies_set_database(router->rib, NULL, false);
    policies_compute(router->rib);
}

static void raise_alarms(void *context, struct alarm_list *list)
{
    const struct node *node = ((struct policy_runtime *)context)->node;
    VECTOR_EACH(each, policies_of(node->router->rib)) {
        const struct policy *policy = *each;
        if (policy->state != POLICY_UP && policy->state != POLICY_IDLE && !policy->is_unconditional)
            alarm_raise(list, "policy-down", policy_title(policy).text,
                        policy->down_since ? policy->down_since : node_now(node), "%s",
                        trouble_text(node->router->rib, policy).text);
    }
}

static void *instance(void *context)
{
    const struct router *router = ((struct policy_runtime *)context)->node->router;
    return router && router->config->policies.count ? context : NULL;
}

const struct feature policy_feature = {
    .open = open_feature,
    .adopt = adopt,
    .run = run,
    .close = free,
    .instance = instance,
    .alarms = raise_alarms,
    .commands = (const struct feature_command[]){{COMMAND_SHOW_POLICIES, serve_policies}, {0}},
    .print_metrics = policy_print_metrics,
};
