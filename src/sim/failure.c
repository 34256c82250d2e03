/* Lists a network's single failures, and brings one about. */
#include "failure.h"

#include "bridge.h"

static bool is_bridge(const struct sim *sim, const char *name)
{
    VECTOR_EACH(bridge, &sim->bridges)
        if (!strcmp((*bridge)->name, name))
            return true;
    return false;
}

/* A router's end, else a bridge's. NULL if the link joins no two nodes, or none that is simulated. */
static const struct sim_end *end_to_name(const struct sim_link *link)
{
    const struct sim_end *one = link->ends, *other = link->ends + 1;
    if (!*one->node || !*other->node)
        return NULL;
    if (sim_router_at(one) || sim_router_at(other))
        return sim_router_at(one) ? one : other;
    return is_bridge(link->sim, one->node) && is_bridge(link->sim, other->node) ? one : NULL;
}

failure_list failures_list(const struct network *network, bool with_nodes)
{
    failure_list failures = {0};
    VECTOR_EACH(link, &network->sim->links) {
        const struct sim_end *end = end_to_name(*link);
        if (end && sim_link_has_carrier(*link))
            VECTOR_PUSH(&failures,
                        (struct failure){sim_text("link down %s:%s", end->node, end->device), .link = *link});
    }
    VECTOR_EACH(node, &network->nodes)
        if (with_nodes && ((*node)->router || is_bridge(network->sim, (*node)->name)))
            VECTOR_PUSH(&failures, (struct failure){sim_text("node down %s", (*node)->name), .node = *node});
    return failures;
}

void failures_free(failure_list *failures)
{
    VECTOR_EACH(failure, failures)
        free(failure->event);
    VECTOR_FREE(failures);
}

void failure_apply(struct network *network, const struct failure *failure)
{
    if (failure->link)
        sim_link_set_state(failure->link, LINK_DOWN);
    else
        lab_set_power(network, failure->node, false);
}

bool failure_is_of_site(const struct failure *failure, const struct profile *site)
{
    if (failure->link)
        return failure->link == site->end->link;
    const char *name = failure->node->name;
    return !strcmp(name, site->router->name) || !strcmp(name, sim_end_opposite(site->end)->node) ||
           (site->ce && !strcmp(name, site->ce->name));
}
