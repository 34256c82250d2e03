/* Seamless BFD as a feature of a node: its initiators (RFC 7880 7.3), and the way to its reflector. */
#include "srv6d/proto/bfd/seamless.h"

#include <pthread.h>

#include "reflector.h"
#include "srv6d/dataplane/punt/punt.h"
#include "srv6d/oam/probe/probe.h"

/* RFC 5880 6.8.3: the least interval of a session that is not up. A first answer is waited for as long. */
#define SLOW_INTERVAL SECOND

enum {
    MULTIPLIER = 3,
    BUCKETS = 4,
    FIRST_SOURCE_PORT = 49152,
    SOURCE_PORTS = 16384,
    DSCP_CS6 = 48,
    SENT_PER_RUN_MAX = 64
};

struct sbfd_session {
    struct hash_link by_target; /* the control loop's own, as is `is_wanted` */
    struct hash_link by_discriminator;
    struct sbfd *sbfd;
    struct sbfd_target target;
    struct timer timer;
    enum sbfd_state state;
    uint32_t discriminator;
    nanos reflector_interval; /* the least that it asks for */
    nanos last_heard;         /* or else when the first packet went */
    nanos next_send;
    unsigned unanswered;
    bool owes_final, is_wanted;
};

struct sbfd {
    struct express_lane lane;
    struct node *node;
    struct rate answers;
    bool is_enabled;
    uint64_t changes;
    struct hash_table by_target;

    /* Under the lock, as the sessions are. */
    pthread_mutex_t lock;
    struct hash_table by_discriminator;
    struct timers timers;
    struct forwarder *forwarder; /* while the timers run */
    uint64_t random;
    bool has_started, has_stopped;
};

static uint64_t draw(struct sbfd *sbfd)
{
    return sbfd->random = hash_mix(sbfd->random, 1);
}

static nanos interval_of(const struct sbfd_session *session)
{
    nanos own = session->target.interval * MILLISECOND;
    nanos least = session->state == SBFD_DOWN ? SLOW_INTERVAL : 0;
    least = session->reflector_interval > least ? session->reflector_interval : least;
    return own > least ? own : least;
}

static nanos expiry_of(const struct sbfd_session *session)
{
    nanos wait = MULTIPLIER * interval_of(session);
    if (session->state == SBFD_DOWN || session->unanswered < MULTIPLIER)
        return NEVER;
    return session->last_heard +
           (session->state == SBFD_STARTING && wait < SLOW_INTERVAL ? SLOW_INTERVAL : wait);
}

static void set_state(struct sbfd_session *session, enum sbfd_state state)
{
    struct sbfd *sbfd = session->sbfd;
    SHARED_SET(session->state, state);
    SHARED_SET(sbfd->changes, sbfd->changes + 1);
    sbfd->node->host.wake(sbfd->node->host.context);
}

/* RFC 7880 7.3.2, RFC 7881 5.1. Each session keeps to one flow, so equal paths cannot make it flap. */
static void send_request(struct forwarder *forwarder, struct sbfd_session *session)
{
    const struct sbfd_target *target = &session->target;
    uint8_t datagram[sizeof(struct udp) + BFD_PACKET_LENGTH] = {0};
    struct udp *udp = (void *)datagram;
    struct problem ignored;
    put16(&udp->source, FIRST_SOURCE_PORT + session->discriminator % SOURCE_PORTS);
    put16(&udp->destination, SBFD_PORT);
    put16(&udp->length, sizeof(datagram));
    bfd_packet_write(
        (uint8_t *)(udp + 1),
        &(struct bfd_packet){.state = session->state == SBFD_UP ? BFD_UP : BFD_DOWN,
                             .diagnostic = session->state == SBFD_DOWN ? BFD_TIME_EXPIRED : 0,
                             .multiplier = MULTIPLIER,
                             .final = session->owes_final,
                             .demand = true,
                             .mine = session->discriminator,
                             .yours = target->discriminator,
                             .desired_tx = (uint32_t)(interval_of(session) / (MILLISECOND / 1000))});
    session->owes_final = false;
    probe_send(forwarder,
               &(struct probe){.kind = PROBE_DATAGRAM,
                               .vrf = forwarder->router->vrfs->config,
                               .source = ip_from6(&forwarder->router->address),
                               .target = ip_from6(&target->address),
                               .flow = 1 + session->discriminator % PROBE_FLOW_MAX,
                               .dscp = DSCP_CS6,
                               .segments = target->segments,
                               .segment_count = target->segment_count,
                               .identifier = SBFD_PORT,
                               .hop_limit = LINK_HOP_LIMIT,
                               .datagram = {datagram, sizeof(datagram)}},
               &ignored);
}

