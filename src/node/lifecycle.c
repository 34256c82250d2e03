/* A node's making, its turns and its end. Nothing here ticks: a timer runs only while something waits for it.
 */
#include "srv6d/dataplane/pipeline/aging.h"
#include "srv6d/lib/retire.h"
#include "srv6d/node/alarms.h"
#include "srv6d/node/client.h"
#include "srv6d/node/history.h"
#include "srv6d/node/port_rates.h"
#include "srv6d/node/reload.h"
#include "srv6d/rib/build.h"
#include "srv6d/rib/indexing.h"
#include "srv6d/rib/rib.h"

/* After this long the host looks for input, so that what has come is read before a hold timer is looked at.
 */
#define TURN (10 * MILLISECOND)
/* The indexes of very large tables get a small share of the control loop, while they lag behind. */
#define INDEX_PAUSE (5 * MILLISECOND)
/* Covers the short timers: neighbor discovery, a failed connection with the pause before the next, and so on.
 */
#define RETRY_TIME (10 * SECOND)

static void on_aging(void *context)
{
    struct node *node = context;
    struct forwarder *forwarder = node_begin_sending(node);
    nanos next = aging_run(forwarder), earliest = forwarder->now + AGING_PAUSE;
    node->last_aging = forwarder->now;
    timer_set(&node->aging_timer, next > earliest ? next : earliest);
    node_finish_sending(node);
}

static void on_index(void *context)
{
    struct rib *rib = ((struct node *)context)->router->rib;
    rib_publish(rib); /* a table with a draft has to wait */
    rib_index_slice(rib);
}

static void on_reload(void *node)
{
    node_reload(node, NULL);
}

static void open_feature(struct node *node, size_t index)
{
    const struct feature *feature = node->features[index];
    node->states[index] = feature->open ? feature->open(node) : node;
    for (const struct feature_command *command = feature->commands; command && command->serve; command++) {
        node->commands[command->id].serve = command->serve;
        node->commands[command->id].feature = feature;
    }
}

struct node *node_new(const struct node_host *host, const feature_list features)
{
    struct node *node = NEW(struct node);
    node->host = *host;
    node->started = node_now(node);
    node->next_identifier = (uint16_t)host->random(host->context);
    node->forwarder = forwarder_new(THREAD_CONTROL, host->observer);
    node->aging_timer = timer_new(&node->timers, on_aging, node);
    node->index_timer = timer_new(&node->timers, on_index, node);
    node->reload_timer = timer_new(&node->timers, on_reload, node);
    node->history = history_new();
    node->alarm_watch = alarm_watch_new(node);
    node->features = features;
    while (features[node->feature_count])
        node->feature_count++;
    node->states = memory_new(node->feature_count * sizeof(void *));
    for (size_t i = 0; i < node->feature_count; i++)
        open_feature(node, i);
    return node;
}

nanos node_run(struct node *node)
{
    nanos start = node_now(node), next = NEVER;
    port_rates_sample(node);
    timers_begin_round(&node->timers, start);
    while (timers_run_next(&node->timers) && node_now(node) < start + TURN)
        continue;
    struct rib *rib = node->router->rib;
    bool has_changed = rib_publish(rib);
    for (size_t i = 0; i < node->feature_count; i++)
        if (node->features[i]->run)
            next = time_earlier(next, node->features[i]->run(node->states[i]));
    if (rib_publish(rib)) {
        has_changed = true;
        next = start;
    }
    if (has_changed)
        node->last_change = start;
    alarm_watch_run(node);
    if (rib_needs_indexing(rib))
        timer_set_by(&node->index_timer, node_now(node) + INDEX_PAUSE);
    return time_earlier(next, timers_next_due(&node->timers));
}

nanos node_run_data_plane(struct node *node, struct forwarder *forwarder)
{
    nanos next = NEVER;
    for (size_t i = 0; i < node->feature_count; i++)
        if (node->features[i]->run_data_plane)
            next = time_earlier(next, node->features[i]->run_data_plane(node->states[i], forwarder));
    return next;
}

void node_report(struct node *node, const struct report *report, struct bytes packet)
{
    NODE_TELL(node, report, report, packet);
    VECTOR_EACH(each, &node->clients) {
        struct client *client = *each;
        if (client->job && !client->answered && client->job_type->report)
            client->job_type->report(client, client->job, report, packet);
    }
}

void node_reports_lost(struct node *node, uint64_t count)
{
    VECTOR_EACH(client, &node->clients) {
        const struct interest *interest = &(*client)->interest;
        if (!(*client)->answered && (interest->port_id || interest->drops || interest->events))
            client_lose(*client, count);
    }
}

nanos node_longest_wait(const struct node *node)
{
    nanos longest = node->trial.rollback ? node->trial.timer.due - node->last_change : 0;
    for (size_t i = 0; i < node->feature_count; i++) {
        nanos wait = node->features[i]->longest_wait ? node->features[i]->longest_wait(node->states[i]) : 0;
        longest = wait > longest ? wait : longest;
    }
    return longest + RETRY_TIME;
}

void node_stop(struct node *node)
{
    for (size_t i = node->feature_count; i--;)
        if (node->features[i]->stop)
            node->features[i]->stop(node->states[i]);
}

void node_free(struct node *node)
{
    for (size_t i = node->feature_count; i--;)
        if (node->features[i]->close)
            node->features[i]->close(node->states[i]);
    retire_flush();
    router_free(node->router);
    config_free(node->trial.rollback);
    forwarder_free(node->forwarder);
    alarm_watch_free(node->alarm_watch);
    timers_free(&node->timers);
    VECTOR_FREE(&node->clients);
    history_free(node->history);
    free(node->refusal.why);
    free(node->port_records);
    free(node->states);
    free(node);
}
