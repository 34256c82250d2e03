#include "srv6d/rib/change.h"

#include "srv6d/table/retire.h"
#include "srv6d/wire/address_text.h"

/* An EVI's `mac` lines are edited in place. This is how they stood before. */
struct saved_macs {
    struct evi_desc *evi;
    struct mac_desc *lines;
    size_t count;
    VECTOR(struct mac_key) deleted;
};

struct port_switch {
    struct port_desc *port;
    bool enabled;
};

struct change {
    struct router *router;
    VECTOR(struct route_edit) edits;
    VECTOR(struct sid *) added, deleted;
    VECTOR(struct saved_macs) macs;
    VECTOR(struct port_switch) ports;
};

struct change *change_begin(struct router *router)
{
    struct change *change = NEW(struct change);
    change->router = router;
    return change;
}

/* Takes the reference to the path over. */
static bool add_path(struct change *change, struct vrf *vrf, const struct ip_prefix *prefix,
                     struct path *path)
{
    struct route_edit edit;
    bool added = vrf_add_path(change->router, vrf, prefix, path, &edit);
    if (added)
        VECTOR_PUSH(&change->edits, edit);
    path_release(change->router, path);
    return added;
}

static bool remove_paths(struct change *change, struct vrf *vrf, const struct ip_prefix *prefix,
                         path_filter *chosen, const void *context)
{
    struct route_edit edit;
    bool removed = vrf_remove_paths(change->router, vrf, prefix, chosen, context, &edit);
    if (removed)
        VECTOR_PUSH(&change->edits, edit);
    return removed;
}

static size_t written_paths(const struct route *route)
{
    size_t count = 0;
    for (size_t i = 0; route && i < route->count; i++)
        count += path_is_written(route->paths[i]);
    return count;
}

bool change_add_route(struct change *change, const struct vrf_desc *vrf, const struct route_desc *route,
                      struct problem *problem)
{
    struct vrf *table = &change->router->vrfs[vrf->index];
    if (written_paths(vrf_drafted(table, &route->prefix)) >= PATHS_PER_PREFIX_MAX)
        return problem_set(problem, "%s already has %d routes in VRF %s, which is the most",
                           prefix_text(&route->prefix).text, PATHS_PER_PREFIX_MAX, vrf->name);
    if (!add_path(change, table, &route->prefix, router_path(change->router, vrf, route->target)))
        return problem_set(problem, "VRF %s already has this route for %s", vrf->name,
                           prefix_text(&route->prefix).text);
    return true;
}

static bool is_written_as(const void *context, const struct path *path)
{
    if (!context || !path_is_written(path))
        return path_is_written(path);
    struct route_target wanted = *(const struct route_target *)context;
    if (!wanted.rd.given)
        wanted.rd = path->target.rd;
    if (wanted.weight == 1)
        wanted.weight = path->target.weight;
    return SAME(&wanted, &path->target);
}

bool change_delete_route(struct change *change, const struct vrf_desc *vrf, const struct route_desc *route,
                         struct problem *problem)
{
    struct vrf *table = &change->router->vrfs[vrf->index];
    if (remove_paths(change, table, &route->prefix, is_written_as, route->target))
        return true;
    const struct route *held = vrf_drafted(table, &route->prefix);
    struct address_text prefix = prefix_text(&route->prefix);
    if (!held)
        return problem_set(problem, "VRF %s has no route for %s", vrf->name, prefix.text);
    if (written_paths(held))
        return problem_set(problem, "VRF %s has a route for %s, but not this one", vrf->name, prefix.text);
    return problem_set(problem, "%s in VRF %s is a %s route, which comes and goes with its address",
                       prefix.text, vrf->name, route_kind_name(held->paths[0]->target.kind));
}

static bool is_deleted(const struct change *change, const struct sid *sid)
{
    VECTOR_EACH(deleted, &change->deleted)
        if (*deleted == sid)
            return true;
    return false;
}

/* The SID with this address, as things will stand after the commit. */
static struct sid *find_sid(const struct change *change, const struct ip6_addr *address)
{
    struct ip_addr ip = ip_from6(address);
    for (unsigned length = 128; length; length--) {
        struct ip_prefix prefix = prefix_of(&ip, length);
        if (!SAME(&prefix.addr, &ip))
            break;
        const struct route *route = vrf_drafted(change->router->vrfs, &prefix);
        if (route && route->paths[0]->sid)
            return route->paths[0]->sid;
    }
    return NULL;
}

bool change_add_sid(struct change *change, struct sid_desc *sid, struct problem *problem)
{
    if (find_sid(change, &sid->address)) {
        problem_set(problem, "SID %s exists already; delete it first", ip6_text(&sid->address).text);
        sid_desc_free(sid);
        return false;
    }
    struct sid *added = sid_new(change->router, sid, NULL);
    struct ip_prefix prefix = sid_prefix(added);
    VECTOR_PUSH(&change->added, added);
    return add_path(change, change->router->vrfs, &prefix, router_sid_path(change->router, added));
}

static bool leads_to_sid(const void *sid, const struct path *path)
{
    return path->sid == sid;
}

bool change_delete_sid(struct change *change, const struct ip6_addr *address, struct problem *problem)
{
    struct sid *sid = find_sid(change, address);
    if (!sid)
        return problem_set(problem, "there is no SID %s", ip6_text(address).text);
    struct ip_prefix prefix = sid_prefix(sid);
    VECTOR_PUSH(&change->deleted, sid);
    return remove_paths(change, change->router->vrfs, &prefix, leads_to_sid, sid);
}

