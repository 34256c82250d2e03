/*
 * The prefixes of the network's own interior: locator blocks, the routers' addresses and their links. A peer
 * behind an untrusted port that announced one of them, or a piece of one, would draw the core's tunnels and
 * sessions to itself, so such a route is refused. The set is kept only while there is such a peer. Asking it
 * costs a lookup for each of its lengths up to the route's own, which for most of the Internet is none.
 */
#include "srv6d/proto/bgp/routes.h"

const char bgp_refusal_interior[] =
    "it came by an untrusted port, and lies within a locator block, an address or a link of this network";

/* An external peer that is on no link of ours is behind the port that its route leaves by. */
static bool is_behind_untrusted_port(const struct bgp_peer *peer)
{
    if (bgp_peer_is_customer(peer))
        return false;
    const struct port_config *link = bgp_peer_link(peer);
    if (link || !bgp_peer_is_external(peer))
        return link && !link->trusted;
    const struct route *route = vrf_lookup(peer->vrf->running, &peer->address);
    if (!route || !route->count) /* its routes outlast the way to it, and gain no trust by that */
        return peer->was_untrusted;
    for (size_t i = 0; i < route->count; i++)
        if (route->paths[i]->port && route->paths[i]->port->untrusted)
            return true;
    return false;
}

static void add_prefix(struct prefix_index *interior, const struct ip_prefix *prefix)
{
    if (prefix->addr.family)
        prefix_index_add(interior, prefix, NULL);
}

static void add_address(struct prefix_index *interior, const struct ip_addr *address)
{
    add_prefix(interior, &(struct ip_prefix){*address, (uint8_t)family_bits(address->family)});
}

static void add_all(struct prefix_index *interior, const struct prefix_index *from)
{
    for (size_t i = 0; i < from->size; i++)
        add_prefix(interior, &from->slots[i].prefix);
}

static struct prefix_index gather(const struct bgp_speaker *speaker)
{
    const struct config *config = speaker->router->config;
    const struct domain_map *map = speaker->router->state->domain.map;
    struct prefix_index interior = {0};
    VECTOR_EACH(block, &config->node.locator_blocks)
        add_prefix(&interior, block);
    VECTOR_EACH(locator, &config->locators)
        add_prefix(&interior, &(*locator)->prefix);
    VECTOR_EACH(address, &config->node.addresses)
        add_address(&interior, address);
    VECTOR_EACH(address, &config->vrfs.items[0]->addresses)
        add_address(&interior, address);
    VECTOR_EACH(port, &config->vrfs.items[0]->ports)
        VECTOR_EACH(network, &(*port)->addresses)
            add_prefix(&interior, network);
    VECTOR_EACH(peer, &speaker->peers)
        if (!bgp_peer_is_customer(*peer) && !bgp_peer_is_external(*peer))
            add_address(&interior, &(*peer)->address);
    if (map) {
        add_all(&interior, &map->blocks);
        add_all(&interior, &map->owners);
        add_all(&interior, &map->links);
    }
    return interior;
}

/* The longest entry that holds all of the prefix, or NULL. */
static const struct prefix_entry *cover_of(const struct prefix_index *index, const struct ip_prefix *prefix)
{
    return prefix_index_match(index, &prefix->addr,
                              &(struct prefix_entry){.prefix.length = prefix->length + 1});
}

static bool covers_all(const struct prefix_index *index, const struct prefix_index *other)
{
    for (size_t i = 0; i < other->size; i++)
        if (other->slots[i].prefix.addr.family && !cover_of(index, &other->slots[i].prefix))
            return false;
    return true;
}

/* True if that changes one of the sources that its routes have. */
static bool mark_sources(struct bgp_peer *peer, bool untrusted)
{
    bool changed = false;
    peer->was_untrusted = untrusted;
    for (enum bgp_family family = 0; family < BGP_FAMILY_COUNT; family++) {
        struct bgp_source *sources[] = {peer->session ? peer->session->channels[family].source : NULL,
                                        peer->stale[family]};
        for (size_t i = 0; i < COUNT_OF(sources); i++) {
            if (!sources[i] || sources[i]->vpn)
                continue;
            changed |= sources[i]->untrusted != untrusted && sources[i]->received;
            sources[i]->untrusted = untrusted;
        }
    }
    return changed;
}

void bgp_interior_follow(struct bgp_speaker *speaker)
{
    bool is_needed = false, changed = false;
    VECTOR_EACH(peer, &speaker->peers) {
        bool untrusted = is_behind_untrusted_port(*peer);
        changed |= mark_sources(*peer, untrusted);
        is_needed |= untrusted;
    }
    struct prefix_index before = speaker->interior;
    speaker->interior = is_needed ? gather(speaker) : (struct prefix_index){0};
    speaker->interior_map = speaker->router->state->domain.map;
    if (changed || !covers_all(&before, &speaker->interior) || !covers_all(&speaker->interior, &before)) {
        bgp_review_start(&speaker->vrfs.items[0]->tables[0]);
        bgp_review_start(&speaker->vrfs.items[0]->tables[1]);
    }
    prefix_index_free(&before);
}

void bgp_interior_meet(struct bgp_peer *peer)
{
    bool untrusted = is_behind_untrusted_port(peer);
    if (untrusted && !peer->speaker->interior.count)
        bgp_interior_follow(peer->speaker);
    else if (untrusted)
        mark_sources(peer, true);
}

bool bgp_interior_refuses(const struct bgp_speaker *speaker, const struct bgp_source *source,
                          enum bgp_family family, const uint8_t *key)
{
    if (!source->untrusted)
        return false;
    struct ip_prefix prefix = bgp_key_prefix(family, key);
    return cover_of(&speaker->interior, &prefix);
}
