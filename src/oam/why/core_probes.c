/* The rounds of probes through the core: sends those that are planned, takes their replies, and analyzes
 * them. */
#include "core_probes.h"

#include "analysis.h"
#include "beyond.h"
#include "srv6d/config/config.h"
#include "srv6d/oam/validation/lookup.h"
#include "srv6d/packet/ip.h"
#include "srv6d/proto/bgp/feature.h"
#include "srv6d/proto/isis/feature.h"

enum {
    PROBES_PER_SECOND = 5000,
    HOP_LIMIT = 64,
};

static bool read_tables(struct core_probes *core, struct why_route *route, struct verdict *verdict,
                        struct problem *problem)
{
    struct why_reading reading = {node_begin_sending(core->node), node_instance(core->node, &bgp_feature),
                                  core->question, route, verdict};
    const struct router *router = reading.forwarder->router;
    route->node = ip_from6(&router->address);
    route->is_mute = !router->config->icmp.rate;
    why_name_router(core->facts, &route->node, router->config->node.name);
    bool good = (core->question->vpws  ? why_read_vpws
                 : core->question->evi ? why_read_evi
                                       : why_read_vrf)(&reading, problem);
    node_finish_sending(core->node);
    return good;
}

/* What only this node's own tables can add to the answers. */
static void look_at_home(struct core_probes *core, struct forwarder *forwarder, size_t index)
{
    const struct router *router = forwarder->router;
    const struct why_route *asked = &core->facts->route;
    const struct why_path *route = &asked->paths[index];
    struct path_facts *path = &core->facts->paths[index];
    const struct lookup_answer *far = &path->far.answer;
    struct lookup_query query = {.to = route->segment_count ? ip_from6(&route->segments[0]) : route->sid};
    why_look_beyond(core->facts, index, node_instance(core->node, &isis_feature));
    path->first_hop = lookup_in_vrf(forwarder, router->vrfs, &query);
    struct ip_addr address = path_far_address(route, path);
    why_name_router(core->facts, &address, domain_name(&router->state->domain, &address));
    const struct vrf_config *vrf = core->question->vrf
                                       ? config_find_vrf(router->config, core->question->vrf, NULL)
                                       : router->vrfs->config;
    if (route->kind == WHY_PATH_LOCAL && vrf) {
        query = why_lookup_query(core->facts, index, &path->far);
        path->far.has_answer = true;
        path->far.answer = (struct lookup_answer){
            .node = router->address, .there = lookup_in_vrf(forwarder, &router->vrfs[vrf->index], &query)};
    } else if (path->far.has_answer) {
        const struct sid *sid = lookup_sid(router, &far->back.next.v6);
        query = (struct lookup_query){
            .sid = far->back.next.v6, .to = asked->query.from, .flags = asked->query.flags};
        lookup_at_sid(forwarder, &query, &path->home);
        path->home_is_this_evi =
            sid && sid->evi && core->question->evi &&
            sid->evi->config == config_find_evi(router->config, core->question->evi, NULL);
        path->is_bounced = far->there.result == LOOKUP_TUNNEL && lookup_sid(router, &far->there.next.v6);
    }
}

/* A list of segments ends with the SID, which is in the SRH too. */
static size_t payload_for(const struct core_probes *core, const struct why_probe *probe)
{
    enum {
        SMALL = 8
    };
    const struct why_path *route = &core->facts->route.paths[probe->path];
    size_t size = probe->size, headers = sizeof(struct icmp);
    if (probe->kind == WHY_HOST) {
        headers += ip_fixed_length(core->question->to.family);
    } else {
        size += route->overhead;
        headers +=
            sizeof(struct ip6) +
            (route->segment_count ? sizeof(struct srh) + (route->segment_count + 1) * sizeof(struct ip6_addr)
                                  : 0);
    }
    if (!probe->size)
        return SMALL;
    return size < headers ? 0 : size - headers < PROBE_PAYLOAD_MAX ? size - headers : PROBE_PAYLOAD_MAX;
}

