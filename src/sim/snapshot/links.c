/* Turns each set of devices that lead to each other into links of the lab. */
#include "draft.h"
#include "srv6d/command/field.h"

#define DOWN "links that had no carrier, and are down until 'link up'"
#define UNEQUAL "links whose ends differ in MTU, and each take the other's larger frames"
#define UNMEASURED "links with no measured delay, taken as 0.1 ms"
#define LANS "LANs, each a bridge that stands for whatever joins these devices"

#define DELAY_MS_DEFAULT 0.1

enum {
    MTU_DEFAULT = 1500
};

typedef VECTOR(struct device *) device_list;

static unsigned mtu_of(const struct device *device)
{
    return device->mtu ? device->mtu : MTU_DEFAULT;
}

static json_t *describe_end(const struct device *device)
{
    return json_pack("{ss ss si}", "node", device->router->name, "device", device->name, "mtu",
                     mtu_of(device));
}

/* `far` may be NULL. */
static json_t *add_link(struct replica *replica, const struct device *near, const struct device *far,
                        double delay_ms)
{
    bool is_down = near->lacks_carrier || (far && far->lacks_carrier),
         is_silent = near->is_silent || (far && far->is_silent);
    json_t *link =
        json_pack("{s[o] si sf}", "ends", describe_end(near), "mtu",
                  far && mtu_of(far) < mtu_of(near) ? mtu_of(far) : mtu_of(near), "delay_ms", delay_ms);
    if (far)
        field_append(link, "ends", describe_end(far));
    field_text(link, "state", is_down ? "down" : is_silent ? "silent" : NULL);
    if (is_down)
        draft_remark(replica, DOWN, "%s", end_text(near).text);
    field_append(replica->lab, "links", link);
    return link;
}

/* Each end measures there and back, and takes half. */
static double delay_of(struct replica *replica, const device_list *set)
{
    double sum = 0;
    unsigned measured = 0;
    VECTOR_EACH(device, set) {
        sum += (*device)->delay_ms;
        measured += (*device)->delay_ms > 0;
    }
    if (!measured)
        draft_remark(replica, UNMEASURED, "%s", end_text(set->items[0]).text);
    return measured ? sum / measured : DELAY_MS_DEFAULT;
}

static void add_wire(struct replica *replica, const device_list *set)
{
    struct device *one = set->items[0], *other = set->items[1];
    /* A device that is absent has no MTU. */
    one->mtu = one->mtu ? one->mtu : other->mtu;
    other->mtu = other->mtu ? other->mtu : one->mtu;
    if (one->mtu != other->mtu)
        draft_remark(replica, UNEQUAL, "%s (%u) to %s (%u)", end_text(one).text, one->mtu,
                     end_text(other).text, other->mtu);
    add_link(replica, one, other, delay_of(replica, set));
}

static void add_lan(struct replica *replica, const device_list *set)
{
    char wanted[sizeof(struct end_text) + 8];
    snprintf(wanted, sizeof(wanted), "lan-%s-%s", set->items[0]->router->name, set->items[0]->name);
    char *name = draft_node_name(replica, wanted);
    double delay_ms = delay_of(replica, set);
    field_append(replica->lab, "nodes", json_pack("{ss ss}", "name", name, "kind", "bridge"));
    for (size_t i = 0; i < set->count; i++) {
        json_t *link = add_link(replica, set->items[i], NULL, delay_ms / 2);
        field_append(link, "ends",
                     json_pack("{ss so si}", "node", name, "device", json_sprintf("port%zu", i + 1), "mtu",
                               mtu_of(set->items[i])));
        draft_remark(replica, LANS, "%s on %s", end_text(set->items[i]).text, name);
    }
    free(name);
}

/* Where a router is behind only some VLANs of a device, the others need room for their hosts. */
static bool needs_lan(const device_list *set)
{
    VECTOR_EACH(device, set)
        if ((*device)->linked_ports < (*device)->ports)
            return true;
    return set->count > 2;
}

void write_links(struct replica *replica)
{
    /* Each set is kept at the place of its first device. */
    device_list *sets = memory_new(replica->devices.count * sizeof(*sets));
    json_t *places = json_object();
    for (size_t i = 0; i < replica->devices.count; i++) {
        struct end_text key = end_text(device_set(replica->devices.items[i]));
        if (!json_object_get(places, key.text))
            field_number(places, key.text, i);
        VECTOR_PUSH(&sets[field_get_number(places, key.text)], replica->devices.items[i]);
    }
    for (device_list *set = sets; set < sets + replica->devices.count; set++) {
        if (set->count == 1)
            add_link(replica, set->items[0], NULL, DELAY_MS_DEFAULT);
        else if (needs_lan(set))
            add_lan(replica, set);
        else if (set->count)
            add_wire(replica, set);
        VECTOR_FREE(set);
    }
    json_decref(places);
    free(sets);
}
