/*
 * The Session-Reflector. It answers on the thread that received the request, so a busy control loop shows
 * neither as delay nor as loss, and a flood never reaches that loop. It answers the neighbors on measured
 * links, and what `[validation] allow` admits, each at a limited rate.
 *
 * It is stateful (RFC 8762 4): each reply has its number in its session, from which a sender learns in which
 * direction packets were lost. Sessions are in a table of fixed size, in which the least recently used makes
 * way. No timer runs.
 */
#pragma once

#include <pthread.h>

#include "srv6d/dataplane/forward/forwarder.h"
#include "srv6d/node/host.h"

/* What the neighbor's latest request has said. */
struct penalty_request {
    bool stands;
    nanos heard_at, hold;
};

/* The reflector's part of a link. While it is added, its members are under the reflector's lock. */
struct reflector_link {
    struct hash_link in_table;
    uint32_t port_id;
    struct ip_addr neighbor; /* FAMILY_NONE until it is known */
    struct rate neighbor_rate, others_rate;
    struct penalty_request request;
};

struct reflector {
    struct express_lane lane;
    const struct node_host *host;
    pthread_mutex_t lock;
    struct hash_table links;            /* by port id */
    struct reflector_session *sessions; /* made for the first request */
    struct rate core_rate, vpn_rate;
    bool has_news; /* a penalty_request has come or gone, and the control loop has been woken */
};

void reflector_init(struct reflector *reflector, const struct node_host *host);
void reflector_free(struct reflector *reflector);

void reflector_add_link(struct reflector *reflector, struct reflector_link *link);
void reflector_remove_link(struct reflector *reflector, struct reflector_link *link);
/* Forgets what an earlier neighbor has asked for. */
void reflector_set_neighbor(struct reflector *reflector, struct reflector_link *link,
                            const struct ip_addr *neighbor);
/* The link's request. One that has not been repeated within its hold time ends; time before `since` does not
 * count. */
struct penalty_request reflector_review_request(struct reflector *reflector, struct reflector_link *link,
                                                nanos since, nanos now);
