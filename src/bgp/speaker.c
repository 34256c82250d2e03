/* The speaker as a whole: taking up a config, and sharing out the work. */
#include <stdio.h>

#include "srv6d/bgp/session.h"

enum {
    SLICE = 8192 /* routes: about a millisecond */
};

static struct bgp_vrf *vrf_new(struct bgp_speaker *speaker, const char *name)
{
    struct bgp_vrf *vrf = NEW(struct bgp_vrf);
    vrf->name = memory_copy_text(name);
    hash_init(&vrf->hops, 16);
    for (unsigned i = 0; i < 2; i++) {
        bgp_table_init(&vrf->tables[i], i ? BGP_IPV6 : BGP_IPV4, vrf);
        bgp_feed_open(&vrf->to_rib[i], &vrf->tables[i], CHANGE_PATHS);
    }
    VECTOR_PUSH(&speaker->vrfs, vrf);
    hash_insert(&speaker->vrfs_by_name, &vrf->link, hash_text(0, name));
    hash_grow(&speaker->vrfs_by_name);
    return vrf;
}

static void review_all(struct bgp_speaker *speaker)
{
    bgp_review_start(&speaker->evpn);
    for (unsigned i = 0; i < 2; i++) {
        bgp_review_start(&speaker->vpn[i]);
        VECTOR_EACH(vrf, &speaker->vrfs)
            bgp_review_start(&(*vrf)->tables[i]);
    }
}

static int compare_importers(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct community));
}

static void add_importers(struct bgp_speaker *speaker, struct bgp_vrf *vrf, const community_list *targets)
{
    VECTOR_EACH(target, targets)
        VECTOR_PUSH(&speaker->importers, (struct bgp_importer){*target, vrf});
}

static void configure_vrf(struct bgp_speaker *speaker, struct bgp_vrf *vrf)
{
    if (!vrf->running)
        bgp_source_end(speaker, &vrf->tables[0], &vrf->own);
    else if (!vrf->own)
        vrf->own = bgp_source_new(&(struct bgp_source){.kind = SOURCE_OWN, .vrf = vrf});
    if (vrf->running) {
        add_importers(speaker, vrf, &vrf->running->desc->bgp.both_targets);
        add_importers(speaker, vrf, &vrf->running->desc->bgp.import_targets);
    }
    bgp_export_configure(speaker, vrf);
    bgp_own_rescan(vrf);
    vrf->hops_due = true;
}

static bool has_peer_in(const struct description *description, const struct vrf_desc *vrf)
{
    VECTOR_EACH(peer, &description->peers)
        if ((*peer)->vrf == vrf)
            return true;
    return false;
}

/* Only the VRFs that take part have tables. With no router, none does. */
static void configure_vrfs(struct bgp_speaker *speaker, const struct router *router)
{
    VECTOR_EACH(vrf, &speaker->vrfs)
        (*vrf)->running = NULL;
    for (size_t i = 0; router && i < router->desc->vrfs.count; i++) {
        const struct vrf_desc *desc = router->vrfs[i].desc;
        if (i && !bgp_vrf_desc_has_targets(&desc->bgp) && !has_peer_in(router->desc, desc))
            continue;
        struct bgp_vrf *vrf = bgp_vrf_named(speaker, desc->name);
        (vrf ? vrf : vrf_new(speaker, desc->name))->running = &router->vrfs[i];
    }
    speaker->importers.count = 0;
    VECTOR_EACH(vrf, &speaker->vrfs)
        configure_vrf(speaker, *vrf);
    if (speaker->importers.count)
        qsort(speaker->importers.items, speaker->importers.count, sizeof(struct bgp_importer),
              compare_importers);
    speaker->epoch++;
    review_all(speaker);
}

