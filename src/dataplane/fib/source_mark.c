/* The mark in the outer source of an EVI's frames, by which other PEs learn where a MAC is. */
#include "srv6d/dataplane/fib/router.h"

enum {
    MARKED = 0x8000,
    MARK_BITS = 16
};

uint16_t esi_mark(const struct esi *esi)
{
    /* FNV-1a, folded. Other PEs compute it too, so it must never change. */
    uint32_t hash = 2166136261U;
    for (size_t i = 0; i < sizeof(esi->bytes); i++)
        hash = (hash ^ esi->bytes[i]) * 16777619U;
    uint16_t mark = (uint16_t)(hash ^ hash >> 16) | MARKED;
    return mark == MARKED ? MARKED + 1 : mark;
}

uint16_t source_mark(const struct ip6_addr *source)
{
    uint16_t last = get16(source->bytes + 14);
    return last & MARKED ? last : 0;
}

struct ip6_addr evi_outer_source(const struct router *router, const struct evi *evi, const struct port *from)
{
    const struct sid *sid = SHARED_GET(evi->source);
    if (!sid)
        return router->address;
    struct ip6_addr source = *SHARED_GET(sid->routable);
    if (evi->learns_remote && sid->length + SHARED_GET(sid->shift) <= 128 - MARK_BITS)
        put16(source.bytes + 14, from->segment ? esi_mark(&from->segment->config->esi) : MARKED);
    return source;
}

struct mac_location evi_location_behind(const struct evi *evi, const struct ip6_addr *marked_source)
{
    uint16_t mark = source_mark(marked_source);
    if (mark != MARKED) {
        VECTOR_EACH(alias, &evi->config->aliases)
            if (esi_mark(&alias->esi) == mark)
                return (struct mac_location){.place = MAC_AT_ESI, .esi = alias->esi};
        VECTOR_EACH(port, &evi->ports)
            if ((*port)->segment && esi_mark(&(*port)->segment->config->esi) == mark)
                return evi_location_of(*port);
    }
    struct mac_location location = {.place = MAC_AT_SID, .sid = *marked_source};
    put16(location.sid.bytes + 14, 0);
    return location;
}
