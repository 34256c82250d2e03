/* Finds what is wrong in the routers' alarms and configs. */
#include "findings.h"

#include "answer.h"
#include "cause.h"
#include "srv6d/command/field.h"
#include "srv6d/node/alarms.h"
#include "srv6d/proto/isis/id.h"

static json_t *add_finding(json_t *findings, const char *kind)
{
    json_t *finding = json_pack("{ss}", "kind", kind);
    json_array_append_new(findings, finding);
    return finding;
}

static const struct config *config_of(const struct sim_router *router)
{
    return router->node->router->config;
}

struct alarm_reader {
    json_t *findings;
    struct network *network;
    const struct sim_router *router;
};

/* The word that `why` has for what such an alarm does, where it has one. */
static const char *cause_of(const char *kind)
{
    static const char *const causes[][2] = {{"duplicate-", "duplicate-id"},
                                            {"isis-", "core-partition"},
                                            {"bfd-down", "no-neighbor"},
                                            {"next-hop-down", "no-neighbor"},
                                            {"bgp-down", "not-announced"},
                                            {"vrf-no-sid", "not-announced"},
                                            {"bgp-unreachable", "core-no-route"},
                                            {"port-", "port-down"},
                                            {"gateway-mismatch", "service-mismatch"},
                                            {"segment-mismatch", "service-mismatch"}};
    for (size_t i = 0; i < COUNT_OF(causes); i++)
        if (!strncmp(kind, causes[i][0], strlen(causes[i][0])))
            return causes[i][1];
    return kind;
}

/* The port of the neighbor that an alarm misses, or NULL. */
static const struct port_config *port_of(const struct config *config, const struct alarm *alarm)
{
    const char *zone = strrchr(alarm->subject, '%');
    VECTOR_EACH(peer, &config->peers)
        if (!strcmp(alarm->kind, "bgp-down") && !strcmp((*peer)->name, alarm->subject))
            return (*peer)->port ? (*peer)->port : vrf_config_port_toward((*peer)->vrf, &(*peer)->address);
    return zone || !strcmp(alarm->kind, "isis-down")
               ? config_find_port(config, zone ? zone + 1 : alarm->subject, NULL)
               : NULL;
}

/* Gives the name of a node that is left out, if the port leads to one. Else NULL. */
static const char *node_left_out(const struct sim_router *router, const struct port_config *port)
{
    const struct sim_end *far =
        port && port->device ? sim_end_opposite(router->devices.items[port->device->index]) : NULL;
    return far && *far->node && !far->plug.owner ? far->node : NULL;
}

/* Every router of the network may see the same duplicate. */
static bool is_told(const json_t *findings, const struct alarm *alarm)
{
    size_t index;
    const json_t *finding;
    json_array_foreach(findings, index, finding)
        if (!strcmp(field_get_text(finding, "kind"), alarm->kind) &&
            !strcmp(field_get_text(finding, "subject"), alarm->subject))
            return true;
    return false;
}

static void take_alarm(void *context, const struct alarm *alarm)
{
    const struct alarm_reader *reader = context;
    const struct sim_router *router = reader->router;
    const char *cause = cause_of(alarm->kind),
               *absent = node_left_out(router, port_of(config_of(router), alarm));
    if (absent) {
        network_assume(reader->network, "%s is left out, so at %s %s", absent, router->name, alarm->text);
    } else if (strcmp(cause, "duplicate-id") != 0 || !is_told(reader->findings, alarm)) {
        json_t *finding = add_finding(reader->findings, alarm->kind);
        field_text(finding, "subject", alarm->subject);
        cause_set(finding, cause, router->name, "At %s, %s.", router->name, alarm->text);
    }
}

void findings_add_alarms(json_t *findings, struct network *network)
{
    VECTOR_EACH(router, &network->sim->routers)
        if ((*router)->node)
            node_alarms((*router)->node, take_alarm, &(struct alarm_reader){findings, network, *router});
}

struct claims {
    json_t *findings;
    json_t *owners; /* the first router that was seen with each id */
    const struct sim_router *router;
};

/* The kinds and subjects are those of the alarms, which need a protocol to carry the duplicate. */
static void claim(const struct claims *claims, const char *kind, const char *noun, const char *id,
                  uint32_t scope)
{
    char *key = sim_text("%s %s %u", kind, id, scope);
    const char *first = field_get_text(claims->owners, key), *name = claims->router->name;
    if (!*first) {
        field_text(claims->owners, key, name);
    } else if (strcmp(first, name) != 0) {
        json_t *finding = add_finding(claims->findings, kind);
        field_text(finding, "subject", id);
        cause_set(finding, "duplicate-id", name, "%s and %s both have the %s %s.", first, name, noun, id);
    }
    free(key);
}

static void claim_ids(const struct claims *claims, const struct config *config)
{
    VECTOR_EACH(locator, &config->locators)
        claim(claims, "duplicate-locator", "locator", prefix_text(&(*locator)->prefix).text, 0);
    VECTOR_EACH(address, &config->node.addresses)
        claim(claims, "duplicate-address", "address", ip_text(address).text, 0);
    if (config->isis)
        claim(claims, "duplicate-system-id", "system id",
              isis_node_text(isis_id_get(config->node.system_id.bytes, ISIS_SYSTEM_ID_LENGTH)).text, 0);
    if (config->bgp) {
        struct ip_addr id = ip_from4(&config->bgp->router_id);
        claim(claims, "duplicate-router-id", "router id", ip_text(&id).text, config->bgp->as);
    }
}

