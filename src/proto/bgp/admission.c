/* Checks and filters a route before it enters a table: from a peer, or from the VPN into a VRF. */
#include "srv6d/proto/bgp/graceful_shutdown.h"
#include "srv6d/proto/bgp/routes.h"
#include "srv6d/proto/bgp/wire/as_path.h"
#include "srv6d/proto/bgp/wire/boundary.h"

const char bgp_refusal_own_id[] = "it is our own route, reflected back";
const char bgp_refusal_own_next_hop[] = "its next hop is this node";
const char bgp_refusal_filter[] = "the import filter rejects it";

bool bgp_has_cluster(const struct bgp_attributes *attributes, const struct ip4_addr *cluster)
{
    struct bytes list = bgp_attributes_part(attributes, PART_CLUSTER_LIST);
    for (struct bytes item; bytes_take(&list, sizeof(*cluster), &item);)
        if (memcmp(item.data, cluster, sizeof(*cluster)) == 0)
            return true;
    return false;
}

static bool is_own_address(const struct bgp_vrf *vrf, const struct ip_addr *address)
{
    const struct route *route = vrf_lookup(vrf->running, address);
    return route && route->count && route->paths[0]->target.kind == ROUTE_LOCAL;
}

static const char *check_link_local(const struct bgp_admission *admission)
{
    if (admission->family == BGP_EVPN)
        return "its next hop is link-local, and EVPN tells PEs apart by their global addresses";
    return admission->source->port ? NULL : "its next hop is link-local, and the peer is on no link of ours";
}

/* RFC 4271 6.3. It also keeps a customer from naming a next hop that another VRF would resolve. */
static const char *check_next_hop(const struct bgp_admission *admission,
                                  const struct bgp_attributes *attributes, bool is_chosen_here)
{
    const struct bgp_source *source = admission->source;
    const struct ip_addr *next_hop = &bgp_values_of(attributes)->next_hop;
    if (ip_is_link_local(next_hop))
        return check_link_local(admission);
    if (!ip_is_unicast(next_hop))
        return "its next hop is not a unicast address";
    if (is_own_address(source->vrf, next_hop))
        return bgp_refusal_own_next_hop;
    if (admission->family == BGP_IPV6 && next_hop->family == FAMILY_IP4 &&
        !bgp_attributes_part(attributes, PART_PREFIX_SID).length)
        return "its next hop is an IPv4 address, and it has no SID to carry IPv6 there";
    bool confined = bgp_peer_is_adjacent(source->peer) || bgp_peer_is_customer(source->peer);
    if (confined && !is_chosen_here && !source->vpn && !SAME(next_hop, &source->address) &&
        !vrf_config_port_toward(source->vrf->running->config, next_hop))
        return "its next hop is neither the peer nor on a connected network";
    return NULL;
}

/* RFC 4271 6.3, RFC 7947 2.2.2.2. A path that hid the peer's AS would pass for one of ours. */
bool bgp_first_as_is_wrong(const struct bgp_peer *peer, struct bytes as_path)
{
    return peer->config->check_first_as && bgp_peer_is_external(peer) && as_path_first(as_path) != peer->as;
}

static bool has_looped(const struct bgp_peer *peer, struct bytes as_path)
{
    uint32_t as = peer->speaker->config->as, local_as = bgp_peer_local_as(peer);
    return as_path_count(as_path, as) + (local_as != as ? as_path_count(as_path, local_as) : 0) >
           peer->config->allow_own_as;
}

static const char *check(const struct bgp_admission *admission, const struct bgp_attributes *attributes,
                         bool has_our_next_hop)
{
    const struct bgp_speaker *speaker = admission->speaker;
    struct bytes as_path = bgp_attributes_part(admission->received, PART_AS_PATH);
    if (bgp_first_as_is_wrong(admission->source->peer, as_path))
        return "its AS path does not begin with the peer's AS: a route server needs check-first-as = no";
    if (has_looped(admission->source->peer, as_path))
        return admission->source->peer->config->allow_own_as
                   ? "its AS path has our own AS more often than allow-own-as allows"
                   : "its AS path has our own AS";
    if (bgp_values_of(attributes)->originator == bgp_identifier(speaker))
        return bgp_refusal_own_id;
    if (bgp_has_cluster(attributes, bgp_cluster(speaker)))
        return "its cluster list has our cluster id";
    return check_next_hop(admission, attributes, has_our_next_hop);
}

/* RFC 2545 3: the link-local next hop serves where we share no IPv6 network with the global one. */
static bool needs_link_local(const struct bgp_source *source, const struct bgp_values *values)
{
    return source->port && !source->vpn && ip6_is_link_local(&values->link_local) &&
           bgp_peer_is_adjacent(source->peer) &&
           (values->next_hop.family != FAMILY_IP6 ||
            !vrf_config_port_toward(source->vrf->running->config, &values->next_hop));
}

static const char too_large[] = "the import filters make its attributes too large";

