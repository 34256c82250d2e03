/* Measures a link, and tells IS-IS and the neighbor when it is lossy. IS-IS is told its delay too. */
#include "link.h"

#include "link_events.h"
#include "neighbor.h"
#include "srv6d/dataplane/origin/origin.h"
#include "srv6d/dataplane/origin/path_lookup.h"
#include "srv6d/packet/network_control.h"
#include "srv6d/proto/isis/feature.h"

#define TIMEOUT SECOND
/* Without IS-IS: between two looks for a neighbor, while none answers. A look may walk all paths. */
#define SEARCH_PAUSE (5 * SECOND)
#define SEARCH_PAUSE_PER_PATH (MILLISECOND / 10)
/* A neighbor may need so long to learn of us, before it is said to have no reflector. */
#define START_TIME (5 * SECOND)
/* The neighbor keeps a penalty for so long, or for HOLD_PROBES intervals, after the last request got through.
 */
#define HOLD_MIN (30 * SECOND)

enum {
    HOLD_PROBES = 100,
    /* So many unanswered in a row are an outage, if the adjacency is down too. */
    OUTAGE_PROBES = 10,
    REQUEST_LENGTH_MAX = 128,
};

static nanos interval_of(const struct stamp_link *link)
{
    return link->settings.interval * MILLISECOND;
}

static void set_state(struct stamp_link *link, enum link_state state, nanos now)
{
    bool is_news = (link->state == LINK_NO_REFLECTOR) != (state == LINK_NO_REFLECTOR);
    link->state = state;
    link->state_since = now;
    link->unanswered = 0;
    if (is_news)
        link_announce_reflector(link);
}

static void announce_delay(const struct stamp_link *link)
{
    const struct port *port = stamp_link_port(link);
    if (port)
        isis_set_measured_delay(link->node, port, link->delay.microseconds);
}

static void forget_measurement(struct stamp_link *link, nanos now)
{
    if (link->delay.microseconds) {
        link->delay = (struct announced_delay){0};
        announce_delay(link);
    }
    link->window = (struct stamp_window){0};
    penalty_end(&link->penalty, now);
    set_state(link, LINK_STARTING, now);
}

/* In CS6, as the routing protocols: what is judged is the link, and not the load that would move with it. */
static void send_request(struct stamp_link *link, struct port *port)
{
    const struct ip_addr *neighbor = &link->end.neighbor;
    struct ip_addr source = egress_source_on(port, neighbor);
    struct forwarder *forwarder = node_begin_sending(link->node);
    uint8_t buffer[REQUEST_LENGTH_MAX];
    struct writer writer = WRITER_ON(buffer);
    nanos hold = HOLD_PROBES * interval_of(link);
    stamp_request_open(&link->sender, &writer, forwarder->now, NODE_ASK_HOST(link->node, epoch),
                       !link->is_up);
    stamp_write_same_link(&writer);
    stamp_write_note(&writer, link->penalty.is_active ? STAMP_NOTE_PENALTY : 0,
                     hold > HOLD_MIN ? hold : HOLD_MIN);
    struct bytes datagram = stamp_request_close(&writer);
    struct packet *packet = source.family ? origin_new(forwarder, neighbor->family, datagram.length) : NULL;
    if (packet) {
        memcpy(origin_payload(packet, neighbor->family), datagram.data, datagram.length);
        origin_seal(forwarder, packet,
                    (struct ip_fields){source, *neighbor, PROTO_UDP, LINK_HOP_LIMIT, true, 0});
        network_control_mark(packet->data);
        origin_send_on_link(forwarder, packet, port);
    }
    node_finish_sending(link->node);
}

static void count(struct stamp_link *link, const struct stamp_outcome *outcome, nanos now)
{
    stamp_window_add(&link->window, outcome);
    stamp_totals_add(&link->totals, outcome);
    penalty_judge(&link->penalty, link->settings.max_loss, link->window.lost, now);
    if (announced_delay_review(&link->delay, &link->window, now))
        announce_delay(link);
}

