/* Sends queries until they are answered, and keeps the answers. */
#include "queries.h"

#include "srv6d/oam/query/feature.h"
#include "srv6d/packet/ip.h"
#include "srv6d/packet/query.h"

#define REFRESH (250 * MILLISECOND)
/* After this a router counts as silent, though it is still asked. */
#define PATIENCE (600 * MILLISECOND)

enum {
    QUERIES_MAX = 1024,
    TRIES_MAX = 24,
    SENT_AT_ONCE_MAX = 64
};

static void keep_answer(struct queries *queries, struct query *query, json_t *answer, nanos time)
{
    if (query->answer)
        VECTOR_PUSH(&queries->outdated, query->answer);
    query->answer = answer;
    query->answered_at = time;
    query->tries = 0;
}

static struct query *find_or_add(struct queries *queries, const struct ip_addr *router,
                                 const json_t *question)
{
    char text[QUERY_ROOM + 1];
    size_t length = json_dumpb(question, text, QUERY_ROOM, FIELD_DUMP_FLAGS);
    if (!length || length > QUERY_ROOM)
        return NULL;
    text[length] = '\0';
    VECTOR_EACH(query, &queries->all)
        if (SAME(&query->router, router) && !strcmp(query->text, text))
            return query;
    if (queries->all.count == QUERIES_MAX)
        return NULL;
    VECTOR_PUSH(&queries->all, (struct query){*router, memory_copy_text(text), .first_sent = queries->now});
    return &queries->all.items[queries->all.count - 1];
}

/* One that has never answered another question in good time will not answer this one. */
static bool may_answer(const struct queries *queries, const struct query *query)
{
    bool has_answered = queries_any_answer(queries, &query->router);
    nanos since = query->first_sent;
    VECTOR_EACH(other, &queries->all)
        if (!has_answered && SAME(&other->router, &query->router))
            since = other->is_refused ? 0 : time_earlier(since, other->first_sent);
    return queries->now < since + (has_answered ? 4 : 1) * (PATIENCE + 2 * queries->round_trip);
}

const json_t *queries_ask(struct queries *queries, const struct ip_addr *router, json_t *question,
                          bool is_repeated)
{
    bool is_own = router->family == FAMILY_IP6 && SAME(&router->v6, &queries->node->router->address);
    struct query *query = router->family == FAMILY_IP6 && ip_is_unicast(router) && !ip_is_link_local(router)
                              ? find_or_add(queries, router, question)
                              : NULL;
    if (query && is_own && (!query->answer || (is_repeated && queries->now >= query->answered_at + REFRESH)))
        keep_answer(queries, query, query_answer(queries->node, question, NULL), queries->now);
    json_decref(question);
    if (!query)
        return NULL;
    query->is_wanted = !is_own;
    query->is_repeated = is_repeated;
    queries->is_waiting |= !query->answer && !query->is_refused && may_answer(queries, query);
    return query->answer;
}

const json_t *queries_any_answer(const struct queries *queries, const struct ip_addr *router)
{
    VECTOR_EACH(query, &queries->all)
        if (query->answer && SAME(&query->router, router))
            return query->answer;
    return NULL;
}

static bool is_due(const struct queries *queries, const struct query *query, nanos now)
{
    if (!query->is_wanted || query->is_refused || query->tries == TRIES_MAX ||
        (query->answer && !(query->is_repeated && now >= query->answered_at + REFRESH)))
        return false;
    return !query->tries ||
           now >= query->last_sent + (30 + 15 * query->tries) * MILLISECOND + 2 * queries->round_trip;
}

void queries_send(struct queries *queries, struct turn *turn)
{
    size_t sent = 0;
    VECTOR_EACH(answer, &queries->outdated)
        json_decref(*answer);
    queries->outdated.count = 0;
    VECTOR_EACH(query, &queries->all) {
        if (sent == SENT_AT_ONCE_MAX || !is_due(queries, query, turn->now))
            continue;
        /* Each try is a flow of its own, to get past a broken path. */
        struct aim aim = {.probe = {PROBE_VALIDATION, .target = query->router, .flow = ++query->tries,
                                    .hop_limit = DEFAULT_HOP_LIMIT, .query = query->text}};
        query->last_sent = turn->now;
        query->is_wanted = false;
        prober_send(&queries->prober, turn, &aim, (size_t)(query - queries->all.items), SHIFTS_LIKELY);
        sent++;
    }
}

bool queries_take(struct queries *queries, const struct reply *reply, const json_t *answer, nanos time)
{
    const struct attempt *attempt = prober_match(&queries->prober, reply);
    if (!attempt)
        return false;
    struct query *query = &queries->all.items[attempt->tag];
    if (!SAME(&reply->from, &query->router))
        return true;
    if (reply->kind == REPLY_QUERY && json_is_object(answer)) {
        nanos round_trip = time_earlier(attempt_round_trip(attempt, time), SECOND / 4);
        queries->round_trip = round_trip > queries->round_trip ? round_trip : queries->round_trip;
        keep_answer(queries, query, json_deep_copy(answer), time);
    }
    query->is_refused |= reply->kind == REPLY_VALIDATION;
    return true;
}

void queries_free(struct queries *queries)
{
    VECTOR_EACH(query, &queries->all) {
        free(query->text);
        json_decref(query->answer);
    }
    VECTOR_EACH(answer, &queries->outdated)
        json_decref(*answer);
    VECTOR_FREE(&queries->all);
    VECTOR_FREE(&queries->outdated);
    prober_free(&queries->prober);
}
