/* Compares the pairs before and after some events. */
#include "change.h"

#include "answer.h"
#include "cause.h"
#include "srv6d/command/field.h"

struct comparison {
    json_t *answer;
    const struct matrix *before;
    struct matrix *after;
    broken_list broken;
};

static struct flow *same_flow(const struct pair *pair, const struct flow *like)
{
    VECTOR_EACH(flow, &pair->flows)
        if (flow->role == like->role && !strcmp(flow->from->name, like->from->name) &&
            (like->role == FLOW_BEYOND  ? SAME(&flow->destination, &like->destination)
             : like->role == FLOW_REPLY ? SAME(&flow->source, &like->source)
                                        : flow->source.family == like->source.family))
            return flow;
    return NULL;
}

/* A subnet that has shrunk shows in packets, but for an EVI's, where no further host is played. */
static bool keeps_subnet(const struct profile *profile, const struct ip_prefix *gateway)
{
    VECTOR_EACH(each, &profile->gateways)
        if (each->length <= gateway->length && prefix_contains(each, &gateway->addr))
            return true;
    return !profile->is_bridged;
}

static bool has_gateway(const struct profile *profile, const struct ip_prefix *gateway)
{
    VECTOR_EACH(each, &profile->gateways)
        if (SAME(&each->addr, &gateway->addr))
            return true;
    return false;
}

/* A stand-in host follows the config, and a real one would not. True if the flow's sender is cut off so. */
static bool tell_if_stranded(json_t *object, const struct flow *flow, const struct profile *now)
{
    const struct profile *site = flow->from;
    const char *node = site->router->name;
    if (!now) {
        cause_set(object, "near-site", node, "%s is no longer a site.", site->name);
        return true;
    }
    if (site->ce)
        return false;
    if (now->end != site->end || !SAME(&now->tags, &site->tags)) {
        cause_set(object, "near-site", node, "%s has moved to another %s, and its hosts have not.",
                  site->name, now->end != site->end ? "device" : "VLAN");
        return true;
    }
    bool has_other_range = !SAME(&site->carried, &now->carried);
    for (unsigned vlan = 1; has_other_range && vlan < VLAN_ID_MASK; vlan++)
        if (vlan_set_has(&site->carried, vlan) && !vlan_set_has(&now->carried, vlan)) {
            cause_set(object, "near-site", node, "%s no longer carries VLAN %u.", site->name, vlan);
            return true;
        }
    VECTOR_EACH(gateway, &site->gateways) {
        if (flow->is_bridged || !prefix_contains(gateway, &flow->source))
            continue;
        struct ip_prefix subnet = prefix_of(&gateway->addr, gateway->length);
        if (!has_gateway(now, gateway))
            cause_set(object, "near-site", node, "%s no longer has %s, which is its hosts' gateway.",
                      site->name, ip_text(&gateway->addr).text);
        else if (!keeps_subnet(now, gateway))
            cause_set(object, "near-site", node, "%s no longer has all of %s.", site->name,
                      prefix_text(&subnet).text);
        else
            continue;
        return true;
    }
    return false;
}

/* True if another site of the sender's VPN has come to have the address that the flow was for. */
static bool tell_if_taken(json_t *object, const struct matrix *after, const struct flow *flow)
{
    const struct ip_prefix *had =
        flow->role == FLOW_BEYOND ? profile_beyond(flow->to, &flow->destination) : NULL;
    for (size_t i = 0; had && i < after->profiles.count; i++) {
        const struct profile *other = after->profiles.items[i];
        const struct ip_prefix *has = profile_beyond(other, &flow->destination);
        if (!has || !strcmp(other->name, flow->to->name) || !profiles_share_vpn(other, flow->from) ||
            (has->length <= had->length && strcmp(other->name, flow->from->name) != 0))
            continue;
        struct ip_prefix taken = prefix_of(&has->addr, has->length),
                         whole = prefix_of(&had->addr, had->length);
        cause_set(object, "route-conflict", other->router->name, "%s now leads to %s, though %s has %s.",
                  prefix_text(&taken).text, other->name, flow->to->name, prefix_text(&whole).text);
        field_text(object, "site", flow->to->name);
        return true;
    }
    return false;
}

