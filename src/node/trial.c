/* `reload confirm SECONDS`: a config on trial, and the rollback to what ran before it. */
#include "srv6d/node/trial.h"

#include "srv6d/node/events.h"
#include "srv6d/node/reload.h"
#include "srv6d/rib/snapshot.h"

void trial_describe(json_t *object, const struct node *node)
{
    nanos now = node_now(node) + MILLISECOND, due = node->trial.timer.due;
    if (node->trial.rollback)
        field_number(object, "confirm_seconds", due > now ? (due - now + SECOND - 1) / SECOND : 0);
}

static void announce(struct node *node, const char *action, const char *text)
{
    json_t *event = event_new(node, "config");
    field_text(event, "action", action);
    trial_describe(event, node);
    event_record(node, event, (struct event_summary){.subject = action, .logged = NOT_LOGGED}, "%s", text);
}

static void on_time_up(void *context)
{
    struct node *node = context;
    struct config *rollback = node->trial.rollback;
    node->trial.rollback = NULL;
    node_log(node, LEVEL_INFO, "the reload was not confirmed in time");
    bool done = node_restore(node, rollback);
    announce(node, done ? "rolled-back" : "rollback-failed",
             done ? "the config on trial is rolled back" : "the config on trial could not be rolled back");
}

static void start_timer(struct node *node, unsigned seconds)
{
    timer_stop(&node->trial.timer);
    node->trial.timer = timer_new(&node->timers, on_time_up, node);
    timer_set(&node->trial.timer, node_now(node) + seconds * SECOND);
}

bool trial_reload(struct node *node, unsigned seconds, FILE *errors)
{
    struct config *rollback = node->trial.rollback;
    if (!rollback && !(rollback = snapshot_take(node->router, errors))) {
        fputs("what runs now would not load again, so there would be no way back\n", errors);
        return false;
    }
    if (!node_reload(node, errors)) {
        if (!node->trial.rollback)
            config_free(rollback);
        return false;
    }
    node->trial.rollback = rollback;
    start_timer(node, seconds);
    struct problem text;
    problem_set(&text, "the reload will be undone in %u s unless 'confirm' follows", seconds);
    node_log(node, LEVEL_INFO, "%s", text.text);
    announce(node, "awaiting-confirm", text.text);
    return true;
}

void serve_confirm(const struct request *request)
{
    struct node *node = request->client->node;
    if (!node->trial.rollback) {
        client_fail(request->client, "no reload waits to be confirmed; if one did, its time has run out");
        return;
    }
    timer_stop(&node->trial.timer);
    config_free(node->trial.rollback);
    node->trial.rollback = NULL;
    node_log(node, LEVEL_INFO, "the reload is confirmed");
    announce(node, "confirmed", "the reload is confirmed");
    client_finish(request->client, true, NULL);
}