/* A silence counts only once three packets have gone into it, so a worker that was held up blames no path. */
static void on_timer(void *context)
{
    struct sbfd_session *session = context;
    struct sbfd *sbfd = session->sbfd;
    nanos now = sbfd->forwarder->now;
    if (now >= expiry_of(session))
        set_state(session, SBFD_DOWN);
    if (now >= session->next_send) {
        nanos interval = interval_of(session);
        if (session->state == SBFD_STARTING && !session->unanswered)
            session->last_heard = now;
        send_request(sbfd->forwarder, session);
        session->unanswered += session->unanswered < MULTIPLIER;
        session->next_send = now + interval - draw(sbfd) % (1 + interval / 4); /* RFC 5880 6.8.7 */
    }
    timer_set(&session->timer, time_earlier(session->next_send, expiry_of(session)));
}

static nanos run_timers(void *context, struct forwarder *forwarder)
{
    struct sbfd *sbfd = context;
    pthread_mutex_lock(&sbfd->lock);
    sbfd->forwarder = forwarder;
    timers_begin_round(&sbfd->timers, forwarder->now);
    for (size_t i = 0; !sbfd->has_stopped && i < SENT_PER_RUN_MAX && timers_run_next(&sbfd->timers); i++)
        continue;
    nanos next = sbfd->has_stopped ? NEVER : timers_next_due(&sbfd->timers);
    pthread_mutex_unlock(&sbfd->lock);
    return next;
}

static void run_by(struct sbfd_session *session, nanos time)
{
    struct sbfd *sbfd = session->sbfd;
    bool is_first = time < timers_next_due(&sbfd->timers);
    timer_set_by(&session->timer, time);
    if (is_first && sbfd->has_started)
        sbfd->node->host.wake_data_plane(sbfd->node->host.context);
}

/* A discriminator serves as its own hash. */
static struct sbfd_session *find_session(const struct sbfd *sbfd, uint32_t discriminator)
{
    const struct hash_table *all = &sbfd->by_discriminator;
    struct hash_link *link = hash_match(all->buckets[discriminator & all->mask], discriminator);
    return link ? caa_container_of(link, struct sbfd_session, by_discriminator) : NULL;
}

/* RFC 7880 7.3.3: a reflector that is out of service has been reached all the same, and wants fewer packets.
 */
static void hear(struct sbfd_session *session, const struct bfd_packet *answer, nanos now)
{
    session->reflector_interval = answer->required_rx * (MILLISECOND / 1000);
    if (answer->state == BFD_ADMIN_DOWN && session->reflector_interval < SLOW_INTERVAL)
        session->reflector_interval = SLOW_INTERVAL;
    session->owes_final |= answer->poll;
    session->last_heard = now;
    session->unanswered = 0;
    if (session->state == SBFD_UP)
        return;
    set_state(session, SBFD_UP);
    session->next_send = time_earlier(session->next_send, now + interval_of(session));
    run_by(session, session->next_send);
}

static enum reason take_answer(struct sbfd *sbfd, struct forwarder *forwarder,
                               const struct bfd_packet *answer)
{
    if (answer->demand)
        return DROP_SBFD_LOOP;
    if (answer->state != BFD_UP && answer->state != BFD_ADMIN_DOWN)
        return DROP_BFD_MALFORMED;
    pthread_mutex_lock(&sbfd->lock);
    struct sbfd_session *session = sbfd->has_stopped ? NULL : find_session(sbfd, answer->yours);
    bool fits = session && session->target.discriminator == answer->mine;
    if (fits && !forwarder_is_dry_run(forwarder))
        hear(session, answer, forwarder->now);
    pthread_mutex_unlock(&sbfd->lock);
    return fits ? REASON_COUNT : DROP_SBFD_DISCRIMINATOR;
}

static enum express_verdict receive(const struct express_lane *lane, struct forwarder *forwarder,
                                    const struct packet *packet, const struct ip_summary *ip)
{
    struct sbfd *sbfd = caa_container_of(lane, struct sbfd, lane);
    bool is_request = get16(&((const struct udp *)ip->payload.data)->destination) == SBFD_PORT;
    struct bfd_packet message;
    /* An answer may come from a router that IS-IS does not lead to, and its discriminators vouch for it. */
    if (is_request ? !sbfd_is_from_domain(forwarder->router, packet, ip) : !(packet->meta.flags & FROM_CORE))
        return EXPRESS_REFUSED;
    enum reason reason = !bfd_datagram_read(ip->payload, &message) ? DROP_BFD_MALFORMED
                         : message.authenticated                   ? DROP_BFD_AUTHENTICATION
                         : is_request ? sbfd_reflect(forwarder, &sbfd->answers, ip, &message)
                                      : take_answer(sbfd, forwarder, &message);
    if (reason != REASON_COUNT)
        forwarder_drop(forwarder, packet, reason);
    return EXPRESS_TAKEN;
}

