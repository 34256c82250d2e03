/*
 * The control socket: a Unix stream socket that carries lines of JSON (docs/control-protocol.md). Each
 * connection is one of the node's clients. This folder only moves the bytes, without ever blocking, and keeps
 * the socket's file; the node parses and serves the requests. All of it runs on the control loop.
 */
#pragma once

#include <ev.h>

#include "srv6d/command/socket.h"
#include "srv6d/node/node.h"
#include "srv6d/os/control/listener.h"

struct control {
    struct ev_loop *loop;
    struct node *node;
    struct listener listener;
    ev_io accepting;
    ev_timer accept_pause;
};

/* Takes the path, over a stale socket but not a live one. Nothing can connect yet. `group` may be NULL. */
struct control *control_open(const char *path, const char *group, struct ev_loop *loop, struct node *node,
                             struct problem *problem);
bool control_listen(struct control *control, struct problem *problem);
/* For a reload that changes `socket-group`. */
bool control_set_group(struct control *control, const char *group, struct problem *problem);
/* Closes the clients too. */
void control_close(struct control *control);
