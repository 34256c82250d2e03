/* A VPWS's far ends, and the route by which they find it (RFC 8214). */
#include <stdio.h>

#include "srv6d/lib/retire.h"
#include "state.h"

enum {
    FAR_ENDS_MAX = 16
};

static const char other_mtu[] = "its MTU is not that of the VPWS's port";

/* RFC 8214 3.1: with zero, nothing is checked. */
static unsigned signalled_mtu(const struct vpws *vpws)
{
    return vpws->config->mtu.given ? vpws->config->mtu.value : vpws->port ? vpws->port->mtu : 0;
}

void wire_retire(struct evpn *evpn, struct evpn_service *service)
{
    struct vpws_remotes *ends = service->far_ends;
    for (size_t i = 0; ends && i < ends->count; i++)
        steering_detach(evpn->router->state, ends->tunnels[i]);
    if (ends)
        retire(ends);
    service->far_ends = NULL;
}

static bool is_far_end(const struct vpws *vpws, const struct evpn_offer *offer)
{
    const struct ethernet_segment *own = vpws->port ? vpws->port->segment : NULL;
    return offer_is_per_service(offer) && !(own && SAME(&own->config->esi, &offer->key.esi));
}

/* RFC 8214 3.1 and 6.2. */
static const char *objection(const struct evpn_service *service, const struct evpn_offer *offer)
{
    const struct vpws *vpws = service->vpws;
    if (vpws->tunnel)
        return "a written entry wins";
    if (offer->mtu && signalled_mtu(vpws) && offer->mtu != signalled_mtu(vpws))
        return other_mtu;
    if (offer->control & CONTROL_WORD)
        return "it asks for a control word, which SRv6 does not carry";
    if (!esi_is_segment(&offer->key.esi))
        return NULL;
    if (!group_find_per_segment(&service->group, &offer->key.esi, &offer->next_hop))
        return "its PE has no route for the segment as a whole";
    return offer->has_control && !(offer->control & (CONTROL_PRIMARY | CONTROL_BACKUP))
               ? "its PE is neither the primary nor the backup"
               : NULL;
}

static bool is_backup(const struct evpn_offer *offer)
{
    return esi_is_segment(&offer->key.esi) && offer->has_control && !(offer->control & CONTROL_PRIMARY);
}

/* Of several primaries, or several backups, the last to say so counts. */
static struct evpn_import *latest(const struct evpn_service *service, bool backup)
{
    struct evpn_import *found = NULL;
    GROUP_EACH(import, &service->group)
    if (is_far_end(service->vpws, &import->route->offer) && !import->unused &&
        is_backup(&import->route->offer) == backup &&
        (!found || import->route->arrival > found->route->arrival))
        found = import;
    return found;
}

static bool shares_load(const struct evpn_service *service, const struct evpn_offer *chosen,
                        const struct evpn_offer *other)
{
    const struct evpn_offer *segment =
        group_find_per_segment(&service->group, &chosen->key.esi, &chosen->next_hop);
    return segment && !segment->single_active && SAME(&chosen->key.esi, &other->key.esi) && !is_backup(other);
}

/* Of the PEs that share the load, the one with the lowest SID stands for all, whichever spoke last. */
static const struct evpn_import *first_sharing(const struct evpn_service *service,
                                               const struct evpn_import *chosen)
{
    GROUP_EACH(import, &service->group)
    {
        const struct evpn_offer *offer = &import->route->offer, *best = &chosen->route->offer;
        if (is_far_end(service->vpws, offer) && !import->unused && shares_load(service, best, offer) &&
            shares_load(service, offer, best) &&
            memcmp(&offer->layer2.service.sid, &best->layer2.service.sid, sizeof(struct ip6_addr)) < 0)
            chosen = import;
    }
    return chosen;
}

static void make_tunnel(struct evpn *evpn, const struct evpn_learned *route, struct tunnel **place)
{
    const struct ip6_addr *sid = &route->offer.layer2.service.sid;
    if (route->colors)
        steering_attach(color_steering_of(route->colors), place, sid, REDUCED_BY_POLICY);
    else
        *place = tunnel_new(&evpn->router->state->tunnel_ends, NULL, sid, true);
}

static void publish(struct evpn *evpn, struct evpn_service *service, const struct evpn_import *chosen)
{
    struct vpws_remotes *ends = chosen ? memory_new(sizeof(*ends) + FAR_ENDS_MAX * sizeof(void *)) : NULL;
    GROUP_EACH(import, &service->group)
    {
        const struct evpn_offer *offer = &import->route->offer;
        if (!is_far_end(service->vpws, offer) || import->unused)
            continue;
        if (chosen && ends->count < FAR_ENDS_MAX &&
            (import == chosen || shares_load(service, &chosen->route->offer, offer)))
            make_tunnel(evpn, import->route, &ends->tunnels[ends->count++]);
        else if (is_backup(offer))
            import->unused =
                chosen ? "its PE is the backup" : "its PE is the backup, and no primary has been heard";
        else
            import->unused = "another PE has announced the same tag later";
    }
    SHARED_SET(service->vpws->remotes, ends);
    wire_retire(evpn, service);
    service->far_ends = ends;
}

