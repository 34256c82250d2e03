/* What an operator would add to the plan's bare configs. None of it stops any traffic. */
#include <stdarg.h>

#include "score.h"

/* What all routers of a network do alike. */
struct habits {
    bool has_isis_password, has_bgp_password, has_ids, has_link_addresses, writes_mtu, writes_rds, adds_paths;
    unsigned pipe_vpns, tagged_vpns; /* a bit for each */
    const char *allowed;
};

struct stanza *service_stanza(const struct world *world, const struct service *service)
{
    static const char
        *const kinds[] = {[SERVICE_VRF] = "vrf", [SERVICE_EVI] = "evi", [SERVICE_VPWS] = "vpws"},
               *const initials[] = {[SERVICE_VRF] = "v", [SERVICE_EVI] = "", [SERVICE_VPWS] = "w"};
    char title[WORD_SIZE];
    snprintf(title, sizeof(title), "%s%u", initials[service->kind], service->number);
    return document_find(&world->documents[router_index(world, service->router)], kinds[service->kind],
                         title);
}

static void maybe_add(uint64_t *random, unsigned percent, struct stanza *stanza, const char *key,
                      const char *value)
{
    if (chance(random, percent))
        stanza_add(stanza, key, "%s", value);
}

static void write_core_filter(const struct plan *plan, struct stanza *filter, uint64_t *random)
{
    bool lists_targets = chance(random, 50);
    /* A segment's route has no target of a VPN. */
    PLAN_EACH(host, plan->hosts, plan->host_count)
        lists_targets &= !host_has_segment(host);
    stanza_add(filter, "rule", "reject prefix 10.99.0.0/16 le 32");
    maybe_add(random, 50, filter, "rule", "reject community 65000:666");
    unsigned listed[SERVICE_VPWS + 1] = {0};
    PLAN_EACH(service, plan->services, lists_targets ? plan->service_count : 0) {
        if (!(listed[service->kind] >> service->vpn & 1))
            stanza_add(filter, "rule", "accept community target:%u:%u", 65000 + service->kind,
                       1 + service->vpn);
        listed[service->kind] |= 1U << service->vpn;
    }
    if (!lists_targets)
        stanza_add(filter, "rule", chance(random, 50) ? "accept" : "accept set community 65000:100");
}

static void write_core_peers(const struct plan *plan, struct document *document, const struct habits *habits,
                             uint64_t *random)
{
    bool filters = chance(random, 35);
    if (filters)
        write_core_filter(plan, document_open(document, "filter core"), random);
    VECTOR_EACH(each, &document->stanzas) {
        struct stanza *peer = *each;
        if (strcmp(peer->kind, "peer") != 0 || stanza_find(peer, "vrf"))
            continue;
        if (habits->has_bgp_password)
            stanza_add(peer, "password", "ibgp7");
        maybe_add(random, 30, peer, "as", "65000");
        maybe_add(random, 30, peer, "families", "vpnv4 vpnv6 evpn");
        maybe_add(random, 15, peer, "max-prefixes", "5000");
        maybe_add(random, habits->adds_paths ? 80 : 0, peer, "add-path", "yes");
        maybe_add(random, filters ? 60 : 0, peer, "import", "core");
        maybe_add(random, filters ? 60 : 0, peer, "export", "core");
    }
}

static void write_core_router(struct world *world, const struct plan_router *router,
                              const struct habits *habits, uint64_t *random)
{
    struct document *document = &world->documents[router_index(world, router)];
    struct stanza *node = document_open(document, "node"), *isis = document_open(document, "isis"),
                  *icmp = document_open(document, "icmp");
    if (habits->has_ids) {
        stanza_add(node, "router-id", "192.0.2.%u", router->number);
        stanza_add(node, "system-id", "0000.0000.%04u", router->number);
    }
    maybe_add(random, 30, node, "locator-block", "5f00::/16");
    if (habits->has_isis_password)
        stanza_add(isis, "password", "igp7");
    maybe_add(random, 50, isis, "overload", "no");
    maybe_add(random, 20, isis, "announce", "none");
    if (router->is_reflector && chance(random, 50))
        stanza_add(document_open(document, "bgp"), "cluster-id", "192.0.2.%u", router->number);
    write_core_peers(world->plan, document, habits, random);
    maybe_add(random, 15, icmp, "tunneling", "yes");
    /* Drawn in every mode, so that a seed has the same network in each. */
    unsigned rate = 1 + draw(random, 20), burst = 1 + draw(random, 10);
    if (world->mode == MODE_LIMITED) {
        stanza_add(icmp, "rate", "%u", rate);
        stanza_add(icmp, "burst", "%u", burst);
    }
    if (world->mode != MODE_UNVALIDATED) {
        struct stanza *validation = document_open(document, "validation");
        stanza_add(validation, "enable", "yes");
        stanza_add(validation, "allow", "%s", habits->allowed);
    }
    /* A settling waits for as long as this. */
    stanza_add(document_open(document, "validation"), "interval", "9");
}

