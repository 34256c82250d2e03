/* A connection's life, its timers and its output. */
#include <stdio.h>

#include "session.h"

#define FIRST_PAUSE (500 * MILLISECOND)
#define LONGEST_PAUSE (4 * SECOND)
/* A session that lasted this long was no flap. */
#define STEADY_TIME (10 * SECOND)
#define OPEN_WAIT (30 * SECOND)
/* RFC 9687 6: the greater of this and twice the hold time. */
#define LEAST_SEND_HOLD_TIME (480 * SECOND)

const char *const bgp_state_names[] = {"idle", "connect", "active", "opensent", "openconfirm", "established"};

static nanos now_of(const struct bgp_connection *connection)
{
    return connection->peer->speaker->now;
}

/* RFC 4271 10: between three quarters of the time and all of it. */
static nanos jitter(const struct bgp_speaker *speaker, nanos time)
{
    return time - hash_pair(speaker->now, bgp_identifier(speaker)) % (time / 4);
}

void bgp_connect_later(struct bgp_peer *peer)
{
    peer->connect_retry_time =
        time_earlier(peer->connect_retry_time ? 2 * peer->connect_retry_time : FIRST_PAUSE, LONGEST_PAUSE);
    peer->connect_at = peer->speaker->now + jitter(peer->speaker, peer->connect_retry_time);
}

struct bgp_connection *bgp_connection_new(struct bgp_peer *peer, const struct bgp_ends *ends, void *socket)
{
    const struct bgp_speaker *speaker = peer->speaker;
    struct bgp_connection *connection = NEW(struct bgp_connection);
    *connection = (struct bgp_connection){.peer = peer,
                                          .socket = socket,
                                          .ends = *ends,
                                          .state = BGP_OPENSENT,
                                          .hold_deadline = speaker->now + OPEN_WAIT,
                                          .keepalive_at = NEVER,
                                          .send_deadline = NEVER};
    uint8_t room[BGP_MESSAGE_MAX];
    struct writer message = WRITER_ON(room);
    bgp_open_write(&message, bgp_peer_local_as(peer), bgp_identifier(speaker), peer->config->hold_time,
                   peer->config->families & BGP_SERVED_FAMILIES, peer->config->add_path);
    bgp_queue(connection, &message);
    peer->attempts[ends->outgoing] = connection;
    return connection;
}

/*
 * What ended a session, or refused its OPEN, says more than the failed attempts to connect that follow. Both
 * are kept.
 */
static void note_ending(struct bgp_peer *peer, bool was_up, enum bgp_ending ending, const char *why)
{
    if (ending == ENDING_QUIET || peer->session)
        return;
    bool is_news = strcmp(why, peer->session_error) != 0;
    bool of_session = was_up || ending == ENDING_ERROR;
    snprintf(of_session ? peer->session_error : peer->connect_error, BGP_TEXT_SIZE, "%s", why);
    if (of_session)
        peer->connect_error[0] = '\0';
    if (of_session && !was_up && is_news)
        bgp_complain(peer, "%s", why);
}

void bgp_connection_end(struct bgp_connection *connection, enum bgp_ending ending, const char *why)
{
    struct bgp_peer *peer = connection->peer;
    const struct bgp_host *host = &peer->speaker->host;
    bool was_up = connection == peer->session;
    if (was_up)
        bgp_session_end(connection, why, ending == ENDING_TRANSPORT);
    else
        peer->attempts[connection->ends.outgoing] = NULL;
    note_ending(peer, was_up, was_up ? ENDING_ERROR : ending, why);
    if (was_up && now_of(connection) - connection->established_at > STEADY_TIME)
        peer->connect_retry_time = 0;
    bgp_connect_later(peer);
    host->close(host->context, connection);
    free(connection->input.bytes);
    free(connection->output.bytes);
    free(connection);
}

void bgp_connection_fail(struct bgp_connection *connection, const struct bgp_fault *fault)
{
    uint8_t room[BGP_MESSAGE_MAX];
    struct writer message = WRITER_ON(room);
    bgp_notification_write(&message, fault);
    bgp_queue(connection, &message);
    bgp_connection_end(connection, fault->error == BGP_COLLISION ? ENDING_QUIET : ENDING_ERROR, fault->text);
}

