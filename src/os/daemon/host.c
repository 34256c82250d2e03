/* The daemon as its node sees it. */
#include <malloc.h>
#include <sys/random.h>
#include <unistd.h>

#include "notify.h"
#include "srv6d/os/daemon/daemon.h"
#include "srv6d/os/port/pcap_library.h"
#include "srv6d/os/process/clock.h"
#include "srv6d/os/process/log.h"
#include "srv6d/os/process/log_output.h"

static nanos now(void *context __attribute__((unused)))
{
    return time_now();
}

static nanos epoch(void *context __attribute__((unused)))
{
    return time_since_1970() - time_now();
}

/* Early in a boot the kernel may have no randomness yet, and a router must not wait for it. */
static uint64_t random_bits(void *context __attribute__((unused)))
{
    uint64_t bits;
    return getrandom(&bits, sizeof(bits), GRND_NONBLOCK) == sizeof(bits) ? bits : time_now();
}

static void write_log(void *context __attribute__((unused)), enum log_level level, const char *text)
{
    (level == LEVEL_ERROR ? log_error : level == LEVEL_INFO ? log_info : log_detail)("%s", text);
}

static uint64_t log_lines_lost(void *context __attribute__((unused)))
{
    return log_output_lost();
}

static const char *state_trouble(void *context)
{
    const struct state *state = ((struct daemon *)context)->state;
    return *state->trouble.text ? state->trouble.text : NULL;
}

static bool was_drained(void *context)
{
    return ((struct daemon *)context)->state->is_drained;
}

static bool keep_drained(void *context, bool is_drained, struct problem *problem)
{
    return state_keep_drained(((struct daemon *)context)->state, is_drained, problem);
}

/* The first worker sends the control loop's packets. */
static void send_output(void *context, struct forwarder *forwarder)
{
    struct daemon *daemon = context;
    worker_post(daemon->workers[0], &forwarder->output);
    wakeup_if_needed(&daemon->wakeup, forwarder, &daemon->reports);
}

static void wake(void *context)
{
    struct daemon *daemon = context;
    ev_async_send(daemon->loop, &daemon->wakeup.wake);
}

/* The first worker is there for as long as the node runs. */
static void wake_data_plane(void *context)
{
    struct daemon *daemon = context;
    worker_run_timer(daemon->workers[0], &daemon->data_plane_timer);
}

static nanos run_data_plane(void *context, struct forwarder *forwarder)
{
    return node_run_data_plane(((struct daemon *)context)->node, forwarder);
}

static bool send_to_collector(void *context, struct bytes message, struct problem *problem)
{
    return collector_send(&((struct daemon *)context)->collector, message, problem);
}

static void reload_begins(void *context __attribute__((unused)))
{
    notify_reloading();
}

static void reload_ends(void *context __attribute__((unused)))
{
    malloc_trim(0); /* a big file leaves much free memory behind */
    notify_ready();
}

struct node_host daemon_host(struct daemon *daemon)
{
    daemon->data_plane_timer = (struct worker_timer){run_data_plane, daemon};
    return (struct node_host){
        .context = daemon,
        .config_path = daemon->config_path,
        .pid = getpid(),
        .now = now,
        .epoch = epoch,
        .random = random_bits,
        .log = write_log,
        .log_lines_lost = log_lines_lost,
        .state_trouble = state_trouble,
        .was_drained = was_drained,
        .keep_drained = keep_drained,
        .observer = reports_observer(&daemon->reports),
        .send = send_output,
        .link = links_status,
        .collect_counters = links_collect_overruns,
        .wake = wake,
        .wake_data_plane = wake_data_plane,
        .tcp = kernel_tcp_host,
        .tcp_context = daemon,
        .reload_begins = reload_begins,
        .read_config = reload_read_config,
        .prepare = reload_prepare,
        .abort = reload_abort,
        .commit = reload_commit,
        .switch_router = reload_switch_router,
        .reload_ends = reload_ends,
        .send_to_collector = send_to_collector,
        .load_bpf = pcap_library_bpf,
        .serve_config_file = serve_config_file,
    };
}