/* One router steers what it sends to a second through a third, by a color that it gives to all its routes. */
static void write_policy(struct world *world, uint64_t *random)
{
    const struct plan *plan = world->plan;
    size_t first = draw(random, plan->core_count);
    const struct plan_router *end = &plan->routers[(first + 1) % plan->core_count],
                             *transit = &plan->routers[(first + 2) % plan->core_count];
    struct document *head = &world->documents[first];
    struct stanza *sid = document_open(&world->documents[router_index(world, transit)],
                                       "sid 5f00:0:%u:ffee::", transit->locator),
                  *policy = document_open(head, "policy detour");
    stanza_add(sid, "behavior", "End");
    maybe_add(random, 50, sid, "flavors", "psp");
    stanza_add(policy, "segments", "%s", sid->title);
    stanza_add(policy, "color", "100");
    stanza_add(policy, "endpoint", "%s", plan_address(end).text);
    stanza_add(document_open(head, "filter color"), "rule", "accept set color 100");
    VECTOR_EACH(peer, &head->stanzas)
        if (!strcmp((*peer)->kind, "peer") && !stanza_find(*peer, "vrf") && !stanza_find(*peer, "import"))
            stanza_add(*peer, "import", "color");
}

static void write_core_link(struct world *world, const struct wire *wire, const struct habits *habits,
                            uint64_t *random)
{
    unsigned number = 1 + (unsigned)(wire - world->plan->wires);
    const struct wire *link = link_of(world->plan, wire);
    bool is_tagged = !leads_to_switch(wire) && chance(random, 15);
    /* Each of these takes from the link's MTU. */
    bool has_two_tags = is_tagged && !habits->writes_mtu && chance(random, 50),
         is_802_1ad = has_two_tags && chance(random, 50);
    for (unsigned side = 0; side < 2 && wire->ends[side].router; side++) {
        const struct plan_end *end = &wire->ends[side];
        struct stanza *port =
            document_open(&world->documents[router_index(world, end->router)], "port %s", end->device);
        if (habits->has_link_addresses)
            stanza_add(port, "address", "fd00:c:%td::%td/64", 1 + (link - world->plan->wires),
                       1 + side + (wire - link));
        if (habits->writes_mtu)
            stanza_add(port, "mtu", "%u", wire->mtu);
        if (is_tagged)
            stanza_add(port, "vlan", has_two_tags ? "%u.7" : "%u", 10 + number);
        if (is_802_1ad)
            stanza_add(port, "vlan-protocol", "802.1ad");
        if (chance(random, 10))
            stanza_add(port, "mac", "02:00:00:00:%02u:%02u", number, 1 + side);
    }
}

/* Every address that a site has, but for the one behind a default route. */
static const char *open_sites_list(struct document *document)
{
    struct stanza *list = document_open(document, "prefixes sites");
    if (!list->settings.count) {
        stanza_add(list, "prefix", "10.0.0.0/8 le 32");
        stanza_add(list, "prefix", "fd00::/16 le 128");
    }
    return list->title;
}

static void write_vrf_filter(struct document *pe, struct stanza *vrf, const char *key, uint64_t *random)
{
    struct stanza *filter = document_open(pe, "filter %s-%s", vrf->title, key);
    maybe_add(random, 40, filter, "rule", "reject prefix 10.0.99.0/24 le 32");
    stanza_add(filter, "rule", "accept prefixes %s%s", open_sites_list(pe),
               chance(random, 30) ? " set community 65000:200" : "");
    stanza_add(filter, "rule", "accept prefix 0.0.0.0/0");
    stanza_add(filter, "rule", "accept prefix ::/0");
    stanza_add(vrf, key, "%s", filter->title);
}

static void write_vrf(struct world *world, const struct service *service, const struct habits *habits,
                      uint64_t *random)
{
    struct stanza *vrf = service_stanza(world, service);
    maybe_add(random, 40, vrf, "announce", "connected static bgp");
    if (habits->pipe_vpns >> service->vpn & 1)
        stanza_add(vrf, "hop-limit", "pipe");
    maybe_add(random, 10, vrf, "verify", "report");
    maybe_add(random, 15, vrf, "dscp", "10");
    maybe_add(random, 20, vrf, "max-routes", "500");
    if (chance(random, 15))
        write_vrf_filter(&world->documents[router_index(world, service->router)], vrf, "import", random);
    if (chance(random, 15))
        write_vrf_filter(&world->documents[router_index(world, service->router)], vrf, "export", random);
    if (chance(random, 25)) {
        stanza_add(vrf, "address", "10.255.%u.%u", service->router->number, service->number);
        maybe_add(random, 40, vrf, "core-visibility", "masked");
    }
    if (chance(random, 20)) {
        struct stanza *sid =
            document_open(&world->documents[router_index(world, service->router)],
                          "sid 5f00:0:%u:ff%02u::", service->router->locator, service->number);
        stanza_add(sid, "behavior", "End.DT46");
        stanza_add(sid, "vrf", "%s", vrf->title);
    }
}

