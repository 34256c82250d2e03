/* Encapsulation templates, and the path MTU toward each SID that one of them ends at. */
#include "srv6d/dataplane/fib/tunnel.h"

#include <assert.h>

#include "srv6d/lib/retire.h"
#include "srv6d/lib/slab.h"

size_t tunnel_write_header(uint8_t out[TUNNEL_HEADER_MAX], const struct ip6_addr *list, size_t count,
                           bool reduced)
{
    struct ip6 *ip = (void *)out;
    *ip = (struct ip6){.next_header = PROTO_ROUTING, .destination = list[0]};
    size_t entries = reduced ? count - 1 : count;
    if (!entries)
        return sizeof(*ip);
    struct srh *srh = (void *)(ip + 1);
    *srh = (struct srh){.length = (uint8_t)(2 * entries),
                        .routing_type = ROUTING_TYPE_SRH,
                        .segments_left = (uint8_t)(count - 1),
                        .last_entry = (uint8_t)(entries - 1)};
    for (size_t i = 0; i < entries; i++)
        srh->segments[i] = list[count - 1 - i];
    return sizeof(*ip) + srh_length(srh);
}

static void take_header(struct tunnel *tunnel, const uint8_t *header, size_t length)
{
    tunnel->length = (uint16_t)length;
    tunnel->destination = ((const struct ip6 *)header)->destination;
    memcpy(tunnel->srh, header + sizeof(struct ip6), length - sizeof(struct ip6));
}

void tunnel_set_header(struct tunnel *tunnel, const struct ip6_addr *list, size_t count, bool reduced)
{
    uint8_t header[TUNNEL_HEADER_MAX];
    take_header(tunnel, header, tunnel_write_header(header, list, count, reduced));
}

struct tunnel_end *tunnel_end_find(const struct ordered_hash *ends, const struct ip6_addr *sid)
{
    uint64_t hash = ip6_hash(0, sid);
    ORDERED_HASH_EACH_MATCH(link, ends, hash) {
        struct tunnel_end *end = caa_container_of(link, struct tunnel_end, link);
        if (SAME(tunnel_end_sid(end), sid))
            return end;
    }
    return NULL;
}

/* `final` is NULL for a SID that stands for itself. */
static struct tunnel_end *end_get(struct ordered_hash *ends, const struct ip6_addr *sid,
                                  struct tunnel_end *final)
{
    struct tunnel_end *end = tunnel_end_find(ends, sid);
    if (!end) {
        end = slab_new(sizeof(*end));
        end->direct.end = final ? final : end;
        end->direct.length = sizeof(struct ip6);
        end->direct.destination = *sid;
        if (final)
            final->direct.references++;
        ordered_hash_insert(ends, &end->link, ip6_hash(0, sid));
    }
    end->direct.references++;
    return end;
}

struct tunnel_end *tunnel_end_hold(struct ordered_hash *ends, const struct ip6_addr *sid)
{
    return end_get(ends, sid, NULL);
}

void tunnel_end_release(struct ordered_hash *ends, struct tunnel_end *end)
{
    if (--end->direct.references)
        return;
    ordered_hash_remove(ends, &end->link);
    if (tunnel_end_final(end) != end)
        tunnel_end_release(ends, tunnel_end_final(end));
    retire_with(slab_free, end);
}

enum {
    COMPRESSED_FORMS_MAX = 128
};

/* RFC 9800 9.4: a quote shows the last container as some node on the way had left it. Gives their number. */
static size_t hold_compressed_forms(struct ordered_hash *ends, struct tunnel_end *last,
                                    const struct segment_list *list, struct ip6_addr form,
                                    struct tunnel_end **forms)
{
    size_t count = 0;
    while (count < COMPRESSED_FORMS_MAX && !SAME(&form, tunnel_end_sid(last))) {
        forms[count++] = end_get(ends, &form, tunnel_end_final(last));
        if (list->compression != COMPRESS_NEXT_CSID)
            break;
        form = csid_shift(&form, list->format.block_length, list->format.csid_length);
    }
    return count;
}