/*
 * A marked request was sent while the adjacency was down. Heavy loss takes adjacencies down, and must still
 * be seen. But a neighbor that restarts has done no wrong, so one long silence is not counted.
 */
static void take_while_measured(struct stamp_link *link, const struct stamp_outcome *outcome, nanos now)
{
    if (outcome->is_marked && outcome->fate != STAMP_ANSWERED) {
        link->unanswered += outcome->fate == STAMP_LOST;
        link->penalty.quiet_since = now;
        return;
    }
    if (outcome->fate == STAMP_REFUSED) {
        forget_measurement(link, now);
        return;
    }
    bool is_excused = link->unanswered >= OUTAGE_PROBES && !link->has_excused_outage;
    for (unsigned i = 0; !is_excused && i < link->unanswered && i < STAMP_LINK_WINDOW; i++)
        count(link, &(struct stamp_outcome){.fate = STAMP_LOST}, now);
    link->unanswered = 0;
    link->has_excused_outage = outcome->is_marked && (is_excused || link->has_excused_outage);
    count(link, outcome, now);
}

static void take_outcome(struct stamp_link *link, const struct stamp_outcome *outcome, nanos now)
{
    if (link->state != LINK_MEASURED && outcome->fate == STAMP_ANSWERED)
        set_state(link, LINK_MEASURED, now);
    if (link->state == LINK_MEASURED)
        take_while_measured(link, outcome, now);
    else if (link->state == LINK_STARTING && !outcome->is_marked && ++link->unanswered > 1 &&
             now >= link->state_since + START_TIME && now >= link->up_since + START_TIME)
        set_state(link, LINK_NO_REFLECTOR, now);
}

static bool is_sending(const struct stamp_link *link, const struct port *port)
{
    return link->settings.measure && link->end.neighbor.family && port_is_up(port);
}

/* A neighbor is kept while its adjacency is down. One that IS-IS does not name is kept while it answers. */
static void follow_neighbor(struct stamp_link *link, const struct port *port, nanos now)
{
    bool has_isis = port->config->isis.mode == ISIS_ACTIVE;
    struct link_neighbor found = {.is_up = port_is_up(port)};
    if (has_isis || now >= link->next_search) {
        found = link_neighbor_find(link->node, port);
        link->next_search = now + SEARCH_PAUSE + link->node->router->paths.count * SEARCH_PAUSE_PER_PATH;
    }
    if (link->state == LINK_MEASURED && link->window.lost < STAMP_LINK_WINDOW)
        link->next_search = now + SEARCH_PAUSE;
    if (found.address.family && !SAME(&found.address, &link->end.neighbor)) {
        reflector_set_neighbor(link->reflector, &link->end, &found.address);
        stamp_sender_abandon(&link->sender);
        forget_measurement(link, now);
    }
    if (found.is_up && !link->is_up)
        link->up_since = link->penalty.quiet_since = now;
    link->is_up = found.is_up;
}

/* The neighbor's request cannot be repeated over a link that is down, so it does not run out then. */
static nanos follow_request(struct stamp_link *link, nanos now)
{
    struct penalty_request request =
        reflector_review_request(link->reflector, &link->end, link->is_up ? link->up_since : now, now);
    link->is_asked = request.stands;
    link->asked_for = request.stands ? request.hold : 0;
    return request.stands && link->is_up ? request.heard_at + request.hold : NEVER;
}

static void follow_penalty(struct stamp_link *link, const struct port *port, nanos now)
{
    bool is_lossy = link->penalty.is_active || link->is_asked;
    if (is_lossy == link->is_lossy)
        return;
    link->is_lossy = is_lossy;
    link->lossy_since = now;
    isis_set_lossy(link->node, port, is_lossy);
    link_announce_loss(link);
}

