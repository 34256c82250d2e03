/* The `show` commands about VRFs, SIDs and tunnels. */
#include "show.h"
#include "srv6d/node/listing.h"
#include "srv6d/packet/address_text.h"

static bool list_vrf(struct listing *listing, const struct router *router)
{
    const struct vrf *vrf = &router->vrfs[listing->index];
    const struct vrf_config *config = vrf->config;
    json_t *item = json_object();
    field_text(item, "name", config->name);
    field_text(item, "description", config->description);
    field_rd(item, "rd", &config->rd);
    field_number(item, "ipv4_routes", vrf->route_counts[family_index(FAMILY_IP4)]);
    field_number(item, "ipv6_routes", vrf->route_counts[family_index(FAMILY_IP6)]);
    field_text(item, "hop_limit", config->pipe ? "pipe" : "uniform");
    field_flag(item, "icmp_relay", config->icmp_relay);
    field_text(item, "core_visibility", config->masked ? "masked" : "real");
    field_sid(item, "ipv4_source", vrf->encap_source[family_index(FAMILY_IP4)]);
    field_sid(item, "ipv6_source", vrf->encap_source[family_index(FAMILY_IP6)]);
    field_set(item, "ports", json_array());
    VECTOR_EACH(port, &config->ports)
        field_append(item, "ports", string_json((*port)->name));
    field_traffic(item, vrf->counters, TRAFFIC_ERRORS_LIMITED);
    listing_send(listing, item);
    return true;
}

void serve_vrfs(const struct request *request)
{
    listing_start(request, list_vrf, 0, request->router->config->vrfs.count);
}

static bool list_sid(struct listing *listing, const struct router *router)
{
    static const char *const origins[] = {
        [SID_STATIC] = "static", [SID_CONTROL] = "control", [SID_AUTO] = "auto"};
    if (listing->index >= router->sids.count)
        return true; /* some were deleted since the listing began */
    const struct sid *sid = router->sids.items[listing->index];
    const struct sid_config *config = sid->config;
    json_t *item = json_object();
    field_sid(item, "sid", &config->address);
    field_text(item, "description", config->description);
    field_number(item, "length", sid->length);
    field_text(item, "behavior", behavior_names[sid->behavior]);
    field_set(item, "flavors", json_array());
    for (unsigned i = 0; i < FLAVOR_COUNT; i++)
        if (sid->flavors & 1U << i)
            field_append(item, "flavors", string_json(flavor_names[i]));
    field_number(item, "code_point", behavior_code_point(sid->behavior, sid->flavors));
    field_text(item, "vrf", config->vrf ? config->vrf->name : NULL);
    field_address(item, "nexthop", &config->nexthop);
    field_text(item, "port", sid->port ? sid->port->config->name : NULL);
    field_text(item, "policy", config->policy ? config->policy->name : NULL);
    if (config->evi)
        field_number(item, "evi", config->evi->number);
    VECTOR_EACH(vpws, &config->vpws)
        field_append(item, "vpws", string_json((*vpws)->name));
    field_text(item, "origin", origins[config->origin]);
    field_number(item, "packets", counters_read(sid->counters, TRAFFIC_IN_PACKETS));
    field_number(item, "octets", counters_read(sid->counters, TRAFFIC_IN_OCTETS));
    listing_send(listing, item);
    return true;
}

void serve_sids(const struct request *request)
{
    listing_start(request, list_sid, 0, request->router->sids.count);
}

static void list_tunnel_end(struct listing *listing, const struct tunnel_end *end)
{
    nanos now = node_now(listing->client->node);
    unsigned mtu = tunnel_end_final(end) == end ? tunnel_end_mtu(end, now) : 0;
    if (!mtu)
        return;
    json_t *item = json_object();
    field_sid(item, "sid", tunnel_end_sid(end));
    field_number(item, "mtu", mtu);
    field_number(item, "expires_seconds", (tunnel_end_mtu_expiry(end) - now + SECOND - 1) / SECOND);
    listing_send(listing, item);
}

static bool list_path_mtus(struct listing *listing, const struct router *router)
{
    enum {
        ENDS_PER_STEP = 1024
    };
    /* The position is a hash, so a step ends only where that changes. */
    const struct ordered_hash *ends = &router->state->tunnel_ends;
    const struct hash_link *link = ordered_hash_seek(ends, listing->position);
    for (size_t count = 0; link && (count < ENDS_PER_STEP || link->hash == listing->position); count++) {
        list_tunnel_end(listing, caa_container_of(link, struct tunnel_end, link));
        listing->position = link->hash;
        link = ordered_hash_next(ends, link);
    }
    listing->position++;
    return !link;
}

void serve_path_mtu(const struct request *request)
{
    listing_start(request, list_path_mtus, 0, 1);
}
