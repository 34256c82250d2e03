/* A change's life: it is staged in private, drafted a slice at a time, and published at once. */
#include "staging.h"

enum {
    PREFIXES_PER_SLICE = 2048,
    NODES_PER_SLICE = 256
};

static void empty(struct change *change)
{
    staged_routes_free(change);
    staged_macs_free(change);
    VECTOR_FREE(&change->ports);
}

static void make_stale(struct change *change)
{
    if (change->state != CHANGE_STAGING)
        return;
    empty(change);
    change->state = CHANGE_STALE;
}

static bool share_a_prefix(const struct change *a, const struct change *b)
{
    if (a->prefixes.count > b->prefixes.count)
        return share_a_prefix(b, a);
    VECTOR_EACH(staged, &a->prefixes)
        if (staged_prefix_find(b, &(*staged)->place))
            return true;
    return false;
}

static bool has_sids(const struct change *change)
{
    return change->added.count || change->deleted.count;
}

static bool conflict(const struct change *a, const struct change *b)
{
    return (has_sids(a) && has_sids(b)) || (a->macs.count && b->macs.count) || share_a_prefix(a, b);
}

static void switch_ports(struct change *change)
{
    VECTOR_EACH(flip, &change->ports) {
        struct port *port = &change->rib->router->ports[flip->port->index];
        port->switched ^= flip->port->enabled != flip->enabled;
        flip->port->enabled = flip->enabled;
        if (port_set_link(port, port->carrier, 0))
            rib_ports_changed(change->rib);
    }
}

static void draft(struct change *change, size_t count)
{
    change->state = CHANGE_COMMITTING;
    change->rib->committing = change;
    for (; count && change->drafted < change->prefixes.count; count--)
        staged_prefix_draft(change, change->prefixes.items[change->drafted++]);
}

static void complete(struct change *change)
{
    struct rib *rib = change->rib;
    draft(change, SIZE_MAX);
    VECTOR_EACH(other, &rib->open_changes)
        if (*other != change && conflict(change, *other))
            make_stale(*other);
    switch_ports(change);
    rib->committing = NULL;
    rib_publish(rib);
    staged_sids_commit(change);
    staged_macs_commit(change);
    change->state = CHANGE_COMMITTED;
    empty(change);
}

static void complete_pending(struct rib *rib)
{
    if (rib->committing)
        complete(rib->committing);
}

struct change *change_begin(struct router *router)
{
    struct change *change = NEW(struct change);
    change->rib = router->rib;
    complete_pending(change->rib);
    VECTOR_PUSH(&change->rib->open_changes, change);
    return change;
}

bool change_is_stale(const struct change *change)
{
    return change->state == CHANGE_STALE;
}

bool change_prepare_commit(struct change *change)
{
    if (change->state == CHANGE_STAGING && !change->rib->committing)
        draft(change, 0);
    if (change->state != CHANGE_COMMITTING)
        return change->state == CHANGE_COMMITTED;
    if (change->drafted == change->prefixes.count)
        return rib_pack(change->rib, NODES_PER_SLICE);
    draft(change, PREFIXES_PER_SLICE);
    return false;
}

void change_commit(struct change *change)
{
    complete_pending(change->rib);
    if (change->state == CHANGE_STAGING)
        complete(change);
    change_abort(change);
}

void change_abort(struct change *change)
{
    struct rib *rib = change->rib;
    if (change->state == CHANGE_COMMITTING)
        complete(change);
    empty(change);
    for (size_t i = rib->open_changes.count; i--;)
        if (rib->open_changes.items[i] == change)
            VECTOR_REMOVE(&rib->open_changes, i);
    free(change);
}

void changes_interrupt(struct rib *rib)
{
    complete_pending(rib);
    VECTOR_EACH(change, &rib->open_changes)
        make_stale(*change);
}

void change_enable_port(struct change *change, struct port_config *port, bool enabled)
{
    VECTOR_PUSH(&change->ports, (struct port_switch){port, enabled});
}
