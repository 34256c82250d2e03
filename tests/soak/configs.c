/* A plan as text: each router's config, and the lab file. */
#include <err.h>

#include "plan.h"

/* Short, as is the hello interval, so that a settling takes few packets. */
enum {
    HOLD_TIME = 9
};

static const char *const metrics[METRICS] = {"delay", "te", "igp"};

static const char *yes_no(bool value)
{
    return value ? "yes" : "no";
}

static void write_port(FILE *out, const char *name, const struct plan_end *end, const struct plan_host *host)
{
    fprintf(out, "\n[port %s]\ntype = %s\ndevice = %s\n", name, host && host->is_tun ? "tun" : "ethernet",
            end->device);
    if (host && host->vlan)
        fprintf(out, "vlan = %u\n", host->vlan);
}

struct plan_address plan_address(const struct plan_router *router)
{
    struct plan_address address;
    if (router->area)
        snprintf(address.text, sizeof(address.text), "fd00:0:%u::%u", router->area, router->number);
    else
        snprintf(address.text, sizeof(address.text), "fd00::%u", router->number);
    return address;
}

const char *plan_core_prefix(const struct plan *plan)
{
    return plan->has_areas ? "fd00::/32" : "fd00::/64";
}

static void write_peer(FILE *out, const struct plan_router *peer, bool reflects)
{
    fprintf(out, "\n[peer %s]\naddress = %s\nhold-time = %d\nreflect = %s\n", peer->name,
            plan_address(peer).text, HOLD_TIME, yes_no(reflects));
}

static void write_border(FILE *out, const struct plan *plan, const struct plan_router *router)
{
    if (router->summarizes)
        fprintf(out, "summary = 5f00:0:%1$u000::/%2$d, fd00:0:%1$u::/48\n", router->area, SUMMARY_LENGTH);
    if (router->announces_unreachable)
        fputs("announce-unreachable = yes\n", out);
    if (router->leaks)
        fprintf(out, "leak = 5f00::/16, %s\n", plan_core_prefix(plan));
}

/* Routers with keys are in the midst of changing them, so some sign with the one and some with the other. */
static void write_isis(FILE *out, const struct plan *plan, const struct plan_router *router)
{
    static const char *const digests[] = {"md5", "sha-256", "sha-1", "sha-512", "sha-224", "sha-384"},
                             *const protections[PROTECTIONS] = {"link", "node", "srlg"};
    fprintf(out, "\n[isis]\narea = 49.%04u\ntopology = %s\nti-lfa = %s\n", 1 + router->area,
            plan->is_multi_topology ? "multi" : "single", yes_no(router->has_ti_lfa));
    if (router->area)
        fprintf(out, "level = %s\n", router->is_border ? "1-2" : "1");
    if (plan->has_areas ? router->has_ti_lfa : plan->has_algorithm)
        fprintf(out, "protect = %s\n", protections[router->protection]);
    write_border(out, plan, router);
    PLAN_EACH(key, router->keys, plan->has_keys ? COUNT_OF(router->keys) : 0)
        fprintf(out, "key = %1$u hmac-%2$s secret%1$u\n", 1 + *key, digests[*key % COUNT_OF(digests)]);
}

/*
 * All services have one color. The last path is the router's own End, and so holds while the far PE answers.
 * A summary hides the loss of another router, so a path through one has liveness.
 */
static void write_template(FILE *out, const struct plan *plan, const struct plan_router *router)
{
    const struct plan_router *next = &plan->routers[router->number % plan->core_count];
    fputs("\n[policy steered]\ncolor = 10\n", out);
    if (plan->has_areas)
        fprintf(out, "path = 400 dynamic metric %s exclude 1\n", metrics[router->number % METRICS]);
    fprintf(out, "path = 300 dynamic avoid %s\n", next->name);
    if (router->number % 2)
        fprintf(out, "path = 200 segments 5f00:0:%u::\nliveness = yes\nliveness-interval = 1000\n",
                first_locator(next));
    if (plan->has_areas && router->number % 4 == 1)
        fprintf(out, "path = 200 segments 5f00:0:%u:: weight 2\n", router->locator);
    fprintf(out, "path = 100 segments 5f00:0:%u::\n", router->locator);
    if (plan->has_areas && router->number % 3 == 0)
        fputs("fallback = drop\n", out);
}

/* It wins over the template for one far PE. */
static void write_policy_to_one(FILE *out, const struct plan *plan, const struct plan_router *router)
{
    const struct plan_router *far = &plan->routers[(router->number + 1) % plan->core_count];
    if (far != router)
        fprintf(out,
                "\n[policy direct]\ncolor = 10\nendpoint = %s\npath = 200 dynamic metric te\n"
                "path = 100 segments 5f00:0:%u::\n",
                plan_address(far).text, router->locator);
}

