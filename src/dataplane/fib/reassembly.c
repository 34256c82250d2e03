/* Puts fragments together, in bounded memory and time (RFC 8200 4.5, RFC 791). */
#include "srv6d/dataplane/fib/reassembly.h"

#include <stdlib.h>

#include "srv6d/lib/memory.h"

void reassembly_init(struct reassembly *reassembly)
{
    memset(reassembly, 0, sizeof(*reassembly));
    pthread_mutex_init(&reassembly->lock, NULL);
    reassembly->deadline = NEVER;
}

/* Says how many fragments it held. */
static size_t give_up(struct datagram **slot)
{
    size_t fragments = *slot ? (*slot)->fragments : 0;
    free(*slot);
    *slot = NULL;
    return fragments;
}

void reassembly_free(struct reassembly *reassembly)
{
    for (size_t i = 0; i < REASSEMBLIES_MAX; i++)
        give_up(&reassembly->datagrams[i]);
    pthread_mutex_destroy(&reassembly->lock);
}

/* The datagram's slot; for a new one a free slot, else that of the oldest. */
static struct datagram **slot_for(struct reassembly *reassembly, const struct datagram_key *key, nanos now,
                                  size_t *discarded)
{
    struct datagram **spare = reassembly->datagrams;
    for (struct datagram **slot = spare; slot < reassembly->datagrams + REASSEMBLIES_MAX; slot++) {
        if (*slot && SAME(&(*slot)->key, key))
            return slot;
        if (*spare && (!*slot || (*slot)->expires < (*spare)->expires))
            spare = slot;
    }
    *discarded = give_up(spare);
    *spare = memset(memory_resize(NULL, sizeof(**spare)), 0, offsetof(struct datagram, payload));
    (*spare)->key = *key;
    (*spare)->expires = now + REASSEMBLY_SECONDS * SECOND;
    return spare;
}

/* RFC 8200 4.5: fragments that overlap, or that disagree about the end, spoil the whole datagram. */
static bool fill(struct datagram *datagram, const struct fragment *fragment)
{
    size_t end = fragment->offset + fragment->payload.length;
    if ((datagram->has_last && end > datagram->end) || (!fragment->more && end < datagram->end))
        return false;
    for (size_t block = fragment->offset / 8; block < (end + 7) / 8; block++) {
        if (datagram->filled[block / 8] & 1 << block % 8)
            return false;
        datagram->filled[block / 8] |= (uint8_t)(1 << block % 8);
    }
    memcpy(datagram->payload + fragment->offset, fragment->payload.data, fragment->payload.length);
    if (!fragment->offset) {
        memcpy(datagram->headers, fragment->headers.data, fragment->headers.length);
        datagram->header_length = fragment->headers.length;
    }
    datagram->fragments++;
    datagram->received += fragment->payload.length;
    datagram->end = end > datagram->end ? end : datagram->end;
    datagram->has_last |= !fragment->more;
    return true;
}

static bool is_possible(const struct fragment *fragment)
{
    size_t length = fragment->payload.length;
    return length && !(fragment->more && length % 8) && fragment->offset + length <= IP_LENGTH_MAX &&
           fragment->headers.length <= sizeof((struct datagram){0}.headers);
}

struct reassembly_result reassembly_add(struct reassembly *reassembly, const struct fragment *fragment,
                                        nanos now)
{
    if (!is_possible(fragment))
        return (struct reassembly_result){.verdict = FRAGMENT_INVALID};
    struct reassembly_result result = {.verdict = FRAGMENT_KEPT};
    pthread_mutex_lock(&reassembly->lock);
    struct datagram **slot = slot_for(reassembly, &fragment->key, now, &result.discarded);
    if (!fill(*slot, fragment)) {
        result.verdict = FRAGMENT_OVERLAPS;
        result.discarded = give_up(slot);
    } else if ((*slot)->has_last && (*slot)->received == (*slot)->end) {
        result.verdict = FRAGMENT_COMPLETED;
        result.whole = *slot;
        *slot = NULL;
    }
    result.starts_timer = reassembly->deadline == NEVER;
    reassembly->deadline = time_earlier(reassembly->deadline, now + REASSEMBLY_SECONDS * SECOND);
    pthread_mutex_unlock(&reassembly->lock);
    return result;
}

size_t reassembly_expire(struct reassembly *reassembly, nanos now, nanos *deadline)
{
    size_t fragments = 0;
    pthread_mutex_lock(&reassembly->lock);
    if (reassembly->deadline <= now) {
        reassembly->deadline = NEVER;
        for (size_t i = 0; i < REASSEMBLIES_MAX; i++) {
            struct datagram **slot = &reassembly->datagrams[i];
            if (*slot && (*slot)->expires <= now)
                fragments += give_up(slot);
            else if (*slot)
                reassembly->deadline = time_earlier(reassembly->deadline, (*slot)->expires);
        }
    }
    *deadline = time_earlier(*deadline, reassembly->deadline);
    pthread_mutex_unlock(&reassembly->lock);
    return fragments;
}
