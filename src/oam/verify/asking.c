/*
 * Puts one PE's checks to it, at a pace that it can bear. A request that is not answered proves nothing,
 * since the PE drops what exceeds its rate. Echoes have no such limit, so they decide whether a SID is dead.
 */
#include <math.h>

#include "srv6d/oam/diagnose/remote.h"
#include "state.h"

enum {
    TRIES_MAX = 4,
    PINGS_MAX = 5,
    /* Questions that may be open: with a PE that has never answered, and with one that has. */
    WINDOW_IF_SILENT = 4,
    WINDOW_IF_RESPONSIVE = 128,
    /* A SID that only answers echoes is given up after so many questions, and so many intervals. */
    MUTE_QUESTIONS = 3,
    MUTE_INTERVALS = 3,
    SKIPS_PER_TURN = 4096,
    PERIOD_SENT_MIN = 10
};

static const nanos RETRY_AFTER = 200 * MILLISECOND, CONFIRM_AFTER = 250 * MILLISECOND;
/* Traffic waits for the first verdict, and only an event for the second. */
static const nanos PING_GAP_WITHDRAW = 100 * MILLISECOND, PING_GAP_REPORT = 500 * MILLISECOND;
static const double LOSS_TOLERATED = 0.1, SLOWING_MAX = 0.25, GROWTH = 1.03, RATE_MIN = 4;

struct asking {
    struct verifier *verifier;
    struct far_pe *pe;
    struct turn *turn;
    unsigned *budget;
    nanos next;
};

static bool is_due(struct asking *asking, nanos when)
{
    if (when <= asking->turn->now)
        return true;
    asking->next = time_earlier(asking->next, when);
    return false;
}

/* Never zero, which stands for an echo. */
static uint32_t next_serial(struct verifier *verifier)
{
    return ++verifier->last_serial | 1U << 31;
}

/* Each repeat takes another flow, and so perhaps another path. */
static void send_probe(struct asking *asking, const struct far_sid *sid,
                       const struct validation_object *object, uint32_t serial, unsigned repeats)
{
    struct aim aim = sid->aim;
    aim.probe.kind = object ? PROBE_VALIDATION : PROBE_ECHO;
    aim.probe.objects = object;
    aim.probe.object_count = object != NULL;
    aim.probe.flow = (aim.probe.flow + repeats) % UINT16_MAX;
    prober_send(&asking->verifier->prober, asking->turn, &aim, (size_t)sid->id << 32 | serial,
                repeats ? SHIFTS_ALL : SHIFTS_LIKELY);
    /* What cannot be sent is not answered either. */
    asking->turn->problem.text[0] = '\0';
    *asking->budget -= *asking->budget > 0;
}

static bool may_ask(struct asking *asking)
{
    if (!*asking->budget)
        asking->next = time_earlier(asking->next, asking->turn->now + 1);
    return *asking->budget && is_due(asking, asking->pe->next_send);
}

static void ask(struct asking *asking, struct open_check *open)
{
    const struct far_sid *sid = open->check.sid;
    const struct optional_rd *rd = &sid->key.service.rd;
    struct far_pe *pe = asking->pe;
    struct validation_object object;
    const struct vrf_config *vrf = far_sid_vrf(asking->verifier, sid);
    remote_route_object(&object, asking->verifier->router->state->evpn, vrf->name, &open->check.prefix,
                        &sid->key.service);
    object.prefix = open->check.prefix;
    object.rd = (rd->given ? rd : &vrf->rd)->value;
    open->sent = asking->turn->now;
    open->first_sent = open->tries ? open->first_sent : open->sent;
    open->due = open->sent + RETRY_AFTER + 2 * pe->round_trip;
    open->is_out = true;
    asking->next = time_earlier(asking->next, open->due);
    asking->verifier->statistics.requests++;
    pe->period_sent++;
    pace(&pe->next_send, open->sent, pe->rate);
    send_probe(asking, sid, &object, open->serial, open->tries++);
}

