/* A verdict as the command's result. */
#include "result.h"

#include <math.h>

#include "traces.h"

/* A hop that did not answer has no fields. */
static void add_hop(json_t *path, const struct why_facts *facts, const struct ip_addr *address)
{
    json_t *hop = json_object();
    field_address(hop, "address", address);
    field_text(hop, "name", address->family ? why_router_name(facts, address) : NULL);
    field_append(path, "hops", hop);
}

static json_t *describe_path(const struct why_facts *facts, size_t index, const struct core_path *path)
{
    const struct probe_result *echo = &path->flow->echo;
    struct ip_addr far = path_far_address(&facts->route.paths[index], &facts->paths[index]),
                   last = flow_last_router(path->flow);
    json_t *item = json_object();
    field_flag(item, "arrives", !path->is_lost);
    field_number(item, "flows", path->flows);
    add_hop(item, facts, &facts->route.node);
    for (unsigned i = 0, depth = flow_depth_before(path->flow, &far); i < depth; i++)
        add_hop(item, facts, &path->flow->hops[i].from);
    if (!path->is_lost)
        add_hop(item, facts, &far);
    else if (echo->response > RESPONSE_EXPIRED && !SAME(&echo->from, &last) &&
             !SAME(&echo->from, &facts->route.node))
        add_hop(item, facts, &echo->from);
    return item;
}

static json_t *describe_finding(json_t *item, const struct why_facts *facts, const struct verdict *verdict)
{
    field_text(item, "cause", cause_names[verdict->cause]);
    field_address(item, "node", &verdict->node);
    field_text(item, "node_name",
               verdict->node_name[0]  ? verdict->node_name
               : verdict->node.family ? why_router_name(facts, &verdict->node)
                                      : NULL);
    field_set(item, "share", json_real(round(verdict->share * 1000) / 1000));
    if (verdict->loss > 0)
        field_set(item, "loss", json_real(round(verdict->loss * 1000) / 1000));
    if (verdict->mtu)
        field_number(item, "mtu", verdict->mtu);
    field_text(item, "summary", verdict->summary.text);
    field_text(item, "advice", verdict->advice.text);
    return item;
}

json_t *why_result(const struct why_facts *facts, const struct verdict *verdict, const verdict_list *findings,
                   json_t *tested, const char *target)
{
    json_t *result = json_object();
    field_text(result, "verdict", verdict_names[verdict->kind]);
    describe_finding(result, facts, verdict);
    field_set(result, "findings", json_array());
    VECTOR_EACH(finding, findings)
        field_append(result, "findings", describe_finding(json_object(), facts, finding));
    field_set(result, "tested", json_incref(tested));
    field_set(result, "evidence", json_array());
    VECTOR_EACH(evidence, &verdict->evidence) {
        json_t *item = json_object();
        field_text(item, "status", evidence_names[evidence->status]);
        field_text(item, "text", evidence->text);
        field_append(result, "evidence", item);
    }
    field_text(result, "target",
               facts->route.target_text.text[0] && !facts->route.is_wire ? facts->route.target_text.text
                                                                         : target);
    field_set(result, "paths", json_array());
    for (size_t index = 0; index < facts->route.path_count; index++) {
        core_path_list paths = find_core_paths(&facts->paths[index]);
        VECTOR_EACH(path, &paths)
            if (!path->is_lost || verdict->kind != VERDICT_OK)
                field_append(result, "paths", describe_path(facts, index, path));
        VECTOR_FREE(&paths);
    }
    return result;
}
