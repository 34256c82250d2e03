/*
 * One [probe NAME]. Its requests are routed as any packet of this node's own. Each has the next of many
 * source ports and flow labels, so together they take every equal-cost path, there and back, as often as
 * traffic does.
 */
#pragma once

#include "srv6d/node/alarms.h"
#include "statistics.h"

struct stamp_probe {
    struct node *node;
    const struct probe_config *config; /* a reload replaces it */
    struct timer timer;
    struct stamp_sender sender;
    nanos started, next_send;
    struct stamp_periods periods;
    struct stamp_totals totals;

    unsigned __int128 losses; /* a bit for each of the latest outcomes */
    bool is_failing;
    nanos failing_since;
    struct problem last_error; /* why a request was lost, if anything has said so; or empty */
};

/* It sends nothing before stamp_probe_start(). */
struct stamp_probe *stamp_probe_new(struct node *node, const struct probe_config *config);
/* After each reload too. `ssid` is for a probe that has none yet. */
void stamp_probe_start(struct stamp_probe *probe, uint16_t ssid);
/* Tells of the end of its trouble, before a reload takes it away. */
void stamp_probe_retire(struct stamp_probe *probe);
void stamp_probe_free(struct stamp_probe *probe);

/* Would this section send the same packets, so that it can go on with the probe's figures? */
bool stamp_probe_fits(const struct stamp_probe *probe, const struct probe_config *config);
/* False if the answer is not for this probe. */
bool stamp_probe_take(struct stamp_probe *probe, const struct stamp_answer *answer, nanos time);
/* For each REPLY_NOT_SENT, which may be another's. */
void stamp_probe_note_drop(struct stamp_probe *probe, const struct reply *reply);
void stamp_probe_raise_alarm(const struct stamp_probe *probe, struct alarm_list *list);
