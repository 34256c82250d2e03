/* Captured packets as a pcapng file, which unlike pcap holds each one's port, direction and drop reason. */
#pragma once

#include "srv6d/ctl/connection.h"

struct pcapng {
    FILE *out;
    const char *path;
    json_t *interfaces; /* the number of each "LINK PORT" */
    uint64_t lost;      /* since the last packet */
};

/* The path may be "-". */
bool pcapng_open(struct pcapng *file, const char *path, struct problem *problem);
/* Describes the interface of an object with `port` and `link` unless that was done, and gives its number. */
uint32_t pcapng_interface(struct pcapng *file, const json_t *about);
void pcapng_write(struct pcapng *file, const json_t *packet);
bool pcapng_close(struct pcapng *file, struct problem *problem);

/* The bytes of a packet item. For free(). */
uint8_t *packet_item_bytes(const json_t *packet, size_t *length);
