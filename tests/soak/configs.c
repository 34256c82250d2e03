/* A plan as text: each router's config, and the lab file. */
#include <err.h>

#include "plan.h"

/* Short, as is the hello interval, so that a settling takes few packets. */
enum {
    HOLD_TIME = 9
};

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

static void write_peer(FILE *out, const struct plan_router *peer, bool reflects)
{
    fprintf(out, "\n[peer %s]\naddress = fd00::%u\nhold-time = %d\nreflect = %s\n", peer->name, peer->number,
            HOLD_TIME, yes_no(reflects));
}

/* Routers with keys are in the midst of changing them, so some sign with the one and some with the other. */
static void write_isis(FILE *out, const struct plan *plan, const struct plan_router *router)
{
    static const char *const keys[] = {"1 hmac-md5 old", "2 hmac-sha-256 new"};
    fprintf(out, "\n[isis]\narea = 49.%04u\ntopology = %s\nti-lfa = %s\n", 1 + router->area,
            plan->is_multi_topology ? "multi" : "single", yes_no(router->has_ti_lfa));
    if (router->area)
        fprintf(out, "level = %s\n", router->area == router->number ? "1-2" : "1");
    if (plan->has_algorithm)
        fprintf(out, "protect = %s\n", router->number % 2 ? "node" : "srlg");
    if (router->leaks)
        fputs("leak = 5f00::/16, fd00::/64\n", out);
    for (unsigned i = 0; plan->has_keys && i < COUNT_OF(keys); i++)
        fprintf(out, "key = %s\n", keys[(router->number + i) % COUNT_OF(keys)]);
}

/* All services have one color. The last path is the router's own End, and so holds while the far PE answers.
 */
static void write_policy(FILE *out, const struct plan *plan, const struct plan_router *router)
{
    const struct plan_router *next = &plan->routers[router->number % plan->core_count];
    fprintf(out, "\n[policy steered]\ncolor = 10\npath = 300 dynamic avoid %s\n", next->name);
    if (router->number % 2)
        fprintf(out, "path = 200 segments 5f00:0:%u::\nliveness = yes\nliveness-interval = 1000\n",
                next->number);
    fprintf(out, "path = 100 segments 5f00:0:%u::\n", router->locator);
}

/* It has every router and link, so it reaches what plain routing does. Each router defines it. */
static void write_algorithm(FILE *out, const struct plan_router *router)
{
    fprintf(out, "\n[algorithm 128]\nmetric = delay\nexclude = 9\n");
    fprintf(out, "\n[locator fast]\nprefix = 5f00:1:%u::/48\nalgorithm = 128\ncompress = %s\n",
            router->locator, router->is_compressed ? "next-csid" : "no");
}

static void write_link_attributes(FILE *out, const struct plan *plan, const struct wire *wire)
{
    unsigned number = (unsigned)(wire - plan->wires);
    fprintf(out, "delay = %u\naffinity = %u\nsrlg = %u\n", 100 * (1 + number % 3), number % 2, number % 4);
}

static void write_core(FILE *out, const struct plan *plan, const struct plan_router *router)
{
    fprintf(out, "\n[locator main]\nprefix = 5f00:0:%u::/48\ncompress = %s\n", router->locator,
            router->is_compressed ? "next-csid" : "no");
    if (plan->has_algorithm)
        write_algorithm(out, router);
    write_isis(out, plan, router);
    if (plan->has_policies)
        write_policy(out, plan, router);
    PLAN_EACH(wire, plan->wires, plan->core_wire_count)
        PLAN_EACH(end, wire->ends, 2)
            if (end->router == router && end->has_port) {
                write_port(out, end->device, end, NULL);
                fprintf(out, "isis = yes\nmetric = %u\nhello-interval = %u\n%s", end->metric,
                        plan->hello_interval, wire->has_bfd ? "bfd = yes\nbfd-interval = 300\n" : "");
                if (wire->is_lan)
                    fputs("network = lan\n", out);
                if (plan->has_algorithm)
                    write_link_attributes(out, plan, wire);
            }
    fprintf(out, "\n[bgp]\nas = 65000\n");
    /* Reflectors with an even number name none of their clients. */
    bool accepts = router->is_reflector && router->number % 2 == 0;
    if (accepts)
        fprintf(out, "\n[peer clients]\naccept = fd00::/64\nhold-time = %d\nreflect = yes\n", HOLD_TIME);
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
    fprintf(out, "[node]\nname = %s\naddress = fd00::%u\nstate = state\n", router->name, router->number);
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