static bool goes_to_sid(const struct core_probes *core, const struct why_probe *probe)
{
    return probe->kind != WHY_HOST && probe->kind != WHY_PE_ECHO &&
           (!probe->responder || probe->responder == &core->facts->paths[probe->path].far);
}

static void send_probe(struct core_probes *core, struct turn *turn, size_t tag)
{
    const struct why_probe *probe = &core->probes.items[tag];
    const struct why_route *asked = &core->facts->route;
    const struct why_path *route = &asked->paths[probe->path];
    struct aim aim = goes_to_sid(core, probe) ? core->aims[probe->path] : (struct aim){0};
    struct lookup_query query;
    if (probe->kind == WHY_HOST)
        aim = (struct aim){core->question->vrf,
                           {.target = asked->query.to,
                            .source = asked->source,
                            .path_number = route->kind == WHY_PATH_TUNNEL ? route->path_number : 0},
                           true};
    else if (probe->kind == WHY_PE_ECHO)
        aim.probe = (struct probe){.target = route->pe,
                                   .segments = route->segment_count ? route->segments : NULL,
                                   .segment_count = route->segment_count};
    else if (!goes_to_sid(core, probe))
        aim.probe.target = probe->responder->address;
    else if (probe->side == SIDE_SID)
        aim.probe.source = ip_from6(&asked->query.home);
    aim.probe.kind = probe->kind == WHY_UDP      ? PROBE_UDP
                     : probe->kind >= WHY_LOOKUP ? PROBE_VALIDATION
                                                 : PROBE_ECHO;
    aim.probe.flow = probe->flow;
    aim.probe.hop_limit = probe->hop_limit ? probe->hop_limit : HOP_LIMIT;
    aim.probe.payload_length = payload_for(core, probe);
    aim.probe.dont_fragment = probe->size;
    if (probe->kind == WHY_LOOKUP) {
        query = why_lookup_query(core->facts, probe->path, probe->responder);
        aim.probe.lookup = &query;
    } else if (probe->kind == WHY_CHECK) {
        aim.probe.objects = &route->check;
        aim.probe.object_count = 1;
    }
    prober_send(&core->prober, turn, &aim, tag, probe->hop_limit ? SHIFTS_LIKELY : SHIFTS_ALL);
}

static bool same_paths(const struct why_route *a, const struct why_route *b)
{
    for (size_t i = 0; a->path_count == b->path_count && i < a->path_count; i++)
        if (strcmp(a->paths[i].text, b->paths[i].text) != 0 && a->paths[i].kind == WHY_PATH_TUNNEL)
            return false;
    return a->path_count == b->path_count;
}

/* What the probes found is history if the route has changed meanwhile. */
static void check_route_is_unchanged(struct core_probes *core)
{
    struct verdict *verdict = &core->verdict, local = {0};
    struct why_route *now = NEW(struct why_route);
    struct problem ignored;
    if (verdict->kind == VERDICT_FAULT && read_tables(core, now, &local, &ignored) && now->path_count &&
        !now->is_bridged && !same_paths(&core->facts->route, now)) {
        verdict_add(verdict, EVIDENCE_NOTE, "before the change: %s", verdict->summary.text);
        verdict_pending(verdict, "This node's route to %s changed while it was being tried.",
                        now->target_text.text);
        verdict->cause = CAUSE_NONE;
        verdict->node = (struct ip_addr){0};
        core->findings.count = 0;
    }
    verdict_free(&local);
    free(now);
}

bool core_probes_begin(struct core_probes *core, nanos now, struct problem *problem)
{
    const struct why_route *route = &core->facts->route;
    core->started = now;
    if (!read_tables(core, &core->facts->route, &core->verdict, problem))
        return false;
    why_facts_open(core->facts);
    for (size_t i = 0; i < route->path_count; i++)
        core->aims[i].probe = (struct probe){.target = route->paths[i].sid,
                                             .segments = route->paths[i].segments,
                                             .segment_count = route->paths[i].segment_count};
    core->is_done = !route->path_count;
    if (core->verdict.kind == VERDICT_FAULT) {
        VECTOR_PUSH(&core->findings, core->verdict);
        memset(&core->findings.items->evidence, 0, sizeof(core->verdict.evidence));
    }
    return true;
}

