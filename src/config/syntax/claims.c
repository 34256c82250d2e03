/* Finds what a config says twice: the first line to claim some bytes keeps them. */
#include "srv6d/config/syntax/claims.h"

const struct claim *claim_find(const struct hash_table *claims, const void *scope, const void *bytes,
                               size_t length)
{
    uint64_t hash = hash_bytes(hash_mix(0, (uintptr_t)scope), bytes, length);
    HASH_EACH_MATCH(link, claims, hash) {
        const struct claim *claim = caa_container_of(link, struct claim, link);
        if (claim->scope == scope && claim->length == length && !memcmp(claim->bytes, bytes, length))
            return claim;
    }
    return NULL;
}

const struct claim *claim_make(struct hash_table *claims, const void *scope, const void *bytes, size_t length,
                               line_id line, void *holder)
{
    const struct claim *earlier = claim_find(claims, scope, bytes, length);
    if (earlier)
        return earlier;
    struct claim *claim = memory_new(sizeof(*claim) + length);
    *claim = (struct claim){.scope = scope, .line = line, .holder = holder, .length = length};
    memcpy(claim->bytes, bytes, length);
    hash_grow(claims);
    hash_insert(claims, &claim->link, hash_bytes(hash_mix(0, (uintptr_t)scope), bytes, length));
    return NULL;
}

void claims_free(struct hash_table *claims)
{
    for (struct hash_link *link = hash_next(claims, NULL), *next; link; link = next) {
        next = hash_next(claims, link);
        free(link);
    }
    hash_free(claims);
}
