/* A request, from its line to its handler. */
#pragma once

#include "srv6d/command/parse.h"
#include "srv6d/config/config.h"
#include "srv6d/node/client.h"

/* It lasts until its handler returns. By then the handler has answered, or has started a job. */
struct request {
    struct client *client;
    struct router *router;
    const json_t *message;
    struct words words;
    struct invocation invocation;
    const struct arguments *arguments;
};

void request_serve(struct client *client, const char *line, size_t length);
