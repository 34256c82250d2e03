#include <inttypes.h>

#include "show.h"
#include "srv6d/node/metric_text.h"
#include "srv6d/proto/isis/isis.h"
#include "srv6d/proto/isis/show_fields.h"

static void print_adjacencies(FILE *out, const struct isis *isis, const struct router *router)
{
    metric_print_head(out, "isis_adjacency_up", "Whether the port has an IS-IS adjacency");
    VECTOR_EACH(port, &router->config->ports) {
        const struct isis_circuit *circuit = isis_best_circuit(isis, (*port)->isis.circuit_id);
        if (circuit)
            metric_print_label(out, "srv6d_isis_adjacency_up{port", (*port)->name,
                               circuit->adjacency.state == ISIS_UP ? "} 1\n" : "} 0\n");
    }
}

void metrics_print_isis(FILE *out, const void *instance, const struct router *router)
{
    const struct isis *isis = instance;
    const struct isis_statistics *counts = &isis->statistics;
    const struct {
        const char *name, *help;
        uint64_t value;
    } samples[] = {
        {"isis_routers", "Routers that IS-IS reaches, with this one", isis_routers(isis)},
        {"isis_lsps", "LSPs in the database",
         isis->levels[0].database.lsps.count + isis->levels[1].database.lsps.count},
        {"isis_adjacency_changes_total", "Adjacencies that came up or went down", counts->adjacency_changes},
        {"isis_spf_runs_total", "Computations of the routes", counts->spf_runs},
        {"isis_in_pdus_total", "IS-IS PDUs received", counts->received},
        {"isis_out_pdus_total", "IS-IS PDUs sent", counts->sent},
        {"isis_lsps_originated_total", "Versions of this router's own LSPs", counts->lsps_originated},
        {"isis_lsps_retransmitted_total", "LSPs sent again for want of an acknowledgment",
         counts->lsps_retransmitted},
        {"isis_lsps_too_long_total", "LSPs not sent because they exceed a port's MTU", counts->lsps_too_long},
    };
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        metric_print_head(out, samples[i].name, samples[i].help);
        fprintf(out, "srv6d_%s %" PRIu64 "\n", samples[i].name, samples[i].value);
    }
    print_adjacencies(out, isis, router);
}
