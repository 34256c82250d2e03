/*
 * The client's side of the commands, which srv6ctl and the simulator share. A command is sent as a line of
 * JSON, and the answer is printed as it arrives (view.h), as JSON or laid out for a person. A transport moves
 * the bytes, so a real router and a simulated one are asked, and answer, in the same words.
 *
 * This header has a client's conversation with a router.
 */
#pragma once

#include <stdio.h>

#include "srv6d/command/field.h"
#include "srv6d/command/parse.h"

enum exit_status {
    EXIT_GOOD,
    EXIT_FAILED,
    EXIT_USAGE
};

struct connection;

struct connection_transport {
    /* Waits for some of the answer. Zero or less is its end. */
    ssize_t (*receive)(struct connection *connection, char *bytes, size_t size);
    void (*send)(struct connection *connection, const char *bytes, size_t length);
    void (*close)(struct connection *connection);
    /* Did the answer end because the client chose to stop? */
    bool (*was_stopped)(const struct connection *connection);
};

struct connection {
    const struct connection_transport *transport;
    const char *path; /* where the router is, for messages */
    int descriptor;   /* for a transport that has one */
    FILE *in;
    char *line;
    size_t capacity;
};

/* For a transport to call, on a connection that is zero but for its `path` and `descriptor`. */
void connection_start(struct connection *connection, const struct connection_transport *transport);
void connection_close(struct connection *connection);

json_t *request_new(struct words words);
/* Takes the request over. If it cannot be sent, the next read says why. */
void connection_send(struct connection *connection, json_t *request);
/* NULL at the end, or once it was stopped. */
json_t *connection_read(struct connection *connection);
/* The result of a command, or NULL. Its items, which are lines, go to `lines` unless that is NULL. */
json_t *connection_ask(struct connection *connection, const char *command, FILE *lines,
                       struct problem *problem);
