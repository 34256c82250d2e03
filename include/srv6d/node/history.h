/*
 * The events that a node remembers, for `show log` and for a diagnosis of the past.
 *
 * When it is full, the kind with the most events gives one up: the oldest of its subject with the most. So a
 * flapping port pushes out only its own past, and a flood of one kind, however many subjects it has, pushes
 * out no rarer kind. Nothing expires, so it needs no timer.
 *
 * The kinds that begin and end trouble, and their subjects. docs/control-protocol.md has all, with fields.
 *
 *     port, isis, neighbor     the port
 *     bfd                      the neighbor's address
 *     bgp                      the peer's name
 *     isis-link                "A - B", two other routers; the fields `from` and `to` have each name
 *     isis-router, overload    the router's name
 *     locator                  the prefix; the field `router` says whose it is or was
 *     vpws                     its name
 *     link-loss                the port; so has link-reflector
 *     probe                    its name
 *     verify                   the SID
 *     alarm                    the alarm's own, for the alarms that no other event tells of
 *
 * `config`, whose subject is its action, tells of reloads and commands, and `mac-duplicate` has the MAC.
 */
#pragma once

#include <jansson.h>

#include "srv6d/lib/time.h"

enum {
    HISTORY_EVENTS_MAX = 10000
};

enum trouble {
    TROUBLE_NONE, /* news, such as a reload */
    TROUBLE_BEGINS,
    TROUBLE_ENDS, /* or something has come up for the first time: then no TROUBLE_BEGINS is before it */
};

struct past_event {
    nanos time;          /* on the node's clock */
    const char *kind;    /* as `event` in `monitor` */
    const char *subject; /* may be empty */
    enum trouble trouble;
    const char *text;   /* one line. It may hold words from a peer, and is not yet safe for a terminal */
    const char *fields; /* the others that `monitor` gives, as a JSON object: see past_event_fields() */
};

struct history;

struct history *history_new(void);
void history_free(struct history *history);
/* Copies it. */
void history_add(struct history *history, const struct past_event *event);

/*
 * In the order of their times: the first at `since` or later, and then each next one. NULL at the end. An
 * event lasts until the next is added.
 */
const struct past_event *history_first(const struct history *history, nanos since);
const struct past_event *history_next(const struct history *history, const struct past_event *event);

#define HISTORY_EACH(event, history, since)                                         \
    for (const struct past_event *(event) = history_first(history, since); (event); \
         (event) = history_next(history, event))

/* A new object. */
json_t *past_event_fields(const struct past_event *event);