static nanos measure(struct stamp_link *link, struct port *port, nanos now)
{
    if (!is_sending(link, port)) {
        stamp_sender_abandon(&link->sender);
        return link->settings.measure && port_is_up(port) && port->config->isis.mode != ISIS_ACTIVE
                   ? link->next_search
                   : NEVER;
    }
    for (struct stamp_outcome outcome; stamp_sender_next_outcome(&link->sender, now, &outcome);)
        take_outcome(link, &outcome, now);
    if (now >= link->next_send) {
        link->next_send = stamp_next_send(link->next_send, interval_of(link), now);
        send_request(link, port);
    }
    return time_earlier(link->next_send, stamp_sender_deadline(&link->sender));
}

void stamp_link_review(struct stamp_link *link)
{
    struct port *port = router_port_by_id(link->node->router, link->end.port_id);
    nanos now = node_now(link->node);
    follow_neighbor(link, port, now);
    nanos next = measure(link, port, now);
    timer_set(&link->timer, time_earlier(next, follow_request(link, now)));
    follow_penalty(link, port, now);
}

static void on_timer(void *link)
{
    stamp_link_review(link);
}

bool stamp_link_take(struct stamp_link *link, const struct stamp_answer *answer, nanos time)
{
    if (!stamp_sender_take(&link->sender, &link->end.neighbor, answer, time))
        return false;
    timer_soon(&link->timer);
    return true;
}

struct stamp_link *stamp_link_new(struct node *node, struct reflector *reflector, const struct port *port)
{
    struct stamp_link *link = NEW(struct stamp_link);
    link->node = node;
    link->reflector = reflector;
    link->end.port_id = port->id;
    link->port_name = memory_copy_text(port->config->name);
    link->timer = timer_new(&node->timers, on_timer, link);
    reflector_add_link(reflector, &link->end);
    return link;
}

void stamp_link_configure(struct stamp_link *link, uint16_t ssid)
{
    const struct port *port = stamp_link_port(link);
    struct loss_limit before = link->settings.max_loss, limit = port->config->stamp.max_loss;
    nanos now = node_now(link->node);
    link->settings = port->config->stamp;
    if (!link->sender.ssid)
        link->sender =
            (struct stamp_sender){.ssid = ssid, .first_flow = ssid, .flows = 1, .timeout = TIMEOUT};
    if (!link->settings.measure)
        forget_measurement(link, now);
    /* An operator who changes the limit does not want to wait out the old one's quiet time. */
    if ((limit.given != before.given || limit.parts != before.parts) &&
        !loss_exceeds(limit, link->window.lost))
        penalty_end(&link->penalty, now);
    link->next_send = time_earlier(link->next_send, now + interval_of(link));
    link->next_search = now;
    isis_set_lossy(link->node, port, link->is_lossy); /* IS-IS may be new on the port */
    announce_delay(link);
    stamp_link_review(link);
}

void stamp_link_retire(struct stamp_link *link)
{
    const struct port *port = stamp_link_port(link);
    link->is_asked = link->settings.measure = false;
    forget_measurement(link, node_now(link->node));
    if (!link->is_lossy)
        return;
    link->is_lossy = false;
    if (port)
        isis_set_lossy(link->node, port, false);
    link_announce_loss(link);
}

void stamp_link_free(struct stamp_link *link)
{
    reflector_remove_link(link->reflector, &link->end);
    timer_stop(&link->timer);
    stamp_sender_abandon(&link->sender);
    free(link->port_name);
    free(link);
}

nanos stamp_link_longest_wait(const struct stamp_link *link)
{
    nanos window = link->settings.max_loss.given ? STAMP_LINK_WINDOW * interval_of(link) + TIMEOUT : 0;
    nanos own = window + (link->penalty.is_active ? link->penalty.quiet_time : 0);
    return own > link->asked_for ? own : link->asked_for;
}
