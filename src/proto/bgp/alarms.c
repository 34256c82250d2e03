/*
 * One RD for a whole VPN is normal, and a hub's targets may have nothing in common with its spokes'. So an RD
 * counts as a duplicate only if a VRF here has it and knows none of the other's targets, or if it makes one
 * route out of two VPNs' routes.
 */
#include "alarms.h"

#include "exporters.h"
#include "srv6d/proto/bgp/routes.h"
#include "srv6d/proto/bgp/speaker.h"

static void raise_for_peer(const struct bgp_peer *peer, struct alarm_list *list)
{
    const struct bgp_peer_config *config = peer->config;
    const struct port_config *link = bgp_peer_link(peer);
    bool only_listens = config->accept.addr.family && !peer->parent;
    if (peer->session || !config->enabled || only_listens || (link && !link->enabled))
        return;
    char why[2 * BGP_TEXT_SIZE + 32];
    struct problem subject;
    bgp_peer_explain(peer, why, sizeof(why));
    problem_set(&subject, "%s%s%s", config->name, peer->parent ? " " : "",
                peer->parent ? ip_text(&peer->address).text : "");
    alarm_raise(list, "bgp-down", subject.text, peer->down_since, "BGP peer %s%s%s is down: %s", config->name,
                peer->address.family ? " at " : "", peer->address.family ? ip_text(&peer->address).text : "",
                why);
}

static struct address_text identifier_text(uint32_t identifier)
{
    struct ip_addr address = {.family = FAMILY_IP4};
    put32(address.bytes, identifier);
    return ip_text(&address);
}

/* One router may have a session in each family, or on each link. */
static bool are_two_routers(const struct bgp_peer *a, const struct bgp_peer *b)
{
    const struct domain *domain = &a->speaker->router->state->domain;
    const struct domain_router *one = domain_router_at(domain, &a->address),
                               *other = domain_router_at(domain, &b->address);
    if (one && other)
        return one != other;
    return a->address.family == b->address.family && !bgp_peer_link(a) && !bgp_peer_link(b);
}

static int compare_identifiers(const void *left, const void *right)
{
    const struct bgp_peer *a = *(const struct bgp_peer *const *)left,
                          *b = *(const struct bgp_peer *const *)right;
    uint32_t one = a->session->open.identifier, other = b->session->open.identifier;
    return one != other ? (one > other) - (one < other)
                        : memcmp(&a->address, &b->address, sizeof(a->address));
}

/* RFC 6286 2.1: an id need be unique only within its AS. */
static void raise_for_identifiers(const struct bgp_speaker *speaker, struct alarm_list *list)
{
    VECTOR(const struct bgp_peer *) peers = {0};
    VECTOR_EACH(peer, &speaker->peers)
        if ((*peer)->session && !bgp_peer_is_external(*peer) && !bgp_peer_is_customer(*peer))
            VECTOR_PUSH(&peers, *peer);
    if (peers.count)
        qsort(peers.items, peers.count, VECTOR_ITEM_SIZE(&peers), compare_identifiers);
    for (size_t i = 1; i < peers.count; i++) {
        const struct bgp_peer *a = peers.items[i - 1], *b = peers.items[i];
        if (a->session->open.identifier != b->session->open.identifier || !are_two_routers(a, b))
            continue;
        struct address_text id = identifier_text(a->session->open.identifier);
        alarm_raise(list, "duplicate-router-id", id.text, SINCE_FIRST_SEEN,
                    "the BGP peers %s and %s both have the router id %s", ip_text(&a->address).text,
                    ip_text(&b->address).text, id.text);
    }
    VECTOR_FREE(&peers);
}

/* A reflector may send our own routes back, and may have made itself their next hop. */
static void raise_for_refusal(const struct bgp_speaker *speaker, const struct bgp_exporter *exporter,
                              struct alarm_list *list)
{
    struct ip_addr own = ip_from6(&speaker->router->address);
    if (exporter->refusal == bgp_refusal_own_id && !SAME(&exporter->next_hop, &own) &&
        !SAME(&exporter->next_hop, &exporter->source->address)) {
        struct address_text id = identifier_text(bgp_identifier(speaker));
        alarm_raise(list, "duplicate-router-id", id.text, SINCE_FIRST_SEEN,
                    "the PE at %s has our router id %s, so its routes are refused",
                    ip_text(&exporter->next_hop).text, id.text);
    }
    if (exporter->refusal == bgp_refusal_own_next_hop)
        alarm_raise(list, "duplicate-address", ip_text(&exporter->next_hop).text, SINCE_FIRST_SEEN,
                    "routes of another router, from BGP peer %s, have our address %s as their next hop",
                    exporter->source->name, ip_text(&exporter->next_hop).text);
}

static bool knows_a_target(const struct bgp_vrf_config *config, const struct bgp_exporter *exporter)
{
    const community_list *lists[] = {&config->both_targets, &config->import_targets, &config->export_targets};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        VECTOR_EACH(target, lists[i])
            for (size_t at = 0; at < exporter->length; at += COMMUNITY_EXTENDED)
                if (!memcmp(target->bytes, exporter->targets + at, COMMUNITY_EXTENDED))
                    return true;
    return false;
}

static int compare_rds(const void *a, const void *b)
{
    return memcmp(&(*(const struct bgp_vrf *const *)a)->rd, &(*(const struct bgp_vrf *const *)b)->rd,
                  sizeof(struct rd));
}

