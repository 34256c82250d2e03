/* Shares equal paths: all of a route but its prefix. */
#include "srv6d/proto/bgp/path.h"

#include "exporters.h"
#include "srv6d/proto/bgp/wire/as_path.h"

bool bgp_path_is_aimed_at(const struct bgp_path *path, const struct bgp_vrf *vrf)
{
    const community_list *lists[] = {&vrf->running->config->bgp.both_targets,
                                     &vrf->running->config->bgp.import_targets};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        VECTOR_EACH(target, lists[i])
            if (bgp_attributes_have(path->key.attributes, target))
                return true;
    return false;
}

static void derive(struct bgp_speaker *speaker, enum bgp_family family, struct bgp_path *path)
{
    const struct bgp_source *source = path->key.source;
    const struct bgp_attributes *attributes = path->key.attributes;
    path->as_count = as_path_length(bgp_attributes_part(attributes, PART_AS_PATH));
    path->neighbor_as = as_path_first(bgp_attributes_part(attributes, PART_AS_PATH));
    /* What an EVPN route's services mean depends on its type, and is for evpn/ to say. */
    const char *fault = family == BGP_EVPN ? "it is an EVPN route"
                                           : prefix_sid_read(bgp_attributes_part(attributes, PART_PREFIX_SID),
                                                             family, path->key.label, &path->service);
    /* Outside a VPN a SID is optional (RFC 9252 5.3). */
    path->no_service = source->vpn || !IS_ZERO(&path->service.sid) ? fault : NULL;
    if (source->vpn && source->kind == SOURCE_PEER && !path->key.is_copy)
        path->exporter = bgp_exporter_get(speaker, path);
    if (path->key.refusal)
        return;
    if (source->vpn && !fault && !path->key.is_copy)
        path->importers = bgp_importers_find(speaker, attributes);
    if (source->kind != SOURCE_PEER)
        return;
    struct ip_addr sid = ip_from6(&path->service.sid);
    if (!ip_is_link_local(&attributes->values.next_hop))
        path->next_hop = bgp_next_hop_get(speaker, source->vrf, &attributes->values.next_hop);
    if (source->vpn)
        path->far_pe = vpn_next_hop_get(&speaker->router->state->domain, &attributes->values.next_hop);
    if (!fault && (path->importers || !source->vpn || path->key.is_copy))
        path->sid_hop = bgp_hop_get(speaker, source->vrf, &sid);
}

/* A VRF's two families may have equal keys, and their services differ. */
static bool has_key(const struct bgp_path *path, enum bgp_family family, const struct bgp_path_key *key,
                    uint32_t epoch)
{
    return path && path->family == family && path->epoch == epoch && SAME(&path->key, key);
}

/* Most sets of attributes have one path, which they point to. Only the others are in the hash table. */
static struct bgp_path *find_path(const struct bgp_speaker *speaker, enum bgp_family family,
                                  const struct bgp_path_key *key, uint32_t epoch, uint64_t hash)
{
    if (has_key(key->received->first_path, family, key, epoch))
        return key->received->first_path;
    HASH_EACH_MATCH(link, &speaker->paths, hash)
        if (has_key(caa_container_of(link, struct bgp_path, link), family, key, epoch))
            return caa_container_of(link, struct bgp_path, link);
    return NULL;
}

static const struct bgp_table *home_of(const struct bgp_speaker *speaker, enum bgp_family family,
                                       const struct bgp_source *source)
{
    if (family == BGP_EVPN)
        return &speaker->evpn;
    return &(source->vpn ? speaker->vpn : source->vrf->tables)[family_index(bgp_family_ip(family))];
}

struct bgp_path *bgp_path_get(struct bgp_speaker *speaker, enum bgp_family family, struct bgp_path_key key)
{
    uint32_t epoch = key.is_copy ? 0 : home_of(speaker, family, key.source)->epoch;
    uint64_t hash = hash_bytes((uint64_t)epoch << 8 | family, &key, sizeof(key));
    struct bgp_path *path = find_path(speaker, family, &key, epoch, hash);
    if (path) {
        path->references++;
        return path;
    }
    path = NEW(struct bgp_path);
    path->key = key;
    path->family = family;
    path->epoch = epoch;
    path->references = 1;
    key.source->references++;
    bgp_attributes_hold(key.received);
    bgp_attributes_hold(key.attributes);
    derive(speaker, family, path);
    if (key.received->first_path) {
        hash_grow(&speaker->paths);
        hash_insert(&speaker->paths, &path->link, hash);
    } else {
        key.received->first_path = path;
    }
    return path;
}

void bgp_path_release(struct bgp_speaker *speaker, struct bgp_path *path)
{
    if (!path || --path->references)
        return;
    if (path->key.received->first_path == path)
        path->key.received->first_path = NULL;
    else
        hash_remove(&speaker->paths, &path->link);
    candidate_release(speaker->rib, path->candidate);
    bgp_hop_release(path->next_hop);
    bgp_hop_release(path->sid_hop);
    bgp_exporter_release(speaker, path->exporter);
    vpn_next_hop_release(path->far_pe);
    bgp_attributes_release(&speaker->attributes, path->key.received);
    bgp_attributes_release(&speaker->attributes, path->key.attributes);
    bgp_source_release(path->key.source);
    bgp_importers_release(path->importers);
    free(path);
}

const char *bgp_path_refusal(const struct bgp_path *path)
{
    if (path->key.source->dead)
        return "the peer is down";
    /* A reflector passes on a VPN route that it could not use itself. */
    return path->key.refusal || path->key.source->vpn ? path->key.refusal : path->no_service;
}

const char *bgp_path_why_unusable(const struct bgp_path *path)
{
    const char *refusal = bgp_path_refusal(path);
    if (refusal)
        return refusal;
    if (path->next_hop && !path->next_hop->reachable)
        return "no route leads to the next hop";
    return path->sid_hop ? path->sid_hop->obstacle : NULL;
}
