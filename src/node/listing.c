/* A long answer, made a little at a time and only as fast as the client reads it. */
#include "srv6d/node/listing.h"

enum {
    BUCKETS_PER_STEP = 64
};

/* A filter may let nothing through, and then only the clock ends a turn. */
#define TURN (2 * MILLISECOND)

static nanos resume(struct client *client, void *job, nanos now)
{
    struct listing *listing = job;
    const struct router *router = client->node->router;
    while (listing->index < listing->end) {
        if (client_is_behind(client) || node_now(client->node) >= now + TURN)
            return 0;
        if (listing->step(listing, router)) {
            listing->index++;
            listing->position = 0;
        }
    }
    client_finish(client, true, NULL);
    return NEVER;
}

static void reloaded(struct client *client, void *job __attribute__((unused)))
{
    client_fail(client, "the config was reloaded before this list was read to its end; ask again");
}

static void release(void *job)
{
    free(((struct listing *)job)->notes);
}

struct listing *listing_start(const struct request *request, listing_step *step, size_t first, size_t end)
{
    static const struct job_type type = {.resume = resume, .reloaded = reloaded, .release = release};
    struct listing *listing = NEW(struct listing);
    *listing = (struct listing){.client = request->client, .step = step, .index = first, .end = end};
    client_start_job(request->client, &type, listing);
    return listing;
}

void listing_send(struct listing *listing, json_t *item)
{
    client_send(listing->client, "item", item);
}

bool listing_walk_table(struct listing *listing, const struct router *router, const struct hash_table *table,
                        void (*visit)(struct listing *, const struct router *, const struct hash_link *))
{
    for (unsigned i = 0; i < BUCKETS_PER_STEP && listing->position <= table->mask; i++) {
        const struct hash_link *link = SHARED_GET(table->buckets[listing->position]);
        for (; link; link = SHARED_GET(link->next))
            visit(listing, router, link);
        listing->position++;
    }
    return listing->position > table->mask;
}

void text_lines_open(struct text_lines *lines)
{
    lines->out = memory_check(open_memstream(&lines->text, &lines->length));
}

void text_lines_send(struct text_lines *lines, struct client *client)
{
    fclose(lines->out);
    for (char *rest = memory_check(lines->text); rest && *rest;)
        client_send(client, "item", string_json(strsep(&rest, "\n")));
    free(lines->text);
}

static const char *const traffic_names[TRAFFIC_COUNTERS] = {
    [TRAFFIC_IN_PACKETS] = "in_packets",
    [TRAFFIC_IN_OCTETS] = "in_octets",
    [TRAFFIC_OUT_PACKETS] = "out_packets",
    [TRAFFIC_OUT_OCTETS] = "out_octets",
    [TRAFFIC_DROPS] = "drops",
    [TRAFFIC_ERRORS_SENT] = "errors_sent",
    [TRAFFIC_ERRORS_RELAYED] = "errors_relayed",
    [TRAFFIC_ERRORS_LIMITED] = "errors_limited",
};

void field_traffic(json_t *item, const struct counters *counters, enum traffic_counter last)
{
    for (size_t i = 0; i <= last; i++)
        field_number(item, traffic_names[i], counters_read(counters, i));
}