static void raise_for_rd(const struct bgp_vrf *vrf, const struct bgp_exporter *exporter,
                         struct alarm_list *list)
{
    if (knows_a_target(&vrf->running->config->bgp, exporter))
        return;
    struct community target = community_at(exporter->targets, COMMUNITY_EXTENDED);
    alarm_raise(
        list, "duplicate-rd", rd_text(&vrf->rd).text, SINCE_FIRST_SEEN,
        "the PE at %s uses the RD %s of VRF %s with the route target %s, which that VRF does not have: "
        "another VPN has the same RD, or a target is wrong",
        ip_text(&exporter->next_hop).text, rd_text(&vrf->rd).text, vrf->name, target_text(&target).text);
}

static void raise_for_exporters(const struct bgp_speaker *speaker, struct alarm_list *list)
{
    VECTOR(const struct bgp_vrf *) vrfs = {0};
    VECTOR_EACH(vrf, &speaker->vrfs)
        if ((*vrf)->exporter)
            VECTOR_PUSH(&vrfs, *vrf);
    if (vrfs.count)
        qsort(vrfs.items, vrfs.count, VECTOR_ITEM_SIZE(&vrfs), compare_rds);
    struct bgp_vrf wanted;
    const struct bgp_vrf *key = &wanted;
    for (struct hash_link *link = NULL; (link = hash_next(&speaker->exporters, link));) {
        const struct bgp_exporter *exporter = caa_container_of(link, struct bgp_exporter, link);
        if (exporter->source->dead || exporter->source->stale)
            continue;
        raise_for_refusal(speaker, exporter, list);
        wanted.rd = exporter->rd;
        const struct bgp_vrf **vrf =
            vrfs.count && exporter->length && !exporter->refusal
                ? bsearch(&key, vrfs.items, vrfs.count, VECTOR_ITEM_SIZE(&vrfs), compare_rds)
                : NULL;
        if (vrf)
            raise_for_rd(*vrf, exporter, list);
    }
    VECTOR_FREE(&vrfs);
}

/* False if it has ended. */
static bool raise_for_collision(const struct bgp_collision *collision, struct alarm_list *list)
{
    const struct bgp_key *key = &collision->key;
    enum bgp_family family = collision->table->family;
    uint32_t number = bgp_table_find(collision->table, key->bytes);
    struct bgp_entry *entry = number ? bgp_table_at(collision->table, number) : NULL;
    for (size_t i = 0; entry && i < entry->count; i++) {
        const struct bgp_path *path = bgp_entry_paths(entry)[i], *other = bgp_entry_stranger(entry, path);
        if (!other)
            continue;
        struct rd rd = family == BGP_EVPN ? key->evpn.key.rd : bgp_key_rd(family, key->bytes);
        struct ip_prefix prefix = bgp_key_prefix(family, key->bytes);
        alarm_raise(
            list, "duplicate-rd", rd_text(&rd).text, SINCE_FIRST_SEEN,
            "the PEs at %s and %s both announce %s under the RD %s, with no route target in common, so "
            "one VPN's route hides the other's",
            ip_text(&bgp_values_of(path->attributes)->next_hop).text,
            ip_text(&bgp_values_of(other->attributes)->next_hop).text,
            family == BGP_EVPN ? evpn_key_text(&key->evpn.key).text : prefix_text(&prefix).text,
            rd_text(&rd).text);
        return true;
    }
    return false;
}

static void raise_for_hop(void *list, const struct bgp_vrf *vrf, const struct bgp_hop *hop,
                          const struct ip_prefix *range)
{
    struct problem subject;
    problem_set(&subject, "%s%s%s", hop->is_sid ? prefix_text(range).text : ip_text(&hop->address).text,
                vrf->index ? " in " : "", vrf->index ? vrf->name : "");
    alarm_raise(list, "bgp-unreachable", subject.text, SINCE_FIRST_SEEN, "BGP routes %s %s are not used: %s",
                hop->is_sid ? "with a SID in" : "with the next hop", subject.text,
                hop->is_sid && hop->obstacle ? hop->obstacle : "no route leads there");
}

void bgp_raise_alarms(struct bgp_speaker *speaker, struct alarm_list *list)
{
    VECTOR_EACH(peer, &speaker->peers)
        raise_for_peer(*peer, list);
    VECTOR_EACH(each, &speaker->vrfs) {
        const struct bgp_vrf *vrf = *each;
        if (vrf->running)
            bgp_hops_visit_unreachable(vrf, raise_for_hop, list);
        if (vrf->running && vrf->surplus)
            alarm_raise(list, "vrf-max-routes", vrf->name, SINCE_FIRST_SEEN,
                        "VRF %s has reached its max-routes of %zu, and takes no further prefix", vrf->name,
                        vrf->max_routes);
        if (vrf->exporter && !vrf->services[0].length && !vrf->services[1].length)
            alarm_raise(list, "vrf-no-sid", vrf->name, SINCE_FIRST_SEEN,
                        "VRF %s has a route target to export, and no End.DT SID, so it announces nothing",
                        vrf->name);
    }
    raise_for_identifiers(speaker, list);
    raise_for_exporters(speaker, list);
    for (size_t i = speaker->collisions.count; i--;)
        if (!raise_for_collision(&speaker->collisions.items[i], list))
            VECTOR_REMOVE(&speaker->collisions, i);
}
