/* `[vrf] verify` as a feature of a node: its timer, its probes and its events. */
#include "srv6d/oam/verify/feature.h"

#include "metrics.h"
#include "srv6d/node/alarms.h"
#include "srv6d/node/events.h"
#include "srv6d/node/node.h"
#include "srv6d/oam/diagnose/outlet.h"
#include "srv6d/rib/rib.h"
#include "srv6d/rib/verdict.h"
#include "verifier.h"

enum {
    /* A whole table may fail at once. */
    LOG_LINES_PER_SECOND = 1,
    LOG_BURST = 20
};

/* Replies and paths that come together are dealt with together. */
static const nanos GATHERING = 5 * MILLISECOND;

struct verify_runtime {
    struct node *node;
    struct verifier *verifier;
    struct rib_watcher watcher;
    bool is_watching;
    struct timer timer;
    struct rate log_rate;
    uint64_t unlogged;
};

static void run_soon(struct verify_runtime *runtime)
{
    timer_set_by(&runtime->timer, node_now(runtime->node) + GATHERING);
}

static bool may_log(struct verify_runtime *runtime, nanos now)
{
    if (!rate_allows(&runtime->log_rate, now, LOG_LINES_PER_SECOND, LOG_BURST)) {
        runtime->unlogged++;
        return false;
    }
    if (runtime->unlogged)
        node_log(runtime->node, LEVEL_INFO, "verify: %llu more changes were not logged",
                 (unsigned long long)runtime->unlogged);
    runtime->unlogged = 0;
    return true;
}

/* Takes the finding over. */
static void record_finding(struct verify_runtime *runtime, json_t *finding, nanos now)
{
    json_t *event = event_new_at(runtime->node, "verify", now);
    json_object_update_new(event, finding);
    const char *prefix = field_get_text(event, "prefix"), *name = field_get_text(event, "node_name");
    const char *cause = field_get_text(event, "cause"), *result = field_get_text(event, "result");
    bool fails = !strcmp(result, path_verdict_names[PATH_MISMATCH]) ||
                 !strcmp(result, path_verdict_names[PATH_SILENT]);
    struct event_summary summary = {field_get_text(event, "sid"), fails ? TROUBLE_BEGINS : TROUBLE_ENDS,
                                    may_log(runtime, now) ? LOGGED_AS_INFO : NOT_LOGGED};
    event_record(runtime->node, event, summary, "verify: %s%sSID %s%s%s in VRF %s: %s%s", prefix,
                 *prefix ? " by " : "", summary.subject, *name ? " of " : "", name,
                 field_get_text(event, "vrf"), *cause ? cause : result,
                 json_is_true(json_object_get(event, "withdrawn")) ? "; the path is withdrawn" : "");
}

static void on_timer(void *context)
{
    struct verify_runtime *runtime = context;
    struct node *node = runtime->node;
    struct turn turn = {
        .now = node_now(runtime->node), .router = node->router, .outlet = diagnose_outlet(node)};
    nanos next = verifier_run(runtime->verifier, &turn);
    rib_publish(node->router->rib); /* so that an event tells of what is in force */
    VECTOR_EACH(finding, &turn.findings)
        record_finding(runtime, *finding, turn.now);
    VECTOR_FREE(&turn.findings);
    timer_set_by(&runtime->timer, next);
}

static void remote_path_added(void *context, size_t vrf_index, const struct ip_prefix *prefix)
{
    struct verify_runtime *runtime = context;
    verifier_note_path(runtime->verifier, vrf_index, prefix);
    run_soon(runtime);
}

static void reachability_changed(void *context)
{
    struct verify_runtime *runtime = context;
    verifier_note_reachability(runtime->verifier);
    run_soon(runtime);
}

static void *open_feature(struct node *node)
{
    struct verify_runtime *runtime = NEW(struct verify_runtime);
    runtime->node = node;

    runtime->watcher = (struct rib_watcher){.remote_path_added = remote_path_added,
                                            .reachability_changed = reachability_changed,
                                            .context = runtime};
    runtime->timer = timer_new(&node->timers, on_timer, runtime);
    return runtime;
}

static bool is_asked_for(const struct config *config)
{
    VECTOR_EACH(vrf, &config->vrfs)
        if ((*vrf)->verify)
            return true;
    return false;
}

static void watch_rib(struct verify_runtime *runtime, bool wanted)
{
    if (wanted && !runtime->is_watching)
        rib_watch(runtime->node->router->rib, &runtime->watcher);
    if (!wanted && runtime->is_watching)
        rib_unwatch(runtime->node->router->rib, &runtime->watcher);
    runtime->is_watching = wanted;
}

/* Once made, the verifier stays: it has verdicts to take back when the last VRF stops verifying. */
static void adopt(void *context)
{
    struct verify_runtime *runtime = context;
    struct node *node = runtime->node;
    bool wanted = is_asked_for(node->router->config);
    if (wanted && !runtime->verifier)
        runtime->verifier = verifier_new();
    if (!runtime->verifier)
        return;
    watch_rib(runtime, wanted);
    verifier_adopt(runtime->verifier, node->router);
    run_soon(runtime);
}

static void receive(void *context, const struct report *report, struct bytes packet __attribute__((unused)))
{
    struct verify_runtime *runtime = context;
    if (runtime->verifier && report->kind == REPORT_REPLY &&
        verifier_take(runtime->verifier, &report->reply, report->time))
        run_soon(runtime);
}

static void close_feature(void *context)
{
    struct verify_runtime *runtime = context;
    watch_rib(runtime, false);
    timer_stop(&runtime->timer);
    if (runtime->verifier)
        verifier_free(runtime->verifier);
    free(runtime);
}

static nanos longest_wait(void *context)
{
    const struct verify_runtime *runtime = context;
    return runtime->is_watching ? runtime->node->router->config->validation.interval * SECOND : 0;
}

static void *instance(void *context)
{
    return ((struct verify_runtime *)context)->verifier;
}

static void raise_alarms(void *context, struct alarm_list *list)
{
    const struct verify_runtime *runtime = context;
    const struct router *router = runtime->node->router;
    if (!runtime->is_watching)
        return;
    struct verdict_counts *counts = rib_count_verdicts(router->rib);
    VECTOR_EACH(vrf, &router->config->vrfs) {
        const struct verdict_counts *count = &counts[(*vrf)->index];
        if ((*vrf)->verify && (count->paths[PATH_MISMATCH] || count->paths[PATH_SILENT]))
            alarm_raise(list, "verify-failed", (*vrf)->name, SINCE_FIRST_SEEN,
                        "paths of VRF %s fail verification: %zu with a mismatch, and %zu with no answer",
                        (*vrf)->name, count->paths[PATH_MISMATCH], count->paths[PATH_SILENT]);
    }
    free(counts);
}

const struct feature verify_feature = {
    .open = open_feature,
    .adopt = adopt,
    .report = receive,
    .close = close_feature,
    .longest_wait = longest_wait,
    .instance = instance,
    .alarms = raise_alarms,
    .print_metrics = metrics_print_verify,
};
