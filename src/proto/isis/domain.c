/*
 * Reads the routers' names, addresses and locators out of the database, for the rest of the daemon. After
 * each SPF they become a new domain map, which is published whole, so that forwarding and the diagnoses can
 * tell whose address they see without knowing IS-IS. The rib is told the locators too.
 */
#include "srv6d/proto/isis/feature.h"
#include "srv6d/rib/rib.h"

/*
 * Not every router marks what it redistributes as external. A prefix shorter than a link's is therefore
 * passed over, and so is a locator or a block that would take in a good part of all addresses.
 */
enum {
    IP4_LINK_LENGTH_MIN = 24,
    IP6_LINK_LENGTH_MIN = 64,
    BLOCK_LENGTH_MIN = 16
};

static bool is_compressed(const struct isis_sid *end)
{
    for (unsigned flavors = 0; end->code_point && flavors < 1U << FLAVOR_COUNT; flavors++)
        if (behavior_code_point(BEHAVIOR_END, flavors) == end->code_point)
            return flavors & (FLAVOR_NEXT_CSID | FLAVOR_REPLACE_CSID);
    return false;
}

/* The block of plain SIDs is a mere formality, and may well hold customers' addresses too. */
static unsigned block_length_of(const struct isis_locator *locator)
{
    VECTOR_EACH(sid, &locator->sids)
        if (is_compressed(sid) && sid->structure.block >= BLOCK_LENGTH_MIN &&
            sid->structure.block < locator->prefix.length)
            return sid->structure.block;
    return locator->prefix.length;
}

static bool is_usable_locator(const struct isis_locator *locator)
{
    return locator->prefix.length >= BLOCK_LENGTH_MIN;
}

static bool is_host(const struct isis_prefix *entry)
{
    return !entry->external && entry->prefix.length == family_bits(entry->prefix.addr.family);
}

static void add_own(struct domain_map *map, struct domain_router *router, const struct isis_content *content)
{
    VECTOR_EACH(address, &content->addresses)
        domain_map_add_address(map, router, address);
    VECTOR_EACH(locator, &content->locators)
        if (is_usable_locator(locator) && !locator->readvertised)
            domain_map_add_locator(map, router, &locator->prefix, block_length_of(locator));
    VECTOR_EACH(entry, &content->prefixes) {
        const struct ip_prefix *prefix = &entry->prefix;
        unsigned shortest = prefix->addr.family == FAMILY_IP4 ? IP4_LINK_LENGTH_MIN : IP6_LINK_LENGTH_MIN;
        if (is_host(entry) && !entry->readvertised)
            domain_map_add_address(map, router, &prefix->addr);
        else if (!is_host(entry) && !entry->external && prefix->length >= shortest)
            domain_map_add_link(map, prefix);
    }
}

/* A router without a name that owns the prefix. NULL if the prefix has an owner already. */
static struct domain_router *add_unknown_owner(struct domain_map *map, const struct ip_prefix *prefix,
                                               bool reached)
{
    struct prefix_entry *entry = prefix_index_add(&map->owners, prefix, map);
    if (entry->value != map)
        return NULL;
    struct domain_router *router = domain_map_add_router(map, NULL, reached);
    entry->value = router;
    return router;
}

/* A summary of locators has no SIDs, and one of addresses is shorter than any link's prefix. */
static void add_summaries(struct domain_map *map, const struct isis_content *content, bool reached)
{
    VECTOR_EACH(locator, &content->locators)
        if (is_usable_locator(locator) && locator->readvertised && !locator->sids.count &&
            !locator->unreachable)
            domain_map_add_summary(map, &locator->prefix, true, reached);
    VECTOR_EACH(entry, &content->prefixes)
        if (entry->readvertised && !entry->external && !entry->unreachable &&
            entry->prefix.addr.family == FAMILY_IP6 && entry->prefix.length >= BLOCK_LENGTH_MIN &&
            entry->prefix.length < IP6_LINK_LENGTH_MIN)
            domain_map_add_summary(map, &entry->prefix, false, reached);
}

