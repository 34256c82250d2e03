/* The speaker as a whole: following the rib and the ports, and sharing out the work. */
#include <stdio.h>

#include "session.h"

enum {
    SLICE = 8192 /* units of work: about a millisecond */
};

static void note_prefix(void *context, const char *name, const struct ip_prefix *prefix)
{
    struct bgp_speaker *speaker = context;
    struct bgp_vrf *vrf = bgp_vrf_named(speaker, name);
    if (vrf && vrf->running && (vrf->running->config->bgp.announce || vrf->own->received))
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
                                    .config = router->config->bgp,
                                    .watcher = {.prefix_changed = note_prefix,
                                                .reachability_changed = note_reachability,
                                                .context = speaker}};
    hash_init(&speaker->vrfs_by_name, 16);
    bgp_attribute_store_init(&speaker->attributes);
    hash_init(&speaker->groups, 64);
    hash_init(&speaker->exporters, 16);
    hash_init(&speaker->importers, 16);
    hash_init(&speaker->imports, 16);
    CDS_INIT_LIST_HEAD(&speaker->import_queue);
    bgp_table_init(&speaker->vpn[0], BGP_VPNV4, NULL, router->config->salt);
    bgp_table_init(&speaker->vpn[1], BGP_VPNV6, NULL, router->config->salt);
    bgp_table_init(&speaker->evpn, BGP_EVPN, NULL, router->config->salt);
    rib_watch(speaker->rib, &speaker->watcher);
    bgp_configure(speaker, router, now);
    return speaker;
}

