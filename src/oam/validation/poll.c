/* Polls Ethernet segment peers and aliases with validation requests. */
#include "srv6d/oam/validation/poll.h"

#include "srv6d/oam/probe/probe.h"

/* Three misses then take 0.6 to 0.8 seconds. */
#define POLL_INTERVAL (200 * MILLISECOND)
enum {
    MISSES_MAX = 3
};

static void set_up(struct forwarder *forwarder, struct liveness *liveness, bool up)
{
    if (__atomic_exchange_n(&liveness->up, up, __ATOMIC_ACQ_REL) != up)
        forwarder_report(forwarder, &(struct report){.kind = REPORT_PEER,
                                                     .peer = {liveness->target, liveness->question.esi, up}});
}

static void ask(struct forwarder *forwarder, struct liveness *liveness, uint16_t identifier, uint8_t sequence)
{
    struct problem unused;
    if (SHARED_GET(liveness->answered) &&
        __atomic_fetch_add(&liveness->missed, 1, __ATOMIC_ACQ_REL) >= MISSES_MAX)
        set_up(forwarder, liveness, false);
    struct probe probe = {.kind = PROBE_VALIDATION,
                          .vrf = forwarder->router->vrfs->config,
                          .target = ip_from6(&liveness->target),
                          .identifier = identifier,
                          .sequence = sequence,
                          .hop_limit = 255,
                          .objects = &liveness->question,
                          .object_count = 1};
    probe_send(forwarder, &probe, &unused);
}

/* RFC 7432 8.5, step 2. A peer forwards for the segment until its next poll, and both at once would loop. */
void poll_port_returned(struct forwarder *forwarder, struct port *port)
{
    const struct ethernet_segment *segment = port->segment;
    for (size_t i = 0; i < segment->config->peers.count; i++)
        if (SHARED_GET(segment->peers[i].answered))
            SHARED_SET(port->joins_at, forwarder->now + POLL_INTERVAL + POLL_INTERVAL / 4);
}

static nanos admit_ports(const struct forwarder *forwarder)
{
    const struct router *router = forwarder->router;
    nanos next = NEVER;
    for (struct port *port = router->ports; port < router->ports + router->config->ports.count; port++) {
        if (port->joins_at > forwarder->now)
            next = time_earlier(next, port->joins_at);
        else if (port->joins_at)
            SHARED_SET(port->joins_at, 0);
    }
    return next;
}

nanos poll_run(struct forwarder *forwarder)
{
    const struct router *router = forwarder->router;
    struct node_state *state = router->state;
    if (!router->polled.count)
        return NEVER;
    if (state->next_poll <= forwarder->now) {
        uint8_t sequence = __atomic_add_fetch(&state->poll_sequence, 1, __ATOMIC_ACQ_REL);
        state->next_poll = forwarder->now + POLL_INTERVAL;
        for (size_t i = 0; i < router->polled.count && i < PROBE_IDENTIFIER_MIN; i++)
            ask(forwarder, router->polled.items[i], (uint16_t)i, sequence);
    }
    return time_earlier(state->next_poll, admit_ports(forwarder));
}

bool poll_receive(struct forwarder *forwarder, const struct reply *reply)
{
    const struct router *router = forwarder->router;
    uint8_t age = (uint8_t)(SHARED_GET(router->state->poll_sequence) - reply->sequence);
    if (reply->kind != REPLY_VALIDATION || reply->identifier >= router->polled.count || age >= MISSES_MAX)
        return false;
    struct liveness *liveness = router->polled.items[reply->identifier];
    if (!SAME(&reply->from.v6, &liveness->target))
        return false;
    SHARED_SET(liveness->missed, 0);
    SHARED_SET(liveness->answered, true);
    if (reply->code == VALIDATION_PASSED || reply->code == VALIDATION_MISMATCH)
        set_up(forwarder, liveness, reply->code == VALIDATION_PASSED);
    return true;
}