/* What a router passes on from another level is part of the domain, but does not bear that router's name. */
static void add_readvertised(struct domain_map *map, const struct isis_content *content, bool reached)
{
    struct domain_router *owner;
    VECTOR_EACH(locator, &content->locators)
        if (is_usable_locator(locator) && locator->readvertised && locator->sids.count &&
            (owner = add_unknown_owner(map, &locator->prefix, reached)))
            domain_map_add_locator(map, owner, &locator->prefix, block_length_of(locator));
    VECTOR_EACH(entry, &content->prefixes)
        if (is_host(entry) && entry->readvertised && !entry->unreachable &&
            ip_is_unicast(&entry->prefix.addr) && !ip_is_link_local(&entry->prefix.addr) &&
            (owner = add_unknown_owner(map, &entry->prefix, reached)))
            domain_map_add_address(map, owner, &entry->prefix.addr);
}

typedef VECTOR(const struct isis_content *) content_list;

/* Fragment zero, if the last SPF has or has not `reached` it. Else NULL. */
static const struct isis_lsp *head_of(const struct isis_level *level, isis_id node, bool reached)
{
    const struct isis_lsp *lsp = isis_database_find(&level->database, node);
    return lsp && !lsp->purged && isis_lsp_is_reached(lsp) == reached ? lsp : NULL;
}

static void add_router(struct domain_map *map, const struct isis *isis, isis_id node, bool reached,
                       content_list *contents)
{
    struct domain_router *router = domain_map_add_router(map, isis_name(isis, node), reached);
    ISIS_EACH_LEVEL(level, isis) {
        const struct isis_database *database = &level->database;
        size_t first =
            head_of(level, node, reached) ? isis_database_place(database, node) : database->lsps.count;
        for (size_t i = first; i < database->lsps.count && isis_id_node(database->lsps.items[i]->id) == node;
             i++) {
            add_own(map, router, &database->lsps.items[i]->content);
            VECTOR_PUSH(contents, &database->lsps.items[i]->content);
        }
    }
}

static void add_routers(struct domain_map *map, const struct isis *isis, bool reached)
{
    content_list contents = {0};
    ISIS_EACH_LEVEL(level, isis) {
        VECTOR_EACH(lsp, &level->database.lsps) {
            isis_id id = (*lsp)->id;
            if (id != isis_id_system(id) || (*lsp)->purged || isis_lsp_is_reached(*lsp) != reached)
                continue;
            bool is_added = level->number == ISIS_LEVEL_2 && head_of(&isis->levels[0], id, reached);
            if (!is_added && (reached || !isis_reaches(isis, id)))
                add_router(map, isis, id, reached, &contents);
        }
    }
    VECTOR_EACH(content, &contents)
        add_readvertised(map, *content, reached);
    VECTOR_EACH(content, &contents)
        add_summaries(map, *content, reached);
    VECTOR_FREE(&contents);
}

static void tell_locators(const struct isis *isis, struct rib *rib)
{
    ISIS_EACH_LEVEL(level, isis)
        VECTOR_EACH(lsp, &level->database.lsps)
            VECTOR_EACH(locator, &(*lsp)->content.locators)
                if (isis_id_node((*lsp)->id) != isis->id && locator->prefix.length >= BLOCK_LENGTH_MIN)
                    rib_add_igp_locator(rib, &locator->prefix);
}

static void note_left_algorithms(struct domain_map *map, const struct isis *isis)
{
    ALGORITHM_EACH(algorithm, &isis->own.algorithms) {
        map->left_algorithms[algorithm] = true;
        ISIS_EACH_LEVEL(level, isis)
            map->left_algorithms[algorithm] &=
                !algorithm_is_in(&isis_algorithms_at(isis, level)->joined, (uint8_t)algorithm);
    }
}

/* A router that is cut off keeps its name, which is when a diagnosis needs it most. */
void isis_publish_domain(const struct isis *isis, const struct router *router)
{
    struct domain_map *map = NULL;
    if (isis) {
        map = NEW(struct domain_map);
        add_routers(map, isis, true);
        add_routers(map, isis, false);
        note_left_algorithms(map, isis);
        tell_locators(isis, router->rib);
    } else {
        rib_forget_igp_locators(router->rib);
    }
    domain_publish(&router->state->domain, map);
}
