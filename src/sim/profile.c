/* Makes the sites' profiles, and says how two sites are related. */
#include "profile.h"

#include "bridge.h"
#include "srv6d/config/acl.h"
#include "stand_in.h"

#define APPEND_ALL(to, from)     \
    VECTOR_EACH(appended_, from) \
    VECTOR_PUSH(to, *appended_)

struct targets targets_of(const community_list *both, const community_list *imports,
                          const community_list *exports)
{
    struct targets targets = {0};
    APPEND_ALL(&targets.imports, both);
    APPEND_ALL(&targets.imports, imports);
    APPEND_ALL(&targets.exports, both);
    APPEND_ALL(&targets.exports, exports);
    return targets;
}

void targets_free(struct targets *targets)
{
    VECTOR_FREE(&targets->imports);
    VECTOR_FREE(&targets->exports);
}

bool targets_have(const community_list *list, const struct community *target)
{
    VECTOR_EACH(each, list)
        if (SAME(each, target))
            return true;
    return false;
}

static bool targets_meet(const struct targets *one, const struct targets *other)
{
    VECTOR_EACH(target, &one->exports)
        if (targets_have(&other->imports, target))
            return true;
    VECTOR_EACH(target, &other->exports)
        if (targets_have(&one->imports, target))
            return true;
    return false;
}

static char *copy_text(const char *text)
{
    return text ? memory_copy_text(text) : NULL;
}

void port_digest_limits(const struct port_config *port, uint64_t *acls, uint64_t *rates)
{
    const struct port_service_config *service = &port->service;
    const struct acl_config *lists[] = {service->acl_in, service->acl_out};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        if (lists[i])
            *acls = hash_pair(*acls + i, lists[i]->lookup.digest);
    uint64_t limits[] = {service->rate_in, service->rate_out, service->burst};
    if (service->rate_in || service->rate_out)
        *rates = hash_bytes(*rates, limits, sizeof(limits));
}

static void read_service(struct profile *profile, const struct port_config *port)
{
    const struct vrf_config *vrf = port->evi ? (port->evi->irb ? port->evi->irb->vrf : NULL) : port->vrf;
    if (vrf) {
        profile->vrf = memory_copy_text(vrf->name);
        profile->vrf_targets = TARGETS_OF(&vrf->bgp);
    }
    port_digest_limits(port, &profile->acls, &profile->rates);
    if (port->evi && port->evi->irb)
        port_digest_limits(port->evi->irb, &profile->acls, &profile->rates);
    if (port->evi) {
        profile->service = sim_text("evi %u", port->evi->number);
        profile->evi = port->evi->number;
        profile->tag = port->evi->vlan_aware ? port->vlan : 0;
        profile->bridge_targets = TARGETS_OF(&port->evi->bgp);
    } else if (port->vpws) {
        profile->service = sim_text("vpws %s", port->vpws->name);
        profile->vpws = memory_copy_text(port->vpws->name);
        profile->tag = port->vpws->ethernet_tag;
        profile->remote_tag = vpws_config_remote_tag(port->vpws);
        profile->bridge_targets = TARGETS_OF(&port->vpws->bgp);
    } else {
        profile->service = copy_text(profile->vrf);
    }
    profile->is_single_active = port->segment && port->segment->single_active;
}

/* A routed port at that end, on the site's VLAN. */
static const struct port *ce_port_at(const struct sim_end *end, const struct sim_site *site)
{
    const struct sim_router *ce = sim_router_at(end);
    const struct router *router = ce && ce->node && ce != site->router ? ce->node->router : NULL;
    for (size_t i = 0; router && i < router->config->ports.count; i++) {
        const struct port_config *port = router->config->ports.items[i];
        if (port->vrf && port->device && ce->devices.items[port->device->index] == end &&
            sim_site_takes(site, port))
            return &router->ports[i];
    }
    return NULL;
}