static bool same_text(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

/* Are they alike in all that a session cannot change while it runs? */
static bool same_session(const struct bgp_peer_desc *a, const struct bgp_peer_desc *b)
{
    return SAME(&a->address, &b->address) && SAME(&a->accept, &b->accept) && SAME(&a->source, &b->source) &&
           same_text(a->port ? a->port->name : NULL, b->port ? b->port->name : NULL) &&
           same_text(a->vrf->name, b->vrf->name) && same_text(a->password, b->password) && a->as == b->as &&
           a->families == b->families && a->hold_time == b->hold_time && a->multihop == b->multihop &&
           a->passive == b->passive && a->bfd == b->bfd && a->reflect == b->reflect &&
           a->enabled == b->enabled;
}

static const struct bgp_peer_desc *peer_desc_named(const struct description *description, const char *name)
{
    VECTOR_EACH(peer, &description->peers)
        if (strcmp((*peer)->name, name) == 0)
            return *peer;
    return NULL;
}

static bool same_identity(const struct router *a, const struct router *b)
{
    return a->desc->bgp->as == b->desc->bgp->as && SAME(&a->desc->bgp->router_id, &b->desc->bgp->router_id);
}

/* A caller comes after its parent, so from the end each is removed first. */
static void drop_changed_peers(struct bgp_speaker *speaker, const struct router *router)
{
    for (size_t i = speaker->peers.count; i--;) {
        struct bgp_peer *peer = speaker->peers.items[i];
        const struct bgp_peer_desc *desc = peer_desc_named(router->desc, peer->desc->name);
        bool moved = !SAME(&speaker->router->address, &router->address) && !bgp_peer_is_adjacent(peer) &&
                     !bgp_peer_is_customer(peer);
        if (!desc)
            bgp_peer_close(peer, BGP_DECONFIGURED, "the peer was removed from the config");
        else if (!desc->enabled && peer->desc->enabled)
            bgp_peer_close(peer, BGP_SHUTDOWN, "the session was disabled in the config");
        else if (moved || !same_identity(speaker->router, router) || !same_session(peer->desc, desc))
            bgp_peer_close(peer, BGP_RECONFIGURED, "the session's settings have changed");
        else
            continue;
        bgp_peer_remove(peer);
    }
}

static void keep_peer(struct bgp_peer *peer, const struct bgp_peer_desc *desc, bool new_cluster)
{
    bool resend = new_cluster || desc->as_override != peer->desc->as_override ||
                  desc->default_originate != peer->desc->default_originate ||
                  !filter_same(&desc->export, &peer->desc->export);
    if (desc->max_prefixes != peer->desc->max_prefixes)
        peer->idle_until = 0;
    peer->desc = desc;
    if (!peer->session || bgp_enforce_limit(peer->session))
        return;
    bgp_advertise_configure(peer->session);
    for (enum bgp_family family = 0; resend && family < BGP_FAMILY_COUNT; family++)
        peer->session->channels[family].refresh_due = peer->session->channels[family].source;
}

static bool has_peer(const struct bgp_speaker *speaker, const struct bgp_peer_desc *desc)
{
    VECTOR_EACH(peer, &speaker->peers)
        if ((*peer)->desc == desc)
            return true;
    return false;
}

void bgp_configure(struct bgp_speaker *speaker, const struct router *router, nanos now)
{
    struct ip4_addr cluster = *bgp_cluster(speaker);
    speaker->now = now;
    drop_changed_peers(speaker, router);
    speaker->router = router;
    speaker->desc = router->desc->bgp;
    configure_vrfs(speaker, router);
    bgp_export_follow_sids(speaker);
    VECTOR_EACH(peer, &speaker->peers)
        keep_peer(*peer, peer_desc_named(router->desc, (*peer)->desc->name),
                  !SAME(&cluster, bgp_cluster(speaker)));
    VECTOR_EACH(desc, &router->desc->peers)
        if (!has_peer(speaker, *desc))
            bgp_peer_add(speaker, *desc);
}

static void note_prefix(void *context, const char *name, const struct ip_prefix *prefix)
{
    struct bgp_speaker *speaker = context;
    struct bgp_vrf *vrf = bgp_vrf_named(speaker, name);
    if (vrf && vrf->running && (vrf->running->desc->bgp.announce || vrf->own->received))
        VECTOR_PUSH(&vrf->own_changes, *prefix);
}

static void note_reachability(void *context)
{
    struct bgp_speaker *speaker = context;
    speaker->underlay_changed = true;
    speaker->host.wake(speaker->host.context);
}

struct bgp_speaker *bgp_speaker_new(const struct bgp_host *host, const struct router *router, nanos now)
{
    struct bgp_speaker *speaker = NEW(struct bgp_speaker);
    *speaker = (struct bgp_speaker){.host = *host,
                                    .router = router,
                                    .rib = router->rib,
                                    .desc = router->desc->bgp,
                                    .watcher = {.prefix_changed = note_prefix,
                                                .reachability_changed = note_reachability,
                                                .context = speaker}};
    hash_init(&speaker->vrfs_by_name, 16);
    hash_init(&speaker->attributes, 64);
    hash_init(&speaker->paths, 64);
    bgp_table_init(&speaker->vpn[0], BGP_VPNV4, NULL);
    bgp_table_init(&speaker->vpn[1], BGP_VPNV6, NULL);
    bgp_table_init(&speaker->evpn, BGP_EVPN, NULL);
    rib_watch(speaker->rib, &speaker->watcher);
    bgp_configure(speaker, router, now);
    return speaker;
}

void bgp_port_changed(struct bgp_speaker *speaker, const struct port *port, nanos now)
{
    speaker->now = now;
    VECTOR_EACH(vrf, &speaker->vrfs)
        if (port->vrf && (*vrf)->running == port->vrf)
            bgp_own_rescan(*vrf);
    VECTOR_EACH(each, &speaker->peers) {
        struct bgp_peer *peer = *each;
        char why[BGP_TEXT_SIZE];
        if (!bgp_peer_is_adjacent(peer) || bgp_peer_link(peer) != port->desc)
            continue;
        snprintf(why, sizeof(why), "port %s went down", port->desc->name);
        if (!port_is_up(port))
            bgp_peer_close(peer, BGP_RECONFIGURED, why);
        else if (peer->session)
            bgp_advertise_configure(peer->session);
    }
}

void bgp_next_hops_changed(struct bgp_speaker *speaker)
{
    VECTOR_EACH(vrf, &speaker->vrfs)
        bgp_own_follow_hops(speaker, *vrf);
}

/* A peer that had no route need not wait out its pause. */
static void follow_underlay(struct bgp_speaker *speaker)
{
    speaker->underlay_changed = false;
    VECTOR_EACH(vrf, &speaker->vrfs)
        (*vrf)->hops_due = true;
    bgp_export_follow_sids(speaker);
    VECTOR_EACH(peer, &speaker->peers)
        (*peer)->call_at = time_earlier((*peer)->call_at, speaker->now + 200 * MILLISECOND);
}

static void refresh_hops(struct bgp_speaker *speaker, struct bgp_vrf *vrf)
{
    vrf->hops_due = false;
    if (!bgp_hops_refresh(speaker, vrf))
        return;
    if (vrf == speaker->vrfs.items[0])
        review_all(speaker);
    bgp_review_start(&vrf->tables[0]);
    bgp_review_start(&vrf->tables[1]);
}

static bool vrf_has_work(const struct bgp_vrf *vrf, bool in_flood)
{
    for (unsigned i = 0; i < 2; i++)
        if (vrf->tables[i].review_left || vrf->to_rib[i].pending.count || vrf->to_vpn[i].pending.count ||
            bgp_backlog_is_due(&vrf->backlogs[i], in_flood))
            return true;
    return vrf->scanning || vrf->own_changes.count || (vrf->hops_due && vrf->hops.count);
}

/* Each kind of work has a budget of its own, so that none starves another. True if some is left. */
static bool work(struct bgp_speaker *speaker)
{
    size_t review = SLICE, own = SLICE, export = SLICE, install = SLICE, count = speaker->vrfs.count;
    bgp_review(speaker, &speaker->vpn[speaker->turn % 2], &review);
    bgp_review(speaker, &speaker->vpn[!(speaker->turn % 2)], &review);
    for (size_t n = 0; n < 2 * count; n++) {
        size_t turn = (speaker->turn + n) % (2 * count);
        struct bgp_vrf *vrf = speaker->vrfs.items[turn / 2];
        bgp_own_update(speaker, vrf, &own);
        bgp_review(speaker, &vrf->tables[turn % 2], &review);
        bgp_export(speaker, &vrf->to_vpn[turn % 2], &export);
        bgp_install(speaker, &vrf->to_rib[turn % 2], &install);
    }
    size_t backlog = SLICE;
    bgp_inflow_check(&speaker->inflow, speaker->now);
    for (size_t n = 0; n < 2 * count; n++) {
        size_t turn = (speaker->turn + n) % (2 * count);
        bgp_install_backlog(speaker, &speaker->vrfs.items[turn / 2]->to_rib[turn % 2], &backlog);
    }
    bgp_review(speaker, &speaker->evpn, &(size_t){SLICE});
    speaker->turn++;
    VECTOR_EACH(vrf, &speaker->vrfs)
        if (vrf_has_work(*vrf, speaker->inflow.is_flood))
            return true;
    return speaker->vpn[0].review_left || speaker->vpn[1].review_left || speaker->evpn.review_left;
}

nanos bgp_run(struct bgp_speaker *speaker, nanos now)
{
    nanos next = NEVER;
    speaker->now = now;
    /* Next hops and a VRF's own routes are read from what is published. */
    rib_publish(speaker->rib);
    if (speaker->underlay_changed)
        follow_underlay(speaker);
    VECTOR_EACH(vrf, &speaker->vrfs)
        if ((*vrf)->hops_due)
            refresh_hops(speaker, *vrf);
    for (size_t i = speaker->peers.count; i--;)
        next = time_earlier(next, bgp_peer_tick(speaker->peers.items[i]));
    if (work(speaker))
        return now;
    return speaker->inflow.is_flood ? time_earlier(next, speaker->inflow.period_end) : next;
}

void bgp_shut_down(struct bgp_speaker *speaker, enum bgp_error error, const char *why)
{
    while (speaker->peers.count) {
        struct bgp_peer *peer = speaker->peers.items[speaker->peers.count - 1];
        bgp_peer_close(peer, error, why);
        bgp_peer_remove(peer);
    }
}

static void free_table(struct bgp_speaker *speaker, struct bgp_table *table, bool withdraw)
{
    for (uint32_t number = 1; number < table->end; number++) {
        struct bgp_entry *entry = bgp_table_at(table, number);
        struct ip_prefix prefix = bgp_key_prefix(table->family, entry->key);
        if (withdraw && (entry->count || entry->holders))
            rib_set(speaker->rib, table->vrf->name, &prefix, ORIGIN_BGP, NULL, 0);
        while (entry->count) {
            bgp_path_release(speaker, bgp_entry_paths(entry)[entry->count - 1]);
            bgp_entry_remove(entry, entry->count - 1U);
        }
    }
    while (table->feeds.count)
        bgp_feed_close(table->feeds.items[0]);
    bgp_table_free(table);
}

void bgp_speaker_free(struct bgp_speaker *speaker, bool withdraw)
{
    rib_unwatch(speaker->rib, &speaker->watcher);
    configure_vrfs(speaker, NULL);
    free_table(speaker, &speaker->evpn, false);
    for (unsigned i = 0; i < 2; i++) {
        free_table(speaker, &speaker->vpn[i], false);
        VECTOR_EACH(vrf, &speaker->vrfs)
            free_table(speaker, &(*vrf)->tables[i], withdraw);
    }
    VECTOR_EACH(vrf, &speaker->vrfs) {
        bgp_backlog_free(&(*vrf)->backlogs[0]);
        bgp_backlog_free(&(*vrf)->backlogs[1]);
        hash_free(&(*vrf)->hops);
        bgp_own_forget(*vrf);
        free((*vrf)->name);
        free(*vrf);
    }
    hash_free(&speaker->vrfs_by_name);
    hash_free(&speaker->attributes);
    hash_free(&speaker->paths);
    VECTOR_FREE(&speaker->vrfs);
    VECTOR_FREE(&speaker->peers);
    VECTOR_FREE(&speaker->importers);
    free(speaker);
}
