/*
 * All that is wrong now, on this router or as seen from it. No alarm is stored: each feature reads its own
 * state when it is asked, so none can be left standing after its cause has gone. A healthy router has none,
 * and neither has what the operator turned off. docs/monitoring.md lists the kinds and their subjects.
 */
#pragma once

#include "srv6d/node/node.h"

/* For an alarm with no event of its own. The node notes when it first sees it, and logs its start and end. */
#define SINCE_FIRST_SEEN NEVER

struct alarm {
    const char *kind;    /* a literal, such as "port-down" */
    const char *subject; /* the port, peer, router, prefix...; with the kind, it tells one from all others */
    nanos since;         /* on the node's clock */
    const char *text;    /* one line. It may hold words from a peer, and is not yet safe for a terminal */
};

/* For a feature's `alarms`. The texts are copied. */
__attribute__((format(printf, 5, 6))) void alarm_raise(struct alarm_list *list, const char *kind,
                                                       const char *subject, nanos since, const char *format,
                                                       ...);

/* The alarm lasts for the call. */
typedef void alarm_visitor(void *context, const struct alarm *alarm);

/* Each present alarm, by kind and then by subject. */
void node_alarms(const struct node *node, alarm_visitor *visit, void *context);
/* One with SINCE_FIRST_SEEN may have begun or ended. An event or a change of routes says so by itself. */
void node_review_alarms(const struct node *node);

/* For the node itself. The second is for the end of each turn. */
struct alarm_watch *alarm_watch_new(struct node *node);
void alarm_watch_run(struct node *node);
/* From now on no alarm is logged as it begins or ends. For a simulation whose log nobody will read. */
void alarm_watch_stop(struct alarm_watch *watch);
void alarm_watch_free(struct alarm_watch *watch);