static struct sbfd_session *session_new(struct sbfd *sbfd, const struct sbfd_target *target)
{
    struct sbfd_session *session = NEW(struct sbfd_session);
    session->sbfd = sbfd;
    session->target = *target;
    session->timer = timer_new(&sbfd->timers, on_timer, session);
    pthread_mutex_lock(&sbfd->lock);
    if (!sbfd->random)
        sbfd->random = sbfd->node->host.random(sbfd->node->host.context);
    do
        session->discriminator = (uint32_t)draw(sbfd);
    while (!session->discriminator || find_session(sbfd, session->discriminator));
    hash_insert(&sbfd->by_discriminator, &session->by_discriminator, session->discriminator);
    hash_grow(&sbfd->by_discriminator);
    run_by(session, 0);
    pthread_mutex_unlock(&sbfd->lock);
    return session;
}

enum sbfd_state sbfd_watch(struct sbfd *sbfd, const struct sbfd_target *target)
{
    size_t used = offsetof(struct sbfd_target, segments) + target->segment_count * sizeof(*target->segments);
    uint64_t hash = hash_bytes(0, target, used);
    struct sbfd_session *session = NULL;
    HASH_EACH_MATCH(link, &sbfd->by_target, hash)
        if (SAME(&caa_container_of(link, struct sbfd_session, by_target)->target, target))
            session = caa_container_of(link, struct sbfd_session, by_target);
    if (!session) {
        session = session_new(sbfd, target);
        hash_insert(&sbfd->by_target, &session->by_target, hash);
        hash_grow(&sbfd->by_target);
    }
    session->is_wanted = true;
    return SHARED_GET(session->state);
}

void sbfd_sweep(struct sbfd *sbfd)
{
    for (struct hash_link *link = hash_next(&sbfd->by_target, NULL), *next; link; link = next) {
        struct sbfd_session *session = caa_container_of(link, struct sbfd_session, by_target);
        next = hash_next(&sbfd->by_target, link);
        if (session->is_wanted) {
            session->is_wanted = false;
            continue;
        }
        hash_remove(&sbfd->by_target, link);
        pthread_mutex_lock(&sbfd->lock);
        hash_remove(&sbfd->by_discriminator, &session->by_discriminator);
        timer_stop(&session->timer);
        pthread_mutex_unlock(&sbfd->lock);
        free(session);
    }
}

uint64_t sbfd_changes(const struct sbfd *sbfd)
{
    return SHARED_GET(sbfd->changes);
}

static void *open_feature(struct node *node)
{
    struct sbfd *sbfd = NEW(struct sbfd);
    *sbfd = (struct sbfd){.lane = {receive}, .node = node, .lock = PTHREAD_MUTEX_INITIALIZER};
    hash_init(&sbfd->by_target, BUCKETS);
    hash_init(&sbfd->by_discriminator, BUCKETS);
    return sbfd;
}

static void adopt(void *context)
{
    struct sbfd *sbfd = context;
    const struct router *router = sbfd->node->router;
    SHARED_SET(router->state->sbfd, &sbfd->lane);
    sbfd->is_enabled = router->config->isis;
    punt_want(router, PUNT_SBFD, sbfd->is_enabled);
}

static void start(void *context)
{
    struct sbfd *sbfd = context;
    pthread_mutex_lock(&sbfd->lock);
    sbfd->has_started = true;
    if (sbfd->by_discriminator.count)
        sbfd->node->host.wake_data_plane(sbfd->node->host.context);
    pthread_mutex_unlock(&sbfd->lock);
}

static void stop(void *context)
{
    struct sbfd *sbfd = context;
    pthread_mutex_lock(&sbfd->lock);
    sbfd->has_stopped = true;
    pthread_mutex_unlock(&sbfd->lock);
}

static void close_feature(void *context)
{
    struct sbfd *sbfd = context;
    while (sbfd->by_target.count)
        sbfd_sweep(sbfd);
    hash_free(&sbfd->by_target);
    hash_free(&sbfd->by_discriminator);
    timers_free(&sbfd->timers);
    pthread_mutex_destroy(&sbfd->lock);
    free(sbfd);
}

static nanos longest_wait(void *context)
{
    nanos longest = 0;
    VECTOR_EACH(policy, &((struct sbfd *)context)->node->router->config->policies)
        if ((*policy)->liveness && (*policy)->liveness_interval * MILLISECOND > longest)
            longest = (*policy)->liveness_interval * MILLISECOND;
    return MULTIPLIER * longest;
}

static void *instance(void *context)
{
    return ((struct sbfd *)context)->is_enabled ? context : NULL;
}

const struct feature sbfd_feature = {
    .open = open_feature,
    .adopt = adopt,
    .start = start,
    .run_data_plane = run_timers,
    .longest_wait = longest_wait,
    .stop = stop,
    .close = close_feature,
    .instance = instance,
};
