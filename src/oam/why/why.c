/* The rounds of `why`: sends the planned probes, takes their replies, and asks for a verdict. */
#include "srv6d/oam/why/why.h"

#include "analysis.h"
#include "beyond.h"
#include "plan.h"
#include "result.h"
#include "srv6d/config/config.h"
#include "srv6d/node/node.h"
#include "srv6d/oam/diagnose/prober.h"
#include "srv6d/oam/validation/lookup.h"
#include "srv6d/packet/ip.h"
#include "srv6d/proto/bgp/feature.h"
#include "srv6d/proto/isis/feature.h"
#include "tables.h"

enum {
    PROBES_PER_SECOND = 5000,
    HOP_LIMIT = 64,
    SIZE_LEAST = 48,
};

struct why {
    struct diagnosis diagnosis;
    struct node *node;
    struct why_question question;
    struct why_facts facts;
    struct aim aims[WHY_PATHS_MAX]; /* at each SID */
    struct prober prober;
    why_probe_list probes; /* of all rounds; a probe's tag is its place here */
    size_t sent, round_start, round_answers;
    nanos started, next_send, round_end, round_trip;
};

static bool read_tables(struct why *why, struct why_route *route, struct verdict *verdict,
                        struct problem *problem)
{
    struct why_reading reading = {node_begin_sending(why->node), node_instance(why->node, &bgp_feature),
                                  &why->question, route, verdict};
    const struct router *router = reading.forwarder->router;
    route->node = ip_from6(&router->address);
    route->is_mute = !router->config->icmp.rate;
    why_name_router(&why->facts, &route->node, router->config->node.name);
    bool good = (why->question.evi ? why_read_evi : why_read_vrf)(&reading, problem);
    node_finish_sending(why->node);
    return good;
}

/* What only this node's own tables can add to the answers. */
static void look_at_home(struct why *why, struct forwarder *forwarder, size_t index)
{
    const struct router *router = forwarder->router;
    const struct why_route *asked = &why->facts.route;
    const struct why_path *route = &asked->paths[index];
    struct path_facts *path = &why->facts.paths[index];
    const struct lookup_answer *far = &path->far.answer;
    struct lookup_query query = {.to = route->segment_count ? ip_from6(&route->segments[0]) : route->sid};
    why_look_beyond(&why->facts, index, node_instance(why->node, &isis_feature));
    path->first_hop = lookup_in_vrf(forwarder, router->vrfs, &query);
    struct ip_addr address = path_far_address(route, path);
    why_name_router(&why->facts, &address, domain_name(&router->state->domain, &address));
    const struct vrf_config *vrf =
        why->question.vrf ? config_find_vrf(router->config, why->question.vrf, NULL) : router->vrfs->config;
    if (route->kind == WHY_PATH_LOCAL && vrf) {
        query = why_lookup_query(&why->facts, index, &path->far);
        path->far.has_answer = true;
        path->far.answer = (struct lookup_answer){
            .node = router->address, .there = lookup_in_vrf(forwarder, &router->vrfs[vrf->index], &query)};
    } else if (path->far.has_answer) {
        const struct sid *sid = lookup_sid(router, &far->back.next.v6);
        query = (struct lookup_query){
            .sid = far->back.next.v6, .to = asked->query.from, .flags = asked->query.flags};
        lookup_at_sid(forwarder, &query, &path->home);
        path->home_is_this_evi = sid && sid->evi && why->question.evi &&
                                 sid->evi->config == config_find_evi(router->config, why->question.evi, NULL);
        path->is_bounced = far->there.result == LOOKUP_TUNNEL && lookup_sid(router, &far->there.next.v6);
    }
}

