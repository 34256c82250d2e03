/* The Prometheus text format, for each feature's metrics. */
#pragma once

#include <stdio.h>

/* A family's HELP and TYPE. One whose name ends in _total is a counter. */
void metric_print_head(FILE *out, const char *name, const char *help);
/* `before`, then ="value" with its escapes, then `after`. */
void metric_print_label(FILE *out, const char *before, const char *value, const char *after);
