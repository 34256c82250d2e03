/* Capture files in the place of devices. */
#pragma once

#include "srv6d/lib/problem.h"
#include "srv6d/lib/time.h"
#include "srv6d/os/port/queue.h"

/* A packet of a file, whatever its link type. It lasts until the next is read. */
struct captured {
    nanos time;
    bool whole; /* the capture did not cut it short */
    /* The file's own, or one made from what the file tells. The payload starts with any VLAN tag. */
    struct ethernet header;
    const uint8_t *payload;
    size_t length;
};

struct capture_reader;

/* pcap or pcapng. */
struct capture_reader *capture_reader_open(const char *path, struct problem *problem);
void capture_reader_close(struct capture_reader *reader);
/* Sets `*packet` to NULL at the end. False if the file is damaged. */
bool capture_reader_next(struct capture_reader *reader, const struct captured **packet,
                         struct problem *problem);

/* A queue that only sends, and stamps each packet with the time that `clock` then holds. */
struct queue *capture_writer_open(const char *path, bool framed, const nanos *clock, struct problem *problem);
/* False if anything could not be written. */
bool capture_writer_flush(struct queue *queue, struct problem *problem);
