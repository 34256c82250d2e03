/* Groups of routes that bear on one decision, and the marking of those that have changed. */
#include "state.h"

void group_init(struct evpn_group *group, enum evpn_group_kind kind, struct evpn_service *service)
{
    *group = (struct evpn_group){.kind = kind, .service = service};
    CDS_INIT_LIST_HEAD(&group->imports);
}

/* Services are few and urgent, so they never queue behind MACs. */
void group_touch(struct evpn *evpn, struct evpn_group *group)
{
    if (!group || group->due)
        return;
    group->due = true;
    if (group->kind == GROUP_MAC || group->kind == GROUP_PREFIX)
        VECTOR_PUSH(&evpn->due, group);
}

const struct evpn_offer *group_find_per_segment(const struct evpn_group *group, const struct esi *esi,
                                                const struct ip_addr *next_hop)
{
    GROUP_EACH(import, group)
    {
        const struct evpn_offer *offer = &import->route->offer;
        if (offer_is_per_segment(offer) && SAME(&offer->key.esi, esi) && SAME(&offer->next_hop, next_hop))
            return offer;
    }
    return NULL;
}