/* A new reference, or NULL if they are too large. */
static struct bgp_attributes *edit(const struct bgp_admission *admission, const struct filter_route *route,
                                   const struct filter_verdict *verdict)
{
    const struct community *site = &admission->source->peer->config->site_of_origin;
    const struct bgp_source *source = admission->source;
    struct bgp_attributes *received = admission->received;
    bool link_local = needs_link_local(source, bgp_values_of(received)),
         customer = bgp_peer_is_customer(source->peer);
    bool is_foreign = (customer || (source->external && !source->vpn)) && bgp_attributes_may_tunnel(received);
    if (!link_local && !is_foreign && !verdict->edits && !site->kind &&
        !bgp_attributes_are_shutting_down(received))
        return bgp_attributes_hold(received);
    struct bgp_draft draft;
    bgp_draft_open(&draft, received);
    if (link_local)
        draft.values.next_hop = ip_from6(&draft.values.link_local);
    if (customer)
        bgp_draft_drop_service(&draft);
    else if (is_foreign)
        bgp_draft_drop_tunnels(&draft);
    if (site->kind) {
        bgp_draft_drop_extended(&draft, community_is_site);
        bgp_draft_add_communities(&draft, site, 1);
    }
    filter_edit(admission->speaker, verdict, route, &draft);
    bgp_draft_heed_shutdown(&draft, received);
    return draft.edits.overflow ? NULL : bgp_attributes_intern(&admission->speaker->attributes, &draft);
}

/* No router forwards to these, and a route for them could only take traffic from the node itself. */
static bool is_martian(enum bgp_family family, const uint8_t *key)
{
    if (family == BGP_EVPN)
        return false;
    if (bgp_family_ip(family) == FAMILY_IP4)
        return (key[0] >= 8 && key[1] == 127) || (key[0] >= 4 && key[1] >> 4 == 14);
    return (key[0] >= 8 && key[1] == 0xff) || (key[0] >= 10 && key[1] == 0xfe && (key[2] & 0xc0) == 0x80);
}

struct bgp_path *bgp_admit(struct bgp_admission *admission, const uint8_t *key, uint32_t label, uint32_t id)
{
    const struct filter_chain *chain = &admission->source->peer->config->import;
    struct filter_route route = filter_route_at(chain, admission->family, key, admission->received);
    struct filter_verdict verdict;
    const char *rejection =
        bgp_interior_refuses(admission->speaker, admission->source, admission->family, key)
            ? bgp_refusal_interior
        : is_martian(admission->family, key) ? "its prefix is loopback, multicast or link-local"
        : filter_judge(admission->speaker, chain, &route, &verdict) ? NULL
                                                                    : bgp_refusal_filter;
    uint64_t edits = rejection ? 0 : verdict.edits;
    struct bgp_path *last = admission->path;
    struct bgp_path_key made = {.source = admission->source,
                                .received = admission->received,
                                .rd = bgp_key_rd(admission->family, key),
                                .sid = admission->sid,
                                .label = label,
                                .id = id};
    if (last && rejection == admission->rejection && edits == admission->edits && label == last->label &&
        id == bgp_path_id(last) && SAME(&made.rd, &last->group->rd))
        return last;
    made.attributes = rejection ? NULL : edit(admission, &route, &verdict);
    if (made.attributes) {
        const struct filter_rule *setter = filter_next_hop_rule(&verdict);
        made.refusal = check(admission, made.attributes,
                             setter && SAME(&setter->next_hop, &bgp_values_of(made.attributes)->next_hop));
    } else {
        made.attributes = bgp_attributes_hold(admission->received);
        made.refusal = rejection ? rejection : too_large;
    }
    admission->rejection = rejection;
    admission->edits = edits;
    admission->path = bgp_path_get(admission->speaker, admission->family, made);
    bgp_attributes_release(&admission->speaker->attributes, made.attributes);
    bgp_path_release(admission->speaker, last);
    return admission->path;
}

void bgp_admission_end(struct bgp_admission *admission)
{
    bgp_path_release(admission->speaker, admission->path);
    admission->path = NULL;
}

struct bgp_path *bgp_admit_to_vrf(struct bgp_speaker *speaker, const struct bgp_table *table,
                                  const uint8_t *key, struct bgp_path *path)
{
    static const struct filter_chain all;
    const struct filter_chain *chain = table->vrf->running ? &table->vrf->running->config->bgp.import : &all;
    struct bgp_path_key made = bgp_path_key_of(path);
    made.received = made.is_copy ? made.received : made.attributes;
    struct filter_route route = filter_route_at(chain, table->family, key, made.received);
    struct filter_verdict verdict;
    bool passes = filter_judge(speaker, chain, &route, &verdict);
    if (passes && !verdict.edits && !made.is_copy) { /* the VRFs go on sharing it */
        path->references++;
        return path;
    }
    struct bgp_draft draft;
    bgp_draft_open(&draft, made.received);
    if (passes)
        filter_edit(speaker, &verdict, &route, &draft);
    bgp_draft_heed_shutdown(&draft, made.received);
    made.is_copy = true;
    made.refusal = !passes ? "the VRF's import filter rejects it" : draft.edits.overflow ? too_large : NULL;
    made.attributes = made.refusal ? bgp_attributes_hold(made.received)
                                   : bgp_attributes_intern(&speaker->attributes, &draft);
    struct bgp_path *copy = bgp_path_get(speaker, path->group->family, made);
    bgp_attributes_release(&speaker->attributes, made.attributes);
    return copy;
}
