/* libmicrohttpd on the control loop. It never blocks, and has no timer while it has no client. */
#pragma once

#include <ev.h>

#include "library.h"

struct http_server;

/* For a GET or HEAD. It answers the connection, or suspends it and calls http_server_wake() on resuming. */
typedef void http_handler(void *context, struct MHD_Connection *connection, const char *path);

struct http_server *http_server_open(struct ev_loop *loop, http_handler *handler, void *context,
                                     struct problem *problem);
/* Takes a listening socket over, in place of the one before. Clients stay. */
void http_server_listen(struct http_server *server, int fd);
void http_server_wake(struct http_server *server);
/* No connection may be suspended. */
void http_server_close(struct http_server *server);

/* `text` is a constant. */
void http_answer(struct MHD_Connection *connection, unsigned status, const char *text);