static void take_ce(struct profile *profile, const struct sim_end *end, const struct port *port)
{
    profile->ce = sim_router_at(end);
    profile->ce_port = memory_copy_text(port->config->name);
    profile->mac = port->mac;
    VECTOR_EACH(address, &port->config->addresses)
        if (!ip_is_link_local(&address->addr))
            VECTOR_PUSH(&profile->addresses, *address);
    if (profile->addresses.count)
        return;
    /* On an unnumbered link it speaks from its own addresses. */
    const struct vrf_config *vrf = port->config->vrf;
    VECTOR_EACH(own, vrf->index ? &vrf->addresses : &profile->ce->node->router->config->node.addresses)
        VECTOR_PUSH(&profile->addresses, prefix_of(own, family_bits(own->family)));
}

static bool is_site_end(const struct sim_end *end)
{
    VECTOR_EACH(site, &end->link->sim->sites)
        if ((*site)->end == end)
            return true;
    return false;
}

static void find_ce(struct profile *profile)
{
    const struct sim_site *site = profile->site;
    const struct sim_end *far = sim_end_opposite(site->end);
    const struct port *port = ce_port_at(far, site);
    for (size_t i = 0; !port && site->lan && i < site->lan->ends.count; i++) {
        far = sim_end_opposite(site->lan->ends.items[i]);
        port = is_site_end(far) ? NULL : ce_port_at(far, site);
    }
    if (port)
        take_ce(profile, far, port);
}

const struct ip_prefix *profile_beyond(const struct profile *profile, const struct ip_addr *address)
{
    VECTOR_EACH(each, &profile->beyond)
        if (SAME(&each->addr, address))
            return each;
    return NULL;
}

bool profile_shares_beyond(const struct profile *profile, const struct ip_prefix *beyond)
{
    const struct ip_prefix *own = profile_beyond(profile, &beyond->addr);
    return own && (own->length <= beyond->length || !beyond->length);
}

static void add_beyond(struct profile *profile, const struct ip_addr *address, unsigned length)
{
    const struct ip_addr *first = profile_routed_address(profile, address->family);
    if (!profile_beyond(profile, address) && !(first && SAME(first, address)))
        VECTOR_PUSH(&profile->beyond, (struct ip_prefix){*address, (uint8_t)length});
}

static bool leads_to(const struct route *route, const struct port *port)
{
    for (size_t i = 0;
         route && i < route->count && path_order(route->paths[i]) == path_order(route->paths[0]); i++)
        if (route->paths[i]->port == port && route->paths[i]->target.kind == ROUTE_NEXT_HOP)
            return true;
    return false;
}

struct prefix_search {
    struct profile *profile;
    const struct port *gateway;
    size_t found[2];
};

static bool try_prefix(void *context, const struct ip_prefix *prefix, const void *route)
{
    struct prefix_search *search = context;
    struct ip_addr address = address_within(prefix);
    if (!leads_to(route, search->gateway) || !ip_is_unicast(&address) ||
        prefix_list_contains(&search->profile->gateways, &address) ||
        !leads_to(vrf_lookup(search->gateway->vrf, &address), search->gateway))
        return true;
    if (search->found[family_index(address.family)]++ < ROUTED_PREFIXES_MAX)
        add_beyond(search->profile, &address, prefix->length);
    else
        search->profile->has_untried_prefixes = true;
    return true;
}

/* Could a further host be there? An EVI's subnet is at no one site, and a simulated router has just its own.
 */
static bool has_room_for(const struct profile *profile, const struct route *route,
                         const struct ip_addr *address)
{
    const struct sim_site *site = profile->site;
    if (!site->host || site->is_bridged || route->paths[0]->target.kind != ROUTE_CONNECTED ||
        route->paths[0]->port != sim_site_gateway(site))
        return false;
    VECTOR_EACH(other, &site->router->sim->sites) {
        const prefix_list *lists[] = {&(*other)->gateways, &(*other)->addresses};
        for (size_t i = 0; i < COUNT_OF(lists) && site->lan && site->lan == (*other)->lan; i++)
            VECTOR_EACH(used, lists[i])
                if (SAME(&used->addr, address))
                    return false;
    }
    return true;
}

