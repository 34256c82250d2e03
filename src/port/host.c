#include "srv6d/port/host.h"

#include "srv6d/wire/address_text.h"

/* Neither kind of item has padding. */
#define HOLDS(list, item) holds((list)->items, (list)->count, (item), sizeof(*(item)))
#define SAME_LIST(a, b)          \
    ((a)->count == (b)->count && \
     (!(a)->count || !memcmp((a)->items, (b)->items, (a)->count * VECTOR_ITEM_SIZE(a))))

static bool holds(const void *items, size_t count, const void *item, size_t size)
{
    for (size_t i = 0; i < count; i++)
        if (memcmp((const uint8_t *)items + i * size, item, size) == 0)
            return true;
    return false;
}

bool host_add(const struct netns *netns, int index, const struct device_settings *settings,
              struct problem *problem)
{
    VECTOR_EACH(address, &settings->host_addresses) {
        int error = link_change_address(netns, index, address, true);
        if (error)
            return problem_set(problem, "cannot add host-address %s: %s", prefix_text(address).text,
                               link_error(error));
    }
    VECTOR_EACH(route, &settings->host_routes) {
        int error = link_change_route(netns, index, &route->prefix, &route->gateway, true);
        if (error)
            return problem_set(problem, "cannot add host-route %s: %s", prefix_text(&route->prefix).text,
                               link_error(error));
    }
    return true;
}

void host_remove(const struct netns *netns, int index, const struct device_settings *before,
                 const struct device_settings *after)
{
    VECTOR_EACH(route, &before->host_routes)
        if (!after || !HOLDS(&after->host_routes, route))
            link_change_route(netns, index, &route->prefix, &route->gateway, false);
    VECTOR_EACH(address, &before->host_addresses)
        if (!after || !HOLDS(&after->host_addresses, address))
            link_change_address(netns, index, address, false);
}

bool host_is_same(const struct device_settings *a, const struct device_settings *b)
{
    return SAME_LIST(&a->host_addresses, &b->host_addresses) && SAME_LIST(&a->host_routes, &b->host_routes);
}
