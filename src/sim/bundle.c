/* The LACP of a stand-in host. */
#include "bundle.h"

#include "srv6d/proto/lacp/machine.h"

static bool is_heard(const struct sim_site *site)
{
    return site->host && sim_link_has_carrier(site->host->link) &&
           site->router->sim->now < site->member.heard + LACP_TIMEOUT;
}

static bool is_other_link(const struct sim_site *site, const struct sim_site *other)
{
    return other->has_lacp && other->host != site->host && !IS_ZERO(&site->esi) &&
           SAME(&site->esi, &other->esi);
}

bool sim_bundle_uses(const struct sim_site *site)
{
    return !site->has_lacp || (site->member.is_in_use && is_heard(site));
}

struct sim_end *sim_bundle_outlet(const struct sim_site *site)
{
    if (sim_bundle_uses(site))
        return site->host;
    VECTOR_EACH(other, &site->router->sim->sites)
        if (is_other_link(site, *other) && sim_bundle_uses(*other))
            return (*other)->host;
    return NULL;
}

static bool fits_bundle(const struct sim_site *site, const struct sim_member *member)
{
    VECTOR_EACH(each, &site->router->sim->sites) {
        const struct sim_member *other = &(*each)->member;
        if (is_other_link(site, *each) && is_heard(*each) && other->is_selected &&
            (!SAME(&other->system, &member->system) || other->key != member->key))
            return false;
    }
    return true;
}

static struct lacp_end own_end(const struct sim_site *site)
{
    uint64_t link = hash_text(hash_text(0, site->end->node), site->end->device);
    struct lacp_end own = {.system = {{0x06}}, .state = LACP_SHORT_TIMEOUT | LACP_AGGREGATES};
    put32(own.system.bytes + 2,
          (uint32_t)(IS_ZERO(&site->esi) ? link : hash_bytes(0, &site->esi, sizeof(site->esi))));
    put16(&own.key, 1);
    put16(&own.port, 1 + link % UINT16_MAX);
    return own;
}

/* Gives what the host now knows of the link. */
static struct sim_member answer(const struct sim_site *site, const struct lacp_pdu *heard)
{
    struct sim_member member = {heard->actor.system, get16(&heard->actor.key),
                                .heard = site->router->sim->now};
    struct lacp_pdu pdu = {own_end(site), heard->actor};
    uint8_t frame[sizeof(struct ethernet) + LACP_PDU_LENGTH];
    struct ethernet *header = (void *)frame;
    member.is_selected = fits_bundle(site, &member);
    member.is_in_use = member.is_selected && heard->actor.state & LACP_IN_SYNC &&
                       lacp_ends_match(&heard->partner, &pdu.actor);
    pdu.actor.state |= (member.is_selected ? LACP_IN_SYNC : 0) |
                       (member.is_in_use ? LACP_COLLECTING | LACP_DISTRIBUTING : 0);
    *header = (struct ethernet){.destination = slow_protocols_group, .source = pdu.actor.system};
    put16(&header->type, ETHER_SLOW_PROTOCOL);
    lacp_pdu_write(frame + sizeof(*header), &pdu);
    sim_end_send(site->host, (struct bytes){frame, sizeof(frame)});
    return member;
}

bool sim_bundle_receive(struct sim_end *end, struct bytes frame)
{
    struct lacp_pdu pdu;
    const struct sim_site *first = NULL;
    if (frame.length < sizeof(struct ethernet) ||
        get16(&((const struct ethernet *)frame.data)->type) != ETHER_SLOW_PROTOCOL ||
        lacp_frame_read(bytes_from(frame, sizeof(struct ethernet)), &pdu) != LACP_FRAME_PDU)
        return false;
    VECTOR_EACH(each, &end->link->sim->sites) {
        struct sim_site *site = *each;
        if (site->host == end && site->has_lacp) {
            site->member = first ? first->member : answer(site, &pdu);
            first = site;
        }
    }
    return first;
}