/* True if the configs alone show that the pair is lost. Else its flows that were wanted are so again. */
static bool carry_over(const struct comparison *comparison, const struct pair *earlier, struct pair *pair,
                       json_t *object)
{
    VECTOR_EACH(flow, &earlier->flows)
        if (flow->is_wanted &&
            tell_if_stranded(object, flow, profile_named(&comparison->after->profiles, flow->from->name))) {
            field_text(object, "site", flow->from->name);
            return true;
        }
    VECTOR_EACH(flow, &earlier->flows) {
        struct flow *same = pair && flow->is_wanted ? same_flow(pair, flow) : NULL;
        if (flow->is_wanted && !(same && outcome_is_good(&same->outcome)) &&
            !(pair && pair_is_broken(pair)) && tell_if_taken(object, comparison->after, flow))
            return true;
        if (same) {
            same->is_wanted = true;
        } else if (flow->is_wanted) {
            cause_set(object, "service-mismatch", NULL,
                      "The two no longer have IPv%u addresses by which they could meet.",
                      flow->source.family);
            field_text(object, "site", earlier->from->name);
            return true;
        }
    }
    return false;
}

static void tell_if_moved(json_t *answer, const struct pair *earlier, const struct pair *pair)
{
    if (!pair_is_reachable(earlier) || !pair_is_reachable(pair) ||
        (pair_paths(earlier) == pair_paths(pair) && pair_delay(earlier) == pair_delay(pair)))
        return;
    json_t *object = pair_json(pair);
    field_milliseconds(object, "delay_ms_before", pair_delay(earlier));
    field_milliseconds(object, "delay_ms", pair_delay(pair));
    field_append(answer, "moved", object);
}

/* False if the pair is lost. */
static bool follow_pair(struct comparison *comparison, const struct pair *earlier)
{
    struct pair *pair = matrix_find(comparison->after, earlier);
    json_t *object = pair_json(earlier);
    bool is_explained = carry_over(comparison, earlier, pair, object);
    if (!is_explained && !(pair && pair_is_broken(pair))) {
        json_decref(object);
        if (pair)
            tell_if_moved(comparison->answer, earlier, pair);
        return true;
    }
    if (!is_explained)
        VECTOR_PUSH(&comparison->broken, (struct broken_pair){pair, object, 0});
    field_append(comparison->answer, "lost", object);
    return false;
}

/* A site now and before. */
struct site_history {
    const struct profile *now, *before;
};

static bool blame(json_t *object, const struct profile *site)
{
    field_text(object, "site", site->name);
    return true;
}

static bool tell_if_new(json_t *object, struct site_history site)
{
    const struct profile *now = site.now;
    if (!site.before)
        cause_set(object, "new-site", now->router->name, "%s is a new site of %s.", now->name, now->service);
    else if (strcmp(site.before->service, now->service) != 0)
        cause_set(object, "new-service", now->router->name, "%s has moved from %s to %s.", now->name,
                  site.before->service, now->service);
    else
        return false;
    return blame(object, now);
}

static const struct targets *targets_at(const struct profile *site, bool is_bridged)
{
    return is_bridged ? &site->bridge_targets : &site->vrf_targets;
}

/* Has the first begun to import, or to export, a target that the second exports or imports? */
static bool tell_if_target(json_t *object, struct site_history site, const struct profile *other,
                           bool is_bridged, bool imports)
{
    const struct targets *now = targets_at(site.now, is_bridged),
                         *before = targets_at(site.before, is_bridged), *far = targets_at(other, is_bridged);
    const char *node = site.now->router->name;
    VECTOR_EACH(target, imports ? &now->imports : &now->exports) {
        if (targets_have(imports ? &before->imports : &before->exports, target) ||
            !targets_have(imports ? &far->exports : &far->imports, target))
            continue;
        cause_set(object, imports ? "new-import" : "new-export", node, "%s's %s now %s %s.", node,
                  is_bridged ? site.now->service : site.now->vrf, imports ? "imports" : "exports",
                  target_text(target).text);
        return blame(object, site.now);
    }
    return false;
}

static void tell_why_gained(json_t *object, const struct matrix *before, const struct flow *flow)
{
    struct site_history sender = {flow->from, profile_named(&before->profiles, flow->from->name)},
                        receiver = {flow->to, profile_named(&before->profiles, flow->to->name)};
    if (tell_if_new(object, sender) || tell_if_new(object, receiver))
        return;
    for (int imports = 1; imports >= 0; imports--)
        if (tell_if_target(object, sender, receiver.now, flow->is_bridged, imports) ||
            tell_if_target(object, receiver, sender.now, flow->is_bridged, imports))
            return;
    const struct sim_site *hub = flow->outcome.hub;
    if (profiles_belong_together(sender.before, receiver.before))
        cause_set(object, "mended", NULL, "They belong to one service, and did not reach each other before.");
    else if (hub)
        cause_set(object, "new-route", hub->router->name,
                  "Packets for %s now pass through the host at %s:%s.", ip_text(&flow->destination).text,
                  hub->router->name, hub->port);
    else
        cause_set(object, "new-route", NULL,
                  "No route target has changed, but packets of %s now find a way to %s.", flow->from->name,
                  ip_text(&flow->destination).text);
    blame(object, flow->from);
}

