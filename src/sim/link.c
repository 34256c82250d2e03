/* A link between two ends, each of which a router, a bridge or a stand-in host may be plugged into. */
#include "link.h"

#include "srv6d/packet/headers.h"

struct flight {
    nanos arrival;
    struct cds_list_head sibling;
    struct sim_end *to;
    size_t length;
    uint8_t bytes[];
};

static struct sim_end end_new(struct sim_link *link, const char *node, const char *device)
{
    return (struct sim_end){.link = link,
                            .node = memory_copy_text(node ? node : ""),
                            .device = memory_copy_text(device ? device : ""),
                            .mtu = link->mtu};
}

static void arrive(void *context)
{
    struct sim_link *link = context;
    while (!cds_list_empty(&link->in_flight)) {
        struct flight *flight = cds_list_first_entry(&link->in_flight, struct flight, sibling);
        /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): a flight leaves the list before it is freed */
        if (flight->arrival > link->sim->now) {
            timer_set_by(&link->arrival, flight->arrival);
            return;
        }
        cds_list_del(&flight->sibling);
        if (flight->to->plug.receive)
            flight->to->plug.receive(flight->to, (struct bytes){flight->bytes, flight->length});
        free(flight);
    }
}

struct sim_link *sim_link_new(struct sim *sim, const char *node, const char *device, const char *far_node,
                              const char *far_device, unsigned mtu, nanos delay)
{
    struct sim_link *link = NEW(struct sim_link);
    *link = (struct sim_link){.sim = sim,
                              .index = sim->links.count,
                              .delay = delay,
                              .mtu = mtu,
                              .arrival = timer_new(&sim->timers, arrive, link)};
    link->ends[0] = end_new(link, node, device);
    link->ends[1] = end_new(link, far_node, far_device);
    CDS_INIT_LIST_HEAD(&link->in_flight);
    VECTOR_PUSH(&sim->links, link);
    return link;
}

static void lose_flights(struct sim_link *link)
{
    struct flight *flight, *next;
    cds_list_for_each_entry_safe(flight, next, &link->in_flight, sibling) free(flight);
    timer_stop(&link->arrival);
    CDS_INIT_LIST_HEAD(&link->in_flight);
}

void sim_link_free(struct sim_link *link)
{
    lose_flights(link);
    for (size_t i = 0; i < COUNT_OF(link->ends); i++) {
        free(link->ends[i].node);
        free(link->ends[i].device);
    }
    free(link);
}

struct sim_end *sim_end_named(const struct sim *sim, const char *node, const char *device)
{
    VECTOR_EACH(link, &sim->links)
        for (struct sim_end *end = (*link)->ends; end < (*link)->ends + COUNT_OF((*link)->ends); end++)
            if (!strcmp(end->node, node) && !strcmp(end->device, device))
                return end;
    return NULL;
}

bool sim_link_has_carrier(const struct sim_link *link)
{
    return link->state != LINK_DOWN && !link->ends[0].is_unpowered && !link->ends[1].is_unpowered;
}

bool sim_end_passes(const struct sim_end *end, size_t length)
{
    /* As Linux, which allows for a tag whether or not the frame has one. */
    return length <= sizeof(struct ethernet) + sizeof(struct vlan_tag) + end->mtu &&
           end->link->state == LINK_WORKS && sim_link_has_carrier(end->link);
}

void sim_end_send(struct sim_end *end, struct bytes frame)
{
    struct sim_link *link = end->link;
    struct sim *sim = link->sim;
    if (sim->tap.take) {
        sim->tap.take(sim->tap.context, end, frame);
        return;
    }
    if (sim->observer.frame)
        sim->observer.frame(sim->observer.context, end, frame);
    if (!sim_end_passes(end, frame.length) ||
        (end->loss && sim_random(&sim->random) % SIM_LOSS_SCALE < end->loss))
        return;
    struct flight *flight = memory_resize(NULL, sizeof(*flight) + frame.length);
    *flight = (struct flight){sim->now + link->delay, .to = sim_end_opposite(end), .length = frame.length};
    memcpy(flight->bytes, frame.data, frame.length);
    struct cds_list_head *before = link->in_flight.prev; /* the last, unless the delay has been shortened */
    while (before != &link->in_flight &&
           cds_list_entry(before, struct flight, sibling)->arrival > flight->arrival)
        before = before->prev;
    cds_list_add(&flight->sibling, before);
    timer_set_by(&link->arrival, flight->arrival);
}

static void follow_event(struct sim_link *link)
{
    const struct sim_watcher *watcher = &link->sim->watcher;
    link->sim->last_event = link->sim->now;
    if (watcher->link_changed)
        watcher->link_changed(watcher->context, link);
    if (link->state != LINK_WORKS || !sim_link_has_carrier(link))
        lose_flights(link);
    for (size_t i = 0; i < COUNT_OF(link->ends); i++)
        if (link->ends[i].plug.link_changed)
            link->ends[i].plug.link_changed(&link->ends[i]);
}

void sim_link_set_state(struct sim_link *link, enum sim_link_state state)
{
    link->state = state;
    for (size_t i = 0; state == LINK_WORKS && i < COUNT_OF(link->ends); i++) {
        link->ends[i].loss = 0;
        link->ends[i].mtu = link->mtu;
    }
    follow_event(link);
}

void sim_end_set_loss(struct sim_end *end, uint32_t loss)
{
    end->loss = loss;
    follow_event(end->link);
}

void sim_end_set_mtu(struct sim_end *end, unsigned mtu)
{
    end->mtu = mtu;
    follow_event(end->link);
}

void sim_end_set_power(struct sim_end *end, bool on)
{
    end->is_unpowered = !on;
    follow_event(end->link);
}
