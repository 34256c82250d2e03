/* Proves a routing loop, and names its routers. */
#include "srv6d/oam/diagnose/loop.h"

#include "srv6d/oam/diagnose/reply.h"
#include "srv6d/packet/address_text.h"

enum {
    /* Enough to outlast a limit of one error a second. */
    TRIES_MAX = 5
};

struct loop *loop_new(const struct aim *aim)
{
    struct loop *loop = NEW(struct loop);
    loop->aim = aim_copy(aim);
    return loop;
}

void loop_free(struct loop *loop)
{
    if (!loop)
        return;
    aim_free(&loop->aim);
    prober_free(&loop->prober);
    free(loop);
}

nanos loop_advance(struct loop *loop, struct turn *turn)
{
    if (!loop->done && turn->now >= loop->next_send) {
        loop->done = loop->tries++ == TRIES_MAX;
        loop->next_send = turn->now + REPEAT_AFTER;
        loop->aim.probe.hop_limit = UINT8_MAX - loop->count;
        if (!loop->done)
            prober_send(&loop->prober, turn, &loop->aim, loop->count, SHIFTS_LIKELY);
    }
    return loop->done ? NEVER : loop->next_send;
}

/* A loop may pass a router twice, so it has closed only when the first two come again. */
static bool has_closed(const struct loop *loop)
{
    return loop->count > 2 && SAME(&loop->senders[0], &loop->senders[loop->count - 2]) &&
           SAME(&loop->senders[1], &loop->senders[loop->count - 1]);
}

bool loop_take(struct loop *loop, const struct reply *reply)
{
    const struct attempt *attempt = loop && !loop->done ? prober_match(&loop->prober, reply) : NULL;
    if (!attempt || attempt->tag != loop->count)
        return false;
    memcpy(loop->names[loop->count], reply->node.name, sizeof(reply->node.name));
    if (reply_is_from_transit(reply))
        loop->senders[loop->count++] = *reply_sender(reply);
    else
        loop->count = 0;
    loop->done = !loop->count || loop->count == LOOP_STEPS_MAX || has_closed(loop);
    loop->next_send = loop->tries = 0;
    return true;
}

bool loop_is_proven(const struct loop *loop)
{
    return loop && loop->done && loop->count;
}

bool loop_has(const struct loop *loop, const struct ip_addr *router)
{
    for (unsigned i = 0; loop_is_proven(loop) && i < loop->count; i++)
        if (SAME(&loop->senders[i], router))
            return true;
    return false;
}

/* Each once, in the order of their addresses, so that one loop always reads the same. */
static unsigned list_routers(const struct loop *loop, struct ip_addr routers[LOOP_STEPS_MAX])
{
    unsigned count = 0;
    for (const struct ip_addr *sender = loop->senders; sender < loop->senders + loop->count; sender++) {
        unsigned place = 0;
        while (place < count && memcmp(&routers[place], sender, sizeof(*sender)) < 0)
            place++;
        if (place < count && SAME(&routers[place], sender))
            continue;
        memmove(&routers[place + 1], &routers[place], (count++ - place) * sizeof(*routers));
        routers[place] = *sender;
    }
    return count;
}

static struct router_text text_of(const struct loop *loop, const struct ip_addr *router)
{
    unsigned place = 0;
    while (!SAME(&loop->senders[place], router))
        place++;
    return router_text(router, loop->names[place]);
}

void loop_explain(const struct loop *loop, struct problem *cause)
{
    struct ip_addr routers[LOOP_STEPS_MAX];
    unsigned count = list_routers(loop, routers);
    problem_set(cause, "a routing loop %s", count > 1 ? "between" : "through");
    for (unsigned i = 0; i < count; i++) {
        size_t used = strlen(cause->text);
        const char *joint = i && i == count - 1 ? " and" : i ? "," : "";
        snprintf(cause->text + used, sizeof(cause->text) - used, "%s %s", joint,
                 text_of(loop, &routers[i]).text);
    }
}

void loop_describe(json_t *result, const struct loop *loop)
{
    struct ip_addr routers[LOOP_STEPS_MAX];
    struct problem cause;
    for (unsigned i = 0, count = list_routers(loop, routers); i < count; i++)
        field_append(result, "loop", string_json(ip_text(&routers[i]).text));
    loop_explain(loop, &cause);
    field_text(result, "cause", cause.text);
}
