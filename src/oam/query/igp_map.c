/* Reads the IS-IS database into a graph, and finds the costs from this node and back. */
#include "srv6d/oam/query/igp_map.h"

static int compare_id(const void *key, const void *router)
{
    isis_id wanted = *(const isis_id *)key, id = ((const struct igp_router *)router)->id;
    return (wanted > id) - (wanted < id);
}

static struct igp_router *find(const struct igp_map *map, isis_id id)
{
    return map->routers.count
               ? bsearch(&id, map->routers.items, map->routers.count, sizeof(struct igp_router), compare_id)
               : NULL;
}

static void add_algorithms(struct igp_router *router, const struct isis_content *content)
{
    ALGORITHM_EACH(algorithm, &content->algorithms)
        algorithm_add(&router->algorithms, (uint8_t)algorithm);
    VECTOR_EACH(locator, &content->locators) {
        struct igp_locator copy = {.prefix = locator->prefix, .algorithm = locator->algorithm};
        if (locator->sids.count && !locator->readvertised)
            copy.end = locator->sids.items[0].address;
        if (locator->algorithm >= FLEX_ALGORITHM_MIN)
            VECTOR_PUSH(&router->flexible_locators, copy);
    }
}

static struct igp_link copy_link(const struct isis_link *link, size_t to)
{
    struct igp_link copy = {.to = to, .metric = link->metric, .topology = link->topology};
    if (link->attributes)
        copy.attributes = *link->attributes;
    copy.attributes.srlgs = (srlg_list){0};
    return copy;
}

static void add_link(const struct igp_map *map, struct igp_router *router, const struct isis_link *link,
                     isis_id neighbor)
{
    const struct igp_router *to = find(map, neighbor);
    if (to && to != router)
        VECTOR_PUSH(&router->links, copy_link(link, (size_t)(to - map->routers.items)));
}

static void add_links_over_lan(const struct igp_map *map, const struct isis_database *database,
                               struct igp_router *router, const struct isis_link *link)
{
    /* A designated router that is left alone purges the LAN, which the last LSPs of the others still name. */
    const struct isis_lsp *lan = isis_database_find(database, link->neighbor);
    if (!lan || lan->purged)
        add_link(map, router, link, isis_id_system(link->neighbor));
    for (size_t i = isis_database_place(database, link->neighbor);
         i < database->lsps.count && isis_id_node(database->lsps.items[i]->id) == link->neighbor; i++)
        VECTOR_EACH(member, &database->lsps.items[i]->content.links)
            add_link(map, router, link, member->neighbor);
}

static void add_content(struct igp_map *map, const struct isis_level *level, struct igp_router *router,
                        const struct isis_content *content)
{
    const struct isis_database *database = &level->database;
    size_t known_links = router->links.count;
    if (content->name && !router->name)
        router->name = memory_copy_text(content->name);
    VECTOR_EACH(address, &content->addresses) {
        if (address->family != FAMILY_IP6)
            continue;
        router->address = router->address.family ? router->address : *address;
        VECTOR_PUSH(&router->prefixes, (struct igp_prefix){.prefix = {*address, 128}});
    }
    VECTOR_EACH(locator, &content->locators)
        if (!locator->readvertised &&
            (isis_algorithm_is_spf(locator->algorithm) || locator->algorithm >= FLEX_ALGORITHM_MIN))
            VECTOR_PUSH(&router->prefixes,
                        (struct igp_prefix){locator->prefix, true, locator->marked_anycast, false});
    VECTOR_EACH(prefix, &content->prefixes) {
        map->has_other_areas |= prefix->readvertised;
        if (prefix->prefix.addr.family == FAMILY_IP6 && !prefix->unreachable)
            VECTOR_PUSH(&router->prefixes, (struct igp_prefix){prefix->prefix, false,
                                                               prefix->marked_anycast || prefix->readvertised,
                                                               prefix->readvertised});
    }
    VECTOR_EACH(link, &content->links) {
        if (isis_id_is_pseudonode(link->neighbor))
            add_links_over_lan(map, database, router, link);
        else
            add_link(map, router, link, link->neighbor);
    }
    for (size_t i = known_links; i < router->links.count; i++)
        router->links.items[i].level = (uint8_t)level->number;
    add_algorithms(router, content);
}

