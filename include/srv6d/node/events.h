/* Events, for the log, the history and `monitor`; and what the streams of `monitor` and `capture` want. */
#pragma once

#include "srv6d/node/client.h"
#include "srv6d/node/history.h"

/* Tells the packet path what the clients now want to be shown. */
void interests_publish(struct node *node);

/* One that happens now, and one that happened at a time on the node's clock. */
json_t *event_new(const struct node *node, const char *name);
json_t *event_new_at(const struct node *node, const char *name, nanos time);
/* `time_us`, since 1970. */
void field_time(json_t *object, const struct node *node, nanos time);
/* The same as an RFC 3339 text. */
void field_date(json_t *object, const char *key, const struct node *node, nanos time);
/* Takes the event over, and sends it to each monitor. It is not kept: most events want event_record(). */
void event_announce(struct node *node, json_t *event);

struct event_summary {
    const char *subject; /* as in history.h; may be NULL */
    enum trouble trouble;
    enum {
        LOGGED_AS_INFO,
        LOGGED_AS_ERROR,
        LOGGED_AS_DETAIL,
        NOT_LOGGED, /* it has lines of its own, or packets can cause it at any rate */
    } logged;
};

/* As event_announce(), but the event also gets a line of text, is logged, and is kept in the history. */
__attribute__((format(printf, 4, 5))) void
event_record(struct node *node, json_t *event, struct event_summary summary, const char *format, ...);

/* Only keeps it in the history. The caller keeps the event. */
void event_keep(struct node *node, json_t *event, nanos time, struct event_summary summary, const char *text);

/* Notes that a command has made so many changes to the running config. */
void event_record_edit(struct node *node, const char *command, size_t count);
/* What the reload that made this router has discarded, undone or warned of; mostly nothing. */
void describe_reload(json_t *object, const struct router *router);
