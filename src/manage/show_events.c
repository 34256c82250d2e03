/* `show log` and `show alarms`. */
#include <strings.h>

#include "show.h"
#include "srv6d/node/alarms.h"
#include "srv6d/node/events.h"
#include "srv6d/node/listing.h"

enum {
    EVENTS_PER_STEP = 256
};

/* Events come and go between two steps, so the place is kept as a time. */
struct log_reading {
    nanos from, until;
    char kind[]; /* empty for all */
};

static json_t *describe_event(const struct node *node, const struct past_event *event)
{
    json_t *item = json_object();
    field_date(item, "time", node, event->time);
    json_object_update_new(item, event_new_at(node, event->kind, event->time));
    json_object_update_new(item, past_event_fields(event));
    field_text(item, "subject", *event->subject ? event->subject : NULL);
    field_text(item, "text", event->text);
    return item;
}

static bool list_events(struct listing *listing, const struct router *router __attribute__((unused)))
{
    const struct node *node = listing->client->node;
    struct log_reading *reading = listing->notes;
    size_t count = 0;
    HISTORY_EACH(event, node->history, reading->from)
    {
        if (event->time > reading->until)
            break;
        bool is_full = count >= EVENTS_PER_STEP && event->time != reading->from;
        reading->from = event->time;
        if (is_full)
            return false;
        if (!*reading->kind || !strcasecmp(reading->kind, event->kind)) {
            listing_send(listing, describe_event(node, event));
            count++;
        }
    }
    return true;
}

void serve_log(const struct request *request)
{
    const char *given = request->arguments->values[ARG_EVENT_KIND], *kind = given ? given : "";
    nanos now = node_now(request->client->node);
    struct log_reading *reading = memory_new(sizeof(*reading) + strlen(kind) + 1);
    reading->from = now - time_earlier(argument_duration(request->arguments, ARG_SINCE, now), now);
    reading->until = now;
    memcpy(reading->kind, kind, strlen(kind) + 1);
    listing_start(request, list_events, 0, 1)->notes = reading;
}

static void send_alarm(void *context, const struct alarm *alarm)
{
    struct client *client = context;
    json_t *item = json_object();
    field_text(item, "kind", alarm->kind);
    field_text(item, "subject", alarm->subject);
    field_date(item, "since", client->node, alarm->since);
    field_text(item, "text", alarm->text);
    client_send(client, "item", item);
}

void serve_alarms(const struct request *request)
{
    node_alarms(request->client->node, send_alarm, request->client);
    client_finish(request->client, true, NULL);
}
