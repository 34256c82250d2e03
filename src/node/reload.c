/* Takes up a config: prepares what is new, and then commits it. */
#include "srv6d/node/reload.h"
#include "srv6d/dataplane/fib/filter.h"

#include "config_changes.h"
#include "srv6d/node/events.h"
#include "srv6d/node/links.h"
#include "srv6d/rib/build.h"
#include "srv6d/rib/rib.h"

/* But for its routes, which a running router can take. */
static bool is_unchanged(const struct node *node, const struct config *config)
{
    return node->router && config->digest && config->digest == node->router->config->digest;
}

bool node_prepare(struct node *node, const struct config *config, struct problem *problem)
{
    for (size_t i = 0; i < node->feature_count && !is_unchanged(node, config); i++)
        if (node->features[i]->prepare && !node->features[i]->prepare(node->states[i], config, problem))
            return false;
    return true;
}

void node_abort(struct node *node)
{
    NODE_TELL(node, abort);
}

/* The features never hear of this reload. The host does: a namespace may have been made anew. */
static void keep_router(struct node *node, struct config *config)
{
    struct config *running = node->router->config;
    __typeof__(running->warnings) old_warnings = running->warnings; /* their line numbers may differ */
    running->warnings = config->warnings;
    config->warnings = old_warnings;
    router_keep(node->router, config);
    config_free(config);
    node->host.switch_router(node->host.context);
}

static void replace_router(struct node *node, struct config *config)
{
    struct router *previous = node->router;
    node->router = router_build(config, previous);
    links_adopt_router(node, previous);
    NODE_TELL(node, adopt);
    rib_publish(node->router->rib);
    node->host.switch_router(node->host.context);
    if (previous)
        acls_inherit_counters(node->router, previous);
    router_free(previous);
    NODE_TELL(node, start);
}

static void record_start(struct node *node)
{
    json_t *event = event_new(node, "config");
    field_text(event, "action", "started");
    event_record(node, event, (struct event_summary){.subject = "started", .logged = NOT_LOGGED},
                 "srv6d " SRV6D_VERSION " has started, with %s", node->host.config_path);
}

void node_commit(struct node *node, struct config *config)
{
    if (!node->router)
        record_start(node);
    else if (!is_unchanged(node, config) || config->route_digest != node->router->config->route_digest)
        node->last_config_change = node_now(node);
    config->salt = node->host.random(node->host.context);
    node->host.commit(node->host.context, config);
    VECTOR_EACH(warning, &config->warnings)
        node_log(node, LEVEL_INFO, "%s", *warning);
    (is_unchanged(node, config) ? keep_router : replace_router)(node, config);
    node_follow_links(node);
    node_schedule_aging(node);
}

/* Adds to `changes` if it works. */
static bool try_reload(struct node *node, struct config *given, json_t *changes, FILE *errors)
{
    const struct node_host *host = &node->host;
    struct config *config = given ? given : host->read_config(host->context, errors);
    struct problem problem;
    if (!config)
        return false;
    if ((!host->prepare || host->prepare(host->context, config, &problem)) &&
        node_prepare(node, config, &problem)) {
        if (!is_unchanged(node, config))
            config_changes_list(changes, node->router->config, config);
        node_commit(node, config);
        return true;
    }
    node_abort(node);
    NODE_ASK_HOST(node, abort);
    fprintf(errors, "%s: %s\n", given ? "the earlier config" : host->config_path, problem.text);
    config_free(config);
    node_follow_links(node);
    node_schedule_aging(node);
    return false;
}

static bool is_warning(const char *line, size_t length)
{
    return memmem(line, length, ": warning: ", strlen(": warning: "));
}

static void log_lines(const struct node *node, const char *text)
{
    while (*text) {
        size_t length = strcspn(text, "\n");
        node_log(node, is_warning(text, length) ? LEVEL_INFO : LEVEL_ERROR, "%.*s", (int)length, text);
        text += length + (text[length] == '\n');
    }
}

