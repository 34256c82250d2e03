/* A run of `why`: reads the question, and runs the probes, the queries and the reasoning until it can answer.
 */
#include "srv6d/oam/why/why.h"

#include "conclusion.h"
#include "result.h"
#include "srv6d/config/config.h"
#include "srv6d/proto/bgp/feature.h"
#include "srv6d/proto/isis/feature.h"

enum {
    SIZE_LEAST = 48
};

/* A host that is slow to answer must not pass for one that a route is missing for. */
#define SILENCE_BEFORE_ROUTING (1500 * MILLISECOND)

static bool has_service(const struct why *why, struct problem *problem)
{
    const struct why_question *question = &why->question;
    const struct config *config = why->node->router->config;
    return question->vpws  ? config_find_vpws(config, question->vpws, problem) != NULL
           : question->evi ? config_find_evi(config, question->evi, problem) != NULL
                           : !question->vrf || config_find_vrf(config, question->vrf, problem);
}

static void begin(struct why *why, nanos now)
{
    const struct router *router = why->node->router;
    struct ip_addr self = ip_from6(&router->address);
    why->started = now;
    why->core.deadline = now + WHY_DURATION_MAX;
    why_name_router(&why->facts, &self, router->config->node.name);
    igp_map_read(&why->igp, node_instance(why->node, &isis_feature));
    domain_list_vpn_next_hops(&router->state->domain, &why->pes, PES_MAX);
}

static struct round *round_new(struct why *why, nanos now)
{
    const struct why_question *question = &why->question;
    struct round *round = NEW(struct round);
    round->why = why;
    round->kind = question->vpws ? "vpws" : question->evi ? "evi" : "vrf";
    round->service = question->vpws  ? question->vpws
                     : question->evi ? question->evi
                     : question->vrf ? question->vrf
                                     : "default";
    round->self = ip_from6(&why->node->router->address);
    round->now = now - why->started;
    round->is_bridged = question->vpws || question->evi;
    round->checks_hosts = why->is_failing;
    round->dscp = question->dscp;
    round->tested = json_array();
    round->target = why->target.text;
    why->queries.now = why->streams.now = now;
    why->queries.is_waiting = false;
    streams_unwant(&why->streams);
    return round;
}

static void round_free(struct round *round)
{
    VECTOR_FREE(&round->findings);
    verdict_free(&round->doubt);
    json_decref(round->tested);
    free(round);
}

/* The tables are read once the hosts are known, and whether this PE or another serves the near one. */
static bool start_core_probes(struct round *round, struct turn *turn)
{
    struct why *why = round->why;
    if (why->core.started)
        return true;
    why->read = why->question;
    why->read.near_is_elsewhere = round->near_is_elsewhere;
    if (round->is_bridged) {
        why->read.near_is_chosen = !why->question.from.family && IS_ZERO(&why->question.from_mac);
        why->read.to_mac = round->far.mac;
        why->read.from_mac = round->near.mac;
    }
    return core_probes_begin(&why->core, turn->now, &turn->problem);
}

/*
 * A route may be missing that the customer can do without, as when a site has a second PE. So while packets
 * arrive, the findings from `first` on wait for the probes, and are only a doubt if those all pass. True if
 * they stand.
 */
static bool weigh_against_traffic(struct round *round, size_t first)
{
    if (!round->way_is_proven && !round->hangs_on_a_choice)
        return true;
    size_t kept = first;
    for (size_t i = first; i < round->findings.count; i++) {
        const struct verdict *finding = &round->findings.items[i];
        if (finding->is_unseen_by_probes)
            round->findings.items[kept++] = *finding;
        else
            round_doubt(round, finding->advice.text, "The probes to %s pass, but not all is right. %s",
                        round->target, finding->summary.text);
    }
    round->findings.count = kept;
    return kept > first;
}

