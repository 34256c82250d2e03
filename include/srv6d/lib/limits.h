/* What one node holds at most. The manual states each of these. */
#pragma once

enum {
    WORKERS_MAX = 16,
    NAME_LENGTH_MAX = 1000,
    POLICY_SEGMENTS_MAX = 32,
    PATHS_PER_PREFIX_MAX = 64,
    ROUTE_WEIGHT_MAX = 65535,
    ES_PEERS_MAX = 16,
    /* Headers that this node pushes on one packet, and table lookups for one packet. */
    ENCAP_LEVELS_MAX = 4,
    PASSES_MAX = 32,
    EXTENSION_HEADERS_MAX = 16,
    NEIGHBORS_PER_PORT_MAX = 16384,
    UNRESOLVED_PER_PORT_MAX = 256,
    /* What waits for one neighbor's address, and for all of a port's. */
    NEIGHBOR_QUEUE_PACKETS_MAX = 128,
    PORT_QUEUE_OCTETS_MAX = 1 << 20,
    MAC_LIMIT_DEFAULT = 131072,
    MAC_LIMIT_MAX = 1 << 20,
    /* Datagrams being put together, from the core and from customers each. */
    REASSEMBLIES_MAX = 256,
    REASSEMBLY_SECONDS = 60,
};
