/* What [metrics] serves: /metrics, written a slice at a time, and /healthz. */
#pragma once

#include "srv6d/node/node.h"

#include <ev.h>

struct exporter;

struct exporter *exporter_open(struct ev_loop *loop, struct node *node, struct problem *problem);
/* As http_server_listen(). */
void exporter_listen(struct exporter *exporter, int fd);
/* Takes NULL too.  */
void exporter_close(struct exporter *exporter);