/* Whether all is said that can be. */
static bool reason(struct round *round, struct turn *turn)
{
    struct why *why = round->why;
    bool has_hosts = find_hosts(round), was_failing = why->is_failing;
    if (why->question.ago) {
        judge_past(round);
        return !why->queries.is_waiting;
    }
    if (!has_hosts || !judge_near_port(round, &turn->problem)) {
        why->is_failing |= round->now > 50 * MILLISECOND || has_hosts;
        return false;
    }
    if (!start_core_probes(round, turn))
        return false;
    size_t of_near_port = round->findings.count;
    judge_traffic(round);
    /* Its gateway here has gone, and its frames are bridged to another. */
    if (of_near_port && round->way_is_proven && !round->is_bridged && round->findings.count == of_near_port)
        round_doubt_findings(round, 0, "The probes to %s pass, but not all is right.", round->target);
    why->is_failing = round->traffic == TRAFFIC_FAILS ||
                      (round->traffic == TRAFFIC_UNTRIED && why->core.verdict.kind != VERDICT_OK);
    if (why->is_failing && !why->has_searched && !round->is_bridged &&
        !field_get_prefix(ROUTE_OF(round->about_far), "prefix").length) {
        why->unimported = why_find_unimported(node_instance(why->node, &bgp_feature), &why->question.to);
        why->has_searched = round->is_pending = true;
    }
    size_t of_traffic = round->findings.count;
    bool is_explained = judge_routing(round);
    if (is_explained &&
        (round->hangs_on_a_choice || (round->traffic == TRAFFIC_ARRIVES && !round->is_answered_by_stranger)))
        is_explained = weigh_against_traffic(round, of_traffic);
    if (!is_explained) {
        judge_dead_ends(round);
        judge_segments(round);
        judge_silence(round);
        judge_untrusted_ports(round);
    }
    judge_forwarders(round);
    tell_recent_past(round);
    if (why->queries.is_waiting || was_failing != why->is_failing || round->awaits_routing)
        return false;
    if (is_explained && round->traffic != TRAFFIC_ARRIVES &&
        (round->traffic == TRAFFIC_UNTRIED || round->now >= SILENCE_BEFORE_ROUTING))
        return true;
    return why->core.is_done && !round->is_pending;
}

static nanos advance(struct diagnosis *diagnosis, struct turn *turn)
{
    struct why *why = DIAGNOSIS_STATE(struct why, diagnosis);
    if (!why->started && !has_service(why, &turn->problem))
        return NEVER;
    if (!why->started)
        begin(why, turn->now);
    nanos next = core_probes_advance(&why->core, turn);
    if (turn->now >= why->next_round) {
        struct round *round = round_new(why, turn->now);
        bool is_over = reason(round, turn) ||
                       (turn->now >= why->core.deadline && (why->core.is_done || !why->core.started));
        if (is_over && !turn_has_failed(turn)) {
            struct verdict verdict = conclude(round);
            turn_finish(turn, verdict.kind == VERDICT_OK,
                        why_result(&why->facts, &verdict, &round->findings, round->tested, why->target.text));
            verdict_free(&verdict);
        }
        round_free(round);
        if (is_over || turn_has_failed(turn))
            return NEVER;
        why->next_round =
            turn->now + time_earlier(10 * MILLISECOND + (turn->now - why->started) / 12, 120 * MILLISECOND);
        queries_send(&why->queries, turn);
        next = core_probes_advance(&why->core, turn);
    }
    return time_earlier(time_earlier(next, why->next_round), streams_send(&why->streams, turn));
}

static bool take(struct diagnosis *diagnosis, const struct reply *reply, nanos time)
{
    struct why *why = DIAGNOSIS_STATE(struct why, diagnosis);
    if (reply->kind == REPLY_UDP)
        why->has_udp_answer |= why->question.protocol == PROTO_UDP && reply->sequence == why->question.port &&
                               SAME(&reply->from, &why->question.to);
    else if (!streams_take(&why->streams, reply, time) && !queries_take(&why->queries, reply, NULL, time))
        return core_probes_take(&why->core, reply, time);
    return false;
}

