/* Takes queries, has their topic answered, and sends the answer in no more room than the question had. */
#include "srv6d/oam/query/feature.h"

#include "answer.h"
#include "srv6d/dataplane/origin/origin.h"
#include "srv6d/oam/probe/lookup_message.h"
#include "srv6d/proto/bgp/feature.h"

static const struct {
    const char *name;
    void (*answer)(const struct answering *answering);
} topics[] = {{"service", answer_service},    {"route", answer_route}, {"isis", answer_isis},
              {"segment", answer_segment},    {"log", answer_log},     {"intercept", answer_intercept},
              {"rewirings", answer_rewirings}};

json_t *query_answer(struct node *node, const json_t *question, const struct ip_addr *asker)
{
    const struct router *router = node->router;
    struct answering answering = {node_instance(node, &query_feature),
                                  router,
                                  node_instance(node, &bgp_feature),
                                  asker,
                                  question,
                                  json_object(),
                                  node_now(node)};
    field_sid(answering.answer, "node", &router->address);
    if (!asker || router->config->icmp.node_id != NODE_ID_NEVER)
        field_text(answering.answer, "name", router->config->node.name);
    if (node->last_config_change)
        field_age(answering.answer, "changed", answering.now, node->last_config_change);
    for (size_t i = 0; i < COUNT_OF(topics); i++)
        if (field_is(question, "topic", topics[i].name))
            topics[i].answer(&answering);
    return answering.answer;
}

static size_t length_of(const json_t *value)
{
    return json_dumpb(value, NULL, 0, FIELD_DUMP_FLAGS);
}

/* Makes the longest member of an object shorter. */
static void shorten(json_t *object)
{
    while (json_object_size(object)) {
        const char *key, *longest = NULL;
        json_t *value, *member = NULL;
        json_object_foreach(object, key, value) {
            if (!member || length_of(value) > length_of(member)) {
                member = value;
                longest = key;
            }
        }
        if (json_object_size(member)) {
            object = member;
            continue;
        }
        if (json_array_size(member))
            json_array_remove(member, json_array_size(member) - 1);
        else
            json_object_del(object, longest);
        return;
    }
}

static void send_answer(struct node *node, const struct report *asked, json_t *answer, size_t room)
{
    const struct validation_config *validation = &node->router->config->validation;
    room -= room % sizeof(be32);
    while (length_of(answer) > room && json_object_size(answer))
        shorten(answer);
    char *text = memory_check(json_dumps(answer, FIELD_DUMP_FLAGS));
    size_t used = (strlen(text) + sizeof(be32) - 1) / sizeof(be32) * sizeof(be32);
    struct forwarder *forwarder = node_begin_sending(node);
    struct packet *reply =
        used <= room ? origin_new(forwarder, FAMILY_IP6, sizeof(struct icmp) + query_structure_length(used))
                     : NULL;
    if (reply) {
        struct icmp *icmp = (void *)origin_payload(reply, FAMILY_IP6);
        *icmp = (struct icmp){.type = validation->reply_type, .rest[2] = asked->query.sequence};
        put16(&icmp->identifier, asked->query.identifier);
        query_write((uint8_t *)(icmp + 1), validation, text, used);
        origin_seal(forwarder, reply,
                    (struct ip_fields){ip_from6(&asked->query.target), ip_from6(&asked->query.from),
                                       PROTO_ICMP6, LINK_HOP_LIMIT, false, 0});
        put32(reply->data, get32(reply->data) | asked->query.label);
        reply->meta.flags = FROM_CORE;
        origin_send(forwarder, reply, node->router->vrfs, NULL);
    }
    node_finish_sending(node);
    free(text);
    json_decref(answer);
}

static void serve(struct node *node, const struct report *report, struct bytes room)
{
    struct ip_addr asker = ip_from6(&report->query.from);
    const char *text = (const char *)room.data;
    json_t *question = json_loadb(text, strnlen(text, room.length), 0, NULL);
    send_answer(node, report, query_answer(node, question, &asker), room.length);
    json_decref(question);
}

/* One notice for each probe of the asker's that has ended here, and shorter than the query that asked for it.
 */
static void pass_on(struct answerer *answerer, const struct reply *reply)
{
    VECTOR_EACH(intercept, &answerer->intercepts) {
        if (!intercept->asker.family || !intercept_wants(intercept, reply))
            continue;
        json_t *notice = json_object();
        field_text(notice, "caught", reply->kind == REPLY_ERROR ? "error" : "answer");
        field_address(notice, "from", &reply->from);
        field_number(notice, "type", reply->type);
        field_number(notice, "code", reply->code);
        field_number(notice, "mtu", reply->mtu);
        field_number(notice, "hop_limit", reply->hop_limit);
        struct report to = {.query = {intercept->asker.v6, answerer->node->router->address, reply->sequence,
                                      reply->identifier, (uint8_t)reply->sequence}};
        send_answer(answerer->node, &to, notice, QUERY_ROOM);
    }
}

static void on_report(void *state, const struct report *report, struct bytes packet)
{
    struct answerer *answerer = state;
    if (report->kind == REPORT_QUERY)
        serve(answerer->node, report, packet);
    else if (report->kind == REPORT_WIRE_HOST)
        wire_hosts_note(answerer, report);
    else if (report->kind == REPORT_REPLY && report->reply.is_intercepted && report->reply.kind != REPLY_UDP)
        pass_on(answerer, &report->reply);
}

static void *open_answerer(struct node *node)
{
    struct answerer *answerer = NEW(struct answerer);
    answerer->node = node;
    answerer->intercept_timer = timer_new(&node->timers, intercepts_publish, answerer);
    return answerer;
}

static void adopt(void *state)
{
    struct answerer *answerer = state;
    if (answerer->router)
        rewirings_note(answerer, answerer->router);
    answerer->router = answerer->node->router;
}

static void start(void *state)
{
    struct answerer *answerer = state;
    wire_hosts_prune(answerer);
    if (answerer->intercepts.count)
        intercepts_publish(answerer);
}

static void close_answerer(void *state)
{
    struct answerer *answerer = state;
    intercepts_free(answerer);
    rewirings_free(answerer);
    VECTOR_FREE(&answerer->wires);
    free(answerer);
}

static void *itself(void *state)
{
    return state;
}

const struct feature query_feature = {.open = open_answerer,
                                      .adopt = adopt,
                                      .start = start,
                                      .close = close_answerer,
                                      .report = on_report,
                                      .instance = itself};
