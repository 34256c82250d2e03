/* The streams of `monitor` and `capture`. */
#pragma once

#include "srv6d/node/client.h"

/* Tells the packet path what the clients now want to be shown. */
void interests_publish(struct node *node);

/* One that happens now, and one that happened at a time on the node's clock. */
json_t *event_new(const struct node *node, const char *name);
json_t *event_new_at(const struct node *node, const char *name, nanos time);
/* `time_us`, since 1970. */
void field_time(json_t *object, const struct node *node, nanos time);
/* Takes the event over, and sends it to each monitor.  */
void event_announce(struct node *node, json_t *event);
/* What the reload that made this router has discarded, undone or warned of; mostly nothing. */
void describe_reload(json_t *object, const struct router *router);
