/* The `show` commands about VRFs, routes, SIDs and tunnels, and `show config`. */
#include "srv6d/handlers/listing.h"
#include "srv6d/wire/address_text.h"

enum {
    ROUTES_PER_STEP = 128
};

static bool list_vrf(struct listing *listing, const struct router *router)
{
    const struct vrf *vrf = &router->vrfs[listing->index];
    const struct vrf_desc *desc = vrf->desc;
    json_t *item = json_object();
    field_text(item, "name", desc->name);
    field_rd(item, "rd", &desc->rd);
    field_number(item, "ipv4_routes", vrf->tables[family_index(FAMILY_IP4)].count);
    field_number(item, "ipv6_routes", vrf->tables[family_index(FAMILY_IP6)].count);
    field_text(item, "hop_limit", desc->pipe ? "pipe" : "uniform");
    field_flag(item, "icmp_relay", desc->icmp_relay);
    field_text(item, "core_visibility", desc->masked ? "masked" : "real");
    field_sid(item, "ipv4_source", vrf->encap_source[family_index(FAMILY_IP4)]);
    field_sid(item, "ipv6_source", vrf->encap_source[family_index(FAMILY_IP6)]);
    field_set(item, "ports", json_array());
    VECTOR_EACH(port, &desc->ports)
        field_append(item, "ports", string_json((*port)->name));
    field_traffic(item, vrf->counters, TRAFFIC_ERRORS_LIMITED);
    listing_send(listing, item);
    return true;
}

void serve_vrfs(const struct request *request)
{
    listing_start(request, list_vrf, 0, request->router->desc->vrfs.count);
}

/* One step of a walk over a VRF. Paths are printed to `out` as config lines, or else sent as items. */
struct walk {
    struct listing *listing;
    const struct vrf *vrf;
    FILE *out;
    unsigned visited;
};

static json_t *describe_path(const struct vrf *vrf, const struct ip_prefix *prefix, const struct path *path)
{
    const struct route_target *target = &path->target;
    json_t *item = json_object();
    field_text(item, "vrf", vrf->desc->name);
    field_text(item, "prefix", prefix_text(prefix).text);
    field_text(item, "kind", route_kind_name(target->kind));
    field_address(item, "via", &target->via);
    field_text(item, "port", path->port ? path->port->desc->name : NULL);
    field_sid(item, "sid", &target->sid);
    field_text(item, "policy", target->policy ? target->policy->name : NULL);
    field_rd(item, "rd", &target->rd);
    field_text(item, "to_vrf", target->vrf ? target->vrf->name : NULL);
    field_esi(item, "esi", &target->esi);
    field_address(item, "gateway", &target->gateway);
    if (target->weight > 1)
        field_number(item, "weight", target->weight);
    if (target->backup)
        field_flag(item, "backup", true);
    if (path->port && !port_is_up(path->port))
        field_flag(item, "port_down", true);
    return item;
}

static bool visit_route(void *context, const struct ip_prefix *prefix, const void *value)
{
    struct walk *walk = context;
    const struct route *route = value;
    for (size_t i = 0; i < route->count; i++) {
        if (!walk->out)
            listing_send(walk->listing, describe_path(walk->vrf, prefix, route->paths[i]));
        else if (path_is_written(route->paths[i]))
            config_print_route(walk->out, prefix, &route->paths[i]->target);
    }
    walk->listing->after = *prefix;
    walk->listing->position++;
    return ++walk->visited < ROUTES_PER_STEP;
}

static bool walk_routes(struct listing *listing, const struct router *router, FILE *out)
{
    struct walk walk = {.listing = listing, .vrf = &router->vrfs[listing->index], .out = out};
    struct ip_prefix after = listing->after;
    return vrf_walk(walk.vrf, listing->position ? &after : NULL, visit_route, &walk);
}

static bool list_routes(struct listing *listing, const struct router *router)
{
    return walk_routes(listing, router, NULL);
}

void serve_routes(const struct request *request)
{
    const struct description *desc = request->router->desc;
    const char *name = request->arguments->values[ARG_VRF];
    struct problem problem;
    const struct vrf_desc *vrf = name ? config_find_vrf(desc, name, &problem) : NULL;
    if (name && !vrf)
        client_fail(request->client, "%s", problem.text);
    else
        listing_start(request, list_routes, vrf ? vrf->index : 0, vrf ? vrf->index + 1 : desc->vrfs.count);
}

