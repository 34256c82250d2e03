/* The path MTUs toward the destinations of this node's own IPv6 packets (RFC 8201). */
#include "srv6d/dataplane/fib/path_mtu.h"

#include "srv6d/packet/headers.h"

/* So that one customer's forged errors leave most of the cache to the others. */
enum {
    SETS_PER_VRF = PATH_MTU_SETS / 8
};

struct place {
    size_t set;
    uint16_t fingerprint;
};

/* A VRF goes by its name, which a reload does not change. */
static struct place place_of(const struct vrf_config *vrf, const struct ip6_addr *destination)
{
    uint64_t of_vrf = hash_text(0, vrf->name), hash = hash_mix(ip6_hash(of_vrf, destination), 0);
    return (struct place){(of_vrf + hash % SETS_PER_VRF) % PATH_MTU_SETS, (uint16_t)(hash >> 48)};
}

static union path_mtu_entry read_entry(const union path_mtu_entry *entry)
{
    return (union path_mtu_entry){.word = SHARED_GET(entry->word)};
}

unsigned path_mtu_find(const struct path_mtus *cache, const struct vrf_config *vrf,
                       const struct ip6_addr *destination, nanos now)
{
    struct place place = place_of(vrf, destination);
    for (size_t way = 0; way < PATH_MTU_WAYS; way++) {
        union path_mtu_entry entry = read_entry(&cache->sets[place.set][way]);
        if (entry.fingerprint == place.fingerprint && entry.expires > now / SECOND)
            return entry.mtu;
    }
    return 0;
}

bool path_mtu_lower(struct path_mtus *cache, const struct vrf_config *vrf, const struct ip6_addr *destination,
                    unsigned mtu, nanos now, nanos lifetime)
{
    unsigned known = path_mtu_find(cache, vrf, destination, now);
    if (mtu < IP6_MIN_MTU || mtu > UINT16_MAX || (known && known <= mtu)) /* RFC 8201 4 */
        return false;
    struct place place = place_of(vrf, destination);
    union path_mtu_entry *set = cache->sets[place.set], *chosen = set;
    for (size_t way = 1; way < PATH_MTU_WAYS && read_entry(chosen).fingerprint != place.fingerprint; way++)
        if (read_entry(&set[way]).fingerprint == place.fingerprint ||
            read_entry(&set[way]).expires < read_entry(chosen).expires)
            chosen = &set[way];
    union path_mtu_entry entry = {
        {place.fingerprint, (uint16_t)mtu, (uint32_t)((now + lifetime + SECOND - 1) / SECOND)}};
    SHARED_SET(chosen->word, entry.word);
    return true;
}

void path_mtus_forget(struct path_mtus *cache)
{
    for (size_t set = 0; set < PATH_MTU_SETS; set++)
        for (size_t way = 0; way < PATH_MTU_WAYS; way++)
            SHARED_SET(cache->sets[set][way].word, 0);
}
