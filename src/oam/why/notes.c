/* Enters replies among the facts. */
#include "plan.h"
#include "srv6d/dataplane/fib/reason.h"
#include "srv6d/oam/diagnose/reply.h"

enum {
    IP4_MTU_LEAST = 68
};

static enum response local_response(enum reason reason)
{
    switch (reason) {
    case DROP_NO_ROUTE:
    case DROP_UNREACHABLE:
    case DROP_PROHIBITED:
    case DROP_UNKNOWN_SID:
    case DROP_POLICY_DOWN:
        return RESPONSE_NO_ROUTE;
    case DROP_BLACKHOLE:
        return RESPONSE_BLACKHOLE;
    case DROP_PORT_DOWN:
        return RESPONSE_PORT_DOWN;
    case DROP_NEIGHBOR_FAILED:
        return RESPONSE_NO_NEIGHBOR;
    case DROP_TOO_BIG:
        return RESPONSE_TOO_BIG;
    case DROP_NEIGHBOR_QUEUE_FULL:
    case DROP_SEND_FAILED:
    case DROP_LINK_TOO_BIG: /* of which no customer hears */
    case DROP_NO_BUFFER:
        return RESPONSE_NONE;
    default:
        return RESPONSE_OTHER;
    }
}

static enum response response_in(const struct reply *reply, const struct why_probe *probe)
{
    if (reply->kind == REPLY_NOT_SENT)
        return local_response(reply->reason);
    if (reply->kind != REPLY_ERROR || (probe->kind == WHY_UDP && reply_is_from_target(reply)))
        return RESPONSE_REPLY;
    return reply_is_from_transit(reply)             ? RESPONSE_EXPIRED
           : reply_is(reply, "no-route")            ? RESPONSE_NO_ROUTE
           : reply_is(reply, "prohibited")          ? RESPONSE_PROHIBITED
           : reply_is(reply, "address-unreachable") ? RESPONSE_UNREACHABLE
           : reply_is(reply, "too-big")             ? RESPONSE_TOO_BIG
                                                    : RESPONSE_OTHER;
}

/* A hop keeps the first router that it heard of. */
static void record(struct probe_result *result, const struct probe_result *news, bool is_hop)
{
    if (result_is_reply(result) || (is_hop && result->response))
        return;
    if (result->response != news->response) {
        result->first_response = news->first_response;
        result->tries_at_response = result->tries;
        result->waited = result->errors = 0;
    }
    result->response = news->response;
    result->errors += result_is_error(news);
    result->waited = news->waited > result->waited ? news->waited : result->waited;
    result->from = news->from;
    result->about = news->about;
    result->mtu = news->mtu;
    result->hop_limit = news->hop_limit;
}

/* The customer sends less from now on, and so do the probes. IPv6 of the least MTU is cut up instead. */
static void note_too_big(const struct why_facts *facts, struct path_facts *path, struct probe_result *news)
{
    unsigned least = facts->route.query.to.family == FAMILY_IP4 ? IP4_MTU_LEAST : IP6_MIN_MTU;
    unsigned mtu = news->mtu > least ? news->mtu : least;
    if (path->size <= least) {
        news->response = RESPONSE_REPLY;
    } else if (mtu < path->size && news->mtu) {
        path->size = mtu;
        path->told = *news;
        memset(path->large, 0, sizeof(path->large));
        path->narrow = (struct narrow_search){0};
    }
}

static void note_lookup(struct why_facts *facts, struct responder *responder, const struct reply *reply)
{
    struct ip_addr node = ip_from6(&reply->lookup.node);
    if (!reply->has_lookup)
        return;
    responder->has_answer = true;
    responder->answer = reply->lookup;
    why_name_router(facts, &node, reply->lookup.node_name);
    why_name_router(facts, &responder->address, reply->lookup.node_name);
}

void why_note_reply(struct why_facts *facts, const struct why_probe *probe, const struct reply *reply,
                    nanos waited)
{
    struct path_facts *path = &facts->paths[probe->path];
    struct narrow_search *narrow = &path->narrow;
    bool is_own = reply->kind == REPLY_NOT_SENT;
    struct probe_result news = {.first_response = facts->now,
                                .waited = waited,
                                .mtu = reply->mtu,
                                .response = response_in(reply, probe),
                                .hop_limit = reply->hop_limit,
                                .from = is_own ? facts->route.node : *reply_sender(reply),
                                .about = is_own ? reply->from : reply->quoted};
    /* The far PE may cut its own answer up, and never a customer's frame. */
    if (reply->kind == REPLY_ECHO && reply->mtu && facts->route.is_bridged)
        return;
    bool has_arrived = result_is_reply(&news);
    if (!news.response)
        return;
    why_name_router(facts, &news.from, reply->node.name);
    if ((has_arrived || news.response == RESPONSE_EXPIRED) && probe->kind == WHY_ECHO && !probe->responder &&
        waited > facts->slowest)
        facts->slowest = waited;
    if (probe->traced && probe->traced != path->traced_flow && !probe->result->response &&
        news.response == RESPONSE_EXPIRED)
        path->late_hops += probe->result->tries > WHY_HOP_TRIES;
    if (probe->kind == WHY_HOST && probe->size == path->size && news.response == RESPONSE_TOO_BIG)
        note_too_big(facts, path, &news);
    if (probe->kind == WHY_UDP && has_arrived && probe->flow == narrow->flow && probe->size > narrow->fits) {
        narrow->fits = probe->size;
        narrow->next = (struct probe_result){0};
    }
    if ((probe->size && probe->size != path->size) ||
        (probe->kind == WHY_PE_ECHO && probe->hop_limit != path->pe_hop_limit))
        return;
    if (probe->control_of && (has_arrived || (probe->hop_limit && news.response == RESPONSE_EXPIRED))) {
        probe->control_of->controls++;
        if (probe->hop_limit && !probe->control_of->response)
            probe->control_of->from = news.from;
    }
    if (probe->kind == WHY_LOOKUP)
        note_lookup(facts, probe->responder, reply);
    if (probe->kind == WHY_CHECK && has_arrived)
        path->check_code = reply->code;
    if (probe->traced && has_arrived)
        record(&probe->traced->echo, &news, false);
    if (probe->result) {
        probe->result->first_try_answered |= probe->is_first_try;
        record(probe->result, &news, probe->hop_limit);
    }
}