/* An answer to a query, or another PE's notice that it has caught the answer to a probe. */
static void take_text(struct diagnosis *diagnosis, const struct reply *reply, struct bytes text, nanos time)
{
    struct why *why = DIAGNOSIS_STATE(struct why, diagnosis);
    json_t *answer =
        json_loadb((const char *)text.data, strnlen((const char *)text.data, text.length), 0, NULL);
    struct reply caught = {.kind = field_is(answer, "caught", "error") ? REPLY_ERROR : REPLY_ECHO,
                           .identifier = reply->identifier,
                           .sequence = reply->sequence,
                           .from = field_get_address(answer, "from"),
                           .type = (uint8_t)field_get_number(answer, "type"),
                           .code = (uint8_t)field_get_number(answer, "code"),
                           .hop_limit = (uint8_t)field_get_number(answer, "hop_limit"),
                           .mtu = (uint16_t)field_get_number(answer, "mtu"),
                           .is_intercepted = true};
    if (field_has(answer, "caught") && caught.from.family)
        take(diagnosis, &caught, time);
    else
        queries_take(&why->queries, reply, answer, time);
    json_decref(answer);
}

static void release(struct diagnosis *diagnosis)
{
    struct why *why = DIAGNOSIS_STATE(struct why, diagnosis);
    free(why->question.vrf);
    free(why->question.evi);
    free(why->question.vpws);
    why_facts_free(&why->facts);
    core_probes_free(&why->core);
    queries_free(&why->queries);
    streams_free(&why->streams);
    igp_map_free(&why->igp);
    VECTOR_FREE(&why->pes);
    json_decref(why->unimported);
}

static bool read_question(const struct arguments *arguments, struct why_question *question,
                          struct problem *problem)
{
    const char *const *values = arguments->values;
    question->to = argument_address(arguments, ARG_HOST);
    question->from = argument_address(arguments, ARG_FROM_HOST);
    question->size = argument_number(arguments, ARG_SIZE, 0);
    question->dscp = (uint8_t)argument_number(arguments, ARG_DSCP, 0);
    question->protocol = values[ARG_TCP] ? PROTO_TCP : values[ARG_UDP] ? PROTO_UDP : 0;
    question->port = (uint16_t)argument_number(arguments, values[ARG_TCP] ? ARG_TCP : ARG_UDP, 0);
    question->ago = argument_duration(arguments, ARG_AGO, 0);
    if (values[ARG_TCP] && values[ARG_UDP])
        return problem_set(problem, "give `tcp` or `udp`, and not both");
    if (values[ARG_SIZE] && question->size < SIZE_LEAST)
        return problem_set(problem, "size is that of the whole IP packet, and at least %d", SIZE_LEAST);
    if (values[ARG_VPWS])
        return true;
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
    if (question->to.family && question->from.family && question->from.family != question->to.family)
        return problem_set(problem, "%s and %s are not of the same family", values[ARG_FROM_HOST],
                           values[ARG_HOST]);
    if (from_mac ? mac_is_group(&question->from_mac) || IS_ZERO(&question->from_mac)
                 : question->from.family && !ip_is_unicast(&question->from))
        return problem_set(problem, "%s is not the address of one host", values[ARG_FROM_HOST]);
    return true;
}

static char *copy_or_null(const char *text)
{
    return text ? memory_copy_text(text) : NULL;
}

struct diagnosis *why_new(struct node *node, const struct arguments *arguments, struct problem *problem)
{
    struct why_question question = {0};
    if (!read_question(arguments, &question, problem))
        return NULL;
    struct why *why = NEW(struct why);
    const struct evi_config *evi =
        arguments->values[ARG_EVI] ? config_find_evi(node->router->config, arguments->values[ARG_EVI], NULL)
                                   : NULL;
    struct problem number;
    problem_set(&number, "%u", evi ? evi->number : 0);
    why->diagnosis = (struct diagnosis){advance, take, release, take_text};
    why->node = why->queries.node = why->streams.node = node;
    why->question = question;
    why->streams.vrf = why->question.vrf = copy_or_null(arguments->values[ARG_VRF]);
    why->question.evi = copy_or_null(evi ? number.text : arguments->values[ARG_EVI]);
    why->question.vpws = copy_or_null(arguments->values[ARG_VPWS]);
    why->core = (struct core_probes){.node = node, .question = &why->read, .facts = &why->facts};
    if (why->question.vpws)
        problem_set(&why->target, "the far end of VPWS %s", why->question.vpws);
    else
        problem_set(&why->target, "%s", host_text(&(struct host){question.to, question.to_mac}).text);
    return &why->diagnosis;
}
