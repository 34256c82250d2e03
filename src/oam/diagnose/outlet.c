/* Sends a diagnosis's probes from a node. */
#include "srv6d/oam/diagnose/outlet.h"

#include "srv6d/config/config.h"

bool probe_place(const struct node *node, const char *vrf, struct probe *probe, struct problem *problem)
{
    const struct config *config = node->router->config;
    probe->vrf = vrf ? config_find_vrf(config, vrf, problem) : config->vrfs.items[0];
    return probe->vrf;
}

static bool send_probe(void *context, const char *vrf, const struct probe *probe, struct problem *problem)
{
    struct node *node = context;
    struct probe placed = *probe;
    if (!probe_place(node, vrf, &placed, problem))
        return false;
    bool good = probe_send(node_begin_sending(node), &placed, problem);
    node_finish_sending(node);
    return good;
}

static struct probe_shifts guess_shifts(void *context, const char *vrf, const struct probe *probe)
{
    struct probe placed = *probe;
    return probe_place(context, vrf, &placed, NULL)
               ? probe_guess_shifts(((struct node *)context)->router, &placed)
               : (struct probe_shifts){0};
}

struct probe_outlet diagnose_outlet(struct node *node)
{
    return (struct probe_outlet){node, send_probe, guess_shifts, &node->next_identifier};
}