/* One that arrives from a site of which nothing did before. If there is none, one of a pair that has become
 * reachable. */
static const struct flow *gained_flow(const struct pair *earlier, const struct pair *pair)
{
    VECTOR_EACH(flow, &pair->flows)
        if (flow->outcome.on_any_path &&
            !(earlier && pair_passes_from(earlier, flow->from == pair->from ? earlier->from : earlier->to)))
            return flow;
    if (pair_is_reachable(pair))
        return pair_is_reachable(earlier) ? NULL : pair->flows.items;
    /* A leak that there was may have grown. */
    VECTOR_EACH(flow, &pair->flows) {
        const struct flow *was = earlier && flow->role == FLOW_BEYOND ? same_flow(earlier, flow) : NULL;
        if (was && flow->outcome.on_any_path && !was->outcome.on_any_path)
            return flow;
    }
    return NULL;
}

/* True if the two were legs of one host, and their PEs now take them for two. */
static bool tell_if_split(const struct comparison *comparison, const struct pair *pair)
{
    const struct profile *one = profile_named(&comparison->before->profiles, pair->from->name),
                         *other = profile_named(&comparison->before->profiles, pair->to->name);
    if (!one || !other || !one->is_bridged || !profiles_are_legs(one, other))
        return false;
    json_t *finding = pair_json(pair);
    field_text(finding, "kind", "segment");
    cause_set(finding, "service-mismatch", NULL,
              "Their segment is split: they lead to one host, and no longer have one ESI and VLAN. "
              "It may get frames twice, and its own back, which can make a loop.");
    blame(finding, pair->from);
    field_append(comparison->answer, "findings", finding);
    return true;
}

static void tell_if_gained(const struct comparison *comparison, const struct pair *pair)
{
    const struct flow *flow = gained_flow(matrix_find(comparison->before, pair), pair);
    if (!flow)
        return;
    json_t *object = pair_json(pair);
    bool is_one_way = !pair_passes_from(pair, flow->to);
    json_object_set_new(object, "one_way", json_boolean(is_one_way));
    field_text(object, "sender", is_one_way ? flow->from->name : NULL);
    tell_why_gained(object, comparison->before, flow);
    field_append(comparison->answer, "gained", object);
}

static void tell_if_limits_differ(json_t *answer, struct port_limits before, struct port_limits now)
{
    if (before.acls != now.acls)
        field_append(answer, "changed_acls", string_json(now.name));
    if (before.rates != now.rates)
        field_append(answer, "changed_rates", string_json(now.name));
}

/* The probes are a few ICMP packets, so they do not show all that such a change does. */
static void tell_changed_limits(json_t *answer, const struct matrix *before, const struct matrix *after)
{
    field_set(answer, "changed_acls", json_array());
    field_set(answer, "changed_rates", json_array());
    VECTOR_EACH(site, &after->profiles) {
        const struct profile *earlier = profile_named(&before->profiles, (*site)->name);
        if (earlier)
            tell_if_limits_differ(answer, (struct port_limits){earlier->name, earlier->acls, earlier->rates},
                                  (struct port_limits){(*site)->name, (*site)->acls, (*site)->rates});
    }
    VECTOR_EACH(port, &after->other_ports) {
        struct port_limits earlier = {0};
        VECTOR_EACH(each, &before->other_ports)
            if (!strcmp(each->name, port->name))
                earlier = *each;
        tell_if_limits_differ(answer, earlier, *port);
    }
}

void changes_tell(json_t *answer, const struct matrix *before, struct matrix *after,
                  const struct outage_watch *watch)
{
    struct comparison comparison = {answer, before, after, {0}};
    nanos gap = 0;
    const struct pair *slowest = NULL;
    field_set(answer, "lost", json_array());
    field_set(answer, "gained", json_array());
    field_set(answer, "moved", json_array());
    VECTOR_EACH(pair, &after->pairs) {
        if (!tell_if_split(&comparison, pair))
            tell_if_gained(&comparison, pair);
        VECTOR_EACH(flow, &pair->flows)
            flow->is_wanted = false;
    }
    VECTOR_EACH(earlier, &before->pairs)
        if (follow_pair(&comparison, earlier) && outage_longest(watch, earlier) > gap) {
            gap = outage_longest(watch, earlier);
            slowest = earlier;
        }
    answer_set_gap(answer, gap, slowest);
    tell_changed_limits(answer, before, after);
    causes_find(after, &comparison.broken, true);
    VECTOR_FREE(&comparison.broken);
}