/* A new prefix elsewhere takes nothing from a site that has only the default route. */
static void add_touched(struct profile *profile, const touched_list *touched)
{
    const struct port *gateway = sim_site_gateway(profile->site);
    size_t most = profile->beyond.count + TOUCHED_PREFIXES_MAX;
    for (size_t i = 0; gateway && i < touched->count && !profile->has_untried_changes; i++) {
        const struct touched_address *each = &touched->items[i];
        struct ip_prefix prefix;
        const struct route *route = vrf_match(gateway->vrf, &each->address, &prefix);
        if (!route || (!prefix.length && each->has_home) ||
            !(prefix_list_contains(&profile->gateways, &each->address)
                  ? has_room_for(profile, route, &each->address)
                  : leads_to(route, gateway)))
            continue;
        if (profile->beyond.count < most)
            add_beyond(profile, &each->address, prefix.length);
        else
            profile->has_untried_changes = true;
    }
}

static bool is_routed(const struct profile *profile, const struct ip_addr *address)
{
    return !profile->is_bridged || prefix_list_contains(&profile->gateways, address);
}

static struct profile *profile_new(struct sim_site *site)
{
    struct profile *profile = NEW(struct profile);
    *profile = (struct profile){.name = sim_text("%s:%s", site->router->name, site->port),
                                .port = memory_copy_text(site->port),
                                .router = site->router,
                                .end = site->end,
                                .site = site,
                                .tags = site->tags,
                                .carried = site->carried,
                                .is_bridged = site->is_bridged,
                                .mac = site->mac};
    APPEND_ALL(&profile->gateways, &site->gateways);
    return profile;
}

static void recall_beyond(struct profile *profile, const struct profile *earlier)
{
    if (earlier)
        VECTOR_EACH(each, &earlier->beyond)
            add_beyond(profile, &each->addr, each->length);
}

static struct profile *read_profile(struct sim_site *site, const struct profile *earlier)
{
    struct profile *profile = profile_new(site);
    struct prefix_search search = {profile, sim_site_gateway(site), {0}};
    read_service(profile, sim_site_port(site)->config);
    if (site->host) {
        APPEND_ALL(&profile->addresses, &site->addresses);
    } else {
        find_ce(profile);
    }
    recall_beyond(profile, earlier);
    VECTOR_EACH(address, &profile->addresses)
        if (is_routed(profile, &address->addr))
            add_beyond(profile, &address->addr, address->length);
    if (search.gateway)
        vrf_walk(search.gateway->vrf, NULL, try_prefix, &search);
    return profile;
}

static void recall_ce(struct profile *profile, const struct profile *earlier)
{
    profile->ce = earlier->ce;
    profile->ce_port = copy_text(earlier->ce_port);
    profile->mac = earlier->mac;
    APPEND_ALL(&profile->addresses, &earlier->addresses);
}

static struct profile *recall_profile(struct sim_site *site, const struct profile *earlier)
{
    static const community_list none;
    struct profile *profile = profile_new(site);
    profile->service = copy_text(earlier->service);
    profile->vrf = copy_text(earlier->vrf);
    profile->vpws = copy_text(earlier->vpws);
    profile->evi = earlier->evi;
    profile->acls = earlier->acls;
    profile->rates = earlier->rates;
    profile->tag = earlier->tag;
    profile->remote_tag = earlier->remote_tag;
    profile->is_single_active = earlier->is_single_active;
    profile->vrf_targets = targets_of(&none, &earlier->vrf_targets.imports, &earlier->vrf_targets.exports);
    profile->bridge_targets =
        targets_of(&none, &earlier->bridge_targets.imports, &earlier->bridge_targets.exports);
    recall_ce(profile, earlier);
    return profile;
}

