/* The metrics of `[vrf] verify`. */
#include <inttypes.h>

#include "metrics.h"
#include "srv6d/node/metric_text.h"
#include "srv6d/rib/verdict.h"
#include "verifier.h"

static void print_paths(FILE *out, const struct router *router)
{
    struct verdict_counts *counts = rib_count_verdicts(router->rib);
    metric_print_head(out, "verify_paths", "Remote paths, by what verification last found");
    VECTOR_EACH(vrf, &router->config->vrfs)
        for (size_t i = 0; (*vrf)->verify && i < PATH_VERDICT_COUNT; i++) {
            metric_print_label(out, "srv6d_verify_paths{vrf", (*vrf)->name, ",");
            fprintf(out, "result=\"%s\"} %zu\n", path_verdict_names[i], counts[(*vrf)->index].paths[i]);
        }
    metric_print_head(out, "verify_withdrawn_paths", "Remote paths that are out of use because they fail");
    VECTOR_EACH(vrf, &router->config->vrfs)
        if ((*vrf)->verify) {
            metric_print_label(out, "srv6d_verify_withdrawn_paths{vrf", (*vrf)->name, "} ");
            fprintf(out, "%zu\n", counts[(*vrf)->index].withdrawn);
        }
    free(counts);
}

static void print_counter(FILE *out, const char *name, const char *help, uint64_t value)
{
    metric_print_head(out, name, help);
    fprintf(out, "srv6d_%s %" PRIu64 "\n", name, value);
}

void metrics_print_verify(FILE *out, const void *instance, const struct router *router)
{
    const struct verify_statistics *counts = verifier_statistics(instance);
    print_paths(out, router);
    print_counter(out, "verify_requests_total", "Validation requests that verification has sent",
                  counts->requests);
    print_counter(out, "verify_unanswered_total", "Those that were not answered in time", counts->unanswered);
    print_counter(out, "verify_failures_total", "Times that a path began to mismatch, or a SID fell silent",
                  counts->failures);
}