void core_probes_use_source(struct core_probes *core, const struct ip_addr *source)
{
    struct why_route *route = &core->facts->route;
    if (SAME(&route->source, source) || !route->path_count)
        return;
    route->source = *source;
    route->source_is_gateway = core->is_done = false;
    for (size_t i = 0; i < route->path_count; i++)
        for (size_t flow = 0; flow < WHY_HOST_FLOWS; flow++)
            if (!result_is_reply(&core->facts->paths[i].host[flow]))
                core->facts->paths[i].host[flow] = (struct probe_result){0};
}

static void start_round(struct core_probes *core, struct turn *turn)
{
    struct forwarder *forwarder = node_begin_sending(core->node);
    core->facts->now = turn->now - core->started;
    for (size_t i = 0; i < core->facts->route.path_count; i++)
        look_at_home(core, forwarder, i);
    node_finish_sending(core->node);
    verdict_free(&core->verdict);
    core->findings.count = 0;
    why_analyze(core->facts, &core->verdict, &core->findings);
    core->round_start = core->sent = core->probes.count;
    core->round_answers = 0;
    core->is_done = turn->now >= core->deadline ||
                    (!why_plan_round(core->facts, &core->probes) && !core->verdict.is_pending);
    if (core->is_done) {
        core->sent = core->probes.count;
        check_route_is_unchanged(core);
    }
}

/* Rounds grow longer, so that a long silence costs few probes. */
static nanos round_wait(const struct core_probes *core)
{
    return time_earlier(30 * MILLISECOND + 2 * core->round_trip + core->facts->now / 6, 400 * MILLISECOND);
}

nanos core_probes_advance(struct core_probes *core, struct turn *turn)
{
    if (!core->started || core->is_done)
        return NEVER;
    size_t round_size = core->probes.count - core->round_start;
    bool is_over = core->sent == core->probes.count &&
                   (turn->now >= core->round_end || (round_size && core->round_answers >= round_size));
    if (is_over || turn->now >= core->deadline) {
        start_round(core, turn);
        if (core->is_done)
            return 0;
        core->round_end = turn->now + round_wait(core);
    }
    while (core->sent < core->probes.count && !turn_has_failed(turn)) {
        if (turn->now < core->next_send)
            return core->next_send;
        pace(&core->next_send, turn->now, PROBES_PER_SECOND);
        core->round_end = turn->now + round_wait(core);
        send_probe(core, turn, core->sent++);
    }
    return time_earlier(core->round_end, core->deadline);
}

bool core_probes_take(struct core_probes *core, const struct reply *reply, nanos time)
{
    const struct attempt *attempt = core->is_done ? NULL : prober_match(&core->prober, reply);
    if (!attempt)
        return false;
    const struct why_probe *probe = &core->probes.items[attempt->tag];
    nanos waited = attempt_round_trip(attempt, time);
    /* Only what was new ends a round early. What is asked again and again keeps to the clock. */
    core->round_answers += attempt->tag >= core->round_start && probe->is_first_try;
    if (reply->kind == REPLY_ECHO)
        core->round_trip = waited > core->round_trip ? waited : core->round_trip;
    if (reply->kind == REPLY_ECHO && goes_to_sid(core, probe))
        aim_confirm(&core->aims[probe->path], attempt);
    core->facts->now = time > core->started ? time - core->started : 0;
    why_note_reply(core->facts, probe, reply, waited);
    return core->round_answers >= core->probes.count - core->round_start;
}

void core_probes_free(struct core_probes *core)
{
    prober_free(&core->prober);
    verdict_free(&core->verdict);
    VECTOR_FREE(&core->findings);
    VECTOR_FREE(&core->probes);
}
