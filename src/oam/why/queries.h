/*
 * The queries of one run of `why`, and their answers. The reasoning is run again and again from its start,
 * and asks for what it needs as it goes: a question that is new is sent, and one that has been answered is
 * answered from here. So it reads as straight code, though it waits for other routers.
 */
#pragma once

#include "srv6d/node/node.h"
#include "srv6d/oam/diagnose/prober.h"
#include "srv6d/oam/query/fields.h"

struct query {
    struct ip_addr router;
    char *text;
    json_t *answer; /* the latest, or NULL */
    nanos first_sent, last_sent, answered_at;
    unsigned tries;
    bool is_refused; /* by a release that does not know it */
    bool is_wanted, is_repeated;
};

struct queries {
    struct node *node;
    VECTOR(struct query) all;
    VECTOR(json_t *) outdated; /* answers that the reasoning may still point into */
    struct prober prober;
    nanos now, round_trip;
    bool is_waiting; /* since it was last cleared, an answer was wanted that may still come */
};

/* Takes the question over. NULL while there is no answer. One that `is_repeated` is kept fresh. */
const json_t *queries_ask(struct queries *queries, const struct ip_addr *router, json_t *question,
                          bool is_repeated);
/* Any answer of that router, or NULL. */
const json_t *queries_any_answer(const struct queries *queries, const struct ip_addr *router);
/* Sends what is due, and forgets outdated answers. */
void queries_send(struct queries *queries, struct turn *turn);
/* False if the reply is to no query. */
bool queries_take(struct queries *queries, const struct reply *reply, const json_t *answer, nanos time);
void queries_free(struct queries *queries);
