/* The commands that change the router, alone or in a batch. */
#include "edit.h"

#include "srv6d/node/events.h"
#include "srv6d/node/links.h"
#include "srv6d/packet/address_text.h"
#include "srv6d/rib/policy.h"

/* Takes the VRF's name off the words. Other commands have the keyword `vrf` before it, so that may stand
 * here. */
static const struct vrf_config *take_vrf(const struct config *config, const char *name, struct words *words,
                                         struct problem *problem)
{
    struct ip_prefix prefix;
    const struct vrf_config *vrf = config_find_vrf(config, name, problem);
    if (!vrf && !strcasecmp(name, "vrf") && words->count > 1) {
        words->count--;
        return config_find_vrf(config, *words->items++, problem);
    }
    if (!vrf && prefix_from_text(name, &prefix))
        problem_set(problem, "the VRF comes before the prefix, as in 'default %s'", name);
    return vrf;
}

static bool stage_route(struct change *change, const struct config *config,
                        const struct invocation *invocation, struct problem *problem)
{
    struct words rest = invocation->rest;
    const struct vrf_config *vrf = take_vrf(config, invocation->arguments.values[ARG_VRF], &rest, problem);
    if (!vrf)
        return false;
    struct route_target target;
    struct route_config route = {.target = &target};
    if (invocation->id == COMMAND_ROUTE_DEL && rest.count == 1) {
        const char *prefix = rest.items[0];
        route.target = NULL;
        if (!strcasecmp(prefix, "default"))
            return problem_set(problem, "'default' alone shows no family; write ::/0 or 0.0.0.0/0");
        if (!parameter_accepts(&parameters[ARG_PREFIX], prefix, problem))
            return false;
        prefix_from_text(prefix, &route.prefix);
    } else if (!config_read_route(config, vrf, rest, &route.prefix, &target, problem)) {
        return false;
    }
    return invocation->id == COMMAND_ROUTE_ADD ? change_add_route(change, vrf, &route, problem)
                                               : change_delete_route(change, vrf, &route, problem);
}

/* The config's readers want the last bare value too, which stands right before the rest. */
static struct words value_and_rest(const struct invocation *invocation)
{
    return (struct words){invocation->rest.items - 1, invocation->rest.count + 1};
}

static bool stage_sid(struct change *change, const struct router *router, const struct invocation *invocation,
                      struct problem *problem)
{
    if (invocation->id == COMMAND_SID_ADD) {
        struct sid_config *sid = config_read_sid(router->config, value_and_rest(invocation), problem);
        if (sid)
            sid->origin = SID_CONTROL;
        return sid && change_add_sid(change, sid, problem);
    }
    struct ip_prefix prefix;
    prefix_from_text(invocation->arguments.values[ARG_SID_PREFIX], &prefix);
    const struct sid *sid = sid_at(router, &prefix.addr.v6);
    if (sid && sid->config->origin == SID_AUTO)
        return problem_set(problem, "SID %s is automatic, and comes and goes with what it serves",
                           ip_text(&prefix.addr).text);
    return change_delete_sid(change, &prefix.addr.v6, problem);
}

static bool stage_mac(struct change *change, const struct config *config, const struct invocation *invocation,
                      struct problem *problem)
{
    const struct arguments *arguments = &invocation->arguments;
    struct evi_config *evi = config_find_evi(config, arguments->values[ARG_EVI], problem);
    struct mac_config mac;
    if (!evi)
        return false;
    if (invocation->id == COMMAND_MAC_ADD)
        return config_read_mac(config, evi, value_and_rest(invocation), &mac, problem) &&
               change_add_mac(change, evi, &mac, problem);
    if (evi->vlan_aware && !arguments->values[ARG_TAG])
        return problem_set(problem, "EVI %s is VLAN-aware, so the MAC needs its 'tag'",
                           arguments->values[ARG_EVI]);
    mac_from_text(arguments->values[ARG_MAC], &mac.mac);
    return change_delete_mac(change, evi, &mac.mac, argument_number(arguments, ARG_TAG, evi->ethernet_tag),
                             problem);
}

bool edit_stage(struct change *change, const struct router *router, const struct invocation *invocation,
                struct problem *problem)
{
    const struct config *config = router->config;
    enum command_id id = invocation->id;
    if (!command_is_edit(id))
        return problem_set(problem, "'%s' cannot be in a batch; route, sid, mac and port can",
                           commands[id].syntax.name);
    if (id == COMMAND_ROUTE_ADD || id == COMMAND_ROUTE_DEL)
        return stage_route(change, config, invocation, problem);
    if (id == COMMAND_SID_ADD || id == COMMAND_SID_DEL)
        return stage_sid(change, router, invocation, problem);
    if (id == COMMAND_MAC_ADD || id == COMMAND_MAC_DEL)
        return stage_mac(change, config, invocation, problem);
    struct port_config *port = config_find_port(config, invocation->arguments.values[ARG_PORT], problem);
    if (port)
        change_enable_port(change, port, id == COMMAND_PORT_UP);
    return port;
}

void edit_commit(struct client *client, struct change *change, const char *command, size_t count)
{
    struct node *node = client->node;
    change_commit(change);
    event_record_edit(node, command, count);
    node_follow_links(node);
    node_schedule_aging(node);
    json_t *result = json_object();
    field_number(result, "changes", count);
    client_finish(client, true, result);
}

void serve_edit(const struct request *request)
{
    struct problem problem;
    struct change *change = change_begin(request->router);
    if (edit_stage(change, request->router, &request->invocation, &problem)) {
        char *command = words_join(request->words);
        edit_commit(request->client, change, command, 1);
        free(command);
    } else {
        change_abort(change);
        client_fail(request->client, "%s", problem.text);
    }
}

void serve_clear(const struct request *request)
{
    struct router *router = request->router;
    switch (request->invocation.id) {
    case COMMAND_CLEAR_COUNTERS:
        NODE_ASK_HOST(request->client->node, collect_counters);
        router_clear_counters(router);
        VECTOR_EACH(policy, policies_of(router->rib))
            counters_clear((*policy)->counters);
        for (size_t i = 0; i < router->config->ports.count; i++)
            request->client->node->port_records[i].flaps = 0;
        break;
    case COMMAND_CLEAR_NEIGHBORS:
        for (size_t i = 0; i < router->config->ports.count; i++)
            if (router->ports[i].neighbors)
                neighbor_cache_forget(router->ports[i].neighbors);
        break;
    case COMMAND_CLEAR_MACS:
        for (size_t i = 0; i < router->config->evis.count; i++)
            mac_table_forget(router->evis[i].table);
        break;
    default:
        tunnel_ends_forget_mtus(&router->state->tunnel_ends);
        path_mtus_forget(&router->state->own_path_mtus);
    }
    node_schedule_aging(request->client->node);
    client_finish(request->client, true, NULL);
}
