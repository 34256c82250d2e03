/* srv6ctl's end of the control socket. */
#pragma once

#include <stdio.h>

#include "srv6d/command/field.h"
#include "srv6d/command/parse.h"

enum exit_status {
    EXIT_GOOD,
    EXIT_FAILED,
    EXIT_USAGE
};

struct connection {
    const char *path;
    int descriptor;
    FILE *in;
    char *line;
    size_t capacity;
};

bool connection_open(struct connection *connection, const char *path, struct problem *problem);
void connection_close(struct connection *connection);

json_t *request_new(struct words words);
/* Takes the request over. If it cannot be sent, the next read says why. */
void connection_send(struct connection *connection, json_t *request);
/* NULL at the end, or after a signal that connection_stop_on_signal() asked for. */
json_t *connection_read(struct connection *connection);
/* The result of a command, or NULL. Its items, which are lines, go to `lines` unless that is NULL. */
json_t *connection_ask(struct connection *connection, const char *command, FILE *lines,
                       struct problem *problem);
/* For what is only a convenience: a read gives up after a second. */
void connection_limit_wait(const struct connection *connection);

/* SIGINT and SIGTERM then end the connection and not the process, so that output can be finished. */
void connection_stop_on_signal(const struct connection *connection);
bool connection_was_stopped(void);
