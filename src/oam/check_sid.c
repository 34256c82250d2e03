/* Validation of a SID itself: C-Types 1 to 3, and our own for a SID that is missing. */
#include <stdarg.h>
#include <stdio.h>

#include "srv6d/lookup/answer.h"
#include "srv6d/oam/responder.h"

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

static const struct locator_desc *locator_of(const struct question *question)
{
    const struct description *desc = question->router->desc;
    return question->sid ? sid_desc_locator(desc, question->sid->desc)
                         : description_locator(desc, &question->target);
}

static bool locator_agrees(const struct question *question, const struct locator_desc *locator,
                           bool igp_may_be_unset)
{
    static const char *const igps[] = {"no IGP", "OSPF", "IS-IS"};
    const struct validation_object *asked = question->object;
    bool igp_agrees =
        asked->igp == IGP_ANY || asked->igp == locator->igp || (igp_may_be_unset && locator->igp == IGP_ANY);
    return (igp_agrees && asked->algorithm == locator->algorithm) ||
           check_fails(question, "locator %s has algorithm %u and %s", locator->name, locator->algorithm,
                       igps[locator->igp]);
}

bool check_algorithm(const struct question *question)
{
    const struct locator_desc *locator = locator_of(question);
    return locator ? locator_agrees(question, locator, false)
                   : check_fails(question, "the target is in no locator");
}

static bool ids_agree(const struct question *question, const struct sid *sid)
{
    const struct validation_object *asked = question->object;
    const struct sid_desc *desc = sid->desc;
    const struct ip_addr *remote = desc->remote_id.family ? &desc->remote_id : &desc->nexthop;
    if (desc->local_id.family ? !SAME(&desc->local_id, &asked->local_id)
                              : !port_has_address(sid->port, &asked->local_id)) {
        const struct ip_addr *local = desc->local_id.family
                                          ? &desc->local_id
                                          : port_desc_address(sid->port->desc, asked->local_id.family);
        return check_fails(question, "the adjacency's local id is %s",
                           local ? ip_text(local).text : "not of that family");
    }
    return SAME(remote, &asked->remote_id) ||
           check_fails(question, "the adjacency's remote id is %s", ip_text(remote).text);
}

static bool nodes_agree(const struct question *question, const struct sid_desc *desc)
{
    const struct validation_object *asked = question->object;
    const struct node_desc *node = &question->router->desc->node;
    bool is_ospf = asked->igp == IGP_OSPF;
    const char *key = is_ospf ? "router-id" : "system-id";
    if (!SAME(&asked->from, is_ospf ? &node->router_id : &node->system_id))
        return check_fails(question, "this node has another %s", key);
    return SAME(&asked->to, is_ospf ? &desc->neighbor_router_id : &desc->neighbor_system_id) ||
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
    const struct sid_desc *desc = sid->desc;
    const struct locator_desc *locator = locator_of(question);
    unsigned family = desc->remote_id.family ? desc->remote_id.family : desc->nexthop.family;
    enum adjacency_type type = desc->has_adjacency    ? desc->adjacency
                               : family == FAMILY_IP4 ? ADJACENCY_IP4
                                                      : ADJACENCY_IP6;
    if (type != question->object->adjacency)
        return check_fails(question, "the adjacency is %s", types[type]);
    if (!port_is_up(sid->port))
        return check_fails(question, "port %s is down", sid->port->desc->name);
    /* The draft's 2.1.3 has zeros for a parallel adjacency's ids, and for the nodes where any IGP will do. */
    return locator_agrees(question, locator ? locator : &(struct locator_desc){.name = "(none)"}, true) &&
           (type == ADJACENCY_PARALLEL || ids_agree(question, sid)) &&
           (question->object->igp == IGP_ANY || nodes_agree(question, desc));
}

bool check_missing_sid(const struct question *question)
{
    struct ip6_addr address = question->object->address.v6;
    if (!description_locator(question->router->desc, &address))
        return check_fails(question, "the address is in no locator");
    const struct sid *sid = lookup_sid(question->router, &address);
    return !sid || check_fails(question, "the address leads to SID %s", ip6_text(&sid->desc->address).text);
}
