/* Takes up a config: prepares what is new, and then commits it. */
#include "srv6d/node/reload.h"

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
    router_free(previous);
    NODE_TELL(node, start);
}

void node_commit(struct node *node, struct config *config)
{
    config->salt = node->host.random(node->host.context);
    node->host.commit(node->host.context, config);
    VECTOR_EACH(warning, &config->warnings)
        node_log(node, LEVEL_INFO, "%s", *warning);
    (is_unchanged(node, config) ? keep_router : replace_router)(node, config);
    node_follow_links(node);
    node_schedule_aging(node);
}

static bool try_reload(struct node *node, struct config *given, FILE *errors)
{
    const struct node_host *host = &node->host;
    struct config *config = given ? given : host->read_config(host->context, errors);
    struct problem problem;
    if (!config)
        return false;
    if ((!host->prepare || host->prepare(host->context, config, &problem)) &&
        node_prepare(node, config, &problem)) {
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

static void log_lines(const struct node *node, const char *text)
{
    while (*text) {
        size_t length = strcspn(text, "\n");
        bool is_warning = memmem(text, length, ": warning: ", strlen(": warning: "));
        node_log(node, is_warning ? LEVEL_INFO : LEVEL_ERROR, "%.*s", (int)length, text);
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
}

/* `errors` is NULL if it worked. A new router's ports have no watchers yet. */
static void tell_clients(struct node *node, const char *errors)
{
    json_t *event = event_new(node, "config");
    field_text(event, "action", errors ? "reload-failed" : "reloaded");
    field_text(event, "errors", errors);
    if (!errors)
        describe_reload(event, node->router);
    event_announce(node, event);
    if (errors) {
        node->failed_reloads++;
        return;
    }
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
    bool done = try_reload(node, given, stream);
    fclose(stream);
    log_lines(node, text);
    if (given)
        node_log(node, LEVEL_INFO,
                 done ? "what ran before is back; %s is as it was left" : "cannot go back, so %s runs on",
                 path);
    else
        node_log(node, LEVEL_INFO, done ? "reloaded %s" : "%s was not reloaded, and the old config runs on",
                 path);
    if (done)
        log_outcome(node);
    if (errors)
        fputs(text, errors);
    tell_clients(node, done ? NULL : text);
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
