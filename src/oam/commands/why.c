#include "srv6d/oam/why/why.h"

#include "diagnose.h"
#include "srv6d/proto/bgp/feature.h"
#include "srv6d/proto/isis/feature.h"

static struct why_tables begin_reading(void *node)
{
    return (struct why_tables){node_begin_sending(node), node_instance(node, &bgp_feature),
                               node_instance(node, &isis_feature)};
}

static void finish_reading(void *node)
{
    node_finish_sending(node);
}

void serve_why(const struct request *request)
{
    struct why_host tables = {request->client->node, begin_reading, finish_reading};
    struct problem problem;
    struct diagnosis *why = why_new(&tables, request->arguments, &problem);
    if (why)
        start_diagnosis(request, why);
    else
        client_refuse(request->client, problem.text);
}
