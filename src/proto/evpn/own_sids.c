/* Finds the local SIDs that a service announces. */
#include "state.h"

enum {
    ARGUMENT_BITS = 16
};

/* End.DT2M's argument lies where the SID's prefix ends, so its function reaches that far. */
static struct evpn_sid describe(const struct config *config, const struct sid *sid)
{
    struct evpn_sid own = {{*sid->routable, behavior_code_point(sid->behavior, sid->flavors)},
                           bgp_sid_structure(config, sid)};
    unsigned locator = own.structure.block + own.structure.node, length = sid->length + sid->shift;
    if (sid->behavior == BEHAVIOR_END_DT2M && length >= locator && length + ARGUMENT_BITS <= 128) {
        own.structure.function = (uint8_t)(length - locator);
        own.structure.argument = ARGUMENT_BITS;
    }
    return own;
}

static void follow(struct evpn_service *service, struct evpn_sid *kept, struct evpn_sid found)
{
    if (SAME(kept, &found))
        return;
    *kept = found;
    service->group.due = service->rescan_due = true;
}

static struct evpn_sid describe_any(const struct config *config, const struct sid *sid)
{
    return sid ? describe(config, sid) : (struct evpn_sid){0};
}

void own_sids_find(struct evpn *evpn)
{
    const struct router *router = evpn->router;
    const struct sid **floods = memory_new(router->config->evis.count * sizeof(void *));
    for (size_t i = router->sids.count; i--;)
        if (router->sids.items[i]->behavior == BEHAVIOR_END_DT2M)
            floods[router->sids.items[i]->config->evi->index] = router->sids.items[i];
    VECTOR_EACH(each, &evpn->services) {
        struct evpn_service *service = *each;
        if (service->vpws)
            follow(service, &service->unicast, describe_any(router->config, service->vpws->source));
        if (!service->evi)
            continue;
        follow(service, &service->unicast, describe_any(router->config, service->evi->source));
        follow(service, &service->flood, describe_any(router->config, floods[service->evi->config->index]));
    }
    free(floods);
}

/* RFC 9135 5.1: under symmetric IRB, a host's route also has the SID that its VRF announces. */
void own_sids_follow_vrf(struct evpn_service *service)
{
    const struct bgp_vrf *vrf = service->vrf;
    bool routes = vrf && vrf->exporter && !service->evi->config->asymmetric;
    for (unsigned i = 0; i < COUNT_OF(service->routed); i++) {
        struct evpn_sid found = {0};
        if (routes)
            prefix_sid_read_evpn((struct bytes){vrf->services[i].attribute, vrf->services[i].length}, false,
                                 0, &found.service, &found.structure);
        follow(service, &service->routed[i], found);
    }
}
