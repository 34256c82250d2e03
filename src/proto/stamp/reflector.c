/* Admits, counts and answers STAMP requests. */
#include "reflector.h"

#include "extensions.h"
#include "srv6d/dataplane/forward/ip.h"
#include "srv6d/dataplane/origin/origin.h"
#include "srv6d/dataplane/origin/path_lookup.h"
#include "srv6d/oam/probe/probe.h"
#include "srv6d/oam/validation/responder.h"

enum {
    SESSION_SETS = 1024,
    SESSION_WAYS = 4,
    LINK_BUCKETS = 16,
    /* Requests a second on a link: twice what the shortest `measure-interval` sends. */
    LINK_RATE = 2000,
    LINK_BURST = 200,
    SYSTEM_PORTS = 1024,
};

struct reflector_session {
    uint64_t key; /* a hash of what identifies it */
    nanos used_at;
    uint32_t replies;
};

struct request_in {
    const struct packet *packet;
    const struct ip_summary *ip;
    const struct udp *udp;
    struct bytes payload;
    bool is_from_link;
};

static uint64_t link_hash(uint32_t port_id)
{
    return hash_mix(0, port_id);
}

static struct reflector_link *find_link(const struct reflector *reflector, uint32_t port_id)
{
    HASH_EACH_MATCH(each, &reflector->links, link_hash(port_id)) {
        struct reflector_link *link = caa_container_of(each, struct reflector_link, in_table);
        if (link->port_id == port_id)
            return link;
    }
    return NULL;
}

static bool is_from_link(const struct packet *packet, const struct ip_summary *ip)
{
    const struct packet_meta *meta = &packet->meta;
    return meta->in_port && meta->in_port->vrf == meta->vrf &&
           !(meta->flags & (DECAPSULATED | SOURCE_ROUTED)) && address_is_on_link(meta->in_port, &ip->source);
}

/* A tunnel's source is mostly a service SID, where `allow` may name the router's address. */
static bool allows_tunnel_head(const struct router *router, const struct ip_addr *source)
{
    const struct domain_router *head = domain_router_at(&router->state->domain, source);
    return responder_allows(router, source) || (head && responder_allows(router, &head->ip6));
}

/* The bucket that a request draws on, or NULL if it is not admitted. A link's neighbor has one of its own, so
 * that nobody else can make the link look lossy. */
static struct rate *bucket_on_link(struct reflector_link *link, const struct router *router,
                                   const struct request_in *request)
{
    const struct validation_config *validation = &router->config->validation;
    const struct port_config *port = request->packet->meta.in_port->config;
    if (!SAME(&link->neighbor, &request->ip->source))
        return port->stamp.measure ? &link->others_rate : NULL;
    return port->stamp.measure || (validation->enable && validation->allows_isis) ? &link->neighbor_rate
                                                                                  : NULL;
}

/* In a VPN the addresses are the customer's, so it is the PE that must be allowed, and must be the sender. */
static struct rate *bucket_from_afar(struct reflector *reflector, const struct router *router,
                                     const struct request_in *request)
{
    const struct packet_meta *meta = &request->packet->meta;
    if (!router->config->validation.enable)
        return NULL;
    if (meta->flags & FROM_CORE)
        return responder_allows(router, &request->ip->source) ? &reflector->core_rate : NULL;
    return meta->flags & FROM_TUNNEL_HEAD && allows_tunnel_head(router, &meta->next_hop)
               ? &reflector->vpn_rate
               : NULL;
}

/* Another reflector's reply, or an echo of ours, would go to and fro for ever. */
static bool is_reflection(const struct request_in *request)
{
    const struct stamp_packet *test = (const void *)request->payload.data;
    return get16(&request->udp->source) < SYSTEM_PORTS && !IS_ZERO(&test->received);
}

/* REASON_COUNT if the request is to be answered. */
static enum reason admit(struct reflector *reflector, struct reflector_link *link,
                         const struct forwarder *forwarder, struct request_in *request)
{
    const struct router *router = forwarder->router;
    struct rate *on_link = link ? bucket_on_link(link, router, request) : NULL;
    struct rate *bucket = on_link ? on_link : bucket_from_afar(reflector, router, request);
    unsigned rate = router->config->validation.rate;
    if (!bucket)
        return DROP_STAMP_NOT_ALLOWED;
    if (request->packet->segment_size || !stamp_payload_of(request->ip, &request->payload) ||
        !get16(&request->udp->source) || !ip_is_unicast(&request->ip->source))
        return DROP_STAMP_MALFORMED;
    if (is_reflection(request))
        return DROP_STAMP_LOOP;
    if (forwarder_is_dry_run(forwarder) ||
        rate_allows(bucket, forwarder->now, on_link ? LINK_RATE : rate, on_link ? LINK_BURST : rate))
        return REASON_COUNT;
    return DROP_STAMP_RATE_LIMITED;
}

