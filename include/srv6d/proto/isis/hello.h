/*
 * The formats of hellos (RFC 1142 9.5 to 9.7, RFC 5303 3.1). One structure holds a hello of any kind in both
 * directions. Reading checks only that it is well formed, and leaves it to the adjacency whether it is
 * acceptable; writing pads it to the length asked for.
 */
#pragma once

#include "srv6d/proto/isis/pdu.h"

/* As on the wire. */
enum isis_state {
    ISIS_UP,
    ISIS_INITIALIZING,
    ISIS_DOWN
};

enum {
    ISIS_HELLO_IP4_MAX = 63, /* RFC 1195 4.2 */
    ISIS_GLOBALS_MAX = 4,
    ISIS_AREAS_MAX = 3,          /* of one router */
    ISIS_LAN_NEIGHBORS_MAX = 100 /* of one port: they fit one LSP of its pseudonode */
};

/* The first IPv6 addresses of one end of a link, other than link-local ones (RFC 6119). Zero after the last.
 */
struct isis_globals {
    struct ip6_addr items[ISIS_GLOBALS_MAX];
};

void isis_globals_add(struct isis_globals *globals, const struct ip6_addr *address);

struct isis_hello {
    isis_id source;
    uint8_t levels;
    uint16_t hold_time;
    struct isis_area areas[ISIS_AREAS_MAX]; /* empty after the last */
    bool speaks_ip6;
    bool lists_topologies, in_standard_topology, in_ip6_topology;
    struct ip6_addr link_local; /* zero if there is none */
    struct isis_globals globals;
    struct ip4_addr ip4[ISIS_HELLO_IP4_MAX];
    size_t ip4_count;
    bool three_way, has_neighbor, has_neighbor_circuit;
    enum isis_state state;
    uint32_t circuit, neighbor_circuit;
    isis_id neighbor;
    size_t padded_length; /* zero if it is not padded */
    /* Only on a LAN, which has no three-way TLV. */
    unsigned lan_level; /* zero for a point-to-point hello */
    uint8_t priority;
    isis_id lan_id;
    const struct mac_addr *heard; /* written only: see isis_hello_lists() */
    size_t heard_count;
};

bool isis_hello_read(const struct isis_pdu *pdu, struct isis_hello *hello);
/* Does a LAN hello say that its sender hears this address? */
bool isis_hello_lists(const struct isis_pdu *pdu, const struct mac_addr *mac);
struct bytes isis_hello_write(uint8_t buffer[ISIS_PDU_LENGTH_MAX], const struct isis_hello *hello,
                              const struct isis_key *key);
