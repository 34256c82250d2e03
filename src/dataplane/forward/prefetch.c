/*
 * With many customers and routes, each link of the chain from a route to its tunnel or its
 * neighbor has left the processor's cache. The stages would wait for them one after the other. A short loop
 * over the batch for each link has those waits overlap.
 */
#include "prefetch.h"

struct departure {
    const struct packet *packet;
    const struct path *path;
    struct hash_link *const *bucket;
};

static APART void prefetch_departures(const struct forwarder *forwarder, struct departure *departures,
                                      size_t count)
{
    for (struct departure *each = departures; each < departures + count; each++) {
        const struct port *port = each->path->port;
        struct ip_addr next_hop =
            each->path->next_hop.family ? each->path->next_hop : ip_destination(each->packet->data);
        __builtin_prefetch(&port->config->vlan);
        __builtin_prefetch(counters_traffic_row(port->counters, forwarder->thread));
        __builtin_prefetch(each->bucket = neighbor_bucket(port->neighbors, &next_hop));
    }
    for (const struct departure *each = departures; each < departures + count; each++) {
        const struct neighbor *neighbor = (const void *)SHARED_GET(*each->bucket);
        __builtin_prefetch(neighbor);
        __builtin_prefetch(neighbor ? &neighbor->view : NULL);
    }
}

void prefetch_paths(const struct forwarder *forwarder, struct packet *const *packets, size_t count)
{
    struct departure departures[BATCH_MAX];
    const struct port *last = NULL;
    size_t found = 0, leaving = 0;
    for (size_t i = 0; i < count; i++) {
        const struct route *route = packets[i]->meta.route;
        if (LIKELY(route)) {
            departures[found].packet = packets[i];
            __builtin_prefetch(departures[found++].path = route->paths[0]);
            __builtin_prefetch(&route->paths[0]->next_hop.family);
        }
    }
    for (size_t i = 0; i < found; i++) {
        const struct path *path = departures[i].path;
        const struct tunnel *tunnel = SHARED_GET(path->tunnel);
        if (tunnel) {
            __builtin_prefetch(&tunnel->is_steered);
            __builtin_prefetch(tunnel->srh - 1);
        } else if (path->port != last && path->port && path->port->neighbors) {
            last = path->port;
            departures[leaving++] = departures[i];
        }
    }
    if (leaving > 1)
        prefetch_departures(forwarder, departures, leaving);
}
