/* The daemon's share of a reload: the file, the state, the workers, the devices and the sockets. */
#include "srv6d/config/config.h"
#include "srv6d/lib/text.h"
#include "srv6d/os/daemon/daemon.h"
#include "srv6d/os/process/files.h"
#include "srv6d/os/process/host_name.h"

static bool same_text(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

struct config *reload_read_config(void *context, FILE *errors)
{
    struct daemon *daemon = context;
    return config_read(&(struct config_source){daemon->config_path, .files = &process_files,
                                               .host_name = host_name_get().text, .recall = state_recall,
                                               .context = daemon->state},
                       errors);
}

bool reload_prepare(void *context, const struct config *config, struct problem *problem)
{
    struct daemon *daemon = context;
    const struct node_config *wanted = &config->node;
    if (!same_text(wanted->user, daemon->node->router->config->node.user))
        return problem_set(problem, "`user` cannot change while the daemon runs: restart it");
    /* Workers first: they are given back after a failure, while a device keeps the queues that it gained. */
    return worker_pool_grow(daemon, wanted->workers, problem) &&
           device_set_prepare(&daemon->other_devices, &daemon->devices, config, &daemon->device_context,
                              problem) &&
           metrics_listener_prepare(&daemon->metrics, config, problem) &&
           control_set_group(daemon->control, wanted->socket_group, problem);
}

void reload_abort(void *context)
{
    struct daemon *daemon = context;
    metrics_listener_abort(&daemon->metrics);
    device_set_abort(&daemon->other_devices);
    daemon->other_devices = (struct device_set){0};
    if (!daemon->node->router)
        return;
    control_set_group(daemon->control, daemon->node->router->config->node.socket_group, &(struct problem){0});
    worker_pool_assign(daemon, daemon->readers);
    worker_pool_shrink(daemon);
    links_refresh(daemon);
}

/* Before any packet or peer sees the values. What goes wrong is one more warning of the config's. */
static void save_allocations(struct daemon *daemon, struct config *config)
{
    struct problem problem, warning;
    if (state_commit(daemon->state, config->node.state, config->allocations, &problem))
        return;
    problem_set(&warning, "%s: warning: %s", daemon->config_path, problem.text);
    text_escape(problem.text, sizeof(problem.text), warning.text);
    VECTOR_PUSH(&config->warnings, memory_copy_text(problem.text));
}

void reload_commit(void *context, struct config *config)
{
    struct daemon *daemon = context;
    struct device_set next = daemon->other_devices;
    /* Devices that are kept may have new queues, which must not fill up while a big router is built. */
    if (daemon->node->router)
        worker_pool_assign(daemon, daemon->readers);
    save_allocations(daemon, config);
    links_collect_overruns(daemon);
    daemon->other_devices = daemon->devices;
    daemon->devices = next;
}

void reload_switch_router(void *context)
{
    struct daemon *daemon = context;
    worker_pool_assign(daemon, daemon->node->router->config->node.workers);
    worker_pool_shrink(daemon);
    device_set_commit(&daemon->devices, &daemon->other_devices);
    daemon->other_devices = (struct device_set){0};
    reclaim_now(daemon);
    metrics_listener_commit(&daemon->metrics);
    const struct flows_config *flows = daemon->node->router->config->flows;
    collector_follow(&daemon->collector, daemon->loop, flows ? flows->collector : NULL);
    links_refresh(daemon);
}
