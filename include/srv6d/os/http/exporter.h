/*
 * The HTTP server of [metrics]. It serves /metrics in the Prometheus text format, and /healthz. libmicrohttpd
 * runs on the control loop and is loaded only when the section is there. The text is written a slice at a
 * time, so a scrape does not hold up the protocols.
 */
#pragma once

#include "srv6d/node/node.h"

#include <ev.h>

struct exporter;

struct exporter *exporter_open(struct ev_loop *loop, struct node *node, struct problem *problem);
/* As http_server_listen(). */
void exporter_listen(struct exporter *exporter, int fd);
/* Takes NULL too.  */
void exporter_close(struct exporter *exporter);
