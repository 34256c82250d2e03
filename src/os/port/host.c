/* The kernel's side of a tun or tap device: `host-address` and `host-route`. */
#include "host.h"

#include "srv6d/packet/address_text.h"

/* Neither kind of item has padding. */
#define SAME_LIST(a, b)          \
    ((a)->count == (b)->count && \
     (!(a)->count || !memcmp((a)->items, (b)->items, (a)->count * VECTOR_ITEM_SIZE(a))))

static int compare_addresses(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct ip_prefix));
}

static int compare_routes(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct host_route));
}

bool host_add(const struct netns *netns, int index, const struct device_settings *settings, bool with_ip6,
              struct problem *problem)
{
    VECTOR_EACH(address, &settings->host_addresses) {
        int error = with_ip6 || address->addr.family == FAMILY_IP4
                        ? link_change_address(netns, index, address, true)
                        : 0;
        if (error)
            return problem_set(problem, "cannot add host-address %s: %s", prefix_text(address).text,
                               link_error(error));
    }
    VECTOR_EACH(route, &settings->host_routes) {
        int error = with_ip6 || route->prefix.addr.family == FAMILY_IP4
                        ? link_change_route(netns, index, &route->prefix, &route->gateway, true)
                        : 0;
        if (error)
            return problem_set(problem, "cannot add host-route %s: %s", prefix_text(&route->prefix).text,
                               link_error(error));
    }
    return true;
}

/* Never NULL, which bsearch() may not be given. */
static void *sorted_copy(const void *items, size_t count, size_t size,
                         int (*compare)(const void *, const void *))
{
    void *copy = memory_new((count + 1) * size);
    if (count)
        qsort(memcpy(copy, items, count * size), count, size, compare);
    return copy;
}

void host_remove(const struct netns *netns, int index, const struct device_settings *before,
                 const struct device_settings *after)
{
    static const struct device_settings nothing;
    after = after ? after : &nothing;
    size_t count = after->host_routes.count;
    void *kept = sorted_copy(after->host_routes.items, count, sizeof(struct host_route), compare_routes);
    VECTOR_EACH(route, &before->host_routes)
        if (!bsearch(route, kept, count, sizeof(*route), compare_routes))
            link_change_route(netns, index, &route->prefix, &route->gateway, false);
    free(kept);
    count = after->host_addresses.count;
    kept = sorted_copy(after->host_addresses.items, count, sizeof(struct ip_prefix), compare_addresses);
    VECTOR_EACH(address, &before->host_addresses)
        if (!bsearch(address, kept, count, sizeof(*address), compare_addresses))
            link_change_address(netns, index, address, false);
    free(kept);
}

bool host_is_same(const struct device_settings *a, const struct device_settings *b)
{
    return SAME_LIST(&a->host_addresses, &b->host_addresses) && SAME_LIST(&a->host_routes, &b->host_routes);
}
