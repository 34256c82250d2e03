/* BFD's command. */
#include "show.h"
#include "srv6d/proto/bfd/client.h"

static void describe_users(json_t *item, const struct bfd_neighbor *neighbor)
{
    field_set(item, "users", json_array());
    VECTOR_EACH(client, &neighbor->clients) {
        const char *user = (*client)->request.user;
        struct bfd_client *const *first = neighbor->clients.items;
        while (strcmp((*first)->request.user, user))
            first++;
        if (first == client)
            field_append(item, "users", string_json(user));
    }
}

/* In whole milliseconds where that is exact. */
static void describe_time(json_t *item, const char *key, nanos duration)
{
    if (duration % MILLISECOND)
        field_milliseconds(item, key, duration);
    else if (duration)
        field_number(item, key, duration / MILLISECOND);
}

static bool list_session(struct listing *listing, const struct router *router)
{
    struct bfd_status status;
    if (listing->index >= bfd_status_count(router))
        return true;
    bfd_status_of(router, listing->index, &status);
    json_t *item = json_object();
    field_text(item, "port", status.port);
    field_address(item, "peer", &status.peer);
    field_address(item, "local", &status.local);
    field_text(item, "state", bfd_state_names[status.state]);
    describe_time(item, "interval_ms", status.interval);
    describe_time(item, "detection_ms", status.detection_time);
    field_number(item, "falls", status.falls);
    describe_users(item, status.neighbor);
    field_text(item, "last_error", *status.error.text ? status.error.text : NULL);
    listing_send(listing, item);
    return true;
}

void serve_bfd(const struct request *request)
{
    listing_start(request, list_session, 0, bfd_status_count(request->router));
}
