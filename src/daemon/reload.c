/* A reload reads the file and opens what is new beside what runs. After that nothing can fail. */
#include <malloc.h>

#include "srv6d/base/log.h"
#include "srv6d/base/text.h"
#include "srv6d/config/config.h"
#include "srv6d/daemon/daemon.h"
#include "srv6d/daemon/notify.h"
#include "srv6d/rib/build.h"
#include "srv6d/rib/rib.h"

static bool same_text(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

/* Before any packet or peer sees the values. What goes wrong is one more warning of the config's. */
static void save_allocations(struct daemon *daemon, struct description *description)
{
    struct problem problem, warning;
    if (state_commit(daemon->state, description->node.state, description->allocations, &problem))
        return;
    problem_set(&warning, "%s: warning: %s", daemon->config_path, problem.text);
    text_escape(problem.text, sizeof(problem.text), warning.text);
    VECTOR_PUSH(&description->warnings, memory_copy_text(problem.text));
}

static void take_note(struct daemon *daemon, struct description *description)
{
    save_allocations(daemon, description);
    VECTOR_EACH(warning, &description->warnings)
        log_info("%s", *warning);
}

/* The router stays as it is. Devices do not: a namespace may have been made anew. */
static void commit_unchanged(struct daemon *daemon, struct description *description,
                             struct device_set *devices)
{
    struct device_set old_devices = daemon->devices;
    struct description *running = daemon->router->desc;
    take_note(daemon, description);
    __typeof__(running->warnings) old_warnings = running->warnings; /* their line numbers may differ */
    running->warnings = description->warnings;
    description->warnings = old_warnings;
    description_free(description);
    links_collect_overruns(daemon);
    router_keep(daemon->router);
    daemon->devices = *devices;
    worker_pool_assign(daemon, daemon->readers);
    device_set_commit(&daemon->devices, &old_devices);
    links_update(daemon);
}

void reload_commit(struct daemon *daemon, struct description *description, struct device_set *devices)
{
    struct router *previous = daemon->router;
    struct device_set old_devices = daemon->devices;
    take_note(daemon, description);
    links_collect_overruns(daemon);
    daemon->router = router_build(description, previous);
    daemon->devices = *devices;
    links_adopt_router(daemon, previous);
    protocols_adopt(daemon);
    rib_publish(daemon->router->rib);
    worker_pool_assign(daemon, description->node.workers);
    worker_pool_shrink(daemon);
    device_set_commit(&daemon->devices, &old_devices);
    reclaim_now(daemon);
    if (previous)
        router_free(previous);
    protocols_start(daemon);
    links_update(daemon);
    upkeep_timer_start(daemon);
    /* A big file leaves much free memory behind. */
    malloc_trim(0);
}

static bool is_unchanged(const struct daemon *daemon, const struct description *description)
{
    return description->digest && description->digest == daemon->router->desc->digest;
}

static bool prepare(struct daemon *daemon, const struct description *description, struct device_set *devices,
                    struct problem *problem)
{
    const struct node_desc *node = &description->node, *running = &daemon->router->desc->node;
    if (!same_text(node->user, running->user))
        return problem_set(problem, "`user` cannot change while the daemon runs: restart it");
    /* Workers first: they are given back after a failure, while a device keeps the queues that it gained. */
    return worker_pool_grow(daemon, node->workers, problem) &&
           device_set_prepare(devices, &daemon->devices, description, &daemon->device_context, problem) &&
           (is_unchanged(daemon, description) || protocols_prepare(daemon, description, problem)) &&
           (same_text(node->socket_group, running->socket_group) ||
            control_set_group(daemon->control, node->socket_group, problem));
}

static bool try_reload(struct daemon *daemon, struct description *given, FILE *errors)
{
    struct config_source source = {daemon->config_path, .recall = state_recall, .context = daemon->state};
    struct description *description = given ? given : config_read(&source, errors);
    if (!description)
        return false;
    struct device_set devices = {0};
    struct problem problem;
    bool prepared = prepare(daemon, description, &devices, &problem);
    if (!prepared) {
        protocols_abort(daemon);
        device_set_abort(&devices);
    }
    /* Devices that are kept may have new queues, which must not fill up while a big router is built. */
    worker_pool_assign(daemon, daemon->readers);
    if (prepared) {
        (is_unchanged(daemon, description) ? commit_unchanged : reload_commit)(daemon, description, &devices);
        return true;
    }
    fprintf(errors, "%s: %s\n", given ? "the earlier config" : daemon->config_path, problem.text);
    description_free(description);
    worker_pool_shrink(daemon);
    links_update(daemon);
    upkeep_timer_start(daemon);
    return false;
}

static void log_lines(const char *text)
{
    while (*text) {
        size_t length = strcspn(text, "\n");
        (memmem(text, length, ": warning: ", strlen(": warning: ")) ? log_info
                                                                    : log_error)("%.*s", (int)length, text);
        text += length + (text[length] == '\n');
    }
}

static void log_outcome(const struct reload_outcome *outcome)
{
    log_detail("prefixes changed by the reload: %zu", outcome->prefixes_changed);
    if (outcome->discarded)
        log_info("the reload discarded %zu run-time change%s", outcome->discarded,
                 outcome->discarded == 1 ? "" : "s");
    VECTOR_EACH(port, &outcome->switched)
        log_info("the reload undid 'port %s %s'", (*port)->enabled ? "down" : "up", (*port)->name);
}

/* From the file, unless a description is given. */
static bool reload(struct daemon *daemon, struct description *given, FILE *errors)
{
    char *text;
    size_t length;
    FILE *stream = memory_check(open_memstream(&text, &length));
    notify_reloading();
    bool done = try_reload(daemon, given, stream);
    fclose(stream);
    log_lines(text);
    if (given)
        log_info(done ? "what ran before is back; %s is as it was left" : "cannot go back, so %s runs on",
                 daemon->config_path);
    else
        log_info(done ? "reloaded %s" : "%s was not reloaded, and the old config runs on",
                 daemon->config_path);
    if (done)
        log_outcome(router_outcome(daemon->router));
    if (errors)
        fputs(text, errors);
    control_reloaded(daemon->control, done ? NULL : text);
    notify_ready();
    free(text);
    return done;
}

bool reload_config(void *context, FILE *errors)
{
    return reload(context, NULL, errors);
}

bool reload_restore(void *context, struct description *description)
{
    return reload(context, description, NULL);
}