const struct igp_link *igp_link_to(const struct igp_map *map, const struct igp_router *from,
                                   const struct igp_router *to)
{
    const struct igp_link *best = NULL;
    VECTOR_EACH(link, &from->links)
        if (&map->routers.items[link->to] == to && (!best || link->metric < best->metric))
            best = link;
    return best;
}

static bool passes_traffic(const struct igp_map *map, const struct igp_router *router)
{
    return router->is_reached && (!router->is_overloaded || router == map->self);
}

/* SPF has found the costs from here. Those back are relaxed until none falls. */
static void find_costs_back(struct igp_map *map, struct igp_router *self)
{
    VECTOR(struct igp_router *) queue = {0};
    self->back = 0;
    VECTOR_PUSH(&queue, self);
    for (size_t next = 0; next < queue.count && next < 16 * map->routers.count; next++) {
        const struct igp_router *nearer = queue.items[next];
        VECTOR_EACH(link, &nearer->links) {
            struct igp_router *router = &map->routers.items[link->to];
            const struct igp_link *back = igp_link_to(map, router, nearer);
            if (!back || !passes_traffic(map, nearer) || nearer->back + back->metric >= router->back)
                continue;
            router->back = nearer->back + back->metric;
            VECTOR_PUSH(&queue, router);
        }
    }
    VECTOR_FREE(&queue);
}

/* Level 1 comes first, as its routes are preferred. */
static void add_routers(struct igp_map *map, const struct isis_level *level)
{
    size_t place = 0;
    VECTOR_EACH(each, &level->database.lsps) {
        const struct isis_lsp *lsp = *each;
        if (lsp->purged || lsp->id != isis_id_system(lsp->id))
            continue;
        while (place < map->routers.count && map->routers.items[place].id < lsp->id)
            place++;
        if (place == map->routers.count || map->routers.items[place].id != lsp->id)
            VECTOR_INSERT(&map->routers, place)->id = lsp->id;
        struct igp_router *router = &map->routers.items[place];
        router->is_attached |= isis_lsp_is_attached(lsp, ISIS_MT_IP6);
        router->runs_level_2 |= (lsp->pdu[ISIS_LSP_FLAGS_AT] & ISIS_LSP_TYPE_MASK) != ISIS_LSP_LEVEL_1;
        router->levels_reached |= isis_lsp_is_reached(lsp) ? level->number : 0;
        if (router->is_reached)
            continue;
        router->is_reached = isis_lsp_is_reached(lsp);
        router->is_overloaded =
            isis_lsp_is_overloaded(lsp, ISIS_MT_STANDARD) || isis_lsp_is_overloaded(lsp, ISIS_MT_IP6);
        router->there = router->is_reached ? lsp->distance : IGP_NO_WAY;
        router->back = IGP_NO_WAY;
    }
}

void igp_map_read(struct igp_map *map, const struct isis *isis)
{
    *map = (struct igp_map){0};
    if (!isis)
        return;
    map->has_other_areas = isis->runs & ISIS_LEVEL_1;
    ISIS_EACH_LEVEL(level, isis)
        add_routers(map, level);
    ISIS_EACH_LEVEL(level, isis) {
        VECTOR_EACH(lsp, &level->database.lsps) {
            struct igp_router *router = (*lsp)->purged ? NULL : find(map, isis_id_node((*lsp)->id));
            if (router)
                add_content(map, level, router, &(*lsp)->content);
        }
    }
    struct igp_router *self = find(map, isis->id);
    map->self = self;
    map->algorithms = *isis_algorithms_at(isis, isis_top_level(isis));
    if (self)
        find_costs_back(map, self);
}

void igp_map_free(struct igp_map *map)
{
    VECTOR_EACH(router, &map->routers) {
        free(router->name);
        VECTOR_FREE(&router->links);
        VECTOR_FREE(&router->prefixes);
        VECTOR_FREE(&router->flexible_locators);
    }
    VECTOR_FREE(&map->routers);
}

