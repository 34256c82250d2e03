/* RFC 8326: the community by which a route says that it is about to go. */
#pragma once

#include "srv6d/proto/bgp/wire/attributes.h"

#define GRACEFUL_SHUTDOWN (&(const struct community){COMMUNITY_STANDARD, {0xff, 0xff, 0x00, 0x00}})

static inline bool bgp_attributes_are_shutting_down(const struct bgp_attributes *attributes)
{
    return bgp_attributes_have(attributes, GRACEFUL_SHUTDOWN);
}

/* RFC 8326 4.2. An external peer is not sent the preference. */
static inline void bgp_draft_shut_down(struct bgp_draft *draft)
{
    bgp_draft_add_communities(draft, GRACEFUL_SHUTDOWN, 1);
    draft->values.local_pref = 0;
}

/*
 * RFC 8326 4.1. It comes after the filters, so that no preference of theirs holds the traffic. The community
 * is put back if they have deleted it, or a later filter would be free to set one.
 */
static inline void bgp_draft_heed_shutdown(struct bgp_draft *draft, const struct bgp_attributes *unfiltered)
{
    if (bgp_attributes_are_shutting_down(unfiltered))
        bgp_draft_shut_down(draft);
    struct bytes list = draft->parts[PART_COMMUNITIES];
    for (struct bytes item; bytes_take(&list, COMMUNITY_STANDARD, &item);)
        if (!memcmp(item.data, GRACEFUL_SHUTDOWN->bytes, COMMUNITY_STANDARD))
            draft->values.local_pref = 0;
}