static void write_service(struct world *world, const struct service *service, const struct habits *habits,
                          uint64_t *random)
{
    struct stanza *stanza = service_stanza(world, service);
    if (chance(random, 35)) {
        struct key_line *both = stanza_find(stanza, "route-target"), target = *both;
        strcpy(both->key, "import-target");
        stanza_add(stanza, "export-target", "%s", target.value);
    }
    if (habits->writes_rds)
        stanza_add(stanza, "rd", "192.0.2.%u:%u", service->router->number, service->number);
    if (!stanza_find(stanza, "locator"))
        maybe_add(random, 15, stanza, "locator", "main");
    if (service->kind == SERVICE_VRF)
        write_vrf(world, service, habits, random);
    if (service->kind == SERVICE_EVI && habits->tagged_vpns >> service->vpn & 1)
        stanza_add(stanza, "ethernet-tag", "%u", 10 + service->vpn);
    if (service->irb)
        maybe_add(random, 40, stanza, "gateway-mac", "00:00:5e:00:01:01");
}

/* The second of a chain, which all of a PE's customers share. */
static const char *open_customers_filter(struct document *pe)
{
    struct stanza *filter = document_open(pe, "filter customers");
    if (!filter->settings.count) {
        stanza_add(filter, "rule", "reject as-path _64496_");
        stanza_add(filter, "rule", "accept delete community 65000:*");
    }
    return filter->title;
}

static void write_ce_sessions(struct world *world, const struct plan_host *host, uint64_t *random)
{
    bool has_origin = chance(random, 40);
    PLAN_EACH(leg, host->legs, host->leg_count) {
        struct document *pe = &world->documents[router_index(world, leg->service->router)],
                        *ce = &world->documents[router_index(world, host->ce)];
        struct stanza *peer = document_open(pe, "peer %s-%td", leg->port, leg - host->legs);
        if (chance(random, 40)) {
            stanza_add(peer, "password", "ce%u", host->index);
            stanza_add(document_open(ce, "peer %s", peer->title), "password", "ce%u", host->index);
        }
        if (chance(random, 30)) {
            stanza_add(peer, "ttl-security", "yes");
            stanza_add(document_open(ce, "peer %s", peer->title), "ttl-security", "yes");
        }
        if (has_origin)
            stanza_add(peer, "site-of-origin", "65000:%u", 100 + host->index);
        maybe_add(random, 40, peer, "max-prefixes", "100");
        maybe_add(random, 20, peer, "default-originate", "yes");
        maybe_add(random, 30, peer, "families", "ipv4 ipv6");
        if (chance(random, 50)) {
            struct stanza *filter = document_open(pe, "filter %s", leg->port);
            stanza_add(filter, "rule", "accept prefix 10.0.%u.0/24", host->subnet);
            stanza_add(filter, "rule", "accept prefix fd00:a:%u::/48 le 64", host->subnet);
            stanza_add(peer, "import", "%s %s", leg->port,
                       chance(random, 50) ? open_customers_filter(pe) : "");
        }
    }
}

/* `side` is the end of a packet that is far from the port: "dst" on the way in, and "src" on the way out. */
static void write_acl(struct document *pe, struct stanza *port, const char *key, const char *side,
                      uint64_t *random)
{
    struct stanza *acl = document_open(pe, "acl %s-%s", port->title, side);
    maybe_add(random, 40, acl, "rule", "reject proto udp dst-port 137-139");
    if (chance(random, 40))
        stanza_add(acl, "rule", "drop %s 10.0.99.0/24", side);
    if (chance(random, 40)) {
        stanza_add(acl, "rule", chance(random, 50) ? "accept" : "accept set dscp 0");
    } else {
        stanza_add(acl, "rule", "accept %s %s", side, open_sites_list(pe));
        stanza_add(acl, "rule", "accept %s 203.0.113.0/24", side);
        stanza_add(acl, "rule", "accept proto icmp");
    }
    stanza_add(port, key, "%s", acl->title);
}