static struct saved_macs *save_macs(struct change *change, struct evi_desc *evi)
{
    VECTOR_EACH(saved, &change->macs)
        if (saved->evi == evi)
            return saved;
    struct mac_desc *lines = memory_copy(evi->macs.items, evi->macs.count * sizeof(*lines));
    VECTOR_PUSH(&change->macs, (struct saved_macs){.evi = evi, .lines = lines, .count = evi->macs.count});
    return &change->macs.items[change->macs.count - 1];
}

static bool same_mac_line(const struct mac_desc *a, const struct mac_desc *b)
{
    return SAME(&a->mac, &b->mac) && a->route.tag == b->route.tag && a->port == b->port &&
           SAME(&a->sid, &b->sid) && SAME(&a->esi, &b->esi) && SAME(&a->ip, &b->ip);
}

bool change_add_mac(struct change *change, struct evi_desc *evi, const struct mac_desc *mac,
                    struct problem *problem)
{
    const struct evi *running = &change->router->evis[evi->index];
    if (mac_find(running->table, (struct mac_key){mac->mac, evi_key_tag(running, mac->route.tag)}))
        VECTOR_EACH(line, &evi->macs)
            if (same_mac_line(line, mac))
                return problem_set(problem, "EVI %u already has this line for %s", evi->number,
                                   mac_text(&mac->mac).text);
    if (evi->macs.count >= MAC_LIMIT_MAX)
        return problem_set(problem, "EVI %u has %d static MACs, which is the most", evi->number,
                           MAC_LIMIT_MAX);
    save_macs(change, evi);
    VECTOR_PUSH(&evi->macs, *mac);
    return true;
}

bool change_delete_mac(struct change *change, struct evi_desc *evi, const struct mac_addr *mac, uint32_t tag,
                       struct problem *problem)
{
    const struct evi *running = &change->router->evis[evi->index];
    struct saved_macs *saved = save_macs(change, evi);
    struct mac_key key = {*mac, evi_key_tag(running, tag)};
    size_t before = evi->macs.count;
    for (size_t i = before; i--;)
        if (SAME(&evi->macs.items[i].mac, mac) &&
            evi_key_tag(running, evi->macs.items[i].route.tag) == key.tag)
            VECTOR_REMOVE(&evi->macs, i);
    const struct mac_entry *entry = mac_find(running->table, key);
    if (entry && !entry->is_static)
        VECTOR_PUSH(&saved->deleted, key);
    else if (before == evi->macs.count)
        return problem_set(problem, "EVI %u has no MAC %s", evi->number, mac_text(mac).text);
    return true;
}

void change_enable_port(struct change *change, struct port_desc *port, bool enabled)
{
    VECTOR_PUSH(&change->ports, (struct port_switch){port, enabled});
}

static void release_sid_desc(void *desc)
{
    sid_desc_free(desc);
}

static void discard_sid(struct router *router, struct sid *sid)
{
    retire_with(release_sid_desc, sid->desc);
    sid_free(router, sid);
}

static void commit_sids(struct change *change)
{
    struct router *router = change->router;
    VECTOR_EACH(sid, &change->added)
        VECTOR_PUSH(&router->sids, *sid);
    size_t kept = 0;
    router->desc->sids.count = 0;
    VECTOR_EACH(sid, &router->sids) {
        if (is_deleted(change, *sid))
            continue;
        router->sids.items[kept++] = *sid;
        VECTOR_PUSH(&router->desc->sids, (*sid)->desc);
    }
    router->sids.count = kept;
    sid_choose_sources(router);
    VECTOR_EACH(sid, &change->deleted)
        discard_sid(router, *sid);
}

static void change_free(struct change *change)
{
    VECTOR_EACH(saved, &change->macs) {
        free(saved->lines);
        VECTOR_FREE(&saved->deleted);
    }
    VECTOR_FREE(&change->edits);
    VECTOR_FREE(&change->added);
    VECTOR_FREE(&change->deleted);
    VECTOR_FREE(&change->macs);
    VECTOR_FREE(&change->ports);
    free(change);
}

void change_commit(struct change *change)
{
    struct router *router = change->router;
    VECTOR_EACH(edit, &change->edits) {
        prefix_table_publish(edit->table);
        route_release(router, edit->before);
    }
    if (change->added.count || change->deleted.count)
        commit_sids(change);
    VECTOR_EACH(saved, &change->macs) {
        struct evi *evi = &router->evis[saved->evi->index];
        VECTOR_EACH(key, &saved->deleted)
            mac_remove(evi->table, mac_find(evi->table, *key));
        evi_set_static_macs(router, evi);
    }
    VECTOR_EACH(flip, &change->ports) {
        struct port *port = &router->ports[flip->port->index];
        flip->port->enabled = flip->enabled;
        port_set_link(port, port->carrier, 0);
    }
    change_free(change);
}

void change_abort(struct change *change)
{
    VECTOR_EACH(edit, &change->edits) {
        prefix_table_discard(edit->table);
        route_release(change->router, edit->after);
    }
    VECTOR_EACH(sid, &change->added)
        discard_sid(change->router, *sid);
    VECTOR_EACH(saved, &change->macs) {
        /* The list only ever grows its memory, so the old lines fit. */
        saved->evi->macs.count = saved->count;
        if (saved->count)
            memcpy(saved->evi->macs.items, saved->lines, saved->count * sizeof(*saved->lines));
    }
    change_free(change);
}
