/* `show routes`: which of the rib's paths carry packets, and why the others do not. */
#include "show.h"
#include "srv6d/config/config.h"
#include "srv6d/dataplane/forward/path_choice.h"
#include "srv6d/dataplane/host/resolution.h"
#include "srv6d/node/listing.h"
#include "srv6d/rib/inspect.h"

enum {
    PREFIXES_PER_STEP = 128
};

struct filter {
    struct ip_prefix where; /* FAMILY_NONE: everywhere */
    bool is_address, all;
    enum origin origin; /* ORIGIN_COUNT: any */
};

/* One step of a listing. */
struct walk {
    struct listing *listing;
    const struct filter *filter;
    const struct vrf *vrf;
    struct forwarder *forwarder;
    rib_entry_list entries;
    unsigned visited;
};

/* The router's own routes have several ranks, and all have distance 0. */
static unsigned distance_order(const struct path *path)
{
    return path->rank <= RANK_CONNECTED ? 0 : path_order(path);
}

static const char *why_unusable(struct walk *walk, const struct rib_entry *entry)
{
    const struct path *path = entry->path;
    if (entry->unusable)
        return entry->unusable;
    if (path->port && !port_is_up(path->port) && path->rank >= RANK_CONNECTED)
        return "the port is down";
    /* Where no packet has gone yet, a second look can then tell. */
    if (path->port && path->next_hop.family)
        resolution_ask(walk->forwarder, path->port, &path->next_hop);
    if (path_is_usable(walk->forwarder, path))
        return NULL;
    if (!path->port)
        return "no usable route leads to the first segment";
    enum next_hop_health health =
        next_hop_health(&walk->forwarder->router->state->next_hops, path->port->id, &path->next_hop);
    if (health == NEXT_HOP_FALLEN || (health == NEXT_HOP_UNPROVEN && path->target.bfd))
        return "BFD with the next hop is not up";
    return IS_ZERO(&path->details->esi) ? "the next hop does not answer"
                                        : "the next hop or the segment is not reached";
}

static void describe_loss(json_t *item, const struct path *path, const struct path *winner)
{
    struct problem reason;
    if (path->rank == RANK_BACKUP)
        problem_set(&reason, "a backup, while another path is usable");
    else if (path->rank == winner->rank)
        problem_set(&reason, "another %s path is preferred", origin_names[winner->origin]);
    else
        problem_set(&reason, "the %s path has a lower distance", origin_names[winner->origin]);
    field_text(item, "unused", reason.text);
}

static void describe_segments(json_t *item, const struct path *path)
{
    const struct policy_config *named = path->details->policy;
    struct segment_list list = path_segments(path);
    bool is_steered = path->details->steering && path->tunnel->is_steered;
    field_text(item, "policy",
               named        ? named->name
               : is_steered ? path->details->steering->active->policy
                            : NULL);
    for (size_t i = 0; !path_is_written(path) && i < list.count; i++)
        field_append(item, "segments", string_json(ip6_text(&list.segments[i]).text));
}

static json_t *describe(const struct vrf *vrf, const struct ip_prefix *prefix, const struct rib_entry *entry)
{
    const struct path *path = entry->path;
    struct route_target target = path_target(path);
    json_t *item = json_object();
    field_text(item, "vrf", vrf->config->name);
    field_text(item, "prefix", prefix_text(prefix).text);
    field_text(item, "kind", route_kind_name(target.kind));
    field_address(item, "via", &target.via);
    field_text(item, "port", path->port ? path->port->config->name : NULL);
    field_sid(item, "sid", &target.sid);
    describe_segments(item, path);
    if (!vrf_is_default(vrf) || path->origin != ORIGIN_BGP) /* the Internet table has no RD to show */
        field_rd(item, "rd", &target.rd);
    field_text(item, "to_vrf", target.vrf ? target.vrf->name : NULL);
    field_esi(item, "esi", &target.esi);
    field_address(item, "gateway", &target.gateway);
    if (target.weight > 1)
        field_number(item, "weight", target.weight);
    if (target.backup)
        field_flag(item, "backup", true);
    if (target.bfd)
        field_flag(item, "bfd", true);
    if (path->port && !port_is_up(path->port))
        field_flag(item, "port_down", true);
    field_text(item, "origin", origin_names[path->origin]);
    field_number(item, "metric", entry->metric);
    field_text(item, "peer", entry->peer);
    field_address(item, "next_hop", &entry->next_hop);
    field_text(item, "verify", entry->verdict);
    return item;
}

