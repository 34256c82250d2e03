/* What can be read from a path or a route. */
#include "srv6d/dataplane/fib/route.h"

#include "srv6d/dataplane/fib/vrf.h"

static const struct {
    const char *name;
    enum rank rank;
} kinds[] = {
    [ROUTE_NEXT_HOP] = {"via", RANK_STATIC},
    [ROUTE_ENCAP] = {"encap", RANK_STATIC},
    [ROUTE_LEAK] = {"leak", RANK_STATIC},
    [ROUTE_BLACKHOLE] = {"blackhole", RANK_STATIC},
    [ROUTE_UNREACHABLE] = {"unreachable", RANK_STATIC},
    [ROUTE_PROHIBIT] = {"prohibit", RANK_STATIC},
    [ROUTE_CONNECTED] = {"connected", RANK_CONNECTED},
    [ROUTE_LOCAL] = {"local", RANK_LOCAL},
    [ROUTE_BROADCAST] = {"broadcast", RANK_LOCATOR},
    [ROUTE_SID] = {"sid", RANK_SID},
    [ROUTE_LOCATOR] = {"locator", RANK_LOCATOR},
};

const char *route_kind_name(enum route_kind kind)
{
    return kinds[kind].name;
}

bool route_kind_leads_on(enum route_kind kind)
{
    return kind == ROUTE_NEXT_HOP || kind == ROUTE_CONNECTED || kind == ROUTE_ENCAP || kind == ROUTE_LEAK;
}

enum rank route_target_rank(const struct route_target *target)
{
    return target->backup ? RANK_BACKUP : kinds[target->kind].rank;
}

const char *const origin_names[ORIGIN_COUNT] = {"connected", "static", "control", "bgp", "isis"};

const struct ip6_addr *path_sid(const struct path *path)
{
    static const struct ip6_addr none;
    return path->has_sid ? tunnel_last_sid(SHARED_GET(path->tunnel)) : &none;
}

struct route_target path_target(const struct path *path)
{
    const struct path_details *details = path->details;
    return (struct route_target){.port = details->port,
                                 .policy = details->policy,
                                 .vrf = details->vrf ? details->vrf->config : NULL,
                                 .weight = path->target.weight,
                                 .kind = path->target.kind,
                                 .backup = path->target.backup,
                                 .bfd = path->target.bfd,
                                 .sid = *path_sid(path),
                                 .via = details->via,
                                 .gateway = details->gateway,
                                 .rd = details->rd,
                                 .esi = details->esi};
}

struct path_model path_model_of(const struct path *path)
{
    return (struct path_model){.target = path_target(path),
                               .sid = path->sid,
                               .port = path->port,
                               .steering = path->details->steering,
                               .rank = path->rank,
                               .preference = path->preference,
                               .origin = path->origin,
                               .code_point = path->details->code_point,
                               .is_lasting = path->is_lasting};
}

struct segment_list path_segments(const struct path *path)
{
    const struct policy_config *repair = path->details->steering ? NULL : path->details->policy;
    return repair ? policy_written_list(repair, &repair->segments) : tunnel_list(path->tunnel);
}

const struct path *route_numbered_path(const struct route *route, unsigned number,
                                       const struct tunnel **tunnel)
{
    for (size_t i = 0; number && i < route->count; i++) {
        *tunnel = tunnel_numbered(route->paths[i]->tunnel, &number);
        if (!number)
            return route->paths[i];
    }
    return NULL;
}
