/* `show policies`, and the metrics. */
#include "show.h"

#include <inttypes.h>

#include "liveness.h"
#include "srv6d/node/listing.h"
#include "srv6d/node/metric_text.h"

const char *const policy_state_names[] = {
    [POLICY_UP] = "up", [POLICY_FALLBACK] = "fallback", [POLICY_DOWN] = "down"};

struct problem policy_title(const struct policy *policy)
{
    struct problem title;
    problem_set(&title, "%.200s%s%s", policy->config->name, policy->is_on_demand ? " to " : "",
                policy->is_on_demand ? ip_text(&policy->endpoint).text : "");
    return title;
}

static bool is_watched(const struct rib *rib, const struct policy *policy, const struct policy_path *path)
{
    return policy_path_is_watched(policy, path) && policies_database(rib) && !path->obstacle;
}

bool policy_path_why_unused(const struct rib *rib, const struct policy *policy,
                            const struct policy_path *path, struct problem *reason)
{
    if (policy->state == POLICY_IDLE)
        problem_set(reason, "no route of color %u needs this template", policy->config->color.value);
    else if (path->is_active)
        return false;
    else if (path->obstacle)
        problem_set(reason, "%s", path->obstacle);
    else if (is_watched(rib, policy, path) && path->liveness != LIVENESS_UP)
        liveness_explain(rib, policy, path, reason);
    else
        problem_set(reason, "it is ready, and a path of higher preference is in use");
    return true;
}

static void describe_list(json_t *item, const struct segment_list *list)
{
    struct ip6_addr packed[POLICY_SEGMENTS_MAX + 1];
    for (size_t i = 0; i < list->count; i++)
        field_append(item, "segments", string_json(ip6_text(&list->segments[i]).text));
    size_t count = list->compression == COMPRESS_NO ? 0 : segment_list_pack(list, NULL, packed);
    for (size_t i = 0; i < count; i++)
        field_append(item, "packed", string_json(ip6_text(&packed[i]).text));
}

/* A router that is not there is avoided already, but so is one whose name is mistyped or has changed. */
static void note_unknown_router(json_t *item, const struct sr_database *database,
                                const struct policy_path_config *config)
{
    struct problem note;
    VECTOR_EACH(constraint, &config->constraints) {
        if (!constraint->node || sr_has_router_named(database, constraint->node) ||
            (constraint->address.family && sr_owner(database, &constraint->address)))
            continue;
        problem_set(&note, "`avoid %.200s` matches no router that IS-IS knows", constraint->node);
        field_text(item, "note", note.text);
    }
}

static json_t *describe_path(const struct rib *rib, const struct policy *policy,
                             const struct policy_path *path)
{
    static const char *const liveness_names[] = {
        [LIVENESS_UNPROVEN] = "unproven", [LIVENESS_UP] = "up", [LIVENESS_DOWN] = "down"};
    const struct sr_database *database = policies_database(rib);
    struct segment_list list = policy_path_list(policy, path).list;
    json_t *item = json_object();
    struct problem reason;
    uint64_t delay;
    field_number(item, "preference", path->config->preference);
    if (path->config->weight > 1)
        field_number(item, "weight", path->config->weight);
    if (policy_path_is_dynamic(path->config))
        field_text(item, "metric", policy_metric_names[path->config->metric]);
    field_set(item, "segments", json_array());
    describe_list(item, &list);
    bool is_unused = policy_path_why_unused(rib, policy, path, &reason);
    field_flag(item, "active", !is_unused);
    if (is_watched(rib, policy, path) && policy->state != POLICY_IDLE)
        field_text(item, "liveness", liveness_names[path->liveness]);
    const struct sr_router *endpoint =
        database && policy->endpoint.family ? sr_owner(database, &policy->endpoint) : NULL;
    if (database && !path->obstacle && (endpoint || !policy->endpoint.family) &&
        segment_list_delay(database, &list, endpoint, &delay))
        field_number(item, "delay_us", delay);
    if (database)
        note_unknown_router(item, database, path->config);
    field_text(item, "unused", is_unused ? reason.text : NULL);
    return item;
}

