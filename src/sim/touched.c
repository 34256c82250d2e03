/* Compares the routers' tables before and after a rehearsal of the events. */
#include "touched.h"

#include <fcntl.h>
#include <unistd.h>

#include "copy.h"
#include "site.h"
#include "srv6d/packet/address_text.h"

struct entry {
    struct ip_prefix prefix;
    uint64_t digest; /* of the router, the VRF and where the route leads */
    const struct sim_router *router;
    bool is_after, is_own, has_port;
};

struct rehearsal {
    struct sim *sim;
    void (*rehearse)(void *context);
    void *context;
    VECTOR(struct entry) entries;
    struct entry table; /* what the entries of the table in hand have in common */
};

struct ip_addr address_within(const struct ip_prefix *prefix)
{
    static const struct ip_addr unused[] = {{.bytes = {192, 88, 99, 1}, .family = FAMILY_IP4},
                                            {.bytes = {0x3f, 0xff, [15] = 1}, .family = FAMILY_IP6}};
    struct ip_addr address = prefix->addr;
    unsigned bits = family_bits(address.family);
    address.bytes[bits / 8 - 1] |= prefix->length < bits;
    return prefix->length ? address : unused[family_index(address.family)];
}

static bool note_route(void *context, const struct ip_prefix *prefix, const void *value)
{
    struct rehearsal *rehearsal = context;
    const struct route *route = value;
    struct entry entry = rehearsal->table;
    entry.prefix = *prefix;
    for (size_t i = 0; i < route->count && path_order(route->paths[i]) == path_order(route->paths[0]); i++) {
        const struct path *path = route->paths[i];
        const char *way = path->port           ? path->port->config->name
                          : path->details->vrf ? path->details->vrf->config->name
                                               : "";
        entry.digest +=
            hash_text(hash_bytes(path->target.kind, &path->next_hop, sizeof(path->next_hop)), way);
        entry.digest += tunnel_drops(path->tunnel);
        entry.is_own |= path->target.kind == ROUTE_LOCAL || path->target.kind == ROUTE_BROADCAST;
        entry.has_port |= !!path->port;
    }
    VECTOR_PUSH(&rehearsal->entries, entry);
    return true;
}

static bool has_site_in_default(const struct sim_router *router)
{
    VECTOR_EACH(site, &router->sim->sites) {
        const struct port *gateway = (*site)->router == router ? sim_site_gateway(*site) : NULL;
        if (gateway && vrf_is_default(gateway->vrf))
            return true;
    }
    return false;
}

static void note_tables(struct rehearsal *rehearsal, bool is_after)
{
    VECTOR_EACH(each, &rehearsal->sim->routers) {
        const struct router *router = (*each)->node ? (*each)->node->router : NULL;
        for (size_t i = !has_site_in_default(*each); router && i < router->config->vrfs.count; i++) {
            rehearsal->table =
                (struct entry){.digest = hash_text((*each)->index, router->vrfs[i].config->name),
                               .router = *each,
                               .is_after = is_after};
            vrf_walk(&router->vrfs[i], NULL, note_route, rehearsal);
        }
    }
}

/* A prefix comes just before those that lie in it. */
static int compare_prefixes(const struct ip_prefix *one, const struct ip_prefix *other)
{
    int order = one->addr.family - other->addr.family;
    order = order ? order : memcmp(one->addr.bytes, other->addr.bytes, sizeof(one->addr.bytes));
    return order ? order : one->length - other->length;
}

static int compare_entries(const void *left, const void *right)
{
    const struct entry *one = left, *other = right;
    int order = compare_prefixes(&one->prefix, &other->prefix);
    return order ? order : (one->digest > other->digest) - (one->digest < other->digest);
}

/* The first address that no longer prefix has, before or after. The entries are those that follow its own. */
static struct ip_addr address_of_its_own(const struct ip_prefix *prefix, const struct entry *next,
                                         const struct entry *end)
{
    struct ip_addr first = address_within(prefix), address = first;
    size_t last = family_bits(address.family) / 8 - 1;
    for (; next < end && prefix_contains(prefix, &next->prefix.addr); next++) {
        if (!prefix_contains(&next->prefix, &address))
            continue;
        address.v6 = ip6_from_bits((ip6_to_bits(&address.v6) | ~ip6_mask(next->prefix.length)) + 1);
        address.bytes[last] |= !address.bytes[last];
    }
    return prefix_contains(prefix, &address) ? address : first;
}

/* The entries are of one prefix. That a router without power has lost its routes says nothing of them. */
static bool is_touched(const struct entry *first, const struct entry *end)
{
    bool differs = false;
    for (const struct entry *entry = first; entry < end; entry++) {
        if (entry->is_own)
            return false;
        bool has_twin = (entry > first && entry[-1].digest == entry->digest) ||
                        (entry + 1 < end && entry[1].digest == entry->digest);
        differs |= !has_twin && entry->router->node;
    }
    return differs;
}

static void silence_streams(void)
{
    int nothing = open("/dev/null", O_RDWR | O_CLOEXEC);
    for (int stream = STDIN_FILENO; nothing >= 0 && stream <= STDERR_FILENO; stream++)
        dup2(nothing, stream);
    if (nothing > STDERR_FILENO)
        close(nothing);
}

/* Gives a list of [address, has_home]. */
static json_t *rehearse_in_copy(void *context, size_t index __attribute__((unused)))
{
    struct rehearsal *rehearsal = context;
    json_t *found = json_array();
    silence_streams();
    note_tables(rehearsal, false);
    rehearsal->rehearse(rehearsal->context);
    note_tables(rehearsal, true);
    if (!rehearsal->entries.count)
        return found;
    struct entry *first = rehearsal->entries.items, *end = first + rehearsal->entries.count;
    qsort(first, rehearsal->entries.count, sizeof(*first), compare_entries);
    for (struct entry *next = first; first < end; first = next) {
        bool has_home = false;
        for (; next < end && !compare_prefixes(&first->prefix, &next->prefix); next++)
            has_home |= next->is_after && next->has_port;
        if (!is_touched(first, next))
            continue;
        struct ip_addr address = address_of_its_own(&first->prefix, next, end);
        json_array_append_new(found, json_pack("[sb]", ip_text(&address).text, has_home));
    }
    VECTOR_FREE(&rehearsal->entries);
    return found;
}

bool touched_find(struct sim *sim, void (*rehearse)(void *context), void *context, touched_list *touched)
{
    struct rehearsal rehearsal = {sim, rehearse, .context = context};
    json_t *found = copies_run(1, rehearse_in_copy, &rehearsal, "rehearsals done"), *item;
    size_t index;
    json_array_foreach(json_array_get(found, 0), index, item) {
        struct touched_address each = {.has_home = json_is_true(json_array_get(item, 1))};
        if (ip_from_text(json_string_value(json_array_get(item, 0)), &each.address) &&
            ip_is_unicast(&each.address))
            VECTOR_PUSH(touched, each);
    }
    json_decref(found);
    return found;
}