static bool is_attached_alike(const struct profile *profile, const struct sim_site *site)
{
    return profile->end == site->end && SAME(&profile->tags, &site->tags);
}

/* The one of that name, or else the one whose port has only been renamed. May be NULL. */
static const struct profile *earlier_profile(const struct sim_site *site, const profile_list *earlier)
{
    char *name = sim_text("%s:%s", site->router->name, site->port);
    const struct profile *named = profile_named(earlier, name);
    free(name);
    for (size_t i = 0; !named && i < earlier->count; i++)
        if (is_attached_alike(earlier->items[i], site) &&
            !sim_site_named(site->router->sim, site->router->name, earlier->items[i]->port))
            return earlier->items[i];
    return named;
}

static void find_absent_hop(struct profile *profile)
{
    address_list present = {0};
    sim_stand_in_list_next_hops(profile->site, &present);
    VECTOR_EACH(hop, &present) {
        bool is_there = !profile->site->host;
        VECTOR_EACH(known, &profile->next_hops)
            is_there |= SAME(known, hop);
        VECTOR_EACH(own, &profile->addresses)
            is_there |= SAME(&own->addr, hop);
        if (!is_there)
            profile->absent_hop = *hop;
    }
    VECTOR_FREE(&present);
}

static struct profile *profile_of(struct sim_site *site, const profile_list *earlier_list)
{
    const struct profile *earlier = earlier_list ? earlier_profile(site, earlier_list) : NULL;
    if (!site->router->node && !earlier)
        return NULL;
    struct profile *profile =
        site->router->node ? read_profile(site, earlier) : recall_profile(site, earlier);
    if (!earlier) {
        sim_stand_in_list_next_hops(site, &profile->next_hops);
        return profile;
    }
    free(profile->name);
    profile->name = memory_copy_text(earlier->name);
    if (earlier->ce && !earlier->ce->node && !profile->addresses.count && !profile->ce)
        recall_ce(profile, earlier);
    recall_beyond(profile, earlier);
    VECTOR_EACH(leg, &earlier->legs)
        APPEND_ALL(&profile->next_hops, &(*leg)->next_hops);
    find_absent_hop(profile);
    return profile;
}

static bool same_service(const struct profile *one, const struct profile *other)
{
    return !strcmp(one->service, other->service);
}

/* Those of an Ethernet segment; or routed ports with one subnet that lead to one node of the lab. */
static bool share_host(const struct profile *one, const struct profile *other)
{
    const char *behind = sim_end_opposite(one->end)->node;
    return sim_sites_share_host(one->site, other->site) ||
           (one->site->host && other->site->host && !one->is_bridged && *behind &&
            one->router != other->router && !strcmp(behind, sim_end_opposite(other->end)->node) &&
            profiles_share_vpn(one, other) && one->addresses.count && other->addresses.count &&
            SAME(one->addresses.items, other->addresses.items));
}

static int compare_names(const void *one, const void *other)
{
    return strcmp((*(struct profile *const *)one)->name, (*(struct profile *const *)other)->name);
}

profile_list profiles_make(const struct sim *sim, const profile_list *earlier, const touched_list *touched)
{
    profile_list profiles = {0};
    VECTOR_EACH(site, &sim->sites) {
        struct profile *profile = profile_of(*site, earlier);
        if (!profile)
            continue;
        add_touched(profile, touched);
        VECTOR_PUSH(&profiles, profile);
    }
    if (profiles.count)
        qsort(profiles.items, profiles.count, sizeof(*profiles.items), compare_names);
    VECTOR_EACH(profile, &profiles) {
        (*profile)->index = (size_t)(profile - profiles.items);
        VECTOR_EACH(leg, &profiles)
            if (share_host(*profile, *leg))
                VECTOR_PUSH(&(*profile)->legs, *leg);
    }
    return profiles;
}