static bool is_behind_site(const struct sim_router *router)
{
    VECTOR_EACH(site, &router->sim->sites)
        if (sim_end_opposite((*site)->end)->plug.owner == router)
            return true;
    return false;
}

/* The routers of different customers may well have the same ids. */
void findings_add_duplicates(json_t *findings, const struct sim *sim)
{
    json_t *owners = json_object();
    VECTOR_EACH(router, &sim->routers)
        if (config_of(*router)->locators.count || !is_behind_site(*router))
            claim_ids(&(struct claims){findings, owners, *router}, config_of(*router));
    json_decref(owners);
}

struct service {
    const struct sim_router *router;
    char *name;
    struct targets targets;
};

typedef VECTOR(struct service) service_list;

static service_list list_services(const struct sim *sim)
{
    service_list services = {0};
    VECTOR_EACH(router, &sim->routers) {
        const struct config *config = config_of(*router);
        VECTOR_EACH(vrf, &config->vrfs)
            VECTOR_PUSH(&services,
                        (struct service){*router, memory_copy_text((*vrf)->name), TARGETS_OF(&(*vrf)->bgp)});
        VECTOR_EACH(evi, &config->evis)
            VECTOR_PUSH(&services, (struct service){*router, sim_text("evi %u", (*evi)->number),
                                                    TARGETS_OF(&(*evi)->bgp)});
        VECTOR_EACH(vpws, &config->vpws)
            VECTOR_PUSH(&services, (struct service){*router, sim_text("vpws %s", (*vpws)->name),
                                                    TARGETS_OF(&(*vpws)->bgp)});
    }
    return services;
}

static void note_targets(json_t *set, const community_list *targets)
{
    VECTOR_EACH(target, targets)
        json_object_set_new(set, target_text(target).text, json_true());
}

static void add_lone(json_t *findings, const struct service *service, bool are_exported,
                     const json_t *counterparts)
{
    VECTOR_EACH(target, are_exported ? &service->targets.exports : &service->targets.imports) {
        struct address_text text = target_text(target);
        if (json_object_get(counterparts, text.text))
            continue;
        json_t *finding = add_finding(findings, "target");
        field_text(finding, "service", service->name);
        cause_set(finding, "wrong-target", service->router->name, "%s's %s %s %s, and nobody %s it.",
                  service->router->name, service->name, are_exported ? "exports" : "imports", text.text,
                  are_exported ? "imports" : "exports");
    }
}

void findings_add_lone_targets(json_t *findings, const struct sim *sim)
{
    service_list services = list_services(sim);
    json_t *imported = json_object(), *exported = json_object();
    VECTOR_EACH(service, &services) {
        note_targets(imported, &service->targets.imports);
        note_targets(exported, &service->targets.exports);
    }
    VECTOR_EACH(service, &services) {
        add_lone(findings, service, true, imported);
        add_lone(findings, service, false, exported);
        targets_free(&service->targets);
        free(service->name);
    }
    json_decref(imported);
    json_decref(exported);
    VECTOR_FREE(&services);
}

static const struct community *target_taken(const struct profile *importer, const struct profile *exporter)
{
    VECTOR_EACH(target, &importer->vrf_targets.imports)
        if (targets_have(&exporter->vrf_targets.exports, target))
            return target;
    return NULL;
}

/* Between VRFs of one name, it is likelier that the way back is missing than that the way there is wrong. */
bool findings_tell_if_leak(json_t *finding, const struct pair *pair)
{
    const struct profile *sender = pair_passes_from(pair, pair->from) ? pair->from : pair->to,
                         *receiver = sender == pair->from ? pair->to : pair->from;
    const struct community *target = target_taken(sender, receiver);
    if (!target || target_taken(receiver, sender) || !strcmp(sender->vrf, receiver->vrf) ||
        !pair_passes_from(pair, sender) || pair_passes_from(pair, receiver))
        return false;
    cause_set(finding, "wrong-target", sender->router->name,
              "Packets of %s enter %s, and none come back: %s's %s imports %s.", sender->vrf, receiver->vrf,
              sender->router->name, sender->vrf, target_text(target).text);
    json_object_set_new(finding, "one_way", json_true());
    field_text(finding, "sender", sender->name);
    field_text(finding, "site", sender->name);
    return true;
}

/* An EVI's subnet is meant to be at all its sites. */
bool findings_add_subnet_conflict(json_t *findings, const struct pair *pair)
{
    const struct profile *one = pair->from, *other = pair->to;
    if (!profiles_share_vpn(one, other) || (one->evi && other->evi && profiles_share_evi(one, other)))
        return false;
    VECTOR_EACH(own, &one->gateways)
        VECTOR_EACH(far, &other->gateways) {
            struct ip_prefix subnet = prefix_of(&own->addr, own->length);
            if (own->length != far->length || !prefix_contains(own, &far->addr) ||
                ip_is_link_local(&own->addr) || own->length == family_bits(own->addr.family))
                continue;
            json_t *finding = pair_json(pair);
            field_text(finding, "kind", "subnet");
            cause_set(finding, "route-conflict", other->router->name,
                      "%s and %s are different sites of one VPN, and both have %s.", one->name, other->name,
                      prefix_text(&subnet).text);
            json_array_append_new(findings, finding);
            return true;
        }
    return false;
}
