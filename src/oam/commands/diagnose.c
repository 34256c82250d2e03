/* Runs ping, traceroute, validate and audit as a client's job. */
#include "diagnose.h"
#include "srv6d/config/config.h"
#include "srv6d/oam/audit/isis.h"
#include "srv6d/oam/diagnose/outlet.h"
#include "srv6d/packet/address_text.h"
#include "srv6d/proto/isis/feature.h"
#include "srv6d/proto/isis/isis.h"
#include "srv6d/proto/isis/show_fields.h"

static nanos resume(struct client *client, void *job, nanos now)
{
    struct diagnosis *diagnosis = job;
    struct node *node = client->node;
    struct turn turn = {.now = now, .router = node->router, .outlet = diagnose_outlet(node)};
    nanos next = diagnosis->advance(diagnosis, &turn);
    VECTOR_EACH(finding, &turn.findings)
        client_send(client, "item", *finding);
    VECTOR_FREE(&turn.findings);
    if (turn.progress)
        client_send(client, "progress", turn.progress);
    if (turn.result)
        client_finish(client, turn.good, turn.result);
    else if (turn_has_failed(&turn))
        client_fail(client, "%s", turn.problem.text);
    return next;
}

static void on_report(struct client *client, void *job, const struct report *report, struct bytes packet)
{
    struct diagnosis *diagnosis = job;
    if (report->kind != REPORT_REPLY)
        return;
    if (report->reply.kind == REPLY_QUERY && diagnosis->take_text)
        diagnosis->take_text(diagnosis, &report->reply, packet, report->time);
    else if (diagnosis->take(diagnosis, &report->reply, report->time))
        client_wake(client);
}

static void release(void *job)
{
    struct diagnosis *diagnosis = job;
    diagnosis->release(diagnosis);
}

void start_diagnosis(const struct request *request, struct diagnosis *diagnosis)
{
    static const struct job_type type = {.resume = resume, .report = on_report, .release = release};
    client_start_job(request->client, &type, diagnosis);
}

/* No answer would come to another's address, and the silence would be blamed on the network. */
static bool check_source(const struct request *request, struct problem *problem)
{
    struct probe probe = {.source = argument_address(request->arguments, ARG_PROBE_SOURCE)};
    if (!probe_place(request->client->node, request->arguments->values[ARG_VRF], &probe, problem))
        return false;
    if (!probe.source.family)
        return true;
    const struct route *route = vrf_lookup(&request->router->vrfs[probe.vrf->index], &probe.source);
    return (route && (route->paths[0]->target.kind == ROUTE_LOCAL || route->paths[0]->sid)) ||
           problem_set(problem, "source %s is not one of this node's addresses in VRF %s",
                       ip_text(&probe.source).text, probe.vrf->name);
}

/* srv6ctl has resolved what names it could. That leaves the routers' own, from IS-IS. */
static struct ip_addr find_target(const struct request *request)
{
    const struct arguments *arguments = request->arguments;
    const struct domain_map *map = request->router->state->domain.map;
    struct ip_addr target = argument_address(arguments, ARG_TARGET);
    bool wants_ip4 = argument_address(arguments, ARG_PROBE_SOURCE).family == FAMILY_IP4;
    bool in_core = !arguments->values[ARG_VRF] || !strcmp(arguments->values[ARG_VRF], "default");
    for (size_t i = 0; map && in_core && !target.family && i < map->routers.count; i++) {
        const struct domain_router *router = map->routers.items[i];
        if (router->name && argument_is(arguments, ARG_TARGET, router->name))
            target = wants_ip4 ? router->ip4 : router->ip6;
    }
    return target;
}

static void start_probing(const struct request *request, struct diagnosis *(*make)(const struct arguments *))
{
    struct problem problem;
    struct arguments arguments = *request->arguments;
    struct ip_addr target = find_target(request);
    if (!target.family) {
        problem_set(&problem, "'%s' is not an IP address, nor a name that srv6ctl can resolve%s",
                    arguments.values[ARG_TARGET], arguments.values[ARG_VRF] ? "" : " or that IS-IS knows");
        client_refuse(request->client, problem.text);
    } else if (!check_source(request, &problem)) {
        client_fail(request->client, "%s", problem.text);
    } else {
        struct address_text text = ip_text(&target);
        arguments.values[ARG_TARGET] = text.text;
        start_diagnosis(request, make(&arguments));
    }
}

void serve_ping(const struct request *request)
{
    start_probing(request, ping_new);
}

void serve_traceroute(const struct request *request)
{
    start_probing(request, traceroute_new);
}

void serve_validate(const struct request *request)
{
    start_diagnosis(request, validation_new(&request->invocation));
}

static void start_isis_audit(const struct request *request)
{
    const char *const *values = request->arguments->values;
    if (values[ARG_VRF] || values[ARG_EVI] || values[ARG_VPWS]) {
        client_refuse(request->client, "'audit isis' is about the core, and takes no service");
        return;
    }
    const struct isis *isis = request_isis(request, node_instance(request->client->node, &isis_feature));
    if (!isis)
        return;
    struct isis_topology *topology = isis_topology_new(isis);
    start_diagnosis(request, audit_isis_new(request->router, topology, node_now(request->client->node)));
    isis_topology_free(topology);
}

void serve_audit(const struct request *request)
{
    if (request->arguments->values[ARG_ISIS]) {
        start_isis_audit(request);
        return;
    }
    struct problem problem;
    struct diagnosis *audit =
        audit_new(request->router, request->arguments, node_now(request->client->node), &problem);
    if (audit)
        start_diagnosis(request, audit);
    else
        client_fail(request->client, "%s", problem.text);
}
