/* VRFs, EVIs and VPWS services as one kind of thing, for the topics that are about any of them. */
#include <stdio.h>

#include "answer.h"
#include "srv6d/config/config.h"

#define SIGNALLING_OF(config) \
    &(config)->rd, &(config)->bgp.both_targets, &(config)->bgp.import_targets, &(config)->bgp.export_targets

bool service_at(const struct router *router, const char *kind, size_t index, struct service *service)
{
    const struct config *config = router->config;
    if (!strcmp(kind, "vrf") && index < config->vrfs.count) {
        *service = (struct service){
            &router->vrfs[index], NULL, NULL, {""}, SIGNALLING_OF(config->vrfs.items[index])};
    } else if (!strcmp(kind, "evi") && index < config->evis.count) {
        *service = (struct service){
            NULL, &router->evis[index], NULL, {""}, SIGNALLING_OF(config->evis.items[index])};
        snprintf(service->number.text, sizeof(service->number.text), "%u", service->evi->config->number);
    } else if (!strcmp(kind, "vpws") && index < config->vpws.count) {
        *service = (struct service){
            NULL, NULL, &router->vpws[index], {""}, SIGNALLING_OF(config->vpws.items[index])};
    } else {
        return false;
    }
    return true;
}

const char *service_name(const struct service *service)
{
    return service->vrf    ? service->vrf->config->name
           : service->vpws ? service->vpws->config->name
                           : service->number.text;
}

bool service_called(const struct router *router, const char *kind, const char *name, struct service *service)
{
    const struct vrf_config *vrf = strcmp(kind, "vrf") ? NULL : config_find_vrf(router->config, name, NULL);
    const struct evi_config *evi = strcmp(kind, "evi") ? NULL : config_find_evi(router->config, name, NULL);
    const struct vpws_config *vpws =
        strcmp(kind, "vpws") ? NULL : config_find_vpws(router->config, name, NULL);
    return (vrf || evi || vpws) && service_at(router, kind,
                                              vrf   ? vrf->index
                                              : evi ? evi->index
                                                    : vpws->index,
                                              service);
}

bool service_named(const struct router *router, const json_t *question, struct service *service)
{
    return service_called(router, field_get_text(question, "kind"), field_get_text(question, "own"), service);
}

bool service_has_port(const struct service *service, const struct port *port)
{
    const struct port *gateway = port->evi && port->evi->irb ? port->evi->irb : port;
    return service->vrf   ? gateway->vrf == service->vrf
           : service->evi ? port->evi == service->evi
                          : port->vpws == service->vpws;
}

bool has_target(const community_list *list, const uint8_t *target)
{
    VECTOR_EACH(each, list)
        if (!memcmp(each->bytes, target, COMMUNITY_EXTENDED))
            return true;
    return false;
}

bool service_imports(const struct service *service, const uint8_t *target)
{
    return has_target(service->both_targets, target) || has_target(service->import_targets, target);
}

void describe_lost_route(const struct answering *answering, const char *key, const struct lost_route *route)
{
    json_t *item = json_object();
    struct community target = community_at(route->target, COMMUNITY_EXTENDED);
    field_age(item, "ago", answering->now, route->time);
    if (!route->evpn_type)
        field_text(item, "prefix", prefix_text(&route->prefix).text);
    if (route->first_as)
        field_number(item, "as", route->first_as);
    if (!route->is_from_site) {
        field_address(item, "pe", &route->next_hop);
        field_text(item, "rd", rd_text(&route->rd).text);
        field_sid(item, "sid", &route->sid);
        field_text(item, "target", community_is_target(route->target) ? target_text(&target).text : NULL);
    }
    field_append(answering->answer, key, item);
}

void describe_route_key(json_t *object, enum bgp_family family, const uint8_t *key)
{
    char text[2 * sizeof(struct bgp_key) + 1] = "";
    for (size_t i = 0; i < bgp_key_size(family); i++)
        snprintf(text + 2 * i, 3, "%02x", key[i]);
    field_text(object, "family", bgp_family_names[family]);
    field_text(object, "key", text);
}
