/* What [metrics] serves: /metrics, written a slice at a time, and /healthz. */
#pragma once

#include "srv6d/control/control.h"

struct exporter;

struct exporter *exporter_open(struct control *control, struct problem *problem);
/* As http_server_listen(). */
void exporter_listen(struct exporter *exporter, int fd);
/* Takes NULL too. The control socket may be gone by then. */
void exporter_close(struct exporter *exporter);
