/* What many paths share: where they came from, and the addresses that they depend on. */
#include "srv6d/bgp/path.h"

struct bgp_source *bgp_source_new(const struct bgp_source *model)
{
    struct bgp_source *source = memory_copy(model, sizeof(*model));
    source->references = 1;
    source->name = model->name ? memory_copy_text(model->name) : NULL;
    source->port = model->port ? memory_copy_text(model->port) : NULL;
    source->gate = gate_new();
    return source;
}

void bgp_source_release(struct bgp_source *source)
{
    if (--source->references)
        return;
    gate_release(source->gate);
    free(source->name);
    free(source->port);
    free(source);
}

static bool resolve(struct bgp_speaker *speaker, struct bgp_hop *hop)
{
    struct bgp_hop before = *hop;
    hop->reachable = rib_resolves(speaker->rib, hop->vrf->name, &hop->address, &hop->cost);
    return hop->reachable != before.reachable || hop->cost != before.cost;
}

struct bgp_hop *bgp_hop_get(struct bgp_speaker *speaker, struct bgp_vrf *vrf, const struct ip_addr *address)
{
    uint64_t hash = hash_bytes((uintptr_t)vrf, address, sizeof(*address));
    HASH_EACH_MATCH(link, &vrf->hops, hash) {
        struct bgp_hop *known = caa_container_of(link, struct bgp_hop, link);
        if (SAME(&known->address, address)) {
            known->references++;
            return known;
        }
    }
    struct bgp_hop *hop = NEW(struct bgp_hop);
    *hop = (struct bgp_hop){.references = 1, .vrf = vrf, .address = *address};
    resolve(speaker, hop);
    hash_grow(&vrf->hops);
    hash_insert(&vrf->hops, &hop->link, hash);
    return hop;
}

void bgp_hop_release(struct bgp_hop *hop)
{
    if (!hop || --hop->references)
        return;
    hash_remove(&hop->vrf->hops, &hop->link);
    free(hop);
}

bool bgp_hops_refresh(struct bgp_speaker *speaker, struct bgp_vrf *vrf)
{
    bool changed = false;
    for (struct hash_link *link = hash_next(&vrf->hops, NULL); link; link = hash_next(&vrf->hops, link))
        changed |= resolve(speaker, caa_container_of(link, struct bgp_hop, link));
    return changed;
}