static void doubt(struct far_sid *sid, nanos since)
{
    if (sid->is_in_doubt || !sid->pe->has_answered)
        return;
    sid->is_in_doubt = true;
    sid->doubted_since = since;
    sid->pings = sid->next_ping = 0;
    sid->references++;
    VECTOR_PUSH(&sid->pe->doubted, sid);
}

/* True once it is settled. */
static bool follow_doubt(struct asking *asking, struct far_sid *sid)
{
    if (sid->last_received >= sid->doubted_since) {
        if (sid->state == SID_SILENT)
            set_sid_state(asking->verifier, asking->turn, sid, SID_OPEN);
        return true;
    }
    if (!is_due(asking, sid->next_ping))
        return false;
    if (sid->pings == PINGS_MAX) {
        set_sid_state(asking->verifier, asking->turn, sid, SID_SILENT);
        return true;
    }
    bool hurries = far_sid_vrf(asking->verifier, sid)->verify == VERIFY_WITHDRAW;
    sid->next_ping = asking->turn->now + (hurries ? PING_GAP_WITHDRAW : PING_GAP_REPORT);
    if (++sid->pings == PINGS_MAX)
        sid->next_ping += 2 * sid->pe->round_trip;
    asking->next = time_earlier(asking->next, sid->next_ping);
    send_probe(asking, sid, NULL, 0, TRIES_MAX + sid->pings);
    return false;
}

static void give_up(struct asking *asking, const struct open_check *open)
{
    struct far_sid *sid = open->check.sid;
    bool has_long_refused =
        ++sid->given_up >= MUTE_QUESTIONS && sid->last_received >= open->first_sent &&
        asking->turn->now >= sid->last_validated + MUTE_INTERVALS * asking->verifier->interval;
    if (!sid->pe->has_answered || has_long_refused)
        set_sid_state(asking->verifier, asking->turn, sid, SID_MUTE);
}

static void time_out(struct asking *asking, struct open_check *open)
{
    struct far_sid *sid = open->check.sid;
    open->is_out = false;
    asking->verifier->statistics.unanswered++;
    if (sid->last_received < open->sent)
        doubt(sid, open->sent);
    /* The losses of a SID that is dead say nothing of the PE's rate. */
    asking->pe->period_lost += sid->state == SID_OPEN && sid->last_received >= open->first_sent;
}

/* True once it is done with. */
static bool follow_check(struct asking *asking, struct open_check *open)
{
    if (open->is_answered) {
        set_sid_state(asking->verifier, asking->turn, open->check.sid, SID_OPEN);
        if (apply_answer(asking->verifier, asking->turn, open))
            return true;
        *open = (struct open_check){open->check, next_serial(asking->verifier),
                                    .due = asking->turn->now + CONFIRM_AFTER, .has_mismatched = true};
    }
    if (open->check.sid->state != SID_OPEN && !open->check.is_scout)
        return true;
    if (!is_due(asking, open->due))
        return false;
    if (open->is_out)
        time_out(asking, open);
    if (open->tries == TRIES_MAX) {
        give_up(asking, open);
        return true;
    }
    if (may_ask(asking))
        ask(asking, open);
    return false;
}

struct search {
    const struct check *check;
    bool is_found;
};

static enum path_verdict look_for_path(void *context, const struct remote_path *path)
{
    struct search *search = context;
    search->is_found |=
        far_sid_serves(search->check->sid, path) && (!search->check->is_first || path_awaits_verdict(path));
    return path->verdict;
}

static bool is_still_wanted(const struct asking *asking, const struct check *check)
{
    struct search search = {check, false};
    VECTOR_EACH(open, &asking->pe->open)
        if (open->check.sid == check->sid && SAME(&open->check.prefix, &check->prefix))
            return false;
    if (check->sid->state == SID_OPEN || check->is_scout)
        rib_review(asking->verifier->router->rib, check->sid->key.vrf_index, &check->prefix, look_for_path,
                   &search);
    return search.is_found;
}