/* A list of segments ends with the SID, which is in the SRH too. */
static size_t payload_for(const struct why *why, const struct why_probe *probe)
{
    enum {
        SMALL = 8
    };
    const struct why_path *route = &why->facts.route.paths[probe->path];
    size_t size = probe->size, headers = sizeof(struct icmp);
    if (probe->kind == WHY_HOST) {
        headers += ip_fixed_length(why->question.to.family);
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

static bool goes_to_sid(const struct why *why, const struct why_probe *probe)
{
    return probe->kind != WHY_HOST && probe->kind != WHY_PE_ECHO &&
           (!probe->responder || probe->responder == &why->facts.paths[probe->path].far);
}

static void send_probe(struct why *why, struct turn *turn, size_t tag)
{
    const struct why_probe *probe = &why->probes.items[tag];
    const struct why_route *asked = &why->facts.route;
    const struct why_path *route = &asked->paths[probe->path];
    struct aim aim = goes_to_sid(why, probe) ? why->aims[probe->path] : (struct aim){0};
    struct lookup_query query;
    if (probe->kind == WHY_HOST)
        aim = (struct aim){why->question.vrf,
                           {.target = asked->query.to,
                            .source = asked->source,
                            .path_number = route->kind == WHY_PATH_TUNNEL ? route->path_number : 0},
                           true};
    else if (probe->kind == WHY_PE_ECHO)
        aim.probe = (struct probe){.target = route->pe,
                                   .segments = route->segment_count ? route->segments : NULL,
                                   .segment_count = route->segment_count};
    else if (!goes_to_sid(why, probe))
        aim.probe.target = probe->responder->address;
    else if (probe->side == SIDE_SID)
        aim.probe.source = ip_from6(&asked->query.home);
    aim.probe.kind = probe->kind == WHY_UDP      ? PROBE_UDP
                     : probe->kind >= WHY_LOOKUP ? PROBE_VALIDATION
                                                 : PROBE_ECHO;
    aim.probe.flow = probe->flow;
    aim.probe.hop_limit = probe->hop_limit ? probe->hop_limit : HOP_LIMIT;
    aim.probe.payload_length = payload_for(why, probe);
    aim.probe.dont_fragment = probe->size;
    if (probe->kind == WHY_LOOKUP) {
        query = why_lookup_query(&why->facts, probe->path, probe->responder);
        aim.probe.lookup = &query;
    } else if (probe->kind == WHY_CHECK) {
        aim.probe.objects = &route->check;
        aim.probe.object_count = 1;
    }
    prober_send(&why->prober, turn, &aim, tag, probe->hop_limit ? SHIFTS_LIKELY : SHIFTS_ALL);
}

static bool same_paths(const struct why_route *a, const struct why_route *b)
{
    for (size_t i = 0; a->path_count == b->path_count && i < a->path_count; i++)
        if (strcmp(a->paths[i].text, b->paths[i].text) != 0 && a->paths[i].kind == WHY_PATH_TUNNEL)
            return false;
    return a->path_count == b->path_count;
}

/* What the probes found is history if the route has changed meanwhile. */
static nanos finish(struct why *why, struct turn *turn, struct verdict *verdict)
{
    struct why_route *now = NEW(struct why_route);
    struct verdict local = {0};
    struct problem ignored;
    bool has_paths = why->facts.route.path_count;
    if (has_paths && verdict->kind == VERDICT_FAULT && read_tables(why, now, &local, &ignored) &&
        now->path_count && !now->is_bridged && !same_paths(&why->facts.route, now)) {
        verdict_add(verdict, EVIDENCE_NOTE, "before the change: %s", verdict->summary.text);
        verdict_pending(verdict, "This node's route to %s changed while it was being tried.",
                        now->target_text.text);
        verdict->cause = CAUSE_NONE;
        verdict->node = (struct ip_addr){0};
    }
    turn_finish(turn, verdict->kind == VERDICT_OK, why_result(&why->facts, verdict));
    verdict_free(&local);
    verdict_free(verdict);
    free(now);
    return NEVER;
}

static bool begin(struct why *why, struct turn *turn)
{
    struct verdict verdict = {0};
    const struct why_route *route = &why->facts.route;
    why->started = turn->now;
    if (!read_tables(why, &why->facts.route, &verdict, &turn->problem)) {
        verdict_free(&verdict);
        return false;
    }
    why_facts_open(&why->facts);
    for (size_t i = 0; i < route->path_count; i++)
        why->aims[i].probe = (struct probe){.target = route->paths[i].sid,
                                            .segments = route->paths[i].segments,
                                            .segment_count = route->paths[i].segment_count};
    if (!route->path_count)
        finish(why, turn, &verdict);
    return route->path_count;
}

/* False once it has given the verdict. */
static bool start_round(struct why *why, struct turn *turn)
{
    struct verdict verdict;
    struct forwarder *forwarder = node_begin_sending(why->node);
    why->facts.now = turn->now - why->started;
    for (size_t i = 0; i < why->facts.route.path_count; i++)
        look_at_home(why, forwarder, i);
    node_finish_sending(why->node);
    why_analyze(&why->facts, &verdict);
    why->round_start = why->sent = why->probes.count;
    why->round_answers = 0;
    if (why->facts.now >= WHY_DURATION_MAX ||
        (!why_plan_round(&why->facts, &why->probes) && !verdict.is_pending)) {
        finish(why, turn, &verdict);
        return false;
    }
    verdict_free(&verdict);
    return true;
}

/* Rounds grow longer, so that a long silence costs few probes. */
static nanos round_wait(const struct why *why)
{
    return time_earlier(30 * MILLISECOND + 2 * why->round_trip + why->facts.now / 6, 400 * MILLISECOND);
}

static nanos advance(struct diagnosis *diagnosis, struct turn *turn)
{
    struct why *why = DIAGNOSIS_STATE(struct why, diagnosis);
    if (!why->started && !begin(why, turn))
        return NEVER;
    nanos deadline = why->started + WHY_DURATION_MAX;
    size_t round_size = why->probes.count - why->round_start;
    bool is_over = why->sent == why->probes.count &&
                   (turn->now >= why->round_end || (round_size && why->round_answers >= round_size));
    if (is_over || turn->now >= deadline) {
        if (!start_round(why, turn))
            return NEVER;
        why->round_end = turn->now + round_wait(why);
    }
    while (why->sent < why->probes.count && !turn_has_failed(turn)) {
        if (turn->now < why->next_send)
            return why->next_send;
        pace(&why->next_send, turn->now, PROBES_PER_SECOND);
        why->round_end = turn->now + round_wait(why);
        send_probe(why, turn, why->sent++);
    }
    return time_earlier(why->round_end, deadline);
}

static bool take(struct diagnosis *diagnosis, const struct reply *reply, nanos time)
{
    struct why *why = DIAGNOSIS_STATE(struct why, diagnosis);
    const struct attempt *attempt = prober_match(&why->prober, reply);
    if (!attempt)
        return false;
    const struct why_probe *probe = &why->probes.items[attempt->tag];
    nanos waited = attempt_round_trip(attempt, time);
    /* Only what was new ends a round early. What is asked again and again keeps to the clock. */
    why->round_answers += attempt->tag >= why->round_start && probe->is_first_try;
    if (reply->kind == REPLY_ECHO)
        why->round_trip = waited > why->round_trip ? waited : why->round_trip;
    if (reply->kind == REPLY_ECHO && goes_to_sid(why, probe))
        aim_confirm(&why->aims[probe->path], attempt);
    why->facts.now = time > why->started ? time - why->started : 0;
    why_note_reply(&why->facts, probe, reply, waited);
    return why->round_answers >= why->probes.count - why->round_start;
}

static void release(struct diagnosis *diagnosis)
{
    struct why *why = DIAGNOSIS_STATE(struct why, diagnosis);
    free(why->question.vrf);
    free(why->question.evi);
    why_facts_free(&why->facts);
    prober_free(&why->prober);
    VECTOR_FREE(&why->probes);
}

static bool read_question(const struct arguments *arguments, struct why_question *question,
                          struct problem *problem)
{
    const char *const *values = arguments->values;
    question->to = argument_address(arguments, ARG_HOST);
    question->from = argument_address(arguments, ARG_FROM_HOST);
    question->size = argument_number(arguments, ARG_SIZE, 0);
    bool to_mac = !question->to.family && mac_from_text(values[ARG_HOST], &question->to_mac);
    bool from_mac = values[ARG_FROM_HOST] && !question->from.family &&
                    mac_from_text(values[ARG_FROM_HOST], &question->from_mac);
    if (values[ARG_VRF] && values[ARG_EVI])
        return problem_set(problem, "give a VRF or an EVI, and not both");
    if ((to_mac || from_mac) && !values[ARG_EVI])
        return problem_set(problem, "a MAC is followed in an EVI; add `evi N`");
    if (to_mac ? mac_is_group(&question->to_mac) || IS_ZERO(&question->to_mac)
               : !ip_is_unicast(&question->to) || (ip_is_link_local(&question->to) && !values[ARG_EVI]))
        return problem_set(problem, "%s is not the %s address of one host", values[ARG_HOST],
                           to_mac ? "MAC" : "routable");
    if (!values[ARG_EVI] && question->from.family && question->from.family != question->to.family)
        return problem_set(problem, "%s and %s are not of the same family", values[ARG_FROM_HOST],
                           values[ARG_HOST]);
    return !values[ARG_SIZE] || question->size >= SIZE_LEAST ||
           problem_set(problem, "size is that of the whole IP packet, and at least %d", SIZE_LEAST);
}

struct diagnosis *why_new(struct node *node, const struct arguments *arguments, struct problem *problem)
{
    struct why_question question = {0};
    if (!read_question(arguments, &question, problem))
        return NULL;
    struct why *why = NEW(struct why);
    why->diagnosis = (struct diagnosis){advance, take, release};
    why->node = node;
    why->question = question;
    why->question.vrf = arguments->values[ARG_VRF] ? memory_copy_text(arguments->values[ARG_VRF]) : NULL;
    why->question.evi = arguments->values[ARG_EVI] ? memory_copy_text(arguments->values[ARG_EVI]) : NULL;
    return &why->diagnosis;
}