/* RFC 8972 3. With an SSID the source port does not count, so that one session can try many paths. */
static uint64_t session_key(const struct router *router, const struct request_in *request)
{
    const struct stamp_packet *test = (const void *)request->payload.data;
    const struct packet_meta *meta = &request->packet->meta;
    uint64_t key = hash_text(router->flow_seed, meta->vrf->config->name);
    key = hash_mix(key, request->is_from_link ? meta->in_port->id : 0);
    key = hash_bytes(key, request->ip->source.bytes, sizeof(request->ip->source.bytes));
    key = hash_bytes(key, request->ip->destination.bytes, sizeof(request->ip->destination.bytes));
    return hash_mix(key,
                    get16(&test->ssid) ? (uint32_t)get16(&test->ssid) << 16 : get16(&request->udp->source));
}

static uint32_t count_reply(struct reflector *reflector, uint64_t key, bool is_first, nanos now)
{
    if (!reflector->sessions)
        reflector->sessions = memory_new(sizeof(*reflector->sessions) * SESSION_SETS * SESSION_WAYS);
    struct reflector_session *set = reflector->sessions + key % SESSION_SETS * SESSION_WAYS, *session = set;
    for (size_t way = 1; way < SESSION_WAYS && session->key != key; way++)
        if (set[way].key == key || set[way].used_at < session->used_at)
            session = &set[way];
    if (session->key != key || is_first)
        *session = (struct reflector_session){.key = key};
    session->used_at = now;
    return session->replies++;
}

/* RFC 5082: with that hop limit, the request cannot have come from beyond the link. */
static void heed_note(struct reflector *reflector, struct reflector_link *link,
                      const struct request_in *request, const struct stamp_note *note, nanos now)
{
    if (!link || !note || !SAME(&link->neighbor, &request->ip->source) ||
        request->ip->hop_limit != LINK_HOP_LIMIT)
        return;
    bool stood = link->request.stands;
    link->request =
        (struct penalty_request){note->flags & STAMP_NOTE_PENALTY, now, get16(&note->hold_seconds) * SECOND};
    if (link->request.stands != stood) {
        SHARED_SET(reflector->has_news, true);
        reflector->host->wake(reflector->host->context);
    }
}

/* RFC 8762 4.3.1 */
static void write_reply(struct udp *udp, const struct request_in *request, uint32_t sequence, nanos time)
{
    const struct stamp_packet *test = (const void *)request->payload.data;
    struct stamp_packet *reply = (void *)(udp + 1);
    *udp = (struct udp){.source = request->udp->destination,
                        .destination = request->udp->source,
                        .length = request->udp->length};
    *reply = (struct stamp_packet){.ssid = test->ssid,
                                   .sender_sequence = test->sequence,
                                   .sender_sent = test->sent,
                                   .sender_error_estimate = test->error_estimate,
                                   .sender_ttl = request->ip->hop_limit};
    put32(&reply->sequence, sequence);
    stamp_set_sent(reply, time);
    reply->received = reply->sent; /* a batch has one time */
}

static void send_reply(struct forwarder *forwarder, struct packet *reply, const struct request_in *request,
                       const struct reflection *reflection)
{
    const struct packet_meta *meta = &request->packet->meta;
    const struct ip_addr *sender = &request->ip->source;
    origin_seal(forwarder, reply,
                (struct ip_fields){reflection->source, *sender, PROTO_UDP, LINK_HOP_LIMIT,
                                   request->ip->dont_fragment, 0});
    ip_set_dscp(reply->data, reflection->dscp);
    if (sender->family == FAMILY_IP6)
        probe_reflect_flow(reply, request->packet);
    forwarder_count(forwarder, OUTCOME_STAMP_REFLECTED, 1);
    if (reflection->stays_on_link)
        origin_send_on_link(forwarder, reply, meta->in_port);
    else
        origin_send(forwarder, reply, origin_return_vrf(meta, meta->vrf, sender),
                    request->is_from_link ? meta->in_port : NULL);
}

