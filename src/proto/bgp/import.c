/*
 * From the VPN table to the VRFs. One route may go to thousands, so such a change waits in a queue and is
 * done in slices. A route has one place there however often it changes, and a second once that is begun.
 */
#include "srv6d/proto/bgp/routes.h"

enum {
    AT_ONCE_MAX = 8, /* VRFs of the old path and the new one together */
    PASSED_A_UNIT = 32
};

static size_t importer_count(const struct bgp_path *path)
{
    return path && path->group->importers ? path->group->importers->count : 0;
}

static struct bgp_vrf *importer_at(const struct bgp_path *path, size_t place)
{
    return place < importer_count(path) ? path->group->importers->vrfs[place] : NULL;
}

/* Walks the two paths' importers side by side. True when it is through. */
static bool carry_out(struct bgp_speaker *speaker, struct bgp_import *import, const uint8_t *key,
                      size_t *budget)
{
    const struct bgp_path *like = import->wanted ? import->wanted : import->given;
    const struct bgp_vrf *exporter =
        like->group->source->kind == SOURCE_EXPORT ? like->group->source->vrf : NULL;
    unsigned index = family_index(bgp_family_ip(like->group->family));
    bool alike = bgp_paths_are_alike(import->given, import->wanted);
    for (size_t passed = 1; *budget;) {
        uint64_t before = speaker->work;
        struct bgp_vrf *had = importer_at(import->given, import->given_done),
                       *gets = importer_at(import->wanted, import->wanted_done);
        if (!had && !gets)
            return true;
        struct bgp_vrf *vrf = !had || (gets && had != gets && gets->index < had->index) ? gets : had;
        import->given_done += had == vrf;
        import->wanted_done += gets == vrf;
        if (vrf != exporter && !(alike && had == gets))
            bgp_route_import(speaker, &vrf->tables[index], key, like, gets == vrf ? import->wanted : NULL);
        else if (passed++ % PASSED_A_UNIT)
            continue;
        bgp_charge(speaker, budget, before);
    }
    return false;
}

static bool needs_doing(const struct bgp_path *given, const struct bgp_path *wanted)
{
    return (importer_count(given) || importer_count(wanted)) &&
           !(given && wanted && bgp_paths_are_alike(given, wanted) &&
             given->group->importers == wanted->group->importers);
}

static uint64_t hash_of(const struct bgp_speaker *speaker, const uint8_t *key, const struct bgp_path *like)
{
    return hash_bytes((uintptr_t)speaker + like->group->source->owner, key,
                      bgp_key_size(like->group->family));
}

static bool is_begun(const struct bgp_import *import)
{
    return import->given_done || import->wanted_done;
}

/* The last change of this route that waits, or NULL. */
static struct bgp_import *find(const struct bgp_speaker *speaker, const uint8_t *key,
                               const struct bgp_path *like)
{
    struct bgp_import *found = NULL;
    uint64_t hash = hash_of(speaker, key, like);
    HASH_EACH_MATCH(link, &speaker->imports, hash) {
        struct bgp_import *import = caa_container_of(link, struct bgp_import, link);
        const struct bgp_path *path = import->wanted ? import->wanted : import->given;
        if (path->group->family == like->group->family && bgp_path_id(path) == bgp_path_id(like) &&
            path->group->source->owner == like->group->source->owner &&
            memcmp(import->key.bytes, key, bgp_key_size(like->group->family)) == 0 &&
            (!found || is_begun(found)))
            found = import;
    }
    return found;
}

static struct bgp_path *hold(struct bgp_path *path)
{
    if (path)
        path->references++;
    return path;
}

static void enqueue(struct bgp_speaker *speaker, const uint8_t *key, struct bgp_path *old,
                    struct bgp_path *path)
{
    const struct bgp_path *like = path ? path : old;
    struct bgp_import *import = NEW(struct bgp_import);
    import->given = hold(old);
    import->wanted = hold(path);
    memcpy(import->key.bytes, key, bgp_key_size(like->group->family));
    cds_list_add_tail(&import->turn, &speaker->import_queue);
    hash_grow(&speaker->imports);
    hash_insert(&speaker->imports, &import->link, hash_of(speaker, key, like));
}

static void dequeue(struct bgp_speaker *speaker, struct bgp_import *import)
{
    hash_remove(&speaker->imports, &import->link);
    cds_list_del(&import->turn);
    bgp_path_release(speaker, import->given);
    bgp_path_release(speaker, import->wanted);
    free(import);
}

void bgp_import_change(struct bgp_speaker *speaker, const uint8_t *key, struct bgp_path *old,
                       struct bgp_path *path)
{
    if (!needs_doing(old, path))
        return;
    struct bgp_import *waiting = speaker->imports.count ? find(speaker, key, path ? path : old) : NULL;
    if (waiting && !is_begun(waiting)) {
        struct bgp_path *overtaken = waiting->wanted;
        waiting->wanted = hold(path);
        bgp_path_release(speaker, overtaken);
        if (!needs_doing(waiting->given, path))
            dequeue(speaker, waiting);
    } else if (waiting || importer_count(old) + importer_count(path) > AT_ONCE_MAX) {
        enqueue(speaker, key, old, path);
    } else {
        struct bgp_import import;
        import.given = old;
        import.wanted = path;
        import.given_done = import.wanted_done = 0;
        carry_out(speaker, &import, key, &(size_t){SIZE_MAX});
    }
}

void bgp_import(struct bgp_speaker *speaker, size_t *budget)
{
    struct bgp_import *import, *next;
    cds_list_for_each_entry_safe(import, next, &speaker->import_queue, turn)
    {
        if (!carry_out(speaker, import, import->key.bytes, budget))
            return;
        dequeue(speaker, import);
    }
}

void bgp_imports_drop(struct bgp_speaker *speaker)
{
    struct bgp_import *import, *next;
    cds_list_for_each_entry_safe(import, next, &speaker->import_queue, turn) dequeue(speaker, import);
}
