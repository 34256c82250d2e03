#include "digest.h"

#include <nettle/hmac.h>
#include <nettle/nettle-meta.h>

#include "srv6d/packet/headers.h"

#define APAD 0x878fe1f3U /* RFC 5310 3.3 */

static const struct nettle_hash *const hashes[] = {
    [ISIS_HMAC_MD5] = &nettle_md5,        [ISIS_HMAC_SHA_1] = &nettle_sha1,
    [ISIS_HMAC_SHA_224] = &nettle_sha224, [ISIS_HMAC_SHA_256] = &nettle_sha256,
    [ISIS_HMAC_SHA_384] = &nettle_sha384, [ISIS_HMAC_SHA_512] = &nettle_sha512};

union hash_state {
    struct md5_ctx md5;
    struct sha1_ctx sha1;
    struct sha256_ctx sha256;
    struct sha512_ctx sha512;
};

struct isis_digest_head isis_digest_head(const struct isis_key *key)
{
    if (key->algorithm == ISIS_HMAC_MD5)
        return (struct isis_digest_head){{ISIS_METHOD_HMAC_MD5}, 1};
    return (struct isis_digest_head){{ISIS_METHOD_GENERIC, (uint8_t)(key->id >> 8), (uint8_t)key->id}, 3};
}

size_t isis_digest_length(const struct isis_key *key)
{
    return hashes[key->algorithm]->digest_size;
}

/* RFC 5310 3.3 (1): unlike plain HMAC, it hashes any secret that is longer than the digest. */
static struct bytes prepare_secret(const struct isis_key *key, uint8_t hashed[ISIS_DIGEST_LENGTH_MAX])
{
    const struct nettle_hash *hash = hashes[key->algorithm];
    struct bytes secret = {(const uint8_t *)key->secret, strlen(key->secret)};
    if (key->algorithm == ISIS_HMAC_MD5 || secret.length <= hash->digest_size)
        return secret;
    union hash_state state;
    hash->init(&state);
    hash->update(&state, secret.length, secret.data);
    hash->digest(&state, hash->digest_size, hashed);
    return (struct bytes){hashed, hash->digest_size};
}

/* The digest's own field counts as zeros in RFC 5304 2, and as Apad in RFC 5310 3.3. */
void isis_digest(struct bytes pdu, bool is_lsp, size_t digest_at, const struct isis_key *key, uint8_t *digest)
{
    const struct nettle_hash *hash = hashes[key->algorithm];
    uint8_t header[ISIS_LSP_HEADER_LENGTH], filling[ISIS_DIGEST_LENGTH_MAX], hashed[ISIS_DIGEST_LENGTH_MAX];
    size_t header_length = 0, after = digest_at + hash->digest_size;
    if (is_lsp) {
        memcpy(header, pdu.data, header_length = sizeof(header));
        put16(header + ISIS_LSP_LIFETIME_AT, 0);
        put16(header + ISIS_LSP_CHECKSUM_AT, 0);
    }
    for (size_t i = 0; i < sizeof(filling); i += sizeof(uint32_t))
        put32(filling + i, key->algorithm == ISIS_HMAC_MD5 ? 0 : APAD);
    struct bytes secret = prepare_secret(key, hashed);
    union hash_state outer, inner, state;
    hmac_set_key(&outer, &inner, &state, hash, secret.length, secret.data);
    hmac_update(&state, hash, header_length, header);
    hmac_update(&state, hash, digest_at - header_length, pdu.data + header_length);
    hmac_update(&state, hash, hash->digest_size, filling);
    hmac_update(&state, hash, pdu.length - after, pdu.data + after);
    hmac_digest(&outer, &inner, &state, hash, hash->digest_size, digest);
}
