/* A request, and the function that serves each command. */
#pragma once

#include "srv6d/control/client.h"
#include "srv6d/control/parse.h"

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

typedef void handler(const struct request *request);

handler serve_status, serve_ports, serve_vrfs, serve_routes, serve_sids, serve_policies, serve_neighbors,
    serve_path_mtu, serve_evis, serve_macs, serve_segments, serve_vpws, serve_counters, serve_config,
    serve_edit, serve_clear, serve_batch, serve_reload, serve_ping, serve_traceroute, serve_validate,
    serve_audit, serve_explain, serve_capture, serve_monitor, serve_metrics;

/* Forgets the lines that a client has sent so far. */
void batch_discard(struct client *client);
