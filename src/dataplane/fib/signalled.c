/* Chooses among the remote PEs that BGP has signalled for a service. */
#include "srv6d/dataplane/fib/signalled.h"

const struct peer_config election_pending;

const struct remote_attachment *remotes_find(const struct evi_remotes *remotes, const struct esi *esi)
{
    if (!remotes || !remotes->attachments.count)
        return NULL;
    size_t low = 0;
    for (size_t high = remotes->attachments.count; low < high;) {
        size_t middle = (low + high) / 2;
        if (memcmp(&remotes->attachments.items[middle].esi, esi, sizeof(*esi)) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return remotes->attachments.items + low;
}

/* RFC 7432 8.4 and 14.1. The highest hash wins, so that losing a PE moves only the flows that it had. */
const struct ip6_addr *remotes_choose(const struct evi_remotes *remotes, const struct esi *esi, uint16_t tag,
                                      const struct mac_entry *entry, uint64_t flow)
{
    pe_id advertiser = entry ? entry->advertiser : 0;
    const struct ip6_addr *best = NULL, *primary = NULL, *announced = NULL;
    bool single_active = false;
    uint64_t best_score = 0;
    size_t count = 0;
    REMOTES_EACH(attachment, remotes, esi)
    {
        single_active |= attachment->single_active;
        if (IS_ZERO(&attachment->sid)) {
            announced = entry && attachment->pe == advertiser ? &entry->location.sid : announced;
        } else if (remotes_serves(attachment, tag)) {
            uint64_t score = ip6_hash(flow, &attachment->sid);
            best = score >= best_score ? &attachment->sid : best;
            best_score = score >= best_score ? score : best_score;
            primary = attachment->pe == advertiser ? &attachment->sid : primary;
            count++;
        }
    }
    if (!count) /* the route for the EVI is optional */
        return announced;
    return !single_active || count == 1 ? best : primary;
}

bool remotes_flood_sid(const struct evi_remotes *remotes, const struct remote_flood *flood,
                       const struct esi *from, struct ip6_addr *sid)
{
    *sid = flood->sid;
    if (!from || !flood->argument_length)
        return true;
    REMOTES_EACH(attachment, remotes, from)
    {
        if (attachment->pe != flood->pe || !attachment->argument_length)
            continue;
        *sid = ip6_from_bits(ip6_to_bits(sid) | ip6_to_bits(&attachment->argument) >> flood->argument_offset);
        return attachment->argument_length == flood->argument_length;
    }
    return true;
}