/* All routers take part, and the definitions differ only in their priority. */
static void write_algorithm(FILE *out, const struct plan *plan, const struct plan_router *router)
{
    static const char *const constraints[METRICS] = {"exclude = 9", "include-any = 0 1", "include-all = 5"};
    fputs("\n[algorithm 128]\n", out);
    if (!router->follows_definition)
        fprintf(out, "metric = %s\n%s\n", metrics[plan->algorithm_metric],
                constraints[plan->algorithm_metric]);
    if (!router->follows_definition && plan->has_areas && router->number % 3 == 0)
        fprintf(out, "priority = %u\n", 200 - router->number);
    fprintf(out, "\n[locator fast]\nprefix = 5f00:1:%u::/48\nalgorithm = 128\ncompress = %s\n",
            router->locator, router->is_compressed ? "next-csid" : "no");
}

static void write_link_attributes(FILE *out, const struct plan *plan, const struct wire *wire)
{
    unsigned set = wire->attributes;
    if (wire->is_measured)
        fputs("measure = yes\n", out);
    else
        fprintf(out, "delay = %u\n", 100 * (1 + set % 3));
    if (wire->is_excluded)
        fputs("affinity = 9\n", out);
    else
        fprintf(out, "affinity = %u%s\n", set % 2, plan->has_areas ? " 5" : "");
    fprintf(out, "srlg = %u\n", set % 4);
    if (plan->has_areas && set >= ATTRIBUTE_SETS / 2)
        fprintf(out, "te-metric = %u\n", 5 * (1 + set % 5));
}

static void write_core_port(FILE *out, const struct plan *plan, const struct wire *wire,
                            const struct plan_end *end)
{
    write_port(out, end->device, end, NULL);
    fprintf(out, "isis = yes\nmetric = %u\nhello-interval = %u\n%s", end->metric, plan->hello_interval,
            link_of(plan, wire)->has_bfd ? "bfd = yes\nbfd-interval = 300\n" : "");
    if (wire->is_lan)
        fputs("network = lan\n", out);
    if (wire->is_lan && end->priority)
        fprintf(out, "priority = %u\n", end->priority);
    if (wire->only_level)
        fprintf(out, "level = %u\n", wire->only_level);
    if (plan->has_algorithm || (plan->has_areas && plan->has_policies))
        write_link_attributes(out, plan, wire);
    else if (plan->has_areas)
        fprintf(out, "srlg = %u\n", wire->attributes % 4);
}

static void write_core(FILE *out, const struct plan *plan, const struct plan_router *router)
{
    fprintf(out, "\n[locator main]\nprefix = 5f00:0:%u::/48\ncompress = %s\n", router->locator,
            router->is_compressed ? "next-csid" : "no");
    if (plan->has_algorithm)
        write_algorithm(out, plan, router);
    write_isis(out, plan, router);
    if (plan->has_policies)
        write_template(out, plan, router);
    if (plan->has_policies && plan->has_areas && router->number % 2 == 0)
        write_policy_to_one(out, plan, router);
    PLAN_EACH(wire, plan->wires, plan->core_wire_count)
        PLAN_EACH(end, wire->ends, 2)
            if (end->router == router && end->has_port)
                write_core_port(out, plan, wire, end);
    fprintf(out, "\n[bgp]\nas = 65000\n");
    /* Reflectors with an even number name none of their clients. */
    bool accepts = router->is_reflector && router->number % 2 == 0;
    if (accepts)
        fprintf(out, "\n[peer clients]\naccept = %s\nhold-time = %d\nreflect = yes\n", plan_core_prefix(plan),
                HOLD_TIME);
    PLAN_EACH(peer, plan->routers, plan->core_count)
        if (peer != router &&
            (!plan->has_reflectors || peer->is_reflector || (router->is_reflector && !accepts)))
            write_peer(out, peer, router->is_reflector && !peer->is_reflector);
}

static void write_subnet(FILE *out, const struct plan_host *host)
{
    fprintf(out, "address = 10.0.%1$u.1/24, fd00:a:%1$u::1/64\n", host->subnet);
}

/* One end of the link between a CE and a PE, which is end 0. */
static void write_ce_session(FILE *out, const struct plan_host *host, const struct leg *leg, unsigned end)
{
    unsigned link = (unsigned)(leg - host->legs);
    fprintf(out, "address = fd00:b:%u:%u::%u/64\n", host->subnet, link, 1 + end);
    fprintf(
        out,
        "bfd-interval = 300\n\n[peer %s-%u]\naddress = fd00:b:%u:%u::%u\nas = %u\nhold-time = %d\nbfd = %s\n",
        leg->port, link, host->subnet, link, 2 - end, end ? 65000 : 65100 + host->ce->number, HOLD_TIME,
        yes_no(leg->wire->has_bfd));
    if (end)
        fprintf(out, "import = all\nexport = all\n");
    else
        fprintf(out, "vrf = v%u\n", leg->service->number);
}

static void write_ce(FILE *out, const struct plan_host *host)
{
    fprintf(out, "\n[bgp]\nas = %u\n\n[vrf default]\nannounce = connected\n", 65100 + host->ce->number);
    write_port(out, "lan", host->ce_lan->ends, NULL);
    fprintf(out, "trusted = no\n");
    write_subnet(out, host);
    PLAN_EACH(leg, host->legs, host->leg_count) {
        write_port(out, leg->wire->ends[1].device, &leg->wire->ends[1], host);
        write_ce_session(out, host, leg, 1);
    }
}