static bool list_config(struct listing *listing, const struct router *router)
{
    struct text_lines lines;
    text_lines_open(&lines);
    if (!listing->position && !listing->index)
        config_print_head(lines.out, router->desc);
    if (!listing->position)
        config_print_vrf(lines.out, router->vrfs[listing->index].desc);
    bool done = walk_routes(listing, router, lines.out);
    text_lines_send(&lines, listing->client);
    return done;
}

void serve_config(const struct request *request)
{
    listing_start(request, list_config, 0, request->router->desc->vrfs.count);
}

static bool list_sid(struct listing *listing, const struct router *router)
{
    if (listing->index >= router->sids.count)
        return true; /* some were deleted since the listing began */
    const struct sid *sid = router->sids.items[listing->index];
    const struct sid_desc *desc = sid->desc;
    json_t *item = json_object();
    field_sid(item, "sid", &desc->address);
    field_number(item, "length", sid->length);
    field_text(item, "behavior", behavior_names[sid->behavior]);
    field_set(item, "flavors", json_array());
    for (unsigned i = 0; i < FLAVOR_COUNT; i++)
        if (sid->flavors & 1U << i)
            field_append(item, "flavors", string_json(flavor_names[i]));
    field_number(item, "code_point", behavior_code_point(sid->behavior, sid->flavors));
    field_text(item, "vrf", desc->vrf ? desc->vrf->name : NULL);
    field_address(item, "nexthop", &desc->nexthop);
    field_text(item, "port", sid->port ? sid->port->desc->name : NULL);
    field_text(item, "policy", desc->policy ? desc->policy->name : NULL);
    if (desc->evi)
        field_number(item, "evi", desc->evi->number);
    VECTOR_EACH(vpws, &desc->vpws)
        field_append(item, "vpws", string_json((*vpws)->name));
    field_number(item, "packets", counters_read(sid->counters, TRAFFIC_IN_PACKETS));
    field_number(item, "octets", counters_read(sid->counters, TRAFFIC_IN_OCTETS));
    listing_send(listing, item);
    return true;
}

void serve_sids(const struct request *request)
{
    listing_start(request, list_sid, 0, request->router->sids.count);
}

static bool list_policy(struct listing *listing, const struct router *router)
{
    static const char *const compressions[] = {
        [COMPRESS_NO] = "no", [COMPRESS_NEXT_CSID] = "next-csid", [COMPRESS_REPLACE_CSID] = "replace-csid"};
    const struct policy_desc *policy = router->desc->policies.items[listing->index];
    json_t *item = json_object();
    field_text(item, "name", policy->name);
    field_flag(item, "reduced", policy->reduced);
    field_text(item, "compress", compressions[policy->compression]);
    VECTOR_EACH(segment, &policy->segments)
        field_append(item, "segments", string_json(ip6_text(segment).text));
    struct ip6_addr packed[POLICY_SEGMENTS_MAX + 1];
    size_t count = policy->compression == COMPRESS_NO ? 0 : policy_desc_pack(policy, NULL, packed);
    for (size_t i = 0; i < count; i++)
        field_append(item, "packed", string_json(ip6_text(&packed[i]).text));
    listing_send(listing, item);
    return true;
}

void serve_policies(const struct request *request)
{
    listing_start(request, list_policy, 0, request->router->desc->policies.count);
}

static void list_tunnel_end(struct listing *listing, const struct router *router __attribute__((unused)),
                            const struct hash_link *link)
{
    const struct tunnel_end *end = caa_container_of(link, struct tunnel_end, link);
    nanos now = time_now();
    unsigned mtu = end->final == end ? tunnel_end_mtu(end, now) : 0;
    if (!mtu)
        return;
    json_t *item = json_object();
    field_sid(item, "sid", &end->sid);
    field_number(item, "mtu", mtu);
    field_number(item, "expires_seconds", (SHARED_GET(end->expires) - now + SECOND - 1) / SECOND);
    listing_send(listing, item);
}

static bool list_path_mtus(struct listing *listing, const struct router *router)
{
    return listing_walk_table(listing, router, &router->state->tunnel_ends, list_tunnel_end);
}

void serve_path_mtu(const struct request *request)
{
    listing_start(request, list_path_mtus, 0, 1);
}