/* What the customer has ordered for its ports. */
static void write_order(struct world *world, const struct plan_host *host, uint64_t *random)
{
    PLAN_EACH(leg, host->legs, host->leg_count) {
        struct document *pe = &world->documents[router_index(world, leg->service->router)];
        struct stanza *port = document_open(pe, "port %s", leg->port);
        if (chance(random, 20))
            write_acl(pe, port, "acl-in", "dst", random);
        if (chance(random, 15))
            write_acl(pe, port, "acl-out", "src", random);
        maybe_add(random, host_kind(host) == SERVICE_VRF ? 30 : 0, port, "source-check",
                  host->leg_count == 1 && chance(random, 70) ? "strict" : "loose");
        maybe_add(random, 15, port, "rate-in", "10G");
        maybe_add(random, 15, port, "rate-out", "10G");
    }
}

__attribute__((format(printf, 3, 4))) static void
give_address(struct world *world, const struct plan_host *host, const char *format, ...)
{
    char text[WORD_SIZE];
    struct ip_prefix address;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);
    if (!prefix_from_text(text, &address))
        abort();
    VECTOR_PUSH(&world->addresses[host->index], address);
}

/* Different VPNs use the same addresses. `defaults` has a bit for each VPN that has its default route. */
static void write_site(struct world *world, const struct plan_host *host, unsigned *defaults,
                       uint64_t *random)
{
    bool is_routed = host_kind(host) == SERVICE_VRF;
    unsigned subnet = host->subnet;
    give_address(world, host, is_routed ? "10.0.%u.2/24" : "10.200.0.%u/24",
                 is_routed ? subnet : 100 + subnet);
    give_address(world, host, is_routed ? "fd00:a:%u::2/64" : "fd00:200::1:%u/64", subnet);
    write_order(world, host, random);
    if (host->ce)
        write_ce_sessions(world, host, random);
    if (host->ce || !is_routed)
        return;
    struct stanza *vrf = service_stanza(world, host->legs[0].service);
    struct document *pe = &world->documents[router_index(world, host->legs[0].service->router)];
    maybe_add(random, host->is_tun ? 0 : 10, document_open(pe, "port %s", host->legs[0].port),
              "router-advertisements", "yes");
    if (chance(random, 25)) {
        stanza_add(vrf, "route", "10.1.%u.0/24 via 10.0.%u.2", subnet, subnet);
        give_address(world, host, "10.1.%u.9", subnet);
    }
    if (chance(random, 10)) {
        stanza_add(vrf, "route", "fd00:d:%u::/48 via fd00:a:%u::2", subnet, subnet);
        give_address(world, host, "fd00:d:%u::9", subnet);
    }
    if (!(*defaults >> host_vpn(host) & 1) && chance(random, 20)) {
        *defaults |= 1U << host_vpn(host);
        stanza_add(vrf, "route", "default via 10.0.%u.2", subnet);
        stanza_add(vrf, "route", "default via fd00:a:%u::2", subnet);
        give_address(world, host, "203.0.113.1");
    }
}

void operator_write_configs(struct world *world, uint64_t *random)
{
    const struct plan *plan = world->plan;
    char prefixes[WORD_SIZE];
    snprintf(prefixes, sizeof(prefixes), "%s 5f00::/16", plan_core_prefix(plan));
    const char *const allowed[] = {"isis", "isis bgp", prefixes};
    struct habits habits = {.allowed = allowed[draw(random, COUNT_OF(allowed))]};
    habits.has_isis_password = chance(random, 40);
    habits.has_bgp_password = chance(random, 40);
    habits.has_ids = chance(random, 60);
    habits.has_link_addresses = chance(random, 40);
    habits.writes_mtu = chance(random, 30);
    habits.writes_rds = chance(random, 50);
    habits.adds_paths = chance(random, 25);
    for (unsigned vpn = 0; vpn < plan->vpn_count; vpn++) {
        habits.pipe_vpns |= (unsigned)chance(random, 25) << vpn;
        habits.tagged_vpns |= (unsigned)chance(random, 20) << vpn;
    }
    PLAN_EACH(router, plan->routers, plan->router_count) {
        char *text = plan_config(plan, router);
        world->documents[router_index(world, router)] = document_read(text);
        free(text);
    }
    PLAN_EACH(router, plan->routers, plan->core_count)
        write_core_router(world, router, &habits, random);
    PLAN_EACH(wire, plan->wires, plan->core_wire_count)
        write_core_link(world, wire, &habits, random);
    PLAN_EACH(service, plan->services, plan->service_count)
        write_service(world, service, &habits, random);
    if (plan->core_count > 2 && chance(random, 25))
        write_policy(world, random);
    unsigned defaults = 0;
    PLAN_EACH(host, plan->hosts, plan->host_count)
        write_site(world, host, &defaults, random);
}
