/* Sends a probe's requests, and says when too many are lost. */
#include "probe.h"

#include "srv6d/command/field.h"
#include "srv6d/dataplane/punt/punt.h"
#include "srv6d/node/events.h"
#include "srv6d/oam/probe/probe.h"

#define TIMEOUT (2 * SECOND)
/* A router that has just started has no routes yet. What is lost before the first answer within so long after
 * a probe's start is forgotten. */
#define START_TIME (30 * SECOND)

enum {
    FLOWS = 1024,
    /* A probe fails when so many of the latest are lost. */
    JUDGED = 100,
    LOST_MIN = 5,
    /* It is well again after so many answers in a row. Scattered loss leaves such runs too, and needs more.
     */
    ANSWERS_AFTER_OUTAGE = 5,
    ANSWERS_AFTER_LOSS = 60,
};

static unsigned __int128 latest(unsigned count)
{
    return ((unsigned __int128)1 << count) - 1;
}

static unsigned count_bits(unsigned __int128 bits)
{
    return (unsigned)(__builtin_popcountll((uint64_t)bits) + __builtin_popcountll((uint64_t)(bits >> 64)));
}

static struct problem failure_text(const struct stamp_probe *probe)
{
    struct problem finding, text;
    if (~probe->losses & latest(LOST_MIN))
        problem_set(&finding, "has lost %u of its last %u requests", count_bits(probe->losses),
                    probe->totals.sent < JUDGED ? (unsigned)probe->totals.sent : JUDGED);
    else
        problem_set(&finding, "gets no answer");
    problem_set(&text, "probe %s to %s %s%s%s", probe->config->name, ip_text(&probe->config->target).text,
                finding.text, *probe->last_error.text ? ": " : "", probe->last_error.text);
    return text;
}

static void set_failing(struct stamp_probe *probe, bool is_failing, const char *state, const char *text)
{
    const struct probe_config *config = probe->config;
    json_t *event = event_new(probe->node, "probe");
    probe->is_failing = is_failing;
    probe->failing_since = node_now(probe->node);
    field_text(event, "name", config->name);
    field_address(event, "target", &config->target);
    field_text(event, "state", state);
    struct event_summary summary = {.subject = config->name,
                                    .trouble = is_failing ? TROUBLE_BEGINS : TROUBLE_ENDS};
    /* Nothing acts on a probe, so one that comes and goes must not keep a simulation from settling. */
    nanos last_change = probe->node->last_change;
    if (is_failing)
        event_record(probe->node, event, summary, "%s", text);
    else
        event_record(probe->node, event, summary, "probe %s %s", config->name, text);
    probe->node->last_change = last_change;
}

static void judge(struct stamp_probe *probe, bool is_lost, bool is_starting)
{
    probe->losses = (probe->losses << 1 | is_lost) & latest(JUDGED);
    bool is_scattered = count_bits(probe->losses & ~(probe->losses >> 1)) > 1;
    if (!probe->is_failing && !is_starting && count_bits(probe->losses) >= LOST_MIN) {
        set_failing(probe, true, "failing", failure_text(probe).text);
    } else if (probe->is_failing &&
               !(probe->losses & latest(is_scattered ? ANSWERS_AFTER_LOSS : ANSWERS_AFTER_OUTAGE))) {
        probe->losses = 0;
        set_failing(probe, false, "ok", "is answered again");
    }
    if (!probe->losses)
        probe->last_error.text[0] = '\0';
}

static void take_outcome(struct stamp_probe *probe, const struct stamp_outcome *outcome, nanos now)
{
    bool is_starting = !probe->periods.has_answer && now < probe->started + START_TIME;
    if (is_starting && outcome->fate == STAMP_ANSWERED && probe->losses) {
        memset(&probe->periods, 0, sizeof(probe->periods));
        probe->losses = 0;
    }
    stamp_periods_add(&probe->periods, outcome, now);
    stamp_totals_add(&probe->totals, outcome);
    judge(probe, outcome->fate != STAMP_ANSWERED, is_starting);
}

/* The note is left out of a request that has no room for it, or would have too little left for padding. */
static struct bytes write_request(struct stamp_probe *probe, uint8_t *buffer, nanos now)
{
    const size_t note = STAMP_TLV_HEADER_LENGTH + sizeof(struct stamp_note);
    size_t room = probe->config->size - sizeof(struct stamp_packet);
    struct writer writer = {.data = buffer, .capacity = sizeof(struct udp) + probe->config->size};
    stamp_request_open(&probe->sender, &writer, now, NODE_ASK_HOST(probe->node, epoch), false);
    if (room == note || room >= note + STAMP_TLV_HEADER_LENGTH)
        stamp_write_note(&writer, 0, 0);
    stamp_write_padding(&writer);
    return stamp_request_close(&writer);
}

