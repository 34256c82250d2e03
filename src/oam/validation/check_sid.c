/* Validation of a SID itself: C-Types 1 to 3, and our own for a SID that is missing. */
#include <stdarg.h>
#include <stdio.h>

#include "srv6d/dataplane/origin/path_lookup.h"
#include "srv6d/oam/validation/lookup.h"
#include "srv6d/oam/validation/responder.h"

bool check_fails(const struct question *question, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (question->instead)
        vsnprintf(question->instead->text, sizeof(question->instead->text), format, arguments);
    va_end(arguments);
    return false;
}

bool check_wrong_target(const struct question *question, const char *wanted)
{
    const struct sid *sid = question->sid;
    return check_fails(question, "the target is %s, not %s",
                       sid ? behavior_text(behavior_code_point(sid->behavior, sid->flavors)).text
                           : "a plain address",
                       wanted);
}

bool check_behavior(const struct question *question)
{
    const struct sid *sid = question->sid;
    return (sid && behavior_code_point(sid->behavior, sid->flavors) == question->object->behavior) ||
           check_wrong_target(question, behavior_text(question->object->behavior).text);
}

static const struct locator_config *locator_of(const struct question *question)
{
    const struct config *config = question->router->config;
    return question->sid ? sid_config_locator(config, question->sid->config)
                         : config_locator(config, &question->target);
}

static bool locator_agrees(const struct question *question, const struct locator_config *locator,
                           bool igp_may_be_unset)
{
    static const char *const igps[] = {"no IGP", "OSPF", "IS-IS"};
    const struct validation_object *asked = question->object;
    bool igp_agrees =
        asked->igp == IGP_ANY || asked->igp == locator->igp || (igp_may_be_unset && locator->igp == IGP_ANY);
    if (locator->igp == IGP_ISIS &&
        domain_has_left_algorithm(&question->router->state->domain, locator->algorithm))
        return check_fails(question, "locator %s has algorithm %u, which this router has left", locator->name,
                           locator->algorithm);
    return (igp_agrees && asked->algorithm == locator->algorithm) ||
           check_fails(question, "locator %s has algorithm %u and %s", locator->name, locator->algorithm,
                       igps[locator->igp]);
}

/* As a plain prefix: one of the node's addresses, or of a port that is up. */
static bool isis_announces(const struct router *router, const struct ip6_addr *target)
{
    const struct config *config = router->config;
    struct ip_addr address = ip_from6(target);
    if (!config->isis || ip_is_link_local(&address))
        return false;
    VECTOR_EACH(own, &config->node.addresses)
        if (SAME(own, &address))
            return true;
    VECTOR_EACH(each, &config->ports) {
        const struct port *port = &router->ports[(*each)->index];
        bool is_announced =
            isis_port_takes_part(&(*each)->isis) ||
            (config->isis->announce & ISIS_ANNOUNCE_CONNECTED && port->vrf && vrf_is_default(port->vrf));
        if (is_announced && port_is_up(port) && address_is_on_link(port, &address))
            return true;
    }
    return false;
}

/* The draft's 2.1.2 is for a SID or an IPv6 prefix. */
bool check_algorithm(const struct question *question)
{
    const struct validation_object *asked = question->object;
    const struct locator_config *locator = locator_of(question);
    if (!(question->sid && locator) && isis_announces(question->router, &question->target))
        return (asked->igp != IGP_OSPF && asked->igp <= IGP_ISIS && !asked->algorithm) ||
               check_fails(question, "IS-IS announces the address with algorithm 0");
    return locator ? locator_agrees(question, locator, false)
                   : check_fails(question, "the target is in no locator, and IS-IS does not announce it");
}

/* Where the neighbor's hellos may not list them all, any other address of the link can only be its own. */
static bool is_neighbors_address(const struct sid *sid, const struct ip_addr *address)
{
    const struct sid_config *config = sid->config;
    size_t listed = 0;
    for (; listed < COUNT_OF(config->neighbor_addresses) && !IS_ZERO(&config->neighbor_addresses[listed]);
         listed++)
        if (SAME(&config->neighbor_addresses[listed], &address->v6))
            return true;
    if (ip_is_link_local(address))
        return SAME(address, &config->nexthop);
    return (!listed || listed == COUNT_OF(config->neighbor_addresses)) &&
           address_is_on_link(sid->port, address) && !port_has_address(sid->port, address);
}