static json_t *describe(const struct rib *rib, const struct policy *policy)
{
    static const char *const compressions[] = {
        [COMPRESS_NO] = "no", [COMPRESS_NEXT_CSID] = "next-csid", [COMPRESS_REPLACE_CSID] = "replace-csid"};
    const struct policy_config *config = policy->config;
    json_t *item = json_object();
    field_text(item, "name", config->name);
    field_text(item, "description", config->description);
    if (config->color.given)
        field_number(item, "color", config->color.value);
    field_address(item, "endpoint", &policy->endpoint);
    if (policy_is_template(config))
        field_flag(item, "on_demand", true);
    field_text(item, "state", policy_state_names[policy->state]);
    field_flag(item, "reduced", config->reduced);
    field_text(item, "compress", compressions[config->compression]);
    struct segment_list list = policy->active->count ? policy->active->lists[0].list
                                                     : policy_written_list(config, &config->segments);
    describe_list(item, &list);
    field_number(item, "packets", counters_read(policy->counters, TRAFFIC_OUT_PACKETS));
    field_number(item, "bytes", counters_read(policy->counters, TRAFFIC_OUT_OCTETS));
    VECTOR_EACH(path, &policy->paths)
        field_append(item, "paths", describe_path(rib, policy, path));
    return item;
}

/* A section that only stands for policies on demand is shown while there are none. */
static bool is_shown(const policy_list *all, const struct policy *policy)
{
    for (size_t i = 0; policy->state == POLICY_IDLE && i < all->count; i++)
        if (all->items[i]->is_on_demand && all->items[i]->config == policy->config)
            return false;
    return true;
}

/* Policies on demand may have gone since the listing began. */
static bool list_policy(struct listing *listing, const struct router *router)
{
    const policy_list *all = policies_of(router->rib);
    if (listing->index < all->count && is_shown(all, all->items[listing->index]))
        listing_send(listing, describe(router->rib, all->items[listing->index]));
    return true;
}

void serve_policies(const struct request *request)
{
    listing_start(request, list_policy, 0, policies_of(request->router->rib)->count);
}

enum family_id {
    UP,
    VALID_PATHS,
    SWITCHES,
    PACKETS,
    OCTETS,
    FAMILY_COUNT
};

static uint64_t value_of(const struct rib *rib, const struct policy *policy, enum family_id id)
{
    uint64_t valid = 0;
    VECTOR_EACH(path, &policy->paths)
        valid += path->is_active ||
                 (!path->obstacle && (!is_watched(rib, policy, path) || path->liveness == LIVENESS_UP));
    if (id == PACKETS || id == OCTETS)
        return counters_total(policy->counters, id == PACKETS ? TRAFFIC_OUT_PACKETS : TRAFFIC_OUT_OCTETS);
    return id == UP ? policy->state == POLICY_UP : id == VALID_PATHS ? valid : policy->switches;
}

void policy_print_metrics(FILE *out, const void *instance __attribute__((unused)),
                          const struct router *router)
{
    static const char *const families[FAMILY_COUNT][2] = {
        [UP] = {"policy_up", "Whether the SR policy has a valid path"},
        [VALID_PATHS] = {"policy_valid_paths", "The SR policy's paths that are in use or ready"},
        [SWITCHES] = {"policy_switches_total", "Times that the SR policy's segments in use have changed"},
        [PACKETS] = {"policy_packets_total", "Packets sent along the SR policy"},
        [OCTETS] = {"policy_bytes_total", "Bytes sent along the SR policy, with its headers"}};
    for (enum family_id id = 0; id < FAMILY_COUNT; id++) {
        metric_print_head(out, families[id][0], families[id][1]);
        VECTOR_EACH(each, policies_of(router->rib)) {
            const struct policy *policy = *each;
            if (policy->state == POLICY_IDLE)
                continue;
            fprintf(out, "srv6d_%s", families[id][0]);
            metric_print_label(out, "{policy", policy->config->name, "");
            metric_print_label(out, ",endpoint",
                               policy->endpoint.family ? ip_text(&policy->endpoint).text : "", "}");
            fprintf(out, " %" PRIu64 "\n", value_of(router->rib, policy, id));
        }
    }
}