static void reflect(struct reflector *reflector, struct reflector_link *link, struct forwarder *forwarder,
                    const struct request_in *request)
{
    const struct stamp_packet *test = (const void *)request->payload.data;
    unsigned family = request->ip->source.family;
    struct packet *reply = origin_new(forwarder, family, sizeof(struct udp) + request->payload.length);
    if (!reply)
        return;
    struct udp *udp = (void *)origin_payload(reply, family);
    uint8_t *copy = memcpy(udp + 1, test, request->payload.length);
    struct reflection reflection = {.request = request->packet,
                                    .is_from_link = request->is_from_link,
                                    .is_counted = get16(&test->ssid),
                                    .source = request->ip->destination,
                                    .dscp = ip_traffic_class(request->packet->data) >> DSCP_SHIFT,
                                    .stays_on_link = link};
    stamp_answer_tlvs(&reflection, copy + sizeof(*test), request->payload.length - sizeof(*test));
    heed_note(reflector, link, request, reflection.note, forwarder->now);
    if (reflection.wants_no_reply) {
        forwarder_drop(forwarder, request->packet, DROP_STAMP_ONE_WAY);
        return;
    }
    uint32_t sequence = count_reply(reflector, session_key(forwarder->router, request),
                                    !get32(&test->sequence), forwarder->now);
    write_reply(udp, request, sequence, reflector->host->epoch(reflector->host->context) + forwarder->now);
    send_reply(forwarder, reply, request, &reflection);
}

static enum express_verdict receive(const struct express_lane *lane, struct forwarder *forwarder,
                                    const struct packet *packet, const struct ip_summary *ip)
{
    struct reflector *reflector = caa_container_of(lane, struct reflector, lane);
    struct request_in request = {.packet = packet,
                                 .ip = ip,
                                 .udp = (const void *)ip->payload.data,
                                 .is_from_link = is_from_link(packet, ip)};
    pthread_mutex_lock(&reflector->lock);
    struct reflector_link *link =
        request.is_from_link ? find_link(reflector, packet->meta.in_port->id) : NULL;
    enum reason refusal = admit(reflector, link, forwarder, &request);
    if (refusal == REASON_COUNT && !forwarder_is_dry_run(forwarder))
        reflect(reflector, link, forwarder, &request);
    pthread_mutex_unlock(&reflector->lock);
    if (refusal == DROP_STAMP_NOT_ALLOWED)
        return EXPRESS_REFUSED;
    if (refusal == REASON_COUNT)
        EXPLAIN(forwarder, "stamp", "is reflected");
    else
        forwarder_drop(forwarder, packet, refusal);
    return EXPRESS_TAKEN;
}

void reflector_init(struct reflector *reflector, const struct node_host *host)
{
    *reflector = (struct reflector){.lane = {receive}, .host = host, .lock = PTHREAD_MUTEX_INITIALIZER};
    hash_init(&reflector->links, LINK_BUCKETS);
}

void reflector_free(struct reflector *reflector)
{
    hash_free(&reflector->links);
    free(reflector->sessions);
}

void reflector_add_link(struct reflector *reflector, struct reflector_link *link)
{
    pthread_mutex_lock(&reflector->lock);
    hash_insert(&reflector->links, &link->in_table, link_hash(link->port_id));
    hash_grow(&reflector->links);
    pthread_mutex_unlock(&reflector->lock);
}

void reflector_remove_link(struct reflector *reflector, struct reflector_link *link)
{
    pthread_mutex_lock(&reflector->lock);
    hash_remove(&reflector->links, &link->in_table);
    pthread_mutex_unlock(&reflector->lock);
}

void reflector_set_neighbor(struct reflector *reflector, struct reflector_link *link,
                            const struct ip_addr *neighbor)
{
    pthread_mutex_lock(&reflector->lock);
    link->neighbor = *neighbor;
    link->request = (struct penalty_request){0};
    pthread_mutex_unlock(&reflector->lock);
}

struct penalty_request reflector_review_request(struct reflector *reflector, struct reflector_link *link,
                                                nanos since, nanos now)
{
    pthread_mutex_lock(&reflector->lock);
    if (link->request.heard_at < since)
        link->request.heard_at = since;
    link->request.stands &= now < link->request.heard_at + link->request.hold;
    struct penalty_request request = link->request;
    pthread_mutex_unlock(&reflector->lock);
    return request;
}