static bool has_queued(const struct far_pe *pe)
{
    for (size_t i = 0; i < QUEUE_COUNT; i++)
        if (pe->queues[i].checks.count)
            return true;
    return false;
}

static void open_checks(struct asking *asking)
{
    struct far_pe *pe = asking->pe;
    struct check check;
    unsigned skipped = 0, window = pe->has_answered ? WINDOW_IF_RESPONSIVE : WINDOW_IF_SILENT;
    while (pe->open.count < window && has_queued(pe) && may_ask(asking) &&
           check_dequeue(asking->verifier, pe, &check)) {
        if (is_still_wanted(asking, &check)) {
            VECTOR_PUSH(&pe->open, (struct open_check){check, .serial = next_serial(asking->verifier)});
            ask(asking, &pe->open.items[pe->open.count - 1]);
            continue;
        }
        check_release(&check);
        if (++skipped == SKIPS_PER_TURN) {
            asking->next = 0;
            return;
        }
    }
}

/* The PE may allow less than this node does, or have others to answer. */
static void adapt_rate(const struct verifier *verifier, struct far_pe *pe, nanos now)
{
    if (now < pe->period_end || pe->period_sent < PERIOD_SENT_MIN)
        return;
    double loss = (double)pe->period_lost / pe->period_sent;
    pe->rate = loss > LOSS_TOLERATED ? fmax(RATE_MIN, pe->rate * fmax(SLOWING_MAX, 1 - LOSS_TOLERATED - loss))
                                     : pe->rate * GROWTH + 1;
    pe->rate = fmin(pe->rate, verifier->rate_max);
    pe->period_sent = pe->period_lost = 0;
    pe->period_end = now + SECOND;
}

nanos asking_advance(struct verifier *verifier, struct far_pe *pe, struct turn *turn, unsigned *budget)
{
    struct asking asking = {verifier, pe, turn, budget, NEVER};
    size_t kept = 0;
    adapt_rate(verifier, pe, turn->now);
    VECTOR_EACH(open, &pe->open) {
        if (follow_check(&asking, open))
            check_release(&open->check);
        else
            pe->open.items[kept++] = *open;
    }
    pe->open.count = kept;
    for (size_t i = pe->doubted.count; i--;) {
        struct far_sid *sid = pe->doubted.items[i];
        if (!follow_doubt(&asking, sid))
            continue;
        sid->is_in_doubt = false;
        sid->references--;
        VECTOR_REMOVE(&pe->doubted, i);
    }
    open_checks(&asking);
    return asking.next;
}

bool asking_take(struct verifier *verifier, const struct reply *reply, nanos time)
{
    const struct attempt *attempt = prober_match(&verifier->prober, reply);
    struct far_sid *sid = attempt ? far_sid_by_id(verifier, attempt->tag >> 32) : NULL;
    if (!sid || (reply->kind != REPLY_VALIDATION && reply->kind != REPLY_ECHO))
        return false;
    /* draft-liu-6man-icmp-verification 4.3: the reply comes from the address that the request reached. */
    if (reply->kind == REPLY_VALIDATION && !attempt->shifts && !SAME(&reply->from.v6, &sid->key.sid))
        return false;
    struct far_pe *pe = sid->pe;
    nanos round_trip = time_earlier(attempt_round_trip(attempt, time), SECOND);
    pe->round_trip = round_trip > pe->round_trip ? round_trip : (7 * pe->round_trip + round_trip) / 8;
    aim_confirm(&sid->aim, attempt);
    sid->aim.probe.flow = attempt->flow;
    sid->last_received = time > attempt->sent ? time : attempt->sent;
    if (reply->kind == REPLY_ECHO)
        return true;
    pe->has_answered = true;
    sid->last_validated = time;
    sid->given_up = 0;
    VECTOR_EACH(open, &pe->open) {
        if (open->serial == (uint32_t)attempt->tag) {
            open->is_answered = true;
            open->code = reply->code;
        }
    }
    return true;
}
