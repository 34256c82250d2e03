/* A session as it is shown, with the reason why it is not up. */
#include "srv6d/proto/bfd/status.h"

#include <stdio.h>

static const char *peer_reason(uint8_t diagnostic)
{
    switch (diagnostic) {
    case BFD_NO_DIAGNOSTIC:
        return "the peer has started the session anew";
    case BFD_TIME_EXPIRED:
        return "the peer stopped hearing us";
    case BFD_PATH_DOWN:
        return "the peer says that its path is down";
    case BFD_SHUT_DOWN:
        return "the peer has turned the session off";
    default:
        return "the peer says that the session is down";
    }
}

static void describe_end(const struct bfd_session *session, struct bfd_words *words)
{
    if (!session->downs)
        return;
    if (session->ended_by_peer)
        snprintf(words->text, sizeof(words->text), "%s", peer_reason(session->peer_diagnostic));
    else if (session->silence)
        snprintf(words->text, sizeof(words->text), "nothing came from the peer for %g ms",
                 (double)session->silence / (double)MILLISECOND);
    else
        snprintf(words->text, sizeof(words->text), "this node turned the session off");
}

/* NULL if the last end says it best. */
static const char *obstacle(const struct bfd_session *session, const struct port *port, bool has_source,
                            enum reason refused_for)
{
    if (session->state == BFD_UP)
        return NULL;
    if (session->state == BFD_ADMIN_DOWN)
        return "nothing here uses the session any more";
    if (!port || !port_is_up(port))
        return port ? "the port is down" : "the port is gone";
    if (!has_source)
        return "this node has no address of the peer's family to send from";
    if (refused_for != REASON_COUNT)
        return refused_for == DROP_BFD_HOP_LIMIT ? "the peer's packets come with a hop limit below 255"
                                                 : "the peer uses authentication, and this node does not";
    if (session->remote.state == BFD_ADMIN_DOWN)
        return peer_reason(BFD_SHUT_DOWN);
    if (session->state == BFD_INIT)
        return "the peer's packets arrive, but it does not hear ours";
    if (session->downs)
        return NULL;
    return session->remote.mine ? "the peer has not started the session anew" : "nothing comes from the peer";
}

size_t bfd_status_count(const struct router *router)
{
    const struct bfd_table *table = bfd_table_of(router);
    return table ? table->neighbors.count : 0;
}

void bfd_status_of(const struct router *router, size_t index, struct bfd_status *status)
{
    struct bfd_table *table = bfd_table_of(router);
    const struct bfd_neighbor *neighbor = table->neighbors.items[index];
    pthread_mutex_lock(&table->lock);
    struct bfd_session session = neighbor->session;
    enum reason refused_for = neighbor->refused_for;
    pthread_mutex_unlock(&table->lock);
    *status = (struct bfd_status){.neighbor = neighbor,
                                  .port = neighbor->port_name,
                                  .peer = neighbor->next_hop.address,
                                  .local = neighbor->local,
                                  .state = session.state,
                                  .is_fallen = session.is_fallen,
                                  .ended_in_silence =
                                      !session.ended_by_peer || session.peer_diagnostic == BFD_TIME_EXPIRED,
                                  .interval = bfd_session_tx_interval(&session),
                                  .detection_time = bfd_session_detection_time(&session),
                                  .downs = session.downs,
                                  .falls = session.falls};
    describe_end(&session, &status->last_end);
    const char *present = obstacle(&session, router_port_by_id(router, neighbor->next_hop.port_id),
                                   neighbor->local.family, refused_for);
    snprintf(status->error.text, sizeof(status->error.text), "%s", present ? present : status->last_end.text);
}