static void log_outcome(const struct node *node)
{
    const struct reload_outcome *outcome = router_outcome(node->router);
    node_log(node, LEVEL_DETAIL, "prefixes changed by the reload: %zu", outcome->prefixes_changed);
    if (outcome->discarded)
        node_log(node, LEVEL_INFO, "the reload discarded %zu run-time change%s", outcome->discarded,
                 outcome->discarded == 1 ? "" : "s");
    VECTOR_EACH(port, &outcome->switched)
        node_log(node, LEVEL_INFO, "the reload undid 'port %s %s'", (*port)->enabled ? "down" : "up",
                 (*port)->name);
    VECTOR_EACH(peer, &outcome->switched_peers)
        node_log(node, LEVEL_INFO, "the reload undid 'peer %s %s'", (*peer)->enabled ? "down" : "up",
                 (*peer)->name);
}

static struct problem list_changes(const json_t *changes)
{
    struct problem list = {"nothing has changed"};
    const json_t *change;
    size_t index;
    json_array_foreach(changes, index, change) {
        size_t used = index ? strlen(list.text) : 0;
        snprintf(list.text + used, sizeof(list.text) - used, "%s%s", index ? "; " : "",
                 json_string_value(change));
    }
    return list;
}

/* The sections are in `changes` already. */
static void log_changes(const struct node *node, json_t *changes)
{
    size_t prefixes = router_outcome(node->router)->prefixes_changed;
    if (prefixes)
        json_array_append_new(
            changes, json_sprintf("changed the routes of %zu prefix%s", prefixes, prefixes == 1 ? "" : "es"));
    if (json_array_size(changes))
        node_log(node, LEVEL_INFO, "the reload %s", list_changes(changes).text);
}

static void record_reload(struct node *node, json_t *changes, bool is_rollback)
{
    json_t *event = event_new(node, "config");
    field_text(event, "action", "reloaded");
    describe_reload(event, node->router);
    if (json_array_size(changes))
        field_set(event, "differences", json_incref(changes));
    event_record(node, event, (struct event_summary){.subject = "reloaded", .logged = NOT_LOGGED},
                 "reloaded %s: %s", is_rollback ? "what ran before the trial" : node->host.config_path,
                 list_changes(changes).text);
}

/* A warning may come before the first error. For free(). */
static char *first_error(const char *text)
{
    size_t length;
    while (text[length = strcspn(text, "\n")] && text[length + 1] && is_warning(text, length))
        text += length + 1;
    return memory_check(strndup(text, length));
}

static void record_refusal(struct node *node, const char *errors)
{
    json_t *event = event_new(node, "config");
    field_text(event, "action", "reload-failed");
    field_text(event, "errors", errors);
    node->failed_reloads++;
    node->refusal.why = first_error(errors);
    node->refusal.at = node_now(node);
    event_record(node, event, (struct event_summary){.subject = "reload-failed", .logged = NOT_LOGGED},
                 "a reload was refused: %s", node->refusal.why);
}

/* A new router's ports have no watchers yet. */
static void tell_clients(struct node *node)
{
    node->reloads++;
    VECTOR_EACH(each, &node->clients) {
        struct client *client = *each;
        if (client->job && !client->answered && client->job_type->reloaded)
            client->job_type->reloaded(client, client->job);
    }
    interests_publish(node);
}

/* From the file, unless a config is given. */
static bool reload(struct node *node, struct config *given, FILE *errors)
{
    const char *path = node->host.config_path;
    char *text;
    size_t length;
    FILE *stream = memory_check(open_memstream(&text, &length));
    NODE_ASK_HOST(node, reload_begins);
    json_t *changes = memory_check(json_array());
    bool done = try_reload(node, given, changes, stream);
    fclose(stream);
    log_lines(node, text);
    if (done)
        log_changes(node, changes);
    if (given)
        node_log(node, LEVEL_INFO,
                 done ? "what ran before is back; %s is as it was left" : "cannot go back, so %s runs on",
                 path);
    else
        node_log(node, LEVEL_INFO, done ? "reloaded %s" : "%s was not reloaded, and the old config runs on",
                 path);
    if (errors)
        fputs(text, errors);
    free(node->refusal.why);
    node->refusal.why = NULL;
    if (done) {
        log_outcome(node);
        record_reload(node, changes, given);
        tell_clients(node);
    } else {
        record_refusal(node, text);
    }
    json_decref(changes);
    NODE_ASK_HOST(node, reload_ends);
    free(text);
    return done;
}

bool node_reload(struct node *node, FILE *errors)
{
    return reload(node, NULL, errors);
}

bool node_restore(struct node *node, struct config *config)
{
    return reload(node, config, NULL);
}
