/*
 * Version 2.0 of memif, the shared-memory link of VPP and DPDK. The client makes the memory and an eventfd
 * for each ring, and hands them to the server over a Unix socket. Numbers are in the host's order.
 */
#pragma once

#include <stdint.h>

enum {
    MEMIF_VERSION = 0x0200,
    MEMIF_COOKIE = 0x3e31f20,
    MEMIF_MODE_ETHERNET = 0,
    MEMIF_MODE_IP = 1,
    MEMIF_TO_SERVER = 1, /* in the flags of a ring's message */
    MEMIF_POLLED = 1,    /* in a ring's flags: its reader wants no signal */
    MEMIF_CONTINUES = 1, /* in a descriptor's flags: the next one has more of the packet */
};

enum memif_type {
    MEMIF_ACK = 1,
    MEMIF_HELLO,
    MEMIF_INIT,
    MEMIF_ADD_REGION,
    MEMIF_ADD_RING,
    MEMIF_CONNECT,
    MEMIF_CONNECTED,
    MEMIF_DISCONNECT,
};

#pragma pack(push, 1)
struct memif_ring_place {
    uint16_t flags, index, region;
    uint32_t offset;
    uint8_t log2_size;
    uint16_t private_header_size;
};

/* No text need end in a NUL. */
struct memif_message {
    uint16_t type;
    union {
        struct {
            char program[32];
            uint16_t version_min, version_max;
            uint16_t last_region, last_ring_to_client, last_ring_to_server;
            uint8_t log2_ring_size_max;
        } hello;
        struct {
            uint16_t version;
            uint32_t id;
            uint8_t mode;
            char secret[24], program[32];
        } init;
        struct {
            uint16_t index;
            uint64_t size;
        } region;
        struct memif_ring_place ring;
        char interface[32]; /* of CONNECT and CONNECTED */
        struct {
            uint32_t code;
            char reason[96];
        } disconnect;
        uint8_t padding[126];
    };
};
#pragma pack(pop)

struct memif_descriptor {
    uint16_t flags, region;
    uint32_t length, offset, metadata;
};

/*
 * The client advances `head` and the server `tail`, and neither wraps at the ring's size. So toward the
 * server the slots between them hold packets, and toward the client they hold empty buffers.
 */
struct memif_ring {
    uint32_t cookie;
    uint16_t flags, head;
    uint8_t rest_of_first_line[56];
    uint16_t tail;
    uint8_t rest_of_second_line[62];
    struct memif_descriptor slots[];
};

_Static_assert(sizeof(struct memif_message) == 128 && sizeof(struct memif_ring) == 128, "memif's layout");