void bgp_port_changed(struct bgp_speaker *speaker, const struct port *port, nanos now)
{
    speaker->now = now;
    struct bgp_vrf *vrf = port->vrf ? bgp_vrf_named(speaker, port->vrf->config->name) : NULL;
    if (vrf) {
        bgp_own_rescan(vrf);
        vrf->is_reloaded = true;
    }
    VECTOR_EACH(each, &speaker->peers) {
        struct bgp_peer *peer = *each;
        char why[BGP_TEXT_SIZE];
        if (!bgp_peer_is_adjacent(peer) || bgp_peer_link(peer) != port->config)
            continue;
        snprintf(why, sizeof(why), "port %s went down", port->config->name);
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
        (*vrf)->hops.due = true;
    if (speaker->sids_followed != bgp_sids_version(speaker->router))
        bgp_export_follow_sids(speaker);
    VECTOR_EACH(peer, &speaker->peers)
        (*peer)->connect_at = time_earlier((*peer)->connect_at, speaker->now + 200 * MILLISECOND);
}

static void review_hops(const struct bgp_speaker *speaker, struct bgp_table *table)
{
    table->hops_at_start = speaker->hop_changes;
    bgp_review_start(table);
}

/* Paths in any table may need the default VRF's hops. */
static void refresh_hops(struct bgp_speaker *speaker, struct bgp_vrf *vrf, size_t *budget)
{
    if (!bgp_hops_refresh(speaker, vrf, bgp_paths_regroup, budget))
        return;
    for (unsigned i = 0; i < 2; i++) {
        review_hops(speaker, &vrf->tables[i]);
        if (vrf->index)
            continue;
        review_hops(speaker, &speaker->vpn[i]);
        VECTOR_EACH(other, &speaker->vrfs)
            review_hops(speaker, &(*other)->tables[i]);
    }
    if (!vrf->index)
        review_hops(speaker, &speaker->evpn);
}

static void update_own(struct bgp_speaker *speaker, struct bgp_vrf *vrf, size_t *budget)
{
    size_t before = *budget;
    if (vrf->is_reloaded)
        bgp_follow_ports(speaker, vrf);
    bgp_own_update(speaker, vrf, budget);
    speaker->work += before - *budget;
}

static void do_task(struct bgp_speaker *speaker, enum bgp_task task, struct bgp_vrf *vrf, size_t *budget)
{
    if (task == TASK_HOPS)
        refresh_hops(speaker, vrf, budget);
    else if (task == TASK_OWN)
        update_own(speaker, vrf, budget);
    for (unsigned n = 0; n < 2; n++) {
        unsigned i = (speaker->slices + n) % 2;
        if (task == TASK_REVIEW)
            bgp_review(speaker, &vrf->tables[i], budget);
        else if (task == TASK_EXPORT)
            bgp_export(speaker, &vrf->to_vpn[i], budget);
        else if (task == TASK_INSTALL)
            bgp_install(speaker, &vrf->to_rib[i], budget);
        else if (task == TASK_BACKLOG)
            bgp_install_backlog(speaker, &vrf->to_rib[i], budget);
    }
}

static bool vrf_has_work(const struct bgp_vrf *vrf, bool in_flood)
{
    for (unsigned i = 0; i < 2; i++)
        if (vrf->tables[i].review_left || vrf->to_rib[i].pending.count || vrf->to_vpn[i].pending.count ||
            bgp_backlog_is_due(&vrf->backlogs[i], in_flood))
            return true;
    return vrf->scanning || vrf->own_changes.count || vrf->is_reloaded || vrf->hops.unchecked ||
           (vrf->hops.due && vrf->hops.ranges.count);
}

/* The next slice begins after the VRF in which this one ends. */
static void share_out(struct bgp_speaker *speaker, enum bgp_task task)
{
    size_t budget = SLICE, count = speaker->vrfs.count, *turn = &speaker->turns[task];
    for (size_t n = 0; n < count && budget; n++) {
        do_task(speaker, task, speaker->vrfs.items[*turn], &budget);
        *turn = *turn + 1 < count ? *turn + 1 : 0;
    }
}

/* Each kind of work has a budget of its own, so that none starves another. True if some is left. */
static bool work(struct bgp_speaker *speaker)
{
    size_t review = SLICE;
    share_out(speaker, TASK_HOPS);
    bgp_review(speaker, &speaker->vpn[speaker->slices % 2], &review);
    bgp_review(speaker, &speaker->vpn[!(speaker->slices % 2)], &review);
    bgp_review(speaker, &speaker->evpn, &(size_t){SLICE});
    share_out(speaker, TASK_OWN);
    share_out(speaker, TASK_REVIEW);
    share_out(speaker, TASK_EXPORT);
    bgp_import(speaker, &(size_t){SLICE});
    share_out(speaker, TASK_INSTALL);
    bgp_inflow_check(&speaker->inflow, speaker->now);
    share_out(speaker, TASK_BACKLOG);
    speaker->slices++;
    VECTOR_EACH(vrf, &speaker->vrfs)
        if (vrf_has_work(*vrf, speaker->inflow.is_flood))
            return true;
    return speaker->vpn[0].review_left || speaker->vpn[1].review_left || speaker->evpn.review_left ||
           speaker->imports.count;
}

nanos bgp_run(struct bgp_speaker *speaker, nanos now)
{
    nanos next = NEVER;
    speaker->now = now;
    /* Next hops and a VRF's own routes are read from what is published. */
    rib_publish(speaker->rib);
    if (speaker->underlay_changed || speaker->interior_map != speaker->router->state->domain.map)
        bgp_interior_follow(speaker);
    if (speaker->underlay_changed)
        follow_underlay(speaker);

    for (size_t i = speaker->peers.count; i--;)
        next = time_earlier(next, bgp_peer_tick(speaker->peers.items[i]));
    bool has_more = work(speaker);
    next = time_earlier(next, bgp_startup_tick(speaker));
    VECTOR_EACH(peer, &speaker->peers)
        if ((*peer)->session && (*peer)->config->default_originate == DEFAULT_IF_ROUTED)
            bgp_advertise_follow_default((*peer)->session);
    if (has_more)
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
        if (withdraw && (entry->count || *bgp_table_holders(table, number)))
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
    bgp_configure_vrfs(speaker, NULL);
    bgp_imports_drop(speaker);
    free_table(speaker, &speaker->evpn, false);
    for (unsigned i = 0; i < 2; i++) {
        free_table(speaker, &speaker->vpn[i], false);
        VECTOR_EACH(vrf, &speaker->vrfs)
            free_table(speaker, &(*vrf)->tables[i], withdraw);
    }
    VECTOR_EACH(vrf, &speaker->vrfs) {
        bgp_backlog_free(&(*vrf)->backlogs[0]);
        bgp_backlog_free(&(*vrf)->backlogs[1]);
        bgp_hops_free(&(*vrf)->hops);
        bgp_own_forget(*vrf);
        free((*vrf)->name);
        free(*vrf);
    }
    hash_free(&speaker->vrfs_by_name);
    bgp_attribute_store_free(&speaker->attributes);
    hash_free(&speaker->groups);
    free(speaker->as_matches.slots);
    prefix_index_free(&speaker->interior);
    hash_free(&speaker->exporters);
    VECTOR_FREE(&speaker->collisions);
    VECTOR_FREE(&speaker->vrfs);
    VECTOR_FREE(&speaker->peers);
    hash_free(&speaker->importers);
    hash_free(&speaker->imports);
    VECTOR_FREE(&speaker->lost_routes.ring);
    free(speaker);
}
