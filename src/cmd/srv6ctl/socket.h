/* srv6ctl's end of the control socket. */
#pragma once

#include "srv6d/ctl/connection.h"

bool connection_open(struct connection *connection, const char *path, struct problem *problem);
/* For what is only a convenience: a read gives up after a second. */
void connection_limit_wait(const struct connection *connection);

/* SIGINT and SIGTERM then end the connection and not the process, so that output can be finished. */
void connection_stop_on_signal(const struct connection *connection);
