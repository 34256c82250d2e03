/* Reads the alarms from the services' decisions, and from the polls of written peers. */
#include "alarms.h"

#include "state.h"

static struct problem in_evi(const struct evi *evi, const char *thing)
{
    struct problem subject;
    problem_set(&subject, "%s in %u", thing, evi->config->number);
    return subject;
}

/* False if nothing is wrong with it. */
static bool raise_for_mac(const struct evpn_mac *mac, struct alarm_list *list)
{
    const struct evi *evi = mac->group.service->evi;
    bool is_wrong = mac->is_duplicate || mac->has_conflict;
    if (is_wrong)
        alarm_raise(list, "duplicate-mac", in_evi(evi, mac_text(&mac->key.mac).text).text, mac->alert->time,
                    "%s", mac->alert->text);
    GROUP_EACH(import, &mac->group)
    {
        const struct evpn_offer *offer = &import->route->offer;
        if (!import->gateway_differs)
            continue;
        is_wrong = true;
        alarm_raise(
            list, "gateway-mismatch", in_evi(evi, ip_text(&offer->key.prefix.addr).text).text,
            SINCE_FIRST_SEEN, "EVI %u: PE %s has the gateway address %s, and the gateway here has not",
            evi->config->number, ip_text(&offer->next_hop).text, ip_text(&offer->key.prefix.addr).text);
    }
    return is_wrong;
}

static void raise_for_macs(struct evpn_service *service, struct alarm_list *list)
{
    struct evpn_mac *mac;
    service->has_alerted = false;
    cds_list_for_each_entry(mac, &service->macs, sibling) service->has_alerted |= raise_for_mac(mac, list);
}

static void raise_for_election(const struct evpn_service *service, struct alarm_list *list)
{
    const struct ethernet_segment_config *config = service->segment->config;
    GROUP_EACH(import, &service->group)
    {
        const struct evpn_offer *offer = &import->route->offer;
        if (!import->unused && (offer->election == ELECTION_HRW) != config->hrw)
            alarm_raise(list, "segment-mismatch", config->name, SINCE_FIRST_SEEN,
                        "segment %s: PE %s asks for another election than this one, so all use modulo",
                        config->name, ip_text(&offer->next_hop).text);
    }
}

/* The routes that tell a segment's mode are in the groups of its services. */
static void raise_for_mode(const struct evpn_service *service, const struct ethernet_segment_config *config,
                           struct alarm_list *list)
{
    GROUP_EACH(import, &service->group)
    {
        const struct evpn_offer *offer = &import->route->offer;
        if (offer_is_per_segment(offer) && SAME(&offer->key.esi, &config->esi) &&
            offer->single_active != config->single_active)
            alarm_raise(list, "segment-mismatch", config->name, SINCE_FIRST_SEEN,
                        "segment %s is %s-active here, and %s-active at PE %s", config->name,
                        config->single_active ? "single" : "all", offer->single_active ? "single" : "all",
                        ip_text(&offer->next_hop).text);
    }
}

static void raise_for_segment(const struct evpn *evpn, const struct evpn_service *service,
                              struct alarm_list *list)
{
    const struct ethernet_segment_config *config = service->segment->config;
    const struct port *port = NULL;
    VECTOR_EACH(each, &config->ports)
        if (!port && port_is_up(&evpn->router->ports[(*each)->index]))
            port = &evpn->router->ports[(*each)->index];
    if (!port || !service->df_election || !ethernet_segment_elects_by_bgp(config))
        return;
    if (service->has_waited && !service->df_election->peer_count)
        alarm_raise(list, "segment-alone", config->name, SINCE_FIRST_SEEN,
                    "no other PE announces segment %s, with the ESI %s, so its site has only this one",
                    config->name, esi_text(&config->esi).text);
    raise_for_election(service, list);
    if (service_of_port(evpn, port))
        raise_for_mode(service_of_port(evpn, port), config, list);
}

static void raise_for_service(struct evpn *evpn, struct evpn_service *service, struct alarm_list *list)
{
    const struct vpws *vpws = service->vpws;
    if (vpws && service->status.cause[0] && (!vpws->port || vpws->port->config->enabled))
        alarm_raise(list, "vpws-down", vpws->config->name, service->down_since, "VPWS %s is down: %s",
                    vpws->config->name, service->status.cause);
    if (service->evi && service->has_alerted)
        raise_for_macs(service, list);
    if (service->segment)
        raise_for_segment(evpn, service, list);
}

static void raise_for_limit(const struct evi *evi, struct alarm_list *list)
{
    char number[16];
    if (SHARED_GET(evi->table->macs.count) < evi->config->mac_limit || !evi->config->mac_limit)
        return;
    snprintf(number, sizeof(number), "%u", evi->config->number);
    alarm_raise(list, "evi-full", number, SINCE_FIRST_SEEN,
                "EVI %s has reached its mac-limit of %zu, and learns no more", number,
                (size_t)evi->config->mac_limit);
}

void evpn_raise_alarms(struct evpn *evpn, const struct router *router, struct alarm_list *list)
{
    for (size_t i = 0; i < router->config->evis.count; i++)
        raise_for_limit(&router->evis[i], list);
    VECTOR_EACH(each, &router->polled) {
        const struct liveness *peer = *each;
        if (!SHARED_GET(peer->up))
            alarm_raise(list, "segment-peer-down", ip6_text(&peer->target).text, SINCE_FIRST_SEEN,
                        "the PE at %s does not answer for the segment %s", ip6_text(&peer->target).text,
                        esi_text(&peer->question.esi).text);
    }
    for (size_t i = 0; evpn && i < evpn->services.count; i++)
        raise_for_service(evpn, evpn->services.items[i], list);
}
