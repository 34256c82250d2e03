/* Reads a VPWS's far ends. */
#include <stdio.h>

#include "srv6d/config/config.h"
#include "srv6d/dataplane/fib/signalled.h"
#include "srv6d/oam/probe/probe.h"
#include "srv6d/proto/evpn/evpn.h"
#include "tables.h"

static void add_list(const struct why_reading *reading, const struct vpws *vpws, const struct tunnel *tunnel,
                     unsigned number)
{
    struct segment_list list = tunnel_list(tunnel);
    struct why_path *path = why_add_tunnel(reading, tunnel_end_sid(tunnel->end), &list);
    if (!path)
        return;
    path->path_number = number;
    path->weight = tunnel->is_steered ? tunnel->attachment->weight : 1;
    path->overhead =
        tunnel->length + sizeof(struct ethernet) + (vpws->port->config->vlan ? sizeof(struct vlan_tag) : 0);
    snprintf(path->text, sizeof(path->text), "%s leads to SID %s%.100s", reading->route->service,
             ip6_text(tunnel_end_sid(tunnel->end)).text, why_policy_words(tunnel_active_path(tunnel)).text);
}

/* `*number` is that of the tunnel before. */
static void add_far_end(const struct why_reading *reading, const struct vpws *vpws,
                        const struct tunnel *tunnel, unsigned *number)
{
    for (; tunnel; tunnel = tunnel_sibling(tunnel))
        add_list(reading, vpws, tunnel, ++*number);
}

bool why_read_vpws(const struct why_reading *reading, struct problem *problem)
{
    const struct router *router = reading->forwarder->router;
    const struct vpws_config *config = config_find_vpws(router->config, reading->question->vpws, problem);
    struct why_route *route = reading->route;
    if (!config)
        return false;
    const struct vpws *vpws = &router->vpws[config->index];
    const struct vpws_remotes *remotes = SHARED_GET(vpws->remotes);
    const struct evpn_wire_status *status = evpn_wire_status(router->state->evpn, config);
    snprintf(route->service, sizeof(route->service), "VPWS %.*s", WHY_NAME_SIZE, config->name);
    route->is_bridged = route->is_wire = true;
    route->query = (struct lookup_query){.home = sid_home(router, vpws->source), .flags = LOOKUP_BRIDGED};
    route->target_text = (struct address_text){"the far end"};
    route->from_text = (struct address_text){"this end"};
    if (!vpws->port) {
        verdict_fault(reading->verdict, CAUSE_NEAR_SITE, &route->node, "%s has no port at this node.",
                      route->service);
        return verdict_advise(reading->verdict, "Name the customer's port in its section.");
    }
    why_take_port(reading, vpws->port);
    if (tunnel_drops(vpws->tunnel))
        return why_blame_policy(reading, tunnel_active_path(vpws->tunnel));
    unsigned number = 0;
    add_far_end(reading, vpws, vpws->tunnel, &number);
    for (size_t i = 0; !vpws->tunnel && remotes && i < remotes->count; i++)
        add_far_end(reading, vpws, remotes->tunnels[i], &number);
    if (route->path_count)
        return true;
    const struct active_path *dropping = evpn_dropping_policy(router->state->evpn, NULL, vpws);
    if (dropping)
        return why_blame_policy(reading, dropping);
    verdict_fault(reading->verdict, CAUSE_NO_ROUTE, &route->node, "%s has no far end: %s.", route->service,
                  status ? status->cause : "it has neither a `sid` nor a route target");
    return verdict_advise(reading->verdict, "Compare its route target and tags with those of the other end.");
}
