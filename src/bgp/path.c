#include "srv6d/bgp/path.h"

static size_t first_importer(const struct bgp_speaker *speaker, const uint8_t *target)
{
    size_t low = 0, high = speaker->importers.count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (memcmp(speaker->importers.items[middle].target.bytes, target, COMMUNITY_EXTENDED) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void add_importer(struct bgp_path *path, struct bgp_vrf *vrf)
{
    if (path->key.source->kind == SOURCE_EXPORT && path->key.source->vrf == vrf)
        return;
    for (size_t i = 0; i < path->importer_count; i++)
        if (path->importers[i] == vrf)
            return;
    if (!path->importer_count)
        path->importers = &path->only_importer;
    else if (path->importer_count == 1)
        path->importers = memory_copy((struct bgp_vrf *[]){path->only_importer, NULL}, 2 * sizeof(vrf));
    else
        path->importers = memory_resize(path->importers, (path->importer_count + 1U) * sizeof(vrf));
    path->importers[path->importer_count++] = vrf;
}

/* RFC 4364 4.3.1. */
static void find_importers(const struct bgp_speaker *speaker, struct bgp_path *path)
{
    const struct bgp_importer *importers = speaker->importers.items;
    struct bytes list = bgp_attributes_part(path->key.attributes, PART_EXTENDED);
    for (struct bytes item; octets_take(&list, COMMUNITY_EXTENDED, &item);)
        for (size_t i = first_importer(speaker, item.data);
             i < speaker->importers.count && memcmp(importers[i].target.bytes, item.data, item.length) == 0;
             i++)
            add_importer(path, importers[i].vrf);
}

bool bgp_path_is_aimed_at(const struct bgp_path *path, const struct bgp_vrf *vrf)
{
    const community_list *lists[] = {&vrf->running->desc->bgp.both_targets,
                                     &vrf->running->desc->bgp.import_targets};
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
    /* What an EVPN route's services mean depends on its type, and is for evpn/ to say. */
    const char *fault = family == BGP_EVPN ? "it is an EVPN route"
                                           : prefix_sid_read(bgp_attributes_part(attributes, PART_PREFIX_SID),
                                                             family, path->key.label, &path->service);
    /* Outside a VPN a SID is optional (RFC 9252 5.3). */
    path->no_service = source->vpn || !IS_ZERO(&path->service.sid) ? fault : NULL;
    if (path->key.refusal)
        return;
    if (source->vpn && !fault)
        find_importers(speaker, path);
    if (source->kind != SOURCE_PEER)
        return;
    struct ip_addr sid = ip_from6(&path->service.sid);
    if (!ip_is_link_local(&attributes->values.next_hop))
        path->next_hop = bgp_hop_get(speaker, source->vrf, &attributes->values.next_hop);
    if (source->vpn)
        path->far_pe = vpn_next_hop_get(&speaker->router->state->domain, &attributes->values.next_hop);
    if (!fault && (path->importer_count || !source->vpn))
        path->sid_hop = bgp_hop_get(speaker, source->vrf, &sid);
}

/* A VRF's two families may have equal keys, and their services differ. */
static bool has_key(const struct bgp_path *path, enum bgp_family family, const struct bgp_path_key *key)
{
    return path && path->family == family && SAME(&path->key, key);
}

/* Most sets of attributes have one path, which they point to. Only the others are in the hash table. */
static struct bgp_path *find_path(const struct bgp_speaker *speaker, enum bgp_family family,
                                  const struct bgp_path_key *key, uint64_t hash)
{
    if (has_key(key->received->first_path, family, key))
        return key->received->first_path;
    HASH_EACH_MATCH(link, &speaker->paths, hash)
        if (has_key(caa_container_of(link, struct bgp_path, link), family, key))
            return caa_container_of(link, struct bgp_path, link);
    return NULL;
}

struct bgp_path *bgp_path_get(struct bgp_speaker *speaker, enum bgp_family family, struct bgp_path_key key)
{
    key.epoch = speaker->epoch;
    uint64_t hash = hash_bytes(family, &key, sizeof(key));
    struct bgp_path *path = find_path(speaker, family, &key, hash);
    if (path) {
        path->references++;
        return path;
    }
    path = NEW(struct bgp_path);
    path->key = key;
    path->family = family;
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
    vpn_next_hop_release(path->far_pe);
    bgp_attributes_release(&speaker->attributes, path->key.received);
    bgp_attributes_release(&speaker->attributes, path->key.attributes);
    bgp_source_release(path->key.source);
    if (path->importers != &path->only_importer)
        free(path->importers);
    free(path);
}

const char *bgp_path_refusal(const struct bgp_path *path)
{
    if (path->key.source->dead)
        return "the peer is down";
    /* A reflector passes on a VPN route that it could not use itself. */
    return path->key.refusal || path->key.source->vpn ? path->key.refusal : path->no_service;
}

const char *bgp_path_obstacle(const struct bgp_path *path)
{
    const char *refusal = bgp_path_refusal(path);
    if (refusal)
        return refusal;
    if (path->next_hop && !path->next_hop->reachable)
        return "no route leads to the next hop";
    return path->sid_hop && !path->sid_hop->reachable ? "no route leads to the SID" : NULL;
}