static void explain(const struct evpn *evpn, const struct evpn_service *service,
                    struct evpn_wire_status *status)
{
    const struct vpws *vpws = service->vpws;
    snprintf(status->cause, sizeof(status->cause),
             "no PE that can be reached announces tag %u with our route target",
             vpws_config_remote_tag(vpws->config));
    const struct active_path *dropping = evpn_dropping_policy(evpn, NULL, vpws);
    if (dropping)
        snprintf(status->cause, sizeof(status->cause), "policy %.40s has no valid path to the far end",
                 dropping->policy);
    GROUP_EACH(import, &service->group)
    {
        const struct evpn_offer *offer = &import->route->offer;
        if (import->unused == other_mtu) {
            bool is_written = vpws->config->mtu.given;
            snprintf(status->cause, sizeof(status->cause), "MTU mismatch: %s has %u, and %s %.24s has %u",
                     ip_text(&offer->next_hop).text, offer->mtu, is_written ? "vpws" : "port",
                     is_written ? vpws->config->name : vpws->port->config->name, signalled_mtu(vpws));
            return;
        }
        if (is_far_end(vpws, offer))
            snprintf(status->cause, sizeof(status->cause), "the route from %s is not used: %s",
                     ip_text(&offer->next_hop).text, import->unused);
    }
}

static void report(struct evpn *evpn, struct evpn_service *service, const struct evpn_import *chosen,
                   const struct evpn_import *backup)
{
    struct evpn_wire_status status = {0}, *before = &service->status;
    if (chosen) {
        status.sid = chosen->route->offer.layer2.service.sid;
        status.rd = (struct optional_rd){true, chosen->route->offer.key.rd};
    } else if (!service->vpws->tunnel) {
        explain(evpn, service, &status);
    }
    if (backup && backup != chosen)
        status.backup = backup->route->offer.layer2.service.sid;
    bool is_news =
        !SAME(&status.sid, &before->sid) || (before->cause[0] && strcmp(status.cause, before->cause) != 0);
    if (!before->cause[0])
        service->down_since = evpn->now;
    *before = status;
    if (!is_news || service->vpws->tunnel)
        return;
    char text[sizeof(status.cause) + NAME_LENGTH_MAX + 32];
    snprintf(text, sizeof(text), "VPWS %s %s %s", service->vpws->config->name,
             chosen ? "leads to" : "is down:", chosen ? ip6_text(&status.sid).text : status.cause);
    evpn->observer.event(evpn->observer.context, &(struct evpn_event){.name = "vpws",
                                                                      .text = text,
                                                                      .vpws = service->vpws->config,
                                                                      .state = chosen ? "up" : "down"});
}

static void announce(struct evpn *evpn, struct evpn_service *service, const struct port *port)
{
    struct bgp_draft draft;
    struct evpn_offer offer = {.key = {.type = EVPN_DISCOVERY, .rd = service_rd(service)},
                               .layer2 = service->unicast,
                               .has_control = true,
                               .control = CONTROL_PRIMARY,
                               .mtu = (uint16_t)signalled_mtu(service->vpws)};
    put32(offer.key.tag, service->vpws->config->ethernet_tag);
    if (port->segment)
        offer.key.esi = port->segment->config->esi;
    if (ethernet_segment_blocks(evpn->router, port))
        offer.control = election_is_backup(evpn, port) ? CONTROL_BACKUP : 0;
    originate_open(&draft, service);
    originate_in_round(evpn, service, &offer, &draft);
}

void wire_settle(struct evpn *evpn, struct evpn_service *service)
{
    const struct port *port = service->vpws->port;
    GROUP_EACH(import, &service->group)
    if (is_far_end(service->vpws, &import->route->offer))
        import->unused = objection(service, &import->route->offer);
    struct evpn_import *primary = latest(service, false), *backup = latest(service, true);
    service->had_primary |= primary != NULL;
    const struct evpn_import *chosen = primary                ? first_sharing(service, primary)
                                       : service->had_primary ? backup
                                                              : NULL;
    publish(evpn, service, chosen);
    report(evpn, service, chosen, backup);
    if (port && port_is_offered(port) && service->unicast.service.code_point)
        announce(evpn, service, port);
    originate_end_round(evpn, service);
}
