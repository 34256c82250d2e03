/* SRv6 services in the Prefix-SID attribute (RFC 9252). */
#pragma once

#include "srv6d/proto/bgp/wire/nlri.h"

/* In bits (RFC 9252 3.2.1). */
struct sid_structure {
    uint8_t block, node, function, argument, transposed, offset;
};

struct bgp_service {
    struct ip6_addr sid;
    uint16_t code_point;
};

enum prefix_sid_state {
    PREFIX_SID_VALID,
    PREFIX_SID_MALFORMED,        /* RFC 8669 6: the attribute is discarded */
    PREFIX_SID_MALFORMED_SERVICE /* RFC 9252 7: its routes are withdrawn */
};

enum prefix_sid_state prefix_sid_check(struct bytes attribute);
/* Where a valid attribute has the SID of its L3 service, or zero. */
size_t prefix_sid_offset(struct bytes attribute);
/*
 * The L3 service of a valid attribute, for a route of this family and with this label field. `apart` is the
 * SID if it was taken out of the attribute, and else zero. The result is NULL, or why the service cannot be
 * used. Its SID is zero if there is none at all.
 */
const char *prefix_sid_read(struct bytes attribute, const struct ip6_addr *apart, enum bgp_family family,
                            uint32_t label, struct bgp_service *service);
/* Either kind of service, whatever its behavior. EVPN's label fields give all their 24 bits (RFC 9252 6). */
const char *prefix_sid_read_evpn(struct bytes attribute, bool layer2, uint32_t label,
                                 struct bgp_service *service, struct sid_structure *structure);
void prefix_sid_write_layer2(struct writer *writer, const struct bgp_service *service,
                             const struct sid_structure *structure);
void prefix_sid_write(struct writer *writer, const struct bgp_service *service,
                      const struct sid_structure *structure);
