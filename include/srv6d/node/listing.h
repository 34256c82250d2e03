/* A long answer, made a little at a time and only as fast as the client reads it. */
#pragma once

#include "srv6d/node/links.h"
#include "srv6d/node/request.h"

struct listing;

/* Sends a few items of unit `listing->index`. True when that unit is done. */
typedef bool listing_step(struct listing *listing, const struct router *router);

struct listing {
    struct client *client;
    listing_step *step;
    size_t index, end;
    /* The place within the unit; zero at its start. */
    size_t position;
    struct ip_prefix after;
    void *notes; /* from malloc; freed with the listing */
};

/* Lists units `first` up to `end`. A reload in between ends the listing with an error. */
struct listing *listing_start(const struct request *request, listing_step *step, size_t first, size_t end);
void listing_send(struct listing *listing, json_t *item);

/* Steps for what a hash table holds: visits the next few buckets, and is true after the last. */
bool listing_walk_table(struct listing *listing, const struct router *router, const struct hash_table *table,
                        void (*visit)(struct listing *, const struct router *, const struct hash_link *));

/* Text that is printed to `out`, and then sent as an item for each line. */
struct text_lines {
    FILE *out;
    char *text;
    size_t length;
};

void text_lines_open(struct text_lines *lines);
void text_lines_send(struct text_lines *lines, struct client *client);

/* The traffic counters up to `last`, each as a field. */
void field_traffic(json_t *item, const struct counters *counters, enum traffic_counter last);
