/*
 * One whole router. Its host gives it a config, link changes, the reports of forwarding, stream events and
 * commands, and then calls node_run(), which says when the node next wants to run. It makes no system call
 * and reads no clock of its own, so any number of them can live in one process.
 *
 * Packets do not pass through here: the host hands them to pipeline_receive(), with `router`, on any thread.
 */
#pragma once

#include "srv6d/lib/timer.h"
#include "srv6d/node/feature.h"

/* A flood of new neighbors or MACs asks for aging_run() after every batch. */
#define AGING_PAUSE (5 * MILLISECOND)

struct node {
    struct node_host host;
    /* A reload replaces it, so nothing keeps a pointer into it from one turn to the next. NULL before the
     * start. */
    struct router *router;
    struct timers timers;
    struct forwarder *forwarder; /* for what the control loop sends */

    const struct feature *const *features;
    void **states; /* by feature */
    size_t feature_count;
    struct {
        handler *serve;
        const struct feature *feature;
    } commands[COMMAND_COUNT];

    struct port_record *port_records; /* as the router's ports */
    struct timer aging_timer, index_timer;
    nanos last_aging;

    struct history *history;
    struct alarm_watch *alarm_watch;

    VECTOR(struct client *) clients;
    size_t batch_octets;
    uint16_t next_identifier;   /* of a probe */
    nanos started, last_change; /* the second: of a route, or anything that makes an event */
    nanos last_config_change;   /* by a reload or a command; zero if there has been none */
    uint64_t reloads, failed_reloads, edits;
    struct {
        char *why; /* its first error; NULL unless the last reload failed */
        nanos at;
    } refusal;
    struct timer reload_timer;
    struct {
        struct config *rollback; /* NULL unless a reload waits for `confirm` */
        struct timer timer;
    } trial;
};

/* Makes that call of every feature that has it. */
#define NODE_TELL(node, call, ...)                                 \
    for (size_t each_ = 0; each_ < (node)->feature_count; each_++) \
        if ((node)->features[each_]->call)                         \
    (node)->features[each_]->call((node)->states[each_], ##__VA_ARGS__)

/* For the calls that a host may leave out. Zero if it has. */
#define NODE_ASK_HOST(node, call) ((node)->host.call ? (node)->host.call((node)->host.context) : 0)

/* For features. */

static inline nanos node_now(const struct node *node)
{
    return node->host.now(node->host.context);
}

__attribute__((format(printf, 3, 4))) void node_log(const struct node *node, enum log_level level,
                                                    const char *format, ...);
/* The one way to send: between the two calls, queue packets on the forwarder. */
struct forwarder *node_begin_sending(struct node *node);
void node_finish_sending(struct node *node);
/* That feature's instance, or NULL. */
void *node_instance(const struct node *node, const struct feature *feature);
/* Has aging_run() called at once, and then whenever it asks. */
void node_schedule_aging(struct node *node);

/* For hosts: lifecycle.c. The start is node_prepare(), and then node_abort() or node_commit(), of reload.h.
 */

struct node *node_new(const struct node_host *host, const feature_list features);
/* Runs the timers that are due, and publishes the rib. Says when to call again: at once, later, or NEVER. */
nanos node_run(struct node *node);
/* On a thread that forwards, with its forwarder begun. Says when to call again. */
nanos node_run_data_plane(struct node *node, struct forwarder *forwarder);
/* Each report of each forwarder, never from inside a call to the host; and how many found no room. */
void node_report(struct node *node, const struct report *report, struct bytes packet);
void node_reports_lost(struct node *node, uint64_t count);
/* The longest time that any of its timers lets pass before it acts on what has happened, such as on silence.
 */
nanos node_longest_wait(const struct node *node);
/* Tells the neighbors that the router is going. */
void node_stop(struct node *node);
/* Once its clients are closed and nothing forwards by it. It leaves retired memory behind. */
void node_free(struct node *node);
