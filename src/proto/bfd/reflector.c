/* The reflector of seamless BFD (RFC 7880 7.2, RFC 7881 6). */
#include "reflector.h"

#include "srv6d/dataplane/origin/origin.h"
#include "srv6d/packet/network_control.h"
#include "srv6d/proto/bfd/seamless.h"

enum {
    ANSWERS_PER_SECOND = 200000,
    BURST = 8192,
    REQUIRED_INTERVAL = 1000 /* microseconds */
};

uint32_t sbfd_discriminator(const struct ip6_addr *address)
{
    uint32_t folded = 0;
    for (size_t i = 0; i < sizeof(address->bytes); i += sizeof(folded))
        folded ^= get32(address->bytes + i);
    return folded ? folded : UINT32_MAX;
}

/* RFC 7881 7. A router of another area may be hidden behind a summary or the default route. */
bool sbfd_is_from_domain(const struct router *router, const struct packet *packet,
                         const struct ip_summary *ip)
{
    if (!vrf_is_default(packet->meta.vrf) || !(packet->meta.flags & FROM_CORE) || !ip_is_unicast(&ip->source))
        return false;
    const struct route *back = vrf_lookup(router->vrfs, &ip->source);
    return back &&
           (back->paths[0]->origin == ORIGIN_ISIS || domain_has_member(&router->state->domain, &ip->source));
}

enum reason sbfd_reflect(struct forwarder *forwarder, struct rate *rate, const struct ip_summary *ip,
                         const struct bfd_packet *request)
{
    const struct udp *ports = (const void *)ip->payload.data;
    const size_t length = sizeof(struct udp) + BFD_PACKET_LENGTH;
    unsigned family = ip->source.family;
    /* Two reflectors must not keep one packet going between them (RFC 7880 appendix A). */
    if (!request->demand || get16(&ports->source) == SBFD_PORT)
        return DROP_SBFD_LOOP;
    if (request->yours != sbfd_discriminator(&forwarder->router->address))
        return DROP_SBFD_DISCRIMINATOR;
    EXPLAIN(forwarder, "bfd", "is reflected");
    if (forwarder_is_dry_run(forwarder))
        return REASON_COUNT;
    if (!rate_allows(rate, forwarder->now, ANSWERS_PER_SECOND, BURST))
        return DROP_SBFD_RATE_LIMITED;
    struct packet *answer = origin_new(forwarder, family, length);
    if (!answer)
        return REASON_COUNT;
    struct udp *udp = (void *)origin_payload(answer, family);
    *udp = (struct udp){.source = ports->destination, .destination = ports->source};
    put16(&udp->length, length);
    bfd_packet_write((uint8_t *)(udp + 1), &(struct bfd_packet){.state = BFD_UP,
                                                                .multiplier = request->multiplier,
                                                                .final = request->poll,
                                                                .mine = request->yours,
                                                                .yours = request->mine,
                                                                .desired_tx = request->desired_tx,
                                                                .required_rx = REQUIRED_INTERVAL});
    origin_seal(forwarder, answer,
                (struct ip_fields){.source = ip->destination,
                                   .destination = ip->source,
                                   .protocol = PROTO_UDP,
                                   .hop_limit = LINK_HOP_LIMIT});
    network_control_mark(answer->data);
    forwarder_count(forwarder, OUTCOME_SBFD_REFLECTED, 1);
    origin_send(forwarder, answer, forwarder->router->vrfs, NULL);
    return REASON_COUNT;
}