/* An SRH's length is a multiple of eight, so they are aligned. The first is that of the last SID. */
static struct tunnel_end **forms_of(const struct tunnel *tunnel)
{
    return (struct tunnel_end **)(tunnel->srh + tunnel->length - sizeof(struct ip6));
}

struct tunnel *tunnel_new(struct ordered_hash *ends, const struct segment_list *list,
                          const struct ip6_addr *sid, bool reduced)
{
    struct ip6_addr packed[POLICY_SEGMENTS_MAX + 1];
    struct tunnel_end *forms[1 + COMPRESSED_FORMS_MAX];
    uint8_t header[TUNNEL_HEADER_MAX];
    list = list ? list : &(const struct segment_list){0};
    assert(sid || list->segments);
    size_t count = segment_list_pack(list, sid, packed), form_count = 1;
    size_t length = tunnel_write_header(header, packed, count, reduced);
    forms[0] = end_get(ends, sid ? sid : &list->segments[list->count - 1], NULL);
    if (list->count)
        form_count += hold_compressed_forms(ends, forms[0], list, packed[count - 1], forms + 1);

    struct tunnel *tunnel =
        memory_new(sizeof(*tunnel) + length - sizeof(struct ip6) + form_count * sizeof(void *));
    tunnel->end = tunnel_end_final(forms[0]);
    tunnel->form_count = (uint8_t)form_count;
    take_header(tunnel, header, length);
    memcpy(forms_of(tunnel), forms, form_count * sizeof(void *));
    return tunnel;
}

struct tunnel *tunnel_direct(struct ordered_hash *ends, const struct ip6_addr *sid)
{
    return &end_get(ends, sid, NULL)->direct;
}

const struct ip6_addr *tunnel_last_sid(const struct tunnel *tunnel)
{
    return tunnel->form_count ? tunnel_end_sid(forms_of(tunnel)[0]) : &tunnel->destination;
}

void tunnel_free(struct ordered_hash *ends, struct tunnel *tunnel)
{
    if (!tunnel)
        return;
    if (!tunnel->form_count) {
        tunnel_end_release(ends, caa_container_of(tunnel, struct tunnel_end, direct));
        return;
    }
    for (size_t i = 0; i < tunnel->form_count; i++)
        tunnel_end_release(ends, forms_of(tunnel)[i]);
    retire(tunnel);
}

/* Twice the longest packet. To the expiry these bits are an eighth of a millisecond. */
#define MTU_BITS ((UINT64_C(1) << 17) - 1)

unsigned tunnel_end_mtu(const struct tunnel_end *end, nanos now)
{
    uint64_t word = SHARED_GET(end->path_mtu);
    return now < (nanos)(word & ~MTU_BITS) ? word & MTU_BITS : 0;
}

nanos tunnel_end_mtu_expiry(const struct tunnel_end *end)
{
    return (nanos)(SHARED_GET(end->path_mtu) & ~MTU_BITS);
}

void tunnel_end_forget_mtu(struct tunnel_end *end)
{
    SHARED_SET(end->path_mtu, 0);
}

bool tunnel_end_lower_mtu(struct tunnel_end *end, unsigned mtu, nanos now, nanos lifetime)
{
    /* Two workers may race here. If the higher value wins, the next error lowers it again. */
    unsigned known = tunnel_end_mtu(end, now);
    mtu = mtu < IP6_MIN_MTU ? IP6_MIN_MTU : mtu > MTU_BITS ? MTU_BITS : mtu;
    if (known && known <= mtu)
        return false;
    SHARED_SET(end->path_mtu, ((now + lifetime) & ~MTU_BITS) | mtu);
    return true;
}

struct tunnel_end *tunnel_end_next_learned(const struct ordered_hash *ends, const struct tunnel_end *end)
{
    for (struct hash_link *link = ordered_hash_next(ends, end ? &end->link : NULL); link;
         link = ordered_hash_next(ends, link)) {
        struct tunnel_end *next = caa_container_of(link, struct tunnel_end, link);
        if (SHARED_GET(next->path_mtu))
            return next;
    }
    return NULL;
}

void tunnel_ends_forget_mtus(struct ordered_hash *ends)
{
    for (struct tunnel_end *end = NULL; (end = tunnel_end_next_learned(ends, end));)
        tunnel_end_forget_mtu(end);
}