void profiles_free(profile_list *profiles)
{
    VECTOR_EACH(each, profiles) {
        struct profile *profile = *each;
        char *texts[] = {profile->name, profile->port, profile->service,
                         profile->vrf,  profile->vpws, profile->ce_port};
        for (size_t i = 0; i < COUNT_OF(texts); i++)
            free(texts[i]);
        targets_free(&profile->vrf_targets);
        targets_free(&profile->bridge_targets);
        VECTOR_FREE(&profile->gateways);
        VECTOR_FREE(&profile->addresses);
        VECTOR_FREE(&profile->beyond);
        VECTOR_FREE(&profile->next_hops);
        VECTOR_FREE(&profile->legs);
        free(profile);
    }
    VECTOR_FREE(profiles);
}

static struct sim_site *site_of(const struct profile *profile)
{
    const struct sim *sim = profile->router->sim;
    struct sim_site *named = sim_site_named(sim, profile->router->name, profile->port);
    for (size_t i = 0; !named && i < sim->sites.count; i++)
        if (is_attached_alike(profile, sim->sites.items[i]))
            return sim->sites.items[i];
    return named;
}

static void brief_host(const struct profile *profile)
{
    struct sim_site *site = profile->site;
    site->keeps_next_hops = true;
    site->next_hops.count = site->neighbors_played.count = 0;
    VECTOR_EACH(leg, &profile->legs)
        APPEND_ALL(&site->next_hops, &(*leg)->next_hops);
    VECTOR_EACH(each, &profile->beyond)
        if (!site->is_bridged && prefix_list_contains(&site->gateways, &each->addr))
            VECTOR_PUSH(&site->neighbors_played, each->addr);
}

void profiles_follow_sites(const profile_list *profiles)
{
    VECTOR_EACH(profile, profiles) {
        (*profile)->site = site_of(*profile);
        if ((*profile)->site)
            brief_host(*profile);
    }
}

const struct profile *profile_named(const profile_list *profiles, const char *name)
{
    const struct profile *key = &(struct profile){.name = (char *)name};
    struct profile **found = profiles->count ? bsearch(&key, profiles->items, profiles->count,
                                                       sizeof(*profiles->items), compare_names)
                                             : NULL;
    return found ? *found : NULL;
}

const struct ip_addr *profile_routed_address(const struct profile *profile, unsigned family)
{
    VECTOR_EACH(own, &profile->addresses)
        if (own->addr.family == family && is_routed(profile, &own->addr))
            return &own->addr;
    return NULL;
}

unsigned profile_mtu(const struct profile *profile)
{
    const struct port *port = profile->site ? sim_site_port(profile->site) : NULL;
    return port && port_is_up(port) ? port->mtu : 0;
}

bool profiles_are_legs(const struct profile *one, const struct profile *other)
{
    VECTOR_EACH(leg, &one->legs)
        if (*leg == other)
            return true;
    return false;
}

bool profiles_are_one_site(const struct profile *one, const struct profile *other)
{
    if (profiles_are_legs(one, other))
        return true;
    if (one->ce && one->ce == other->ce)
        return same_service(one, other) || profiles_belong_together(one, other);
    return one->site->lan && one->site->lan == other->site->lan && SAME(&one->site->tags, &other->site->tags);
}

bool profiles_share_evi(const struct profile *one, const struct profile *other)
{
    return one->evi && other->evi && one->tag == other->tag &&
           (one->evi == other->evi || targets_meet(&one->bridge_targets, &other->bridge_targets));
}

bool profiles_share_vpn(const struct profile *one, const struct profile *other)
{
    return one->vrf && other->vrf &&
           ((one->router == other->router && !strcmp(one->vrf, other->vrf)) ||
            targets_meet(&one->vrf_targets, &other->vrf_targets));
}

bool profiles_belong_together(const struct profile *one, const struct profile *other)
{
    if (one->vpws && other->vpws)
        return (one->tag == other->remote_tag || other->tag == one->remote_tag) &&
               targets_meet(&one->bridge_targets, &other->bridge_targets);
    return profiles_share_evi(one, other) || profiles_share_vpn(one, other);
}
