/* Describes a tunnel so that probes can follow it. */
#include "srv6d/oam/diagnose/cause.h"
#include "srv6d/oam/probe/probe.h"
#include "srv6d/proto/policy/feature.h"
#include "tables.h"

/*
 * A probe's checksum covers the address that its last node sees, so the SID must stand whole at the end of
 * the list. After a full REPLACE-CSID container it cannot, and the probes then go directly.
 */
static void follow_policy(struct why_path *path, struct segment_list list, const struct ip6_addr *sid)
{
    struct ip6_addr packed[POLICY_SEGMENTS_MAX + 1];
    size_t count = segment_list_pack(&list, sid, packed);
    list.count -= !sid;
    if (count && SAME(&packed[count - 1], &path->sid.v6))
        count--;
    else if (list.compression == COMPRESS_NEXT_CSID)
        count = segment_list_pack(&list, NULL, packed);
    else
        path->is_approximate = true;
    path->segment_count = path->is_approximate ? 0 : count;
    memcpy(path->segments, packed, path->segment_count * sizeof(*packed));
}

/* Other addresses of the SID's node: the first of its locator, and another SID that this node sends to. */
static void find_landmarks(const struct router *router, struct why_path *path)
{
    const struct ordered_hash *ends = &router->state->tunnel_ends;
    const struct ip6_addr *sid = &path->sid.v6;
    struct ip6_addr locator = locator_guess(router->config, sid);
    struct csid_format format = sid_config_format(router->config, &(struct sid_config){.address = *sid});
    if (SAME(&locator, sid))
        return;
    path->landmarks[0] = locator;
    path->function = csid_shift(sid, format.block_length, format.csid_length);
    for (struct hash_link *link = NULL;
         IS_ZERO(&path->landmarks[1]) && (link = ordered_hash_next(ends, link));) {
        const struct tunnel_end *end = caa_container_of(link, struct tunnel_end, link);
        struct ip6_addr other = locator_guess(router->config, tunnel_end_sid(end));
        if (tunnel_end_final(end) == end && SAME(&other, &locator) && !SAME(tunnel_end_sid(end), sid) &&
            !SAME(tunnel_end_sid(end), &locator))
            path->landmarks[1] = *tunnel_end_sid(end);
    }
}

void why_take_port(const struct why_reading *reading, const struct port *port)
{
    enum {
        MTU_DEFAULT = 1500,
        FRAME_MAX = PROBE_PAYLOAD_MAX - 100
    };
    struct why_route *route = reading->route;
    route->size = reading->question->size ? reading->question->size
                  : port && port->mtu     ? SHARED_GET(port->mtu)
                                          : MTU_DEFAULT;
    route->size = route->size < FRAME_MAX ? route->size : FRAME_MAX;
    route->port_id = port ? port->id : 0;
    route->mtu_is_lowered = port && (port->config->mtu || route->size < MTU_DEFAULT);
}

struct why_path *why_add_tunnel(const struct why_reading *reading, const struct ip6_addr *sid,
                                const struct segment_list *list)
{
    const struct router *router = reading->forwarder->router;
    struct why_route *route = reading->route;
    if (route->path_count == WHY_PATHS_MAX) {
        route->paths_left_out++;
        return NULL;
    }
    struct why_path *path = &route->paths[route->path_count++];
    bool has_sid = !IS_ZERO(sid) || !list->count;
    path->kind = WHY_PATH_TUNNEL;
    path->weight = 1;
    path->sid = ip_from6(has_sid ? sid : &list->segments[list->count - 1]);
    if (list->count)
        follow_policy(path, *list, has_sid ? sid : NULL);
    find_landmarks(router, path);
    const struct domain_router *pe = domain_router_at(&router->state->domain, &path->sid);
    if (pe)
        path->pe = pe->ip6;
    return path;
}

struct problem why_policy_words(const struct active_path *active)
{
    struct problem words = {""};
    if (active && active->policy)
        problem_set(&words, active->count ? " along policy %.*s" : ", as policy %.*s has no valid path",
                    WHY_NAME_SIZE, active->policy);
    return words;
}

bool why_blame_policy(const struct why_reading *reading, const struct active_path *active)
{
    struct problem text;
    for (size_t i = 0; policy_explain_path(reading->forwarder->router->rib, active, i, &text); i++)
        verdict_add(reading->verdict, EVIDENCE_WRONG, "%s", text.text);
    verdict_fault(reading->verdict, CAUSE_NO_ROUTE, &reading->route->node,
                  "%s reaches %s by policy %.200s, which has no valid path and does not fall back.",
                  reading->route->service, reading->route->target_text.text, active->policy);
    reading->verdict->is_specific = true;
    return verdict_advise(reading->verdict, "Mend one of its paths, or give it `fallback = shortest`.");
}