const struct igp_prefix *igp_prefix_at(const struct igp_router *router, const struct ip_addr *address)
{
    const struct igp_prefix *best = NULL;
    VECTOR_EACH(own, &router->prefixes)
        if (prefix_contains(&own->prefix, address) &&
            (!best || own->prefix.length > best->prefix.length ||
             (own->prefix.length == best->prefix.length && best->is_passed_on)))
            best = own;
    return best;
}

const struct igp_router *igp_router_at(const struct igp_map *map, const struct ip_addr *address)
{
    const struct igp_router *found = NULL;
    VECTOR_EACH(router, &map->routers) {
        const struct igp_prefix *own = igp_prefix_at(router, address);
        if (own && own->prefix.length == 128 && !own->is_passed_on &&
            (!found || !found->is_reached || router == map->self))
            found = router;
    }
    return found;
}

bool igp_is_nearer(const struct igp_map *map, const struct igp_router *neighbor,
                   const struct igp_router *router)
{
    const struct igp_link *out = igp_link_to(map, neighbor, router),
                          *back = igp_link_to(map, router, neighbor);
    return out && back && passes_traffic(map, neighbor) && router->is_reached &&
           (neighbor->there + out->metric == router->there ||
            (neighbor->back != IGP_NO_WAY && neighbor->back + back->metric == router->back));
}

const struct igp_router *igp_locator_owner(const struct igp_map *map, const struct ip_addr *address)
{
    const struct igp_router *found = NULL;
    VECTOR_EACH(router, &map->routers)
        VECTOR_EACH(own, &router->prefixes)
            if (own->is_locator && !own->is_anycast && prefix_contains(&own->prefix, address) &&
                router->address.family && (!found || !found->is_reached))
                found = router;
    return found;
}

bool igp_leads_toward(const struct igp_router *border, const struct ip_addr *address)
{
    const struct igp_prefix *prefix = igp_prefix_at(border, address);
    return prefix ? prefix->is_passed_on : border->is_attached;
}

const struct igp_router *igp_lost_border(const struct igp_map *map, const struct ip_addr *address)
{
    const struct igp_router *lost = NULL;
    VECTOR_EACH(border, &map->routers) {
        /* This router's own bit and prefixes lead it nowhere. */
        if (border == map->self || !igp_leads_toward(border, address))
            continue;
        if (border->is_reached)
            return NULL;
        lost = border;
    }
    return lost;
}

static size_t add_cut(const struct igp_map *map, struct igp_cut *cuts, size_t count,
                      const struct igp_router *near, const struct igp_router *far)
{
    for (size_t i = 0; i < count; i++)
        if (cuts[i].near == near && cuts[i].far == far)
            return count;
    if (count < IGP_CUTS_MAX)
        cuts[count++] = (struct igp_cut){
            near, far, near->is_overloaded && near != map->self && igp_link_to(map, near, far)};
    return count;
}

/* Each level by itself: a border that one of them reaches may be cut off in the other. */
size_t igp_find_cuts(const struct igp_map *map, const struct igp_router *lost,
                     struct igp_cut cuts[IGP_CUTS_MAX])
{
    enum isis_levels *seen = memory_new(map->routers.count * sizeof(*seen));
    size_t count = 0;
    for (unsigned level = ISIS_LEVEL_1; level <= ISIS_LEVEL_2; level++) {
        VECTOR(const struct igp_router *) queue = {0};
        VECTOR_PUSH(&queue, lost);
        seen[lost - map->routers.items] |= level;
        for (size_t next = 0; next < queue.count; next++) {
            const struct igp_router *far = queue.items[next];
            VECTOR_EACH(link, &far->links) {
                const struct igp_router *other = &map->routers.items[link->to];
                if (link->level != level)
                    continue;
                if (other->levels_reached & level)
                    count = add_cut(map, cuts, count, other, far);
                else if (!(seen[link->to] & level))
                    VECTOR_PUSH(&queue, other);
                seen[link->to] |= level;
            }
        }
        VECTOR_FREE(&queue);
    }
    free(seen);
    return count;
}
