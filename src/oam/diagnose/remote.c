/* Where and how to ask about a path into the core. */
#include "srv6d/oam/diagnose/remote.h"

/*
 * Questions follow the policy, as the traffic does. They go directly where the list is for REPLACE-CSID:
 * its nodes would misread the plain SID that a probe ends with.
 */
struct probe remote_probe(const struct ip6_addr *sid, const struct segment_list *list)
{
    size_t count = list->count;
    if (count && IS_ZERO(sid))
        sid = &list->segments[--count];
    if (list->compression == COMPRESS_REPLACE_CSID)
        count = 0;
    return (struct probe){
        .target = ip_from6(sid), .segments = count ? list->segments : NULL, .segment_count = count};
}

void remote_route_object(struct validation_object *object, const struct evpn *evpn, const char *vrf,
                         const struct ip_prefix *prefix, const struct route_target *target)
{
    memset(object, 0, sizeof(*object));
    object->type = target->gateway.family || !IS_ZERO(&target->esi) ? VALIDATE_EVPN_PREFIX
                   : prefix->addr.family == FAMILY_IP4              ? VALIDATE_VPN4
                                                                    : VALIDATE_VPN6;
    object->esi = target->esi;
    object->address = target->gateway;
    evpn_prefix_claim(evpn, vrf, prefix, target, object);
}
