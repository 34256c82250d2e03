/* `show links` and `show probes`. */
#include "link_events.h"
#include "state.h"

static void field_microseconds(json_t *item, const char *key, nanos time)
{
    field_number(item, key, (time + MICROSECOND / 2) / MICROSECOND);
}

/* To four decimals, but a loss is never rounded to none. */
static void field_share(json_t *item, const char *key, uint64_t part, uint64_t whole)
{
    uint64_t parts = (part * STAMP_LOSS_SCALE + whole / 2) / whole;
    field_set(item, key, json_real((double)(part && !parts ? 1 : parts) / STAMP_LOSS_SCALE));
}

/* The directions are left out where there is loss, and none of it has a known one. */
static void describe_loss(json_t *item, const struct stamp_summary *summary)
{
    field_number(item, "sent", summary->sent);
    if (!summary->sent)
        return;
    field_share(item, "loss", summary->lost, summary->sent);
    if (summary->lost && !summary->lost_there && !summary->lost_back)
        return;
    field_share(item, "loss_there", summary->lost_there, summary->sent);
    field_share(item, "loss_back", summary->lost_back, summary->sent);
}

static const char *link_state_name(const struct stamp_link *link, const struct port *port)
{
    static const char *const names[] = {
        [LINK_STARTING] = "starting", [LINK_MEASURED] = "measured", [LINK_NO_REFLECTOR] = "no-reflector"};
    if (!port_is_up(port))
        return "down";
    if (!link->settings.measure)
        return "reflecting";
    return link->end.neighbor.family && link->is_up ? names[link->state] : "no-neighbor";
}

static void describe_penalty(json_t *item, const struct stamp_link *link)
{
    nanos end = link->penalty.quiet_since + link->penalty.quiet_time, now = node_now(link->node);
    field_flag(item, "penalized", stamp_link_is_penalized(link));
    if (link->penalty.is_active) {
        field_append(item, "found_by", string_json("self"));
        field_number(item, "quiet_seconds", end > now ? (end - now + SECOND - 1) / SECOND : 0);
    }
    if (link->is_asked)
        field_append(item, "found_by", string_json("neighbor"));
}

static bool list_link(struct listing *listing, const struct router *router)
{
    const struct stamp *stamp = client_instance(listing->client);
    const struct stamp_link *link = stamp->links[listing->index];
    const struct port *port = &router->ports[listing->index];
    if (!link || !(link->settings.measure || link->is_lossy))
        return true;
    struct stamp_summary summary = stamp_window_summary(&link->window);
    json_t *item = json_object();
    field_text(item, "port", link->port_name);
    field_text(item, "neighbor", link->end.neighbor.family ? link_neighbor_text(link).text : NULL);
    field_address(item, "address", &link->end.neighbor);
    field_text(item, "state", link_state_name(link, port));
    if (summary.sent > summary.lost && port_is_up(port)) {
        field_microseconds(item, "delay_us", summary.median / 2);
        field_microseconds(item, "rtt_us", summary.median);
        field_microseconds(item, "jitter_us", summary.jitter);
    }
    if (summary.sent && port_is_up(port))
        describe_loss(item, &summary);
    describe_penalty(item, link);
    listing_send(listing, item);
    return true;
}

void serve_links(const struct request *request)
{
    const struct stamp *stamp = client_instance(request->client);
    listing_start(request, list_link, 0, stamp ? stamp->port_count : 0);
}

static json_t *describe_period(const struct stamp_probe *probe, enum stamp_period period)
{
    struct stamp_summary summary = stamp_periods_summary(&probe->periods, period, node_now(probe->node));
    json_t *item = json_object();
    describe_loss(item, &summary);
    if (summary.sent == summary.lost)
        return item;
    json_t *delay = json_object();
    field_microseconds(delay, "min", summary.least);
    field_microseconds(delay, "median", summary.median);
    field_microseconds(delay, "p99", summary.p99);
    field_microseconds(delay, "max", summary.most);
    field_set(item, "delay_us", delay);
    field_microseconds(item, "jitter_us", summary.jitter);
    return item;
}

static bool list_probe(struct listing *listing, const struct router *router __attribute__((unused)))
{
    static const char *const period_names[PERIOD_COUNT] = {"minute", "hour", "day"};
    const struct stamp *stamp = client_instance(listing->client);
    const struct stamp_probe *probe = stamp->probes.items[listing->index];
    const struct probe_config *config = probe->config;
    json_t *item = json_object();
    field_text(item, "name", config->name);
    field_address(item, "target", &config->target);
    field_text(item, "vrf", config->vrf->name);
    field_text(item, "policy", config->policy ? config->policy->name : NULL);
    field_text(item, "state", probe->is_failing ? "failing" : probe->periods.has_answer ? "ok" : "starting");
    field_text(item, "last_error", *probe->last_error.text ? probe->last_error.text : NULL);
    field_text(item, "description", config->description);
    json_object_update_new(item, describe_period(probe, PERIOD_MINUTE));
    for (unsigned period = 0; period < PERIOD_COUNT; period++)
        field_set(item, period_names[period], describe_period(probe, period));
    listing_send(listing, item);
    return true;
}

void serve_probes(const struct request *request)
{
    listing_start(request, list_probe, 0, request->router->config->probes.count);
}