/* Without `all`: the winners, their backups, and the written paths that would win if they were usable. */
static void list_prefix(struct walk *walk, const struct ip_prefix *prefix, const struct route_slot *slot)
{
    const struct filter *filter = walk->filter;
    const struct path *winner = NULL;
    rib_entries(slot, &walk->entries);
    VECTOR_EACH(entry, &walk->entries) {
        const struct path *path = entry->path;
        const char *unusable = why_unusable(walk, entry);
        bool has_lost = winner && distance_order(path) > distance_order(winner);
        if (!winner && !unusable)
            winner = entry->path;
        bool is_hidden = (entry->unusable && !(path_is_written(path) && tunnel_drops(path->tunnel))) ||
                         (has_lost && path->rank != RANK_BACKUP);
        if ((is_hidden && !filter->all) || (filter->origin != ORIGIN_COUNT && filter->origin != path->origin))
            continue;
        json_t *item = describe(walk->vrf, prefix, entry);
        field_flag(item, "usable", !unusable);
        field_text(item, "unused", unusable);
        if (has_lost && !unusable && filter->all)
            describe_loss(item, path, winner);
        listing_send(walk->listing, item);
    }
}

static bool visit_in_order(void *context, const struct ip_prefix *prefix, const void *slot)
{
    struct walk *walk = context;
    list_prefix(walk, prefix, slot);
    walk->listing->after = *prefix;
    walk->listing->position++;
    return ++walk->visited < PREFIXES_PER_STEP;
}

/* Goes as far as a packet would: past the prefixes that have no usable path. */
static bool visit_cover(void *context, const struct ip_prefix *prefix, const void *slot)
{
    struct walk *walk = context;
    list_prefix(walk, prefix, slot);
    return !vrf_route_in(walk->vrf, slot);
}

static bool walk_vrf(struct walk *walk)
{
    const struct ip_prefix *where = &walk->filter->where;
    struct ip_prefix after = walk->listing->after;
    if (!where->addr.family)
        return vrf_walk_slots(walk->vrf, walk->listing->position ? &after : NULL, visit_in_order, walk);
    const struct prefix_table *table = &walk->vrf->tables[family_index(where->addr.family)];
    const struct route_slot *exact = prefix_table_exact(table, where);
    if (walk->filter->is_address)
        prefix_table_walk_covers(table, &where->addr, visit_cover, walk);
    else if (exact)
        list_prefix(walk, where, exact);
    return true;
}

static bool list_routes(struct listing *listing, const struct router *router)
{
    struct node *node = listing->client->node;
    struct walk walk = {listing, listing->notes, &router->vrfs[listing->index], node_begin_sending(node), {0},
                        0};
    bool done = walk_vrf(&walk);
    node_finish_sending(node);
    VECTOR_FREE(&walk.entries);
    return done;
}

static struct filter filter_of(const struct arguments *arguments)
{
    const char *where = arguments->values[ARG_ADDRESS_OR_PREFIX];
    struct filter filter = {.is_address = where && !strchr(where, '/'), .all = arguments->values[ARG_ALL]};
    if (where)
        prefix_from_text(where, &filter.where);
    while (filter.origin < ORIGIN_COUNT && !argument_is(arguments, ARG_ORIGIN, origin_names[filter.origin]))
        filter.origin++;
    return filter;
}

void serve_routes(const struct request *request)
{
    const struct config *config = request->router->config;
    const char *name = request->arguments->values[ARG_VRF];
    struct problem problem;
    const struct vrf_config *vrf = name ? config_find_vrf(config, name, &problem) : NULL;
    if (name && !vrf) {
        client_fail(request->client, "%s", problem.text);
        return;
    }
    struct filter filter = filter_of(request->arguments);
    listing_start(request, list_routes, vrf ? vrf->index : 0, vrf ? vrf->index + 1 : config->vrfs.count)
        ->notes = memory_copy(&filter, sizeof(filter));
}