static void write_leg(FILE *out, const struct plan_host *host, const struct leg *leg)
{
    const struct service *service = leg->service;
    write_port(out, leg->port, leg->wire->ends, host);
    if (service->kind != SERVICE_VPWS)
        fprintf(out, service->kind == SERVICE_VRF ? "vrf = v%u\n" : "evi = %u\n", service->number);
    if (host->ce)
        write_ce_session(out, host, leg, 0);
    else if (service->kind == SERVICE_VRF)
        write_subnet(out, host);
    if (host_has_segment(host))
        fprintf(
            out,
            "segment = %s\n\n[segment %s]\nesi = 00:11:11:11:11:11:11:11:11:%02x\nmode = %s\nelection = %s\n"
            "ac-df = %s\n",
            leg->port, leg->port, host->index, host->is_single_active ? "single-active" : "all-active",
            host->has_hrw ? "hrw" : "modulo", yes_no(host->has_ac_df));
}

static void write_service(FILE *out, const struct plan *plan, const struct service *service)
{
    static const char *const titles[] = {
        [SERVICE_VRF] = "vrf v", [SERVICE_EVI] = "evi ", [SERVICE_VPWS] = "vpws w"};
    fprintf(out, "\n[%s%u]\nroute-target = %d:%u\n", titles[service->kind], service->number,
            65000 + service->kind, 1 + service->vpn);
    if (plan->has_policies)
        fputs("color = 10\n", out);
    /* In some VPNs only some PEs ask for it. */
    if (plan->has_algorithm && (service->vpn % 2 == 0 || service->router->number % 2))
        fputs("locator = fast\n", out);
    if (service->kind == SERVICE_EVI)
        fprintf(out, "aging = %d\nmove-limit = 0\n", MAC_AGING);
    if (service->irb)
        fprintf(out, "vrf = v%u\naddress = 10.200.0.254/24, fd00:200::fe/64\nirb = %s\n",
                service->irb->number, plan->is_asymmetric ? "asymmetric" : "symmetric");
    if (service->kind == SERVICE_VPWS)
        fprintf(out, "ethernet-tag = %u\nremote-tag = %u\n", 1 + service->wire_end, 2 - service->wire_end);
    PLAN_EACH(host, plan->hosts, plan->host_count)
        PLAN_EACH(leg, host->legs, host->leg_count) {
            if (leg->service != service || !leg->has_port)
                continue;
            if (service->kind == SERVICE_VPWS)
                fprintf(out, "port = %s\n", leg->port);
            if (host->has_route)
                fprintf(out, "route = 10.1.%1$u.0/24 via 10.0.%1$u.2\n", host->subnet);
        }
    PLAN_EACH(host, plan->hosts, plan->host_count)
        PLAN_EACH(leg, host->legs, host->leg_count)
            if (leg->service == service && leg->has_port)
                write_leg(out, host, leg);
}

char *plan_config(const struct plan *plan, const struct plan_router *router)
{
    char *text;
    size_t length;
    FILE *out = memory_check(open_memstream(&text, &length));
    fprintf(out, "[node]\nname = %s\naddress = %s\nstate = state\n", router->name, plan_address(router).text);
    if (router->ce_of)
        write_ce(out, router->ce_of);
    else
        write_core(out, plan, router);
    PLAN_EACH(service, plan->services, plan->service_count)
        if (service->router == router && service->is_present)
            write_service(out, plan, service);
    fclose(out);
    return text;
}

void plan_write_lab(const struct plan *plan, FILE *out)
{
    fprintf(out, "name: soak\ntopology:\n  defaults: {kind: linux}\n  nodes:\n");
    PLAN_EACH(router, plan->routers, plan->router_count)
        fprintf(out,
                "    %1$s:\n      image: srv6d\n      cmd: srv6d -c /etc/srv6d/srv6d.conf\n"
                "      binds: [%1$s.conf:/etc/srv6d/srv6d.conf:ro]\n",
                router->name);
    if (plan->first_to_switch)
        fputs("    " SWITCH_NAME ":\n      kind: bridge\n", out);
    fprintf(out, "    hosts:\n      image: srv6d-host\n  links:\n");
    PLAN_EACH(wire, plan->wires, plan->wire_count)
        fprintf(out, "    - endpoints: [%s:%s, %s:%s]\n      mtu: %u\n      vars: {delay-ms: %g}\n",
                wire->ends[0].node, wire->ends[0].device, wire->ends[1].node, wire->ends[1].device, wire->mtu,
                (double)wire->delay / MILLISECOND);
}

FILE *lab_file_create(const char *folder, const char *name, const char *suffix)
{
    char *path;
    if (asprintf(&path, "%s/%s%s", folder, name, suffix) < 0)
        abort();
    FILE *file = fopen(path, "w");
    if (!file)
        err(2, "cannot write %s", path);
    free(path);
    return file;
}