/* IS-IS's End.X has link identifiers, and may be named by the IPv6 addresses of its link as well. */
static bool addresses_agree(const struct question *question, const struct sid *sid)
{
    const struct sid_config *config = sid->config;
    if (!port_has_address(sid->port, &question->object->local_id)) {
        const struct ip_addr *local = port_config_address(sid->port->config, FAMILY_IP6);
        return check_fails(question, "the adjacency's local id is %s",
                           ip6_text(local ? &local->v6 : &sid->port->link_local).text);
    }
    const struct ip6_addr *remote =
        IS_ZERO(&config->neighbor_addresses[0]) ? &config->nexthop.v6 : &config->neighbor_addresses[0];
    return is_neighbors_address(sid, &question->object->remote_id) ||
           check_fails(question, "the adjacency's remote id is %s", ip6_text(remote).text);
}

static bool ids_agree(const struct question *question, const struct sid *sid)
{
    const struct validation_object *asked = question->object;
    const struct sid_config *config = sid->config;
    const struct ip_addr *remote = config->remote_id.family ? &config->remote_id : &config->nexthop;
    if (config->local_id.family ? !SAME(&config->local_id, &asked->local_id)
                                : !port_has_address(sid->port, &asked->local_id)) {
        const struct ip_addr *local = config->local_id.family
                                          ? &config->local_id
                                          : port_config_address(sid->port->config, asked->local_id.family);
        return check_fails(question, "the adjacency's local id is %s",
                           local ? ip_text(local).text : "not of that family");
    }
    return SAME(remote, &asked->remote_id) ||
           check_fails(question, "the adjacency's remote id is %s", ip_text(remote).text);
}

static bool nodes_agree(const struct question *question, const struct sid_config *config)
{
    const struct validation_object *asked = question->object;
    const struct node_config *node = &question->router->config->node;
    bool is_ospf = asked->igp == IGP_OSPF;
    const char *key = is_ospf ? "router-id" : "system-id";
    if (!SAME(&asked->from, is_ospf ? &node->router_id : &node->system_id))
        return check_fails(question, "this node has another %s", key);
    return SAME(&asked->to, is_ospf ? &config->neighbor_router_id : &config->neighbor_system_id) ||
           check_fails(question, "the adjacency has another neighbor-%s", key);
}

bool check_adjacency(const struct question *question)
{
    static const char *const types[] = {[ADJACENCY_UNNUMBERED] = "unnumbered",
                                        [ADJACENCY_PARALLEL] = "parallel",
                                        [ADJACENCY_IP4] = "IPv4",
                                        [ADJACENCY_IP6] = "IPv6"};
    const struct sid *sid = question->sid;
    if (!sid || sid->behavior != BEHAVIOR_END_X)
        return check_wrong_target(question, "End.X");
    const struct sid_config *config = sid->config;
    const struct locator_config *locator = locator_of(question);
    unsigned family = config->remote_id.family ? config->remote_id.family : config->nexthop.family;
    enum adjacency_type type = config->has_adjacency  ? config->adjacency
                               : family == FAMILY_IP4 ? ADJACENCY_IP4
                                                      : ADJACENCY_IP6;
    bool is_automatic = config->origin == SID_AUTO;
    bool by_address = is_automatic && question->object->adjacency == ADJACENCY_IP6;
    if (type != question->object->adjacency && !by_address)
        return check_fails(question, "the adjacency is %s%s", types[type], is_automatic ? " or IPv6" : "");
    if (!port_is_up(sid->port))
        return check_fails(question, "port %s is down", sid->port->config->name);
    /* The draft's 2.1.3 has zeros for a parallel adjacency's ids, and for the nodes where any IGP will do. */
    return locator_agrees(question, locator ? locator : &(struct locator_config){.name = "(none)"}, true) &&
           (type == ADJACENCY_PARALLEL ||
            (by_address ? addresses_agree(question, sid) : ids_agree(question, sid))) &&
           (question->object->igp == IGP_ANY || nodes_agree(question, config));
}

bool check_missing_sid(const struct question *question)
{
    struct ip6_addr address = question->object->address.v6;
    if (!config_locator(question->router->config, &address))
        return check_fails(question, "the address is in no locator");
    const struct sid *sid = lookup_sid(question->router, &address);
    return !sid || check_fails(question, "the address leads to SID %s", ip6_text(&sid->config->address).text);
}
