/* The lines of the Prometheus text format. */

#include "srv6d/node/metric_text.h"

#include <string.h>

void metric_print_head(FILE *out, const char *name, const char *help)
{
    fprintf(out, "# HELP srv6d_%s %s.\n# TYPE srv6d_%s %s\n", name, help, name,
            strstr(name, "_total") ? "counter" : "gauge");
}

void metric_print_label(FILE *out, const char *before, const char *value, const char *after)
{
    fprintf(out, "%s=\"", before);
    for (; *value; value++) {
        if (strchr("\\\"\n", *value))
            fputc('\\', out);
        fputc(*value == '\n' ? 'n' : *value, out);
    }
    fprintf(out, "\"%s", after);
}
