/* `traceroute ... paths`: what discovery finds, as an answer. */
#include "discovery.h"
#include "srv6d/packet/address_text.h"

struct paths {
    struct diagnosis diagnosis;
    struct discovery_run discovery;
};

static const struct hop *last_hop(const struct flow_path *path)
{
    size_t length = flow_path_length(path);
    return length && path->hops.items[length - 1].answered ? &path->hops.items[length - 1] : NULL;
}

/* A silent hop is null. */
static json_t *list_addresses(const struct flow_path *path)
{
    json_t *list = memory_check(json_array());
    for (size_t i = 0; i < flow_path_length(path); i++) {
        const struct hop *hop = &path->hops.items[i];
        bool named = hop->answered && hop->reply.kind != REPLY_NOT_SENT;
        json_array_append_new(list,
                              named ? string_json(ip_text(reply_sender(&hop->reply)).text) : json_null());
    }
    return list;
}

static json_t *describe_path(const struct found_path *found, const struct loop *loop)
{
    const struct hop *last = last_hop(found->path);
    bool reached = last && reply_is_from_target(&last->reply);
    struct problem cause = {"no answer"};
    if (last && reply_is_from_transit(&last->reply) && loop_has(loop, reply_sender(&last->reply)))
        loop_explain(loop, &cause);
    else if (last && !reply_explain_dead_next_hop(&last->reply, last->round_trip, &cause))
        reply_explain(&last->reply, &cause);
    json_t *item = json_object();
    field_number(item, "flow", found->first_flow);
    field_number(item, "flows", found->flows);
    for (size_t i = 0; i < flow_path_length(found->path); i++) {
        const struct hop *hop = &found->path->hops.items[i];
        bool named = hop->answered && hop->reply.node.name[0];
        field_append(item, "names", named ? string_json(hop->reply.node.name) : json_null());
    }
    field_flag(item, "reached", reached);
    field_text(item, "cause", reached ? NULL : cause.text);
    return item;
}

static nanos advance(struct diagnosis *diagnosis, struct turn *turn)
{
    struct discovery_run *run = &DIAGNOSIS_STATE(struct paths, diagnosis)->discovery;
    nanos next = discovery_advance(run, turn);
    if (next != NEVER)
        return next;
    found_paths found = discovery_paths(run);
    json_t *result = json_object();
    bool reached = found.count;
    unsigned traced = 0;
    field_address(result, "target", &run->aim.probe.target);
    field_set(result, "paths", json_array());
    field_set(result, "path_details", json_array());
    VECTOR_EACH(each, &found) {
        json_t *details = describe_path(each, run->loop);
        reached &= json_is_true(json_object_get(details, "reached"));
        traced += each->flows;
        field_append(result, "paths", list_addresses(each->path));
        field_append(result, "path_details", details);
    }
    field_flag(result, "reached", reached);
    field_number(result, "flows", traced);
    field_flag(result, "complete", !run->cut_short);
    if (loop_is_proven(run->loop))
        loop_describe(result, run->loop);
    VECTOR_FREE(&found);
    return aim_finish(&run->aim, turn, reached, result);
}

static bool take(struct diagnosis *diagnosis, const struct reply *reply, nanos time)
{
    return discovery_take(&DIAGNOSIS_STATE(struct paths, diagnosis)->discovery, reply, time);
}

static void release(struct diagnosis *diagnosis)
{
    discovery_free(&DIAGNOSIS_STATE(struct paths, diagnosis)->discovery);
}

struct diagnosis *paths_new(const struct arguments *arguments)
{
    struct paths *paths = NEW(struct paths);
    paths->diagnosis = (struct diagnosis){advance, take, release, NULL};
    /* Two more rounds after the timeout, so that by default a limit of one error a second is outlasted. */
    paths->discovery = (struct discovery_run){
        .aim = trace_aim(arguments),
        .hops_max = argument_number(arguments, ARG_HOP_LIMIT, TRACE_HOPS_DEFAULT),
        .patience =
            argument_number(arguments, ARG_TIMEOUT, PROBE_TIMEOUT_DEFAULT) * MILLISECOND + 2 * REPEAT_AFTER,
    };
    return &paths->diagnosis;
}
