/* Validation Information Objects: draft-liu-6man-icmp-verification 2.1,
 * draft-liu-bess-srv6-evpn-validation 5. */
#pragma once

#include "srv6d/packet/extension.h"

enum validation_code {
    VALIDATION_PASSED,
    VALIDATION_MALFORMED,
    VALIDATION_NOT_UNDERSTOOD,
    VALIDATION_MISMATCH,
};

enum validation_type {
    VALIDATE_BEHAVIOR = 1,
    VALIDATE_ALGORITHM = 2,
    VALIDATE_ADJACENCY = 3,
    VALIDATE_VPN4 = 4,
    VALIDATE_VPN6 = 5,
    VALIDATE_EVPN_MAC = 10,
    VALIDATE_EVPN_MULTICAST = 11,
    VALIDATE_EVPN_AD = 12,
    VALIDATE_EVPN_PREFIX = 13,
    VALIDATE_MISSING_SID = 250, /* our own: is `address` in one of the node's locators, and no SID? */
};

enum igp {
    IGP_ANY,
    IGP_OSPF,
    IGP_ISIS
};

enum adjacency_type {
    ADJACENCY_UNNUMBERED = 0,
    ADJACENCY_PARALLEL = 1,
    ADJACENCY_IP4 = 4,
    ADJACENCY_IP6 = 6
};

#define ETHERNET_TAG_MAX UINT32_MAX /* MAX-ET, RFC 7432 8.2.1 */

enum {
    VALIDATION_OBJECT_LENGTH_MAX = 60,
    VALIDATION_OBJECTS_MAX = 16
};

/* An OSPF router id in the first four octets, or an IS-IS system id. */
struct igp_id {
    uint8_t bytes[6];
};

/* Any object. What its type does not have is zero. */
struct validation_object {
    uint8_t type;
    uint16_t behavior; /* the code point */
    uint8_t igp, algorithm, adjacency;
    struct ip_addr local_id, remote_id; /* a 32-bit link identifier is held as an IPv4 address */
    struct igp_id from, to;
    struct rd rd;
    struct ip_prefix prefix;
    uint32_t tag;
    struct esi esi;
    struct mac_addr mac;
    struct ip_addr address; /* the MAC's IP, the prefix's gateway or the originating router, if any */
};

/* VALIDATION_PASSED if the object could be read. The caller has checked its class. */
enum validation_code validation_read(const struct extension_object *wire, struct validation_object *object);
/* Returns the length written, with the object header. */
size_t validation_write(uint8_t out[VALIDATION_OBJECT_LENGTH_MAX], uint8_t class_number,
                        const struct validation_object *object);
