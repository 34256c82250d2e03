/* The streams of `monitor` and `capture`. */
#pragma once

#include "srv6d/control/client.h"

/* Tells the packet path what the clients now want to be shown. */
void interests_publish(struct control *control);

json_t *event_new(const char *name, nanos time);
/* Takes the event over, and sends it to each monitor. `control` is NULL once the socket is closed. */
void event_announce(struct control *control, json_t *event);
/* What the reload that made this router has discarded, undone or warned of; mostly nothing. */
void describe_reload(json_t *object, const struct router *router);