static void send_request(struct stamp_probe *probe)
{
    const struct probe_config *config = probe->config;
    struct forwarder *forwarder = node_begin_sending(probe->node);
    uint8_t buffer[sizeof(struct udp) + STAMP_SIZE_MAX];
    struct ip6_addr segments[POLICY_SEGMENTS_MAX + 1];
    struct steering *steering =
        config->policy ? steering_named(forwarder->router->state, config->policy->name) : NULL;
    struct segment_list list = steering_list(steering, NULL);
    bool has_path = !steering || list.count;
    steering_release(steering);
    /* The hop limit shows a far PE that no customer has sent this: see FROM_TUNNEL_HEAD. */
    struct probe request = {.kind = PROBE_DATAGRAM,
                            .vrf = config->vrf,
                            .target = config->target,
                            .flow = 1 + stamp_sender_flow(&probe->sender),
                            .dont_fragment = true,
                            .dscp = config->dscp,
                            .segments = segments,
                            .segment_count = segment_list_pack(&list, NULL, segments),
                            .identifier = STAMP_PORT,
                            .sequence = probe->sender.ssid,
                            .hop_limit = LINK_HOP_LIMIT};
    request.datagram = write_request(probe, buffer, forwarder->now);
    request.shifts = probe_guess_shifts(forwarder->router, &request).likely;
    if (has_path)
        probe_send(forwarder, &request, &probe->last_error);
    else
        problem_set(&probe->last_error, "policy %.200s has no valid path", config->policy->name);
    node_finish_sending(probe->node);
}

static void on_timer(void *context)
{
    struct stamp_probe *probe = context;
    nanos now = node_now(probe->node);
    for (struct stamp_outcome outcome; stamp_sender_next_outcome(&probe->sender, now, &outcome);)
        take_outcome(probe, &outcome, now);
    if (now >= probe->next_send) {
        probe->next_send = stamp_next_send(probe->next_send, probe->config->interval * MILLISECOND, now);
        send_request(probe);
    }
    timer_set(&probe->timer, time_earlier(probe->next_send, stamp_sender_deadline(&probe->sender)));
}

bool stamp_probe_take(struct stamp_probe *probe, const struct stamp_answer *answer, nanos time)
{
    if (!stamp_sender_take(&probe->sender, &probe->config->target, answer, time))
        return false;
    if (stamp_answer_is_refusal(answer))
        problem_set(&probe->last_error, "%s has no reflector, or its [validation] does not allow this router",
                    ip_text(&answer->from).text);
    else if (!answer->reply.length)
        problem_set(&probe->last_error, "%s says: %s", ip_text(&answer->from).text,
                    icmp_fault_text(answer->fault, answer->from.family).text);
    timer_soon(&probe->timer);
    return true;
}

/* No diagnosis has so low an identifier. */
void stamp_probe_note_drop(struct stamp_probe *probe, const struct reply *reply)
{
    if (reply->identifier == STAMP_PORT && reply->sequence == probe->sender.ssid)
        problem_set(&probe->last_error, "dropped here (%s): %s", reason_texts[reply->reason].name,
                    reason_texts[reply->reason].help);
}

struct stamp_probe *stamp_probe_new(struct node *node, const struct probe_config *config)
{
    struct stamp_probe *probe = NEW(struct stamp_probe);
    probe->node = node;
    probe->config = config;
    probe->timer = timer_new(&node->timers, on_timer, probe);
    probe->started = node_now(node);
    return probe;
}

void stamp_probe_start(struct stamp_probe *probe, uint16_t ssid)
{
    nanos now = node_now(probe->node), interval = probe->config->interval * MILLISECOND;
    if (!probe->sender.ssid) {
        probe->sender =
            (struct stamp_sender){.ssid = ssid, .first_flow = ssid, .flows = FLOWS, .timeout = TIMEOUT};
        /* Many probes must not all send at the same moment. */
        probe->next_send = now + hash_mix(0, ssid) % time_earlier(interval, SECOND);
    }
    probe->next_send = time_earlier(probe->next_send, now + interval);
    timer_soon(&probe->timer);
}

void stamp_probe_retire(struct stamp_probe *probe)
{
    if (probe->is_failing)
        set_failing(probe, false, "removed", "was changed or removed by a reload");
}

void stamp_probe_free(struct stamp_probe *probe)
{
    timer_stop(&probe->timer);
    stamp_sender_abandon(&probe->sender);
    free(probe);
}

static const char *policy_name(const struct probe_config *config)
{
    return config->policy ? config->policy->name : "";
}

bool stamp_probe_fits(const struct stamp_probe *probe, const struct probe_config *config)
{
    const struct probe_config *own = probe->config;
    return !strcmp(own->name, config->name) && SAME(&own->target, &config->target) &&
           !strcmp(own->vrf->name, config->vrf->name) && !strcmp(policy_name(own), policy_name(config)) &&
           own->dscp == config->dscp && own->size == config->size;
}

void stamp_probe_raise_alarm(const struct stamp_probe *probe, struct alarm_list *list)
{
    if (probe->is_failing)
        alarm_raise(list, "probe-failing", probe->config->name, probe->failing_since, "%s",
                    failure_text(probe).text);
}