void bgp_connection_cease(struct bgp_connection *connection, enum bgp_error error, const char *why)
{
    struct bgp_fault fault;
    bgp_fault_set(&fault, error, "%s", why);
    if (error == BGP_SHUTDOWN || error == BGP_RESET) { /* RFC 9003 2 */
        uint8_t length = (uint8_t)strnlen(why, 128);
        bgp_fault_add(&fault, &length, 1);
        bgp_fault_add(&fault, why, length);
    }
    bgp_connection_fail(connection, &fault);
}

void bgp_connection_lost(struct bgp_connection *connection, const char *why, nanos now)
{
    connection->peer->speaker->now = now;
    bgp_connection_end(connection, ENDING_TRANSPORT, why);
}

/* Whatever waits to be sent does as well as a KEEPALIVE would. */
void bgp_connection_keepalive(struct bgp_connection *connection)
{
    uint8_t room[BGP_HEADER_SIZE];
    struct writer message = WRITER_ON(room);
    bgp_keepalive_write(&message);
    if (connection->state != BGP_ESTABLISHED || !queue_length(&connection->output))
        bgp_queue(connection, &message);
    if (connection->hold_time)
        connection->keepalive_at =
            now_of(connection) + jitter(connection->peer->speaker, connection->hold_time * SECOND / 3);
}

void bgp_connection_restart_hold_timer(struct bgp_connection *connection)
{
    connection->hold_deadline =
        connection->hold_time ? now_of(connection) + connection->hold_time * SECOND : NEVER;
}

static nanos send_hold_time(const struct bgp_connection *connection)
{
    if (connection->peer->config->send_hold_time)
        return connection->peer->config->send_hold_time * SECOND;
    nanos twice = 2 * SECOND * connection->hold_time;
    return twice > LEAST_SEND_HOLD_TIME ? twice : LEAST_SEND_HOLD_TIME;
}

static bool check_timers(const struct bgp_connection *connection, struct bgp_fault *fault)
{
    nanos now = now_of(connection);
    bool is_silent = now >= connection->hold_deadline && !connection->has_unread;
    if (is_silent && connection->state == BGP_OPENSENT)
        return bgp_fault_set(fault, BGP_HOLD_TIMER_EXPIRED, "the peer took the connection and sent no OPEN");
    if (is_silent)
        return bgp_fault_set(fault, BGP_HOLD_TIMER_EXPIRED, "the hold timer expired: nothing came for %u s",
                             connection->hold_time);
    if (now >= connection->send_deadline)
        return bgp_fault_set(fault, BGP_SEND_HOLD_TIMER_EXPIRED,
                             "the send hold timer expired: the peer has stopped reading");
    return true;
}

nanos bgp_connection_tick(struct bgp_connection *connection)
{
    struct bgp_fault fault;
    nanos now = now_of(connection);
    if (!check_timers(connection, &fault)) {
        bgp_connection_fail(connection, &fault);
        return now;
    }
    if (now >= connection->keepalive_at)
        bgp_connection_keepalive(connection);
    if (connection->send_deadline == NEVER && connection->hold_time && queue_length(&connection->output))
        connection->send_deadline = now + send_hold_time(connection);
    return time_earlier(time_earlier(connection->hold_deadline, connection->send_deadline),
                        connection->keepalive_at);
}

bool bgp_connection_has_output(const struct bgp_connection *connection)
{
    return queue_length(&connection->output) || bgp_advertise_is_due(connection);
}

struct bytes bgp_connection_output(struct bgp_connection *connection)
{
    if (!queue_length(&connection->output))
        bgp_advertise(connection);
    return queued_bytes(&connection->output);
}

void bgp_connection_sent(struct bgp_connection *connection, size_t length, nanos now)
{
    connection->peer->speaker->now = now;
    queue_consume(&connection->output, length);
    if (length)
        connection->send_deadline = NEVER;
}
