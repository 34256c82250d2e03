/* EVPN as a whole: taking up a config, and sharing out the work. */
#include "srv6d/lib/retire.h"
#include "state.h"

enum {
    SLICE = 2048, /* routes, or MACs: about a millisecond */
    FIRST_BUCKETS = 64
};

typedef __typeof__(((struct evpn *)0)->services) service_list;

/* Takes the service with this identity out of `old`, or makes one. A reload mostly keeps their order. */
static struct evpn_service *take_service(struct evpn *evpn, service_list *old, enum evpn_group_kind kind,
                                         uint64_t identity)
{
    struct evpn_service *service = NULL;
    for (size_t i = 0; !service && i < old->count; i++) {
        struct evpn_service **place = &old->items[(evpn->services.count + i) % old->count];
        if (*place && (*place)->identity == identity) {
            service = *place;
            *place = NULL;
        }
    }
    if (!service) {
        service = NEW(struct evpn_service);
        *service =
            (struct evpn_service){.identity = identity, .source = originate_source(evpn), .due_at = NEVER};
        group_init(&service->group, kind, service);
        CDS_INIT_LIST_HEAD(&service->macs);
        evpn->imports_due = true;
    }
    service->group.due |= kind == GROUP_SEGMENT;
    VECTOR_PUSH(&evpn->services, service);
    return service;
}

/* What names its MACs' routes, and the table that they are in. */
static uint64_t evi_identity(const struct evi *evi)
{
    return hash_bytes(hash_pair((uintptr_t)evi->table, evi->config->ethernet_tag), &evi->config->rd.value,
                      sizeof(struct rd));
}

/* `previous` is NULL at the start. */
static void adopt_services(struct evpn *evpn, service_list *old, const struct router *previous)
{
    struct router *router = evpn->router;
    bool keeps_node = previous && reload_keeps_node(previous, router);
    bool keeps_subnets = previous && reload_keeps_subnets(previous, router);
    evpn->imports_due |= !keeps_subnets;
    const struct config *config = router->config;
    evpn->by_evi =
        memory_new((config->evis.count + config->vpws.count + config->segments.count) * sizeof(void *));
    evpn->by_vpws = evpn->by_evi + config->evis.count;
    evpn->by_segment = evpn->by_vpws + config->vpws.count;
    for (size_t i = 0; i < config->evis.count; i++) {
        struct evi *evi = &router->evis[i];
        if (!bgp_service_config_has_targets(&evi->config->bgp))
            continue;
        struct evpn_service *service = evpn->by_evi[i] =
            take_service(evpn, old, GROUP_SERVICE, evi_identity(evi));
        service->evi = evi;
        service->table = evi->table;
        SHARED_SET(evi->remotes, service->remotes);
        if (!keeps_node || (evi->irb && !keeps_subnets) || !service->evi_before ||
            !reload_keeps_evi(service->evi_before, evi))
            service->group.due = service->rescan_due = evpn->imports_due = true;
    }
    for (size_t i = 0; i < config->vpws.count; i++) {
        const struct vpws_config *vpws = router->vpws[i].config;
        if (!bgp_service_config_has_targets(&vpws->bgp))
            continue;
        struct evpn_service *service = evpn->by_vpws[i] =
            take_service(evpn, old, GROUP_SERVICE, hash_text(GROUP_SERVICE, vpws->name));
        service->vpws = &router->vpws[i];
        SHARED_SET(service->vpws->remotes, service->far_ends);
        service->group.due = true;
        evpn->imports_due |=
            !service->vpws_before || !reload_keeps_vpws_imports(service->vpws_before, service->vpws);
    }
    for (size_t i = 0; i < config->segments.count; i++) {
        const struct ethernet_segment_config *segment = router->segments[i].config;
        if (!segment->signalled)
            continue;
        struct evpn_service *service = evpn->by_segment[i] =
            take_service(evpn, old, GROUP_SEGMENT,
                         hash_bytes(GROUP_SEGMENT + ethernet_segment_elects_by_bgp(segment), &segment->esi,
                                    sizeof(segment->esi)));
        service->segment = &router->segments[i];
        election_publish(evpn, service);
    }
}

/* Their routers still have their tables. */
static void end_services(struct evpn *evpn, service_list *gone)
{
    bool any_is_gone = false;
    VECTOR_EACH(service, gone)
        any_is_gone |= *service != NULL;
    evpn->imports_due |= any_is_gone;
    if (any_is_gone)
        import_forget_gone(evpn);
    for (size_t i = evpn->due_done; i < evpn->due.count; i++)
        if (evpn->due.items[i] && evpn->due.items[i]->service && service_is_gone(evpn->due.items[i]->service))
            evpn->due.items[i] = NULL;
    VECTOR_EACH(each, gone) {
        struct evpn_service *service = *each;
        if (!service)
            continue;
        mobility_forget(evpn, service);
        remote_pes_retire(service);
        wire_retire(evpn, service);
        if (service->df_election)
            retire(service->df_election);
        bgp_source_end(evpn->speaker, &evpn->speaker->evpn, &service->source);
        VECTOR_FREE(&service->announced);
        free(service);
    }
    VECTOR_FREE(gone);
}

static service_list detach_services(struct evpn *evpn)
{
    service_list old = evpn->services;
    evpn->services = (service_list){0};
    VECTOR_EACH(service, &old) {
        (*service)->evi_before = (*service)->evi;
        (*service)->vpws_before = (*service)->vpws;
        (*service)->evi = NULL;
        (*service)->vpws = NULL;
        (*service)->segment = NULL;
    }
    free(evpn->by_evi);
    return old;
}

void evpn_adopt(struct evpn *evpn, struct router *router)
{
    service_list old = detach_services(evpn);
    const struct router *previous = evpn->router;
    evpn->router = router;
    adopt_services(evpn, &old, previous);
    end_services(evpn, &old);
    evpn->config_due = evpn->sids_due = true;
}

static void note_reachability(void *context)
{
    ((struct evpn *)context)->sids_due = true;
}

struct evpn *evpn_new(struct bgp_speaker *speaker, struct router *router, struct evpn_observer observer)
{
    struct evpn *evpn = NEW(struct evpn);
    *evpn = (struct evpn){.observer = observer,
                          .speaker = speaker,
                          .watcher = {.reachability_changed = note_reachability, .context = evpn}};
    hash_init(&evpn->macs, FIRST_BUCKETS);
    hash_init(&evpn->prefixes, FIRST_BUCKETS);
    hash_init(&evpn->colored_sids, FIRST_BUCKETS);
    bgp_feed_open(&evpn->feed, &speaker->evpn, CHANGE_PATHS);
    rib_watch(router->rib, &evpn->watcher);
    router->state->evpn = evpn;
    evpn_adopt(evpn, router);
    return evpn;
}

static void settle_due(struct evpn *evpn, size_t budget)
{
    for (; budget && evpn->due_done < evpn->due.count; budget--) {
        struct evpn_group *group = evpn->due.items[evpn->due_done++];
        if (!group)
            continue;
        group->due = false;
        if (group->kind == GROUP_MAC)
            mobility_settle(evpn, caa_container_of(group, struct evpn_mac, group));
        else
            prefix_import_settle(evpn, group);
    }
    /* The queue may never be empty, so what is done goes once it is the greater part. */
    if (evpn->due_done > evpn->due.count / 2) {
        evpn->due.count -= evpn->due_done;
        memmove(evpn->due.items, evpn->due.items + evpn->due_done, evpn->due.count * sizeof(void *));
        evpn->due_done = 0;
    }
    if (!evpn->due.count) {
        VECTOR_FREE(&evpn->due);
        hash_shrink(&evpn->macs, FIRST_BUCKETS);
        hash_shrink(&evpn->prefixes, FIRST_BUCKETS);
    }
    prefix_import_drop_proxies(evpn);
}

void evpn_delete(struct evpn *evpn)
{
    VECTOR_EACH(each, &evpn->services) { /* workers may go on with this router */
        struct evpn_service *service = *each;
        struct df_election *df_election = service->df_election;
        service->df_election = NULL;
        if (service->evi)
            SHARED_SET(service->evi->remotes, NULL);
        else if (service->vpws)
            SHARED_SET(service->vpws->remotes, NULL);
        else
            election_publish(evpn, service);
        service->df_election = df_election;
    }
    service_list old = detach_services(evpn);
    end_services(evpn, &old);
    import_close(evpn);
    settle_due(evpn, SIZE_MAX);
    prefix_export_close(evpn);
    VECTOR_EACH(proxy, &evpn->proxies)
        bgp_source_release(proxy->source);
    rib_unwatch(evpn->router->rib, &evpn->watcher);
    evpn->router->state->evpn = NULL;
    hash_free(&evpn->macs);
    hash_free(&evpn->prefixes);
    hash_free(&evpn->colored_sids);
    VECTOR_FREE(&evpn->due);
    VECTOR_FREE(&evpn->proxies);
    free(evpn);
}

static void touch_segment_of(struct evpn *evpn, const struct port *port)
{
    struct evpn_service *segment =
        port && port->segment ? evpn->by_segment[port->segment->config->index] : NULL;
    if (segment)
        group_touch(evpn, &segment->group);
}

void evpn_port_changed(struct evpn *evpn, const struct port *port)
{
    struct evpn_service *service = service_of_port(evpn, port);
    touch_segment_of(evpn, port);
    if (!service)
        return;
    group_touch(evpn, &service->group);
    if (service->evi)
        mobility_port_changed(evpn, service, port);
}

void evpn_peers_changed(struct evpn *evpn)
{
    VECTOR_EACH(service, &evpn->services)
        (*service)->group.due |= (*service)->segment != NULL;
}

/* A PE that no session tells of the others must not elect itself. One that is restarting has told us. */
static void follow_sessions(struct evpn *evpn)
{
    bool has_peers = false, is_connected = false, has_all_routes = false;
    VECTOR_EACH(each, &evpn->speaker->peers) {
        const struct bgp_peer *peer = *each;
        const struct bgp_channel *channel = peer->session ? &peer->session->channels[BGP_EVPN] : NULL;
        has_peers |= (peer->config->families & 1U << BGP_EVPN) != 0;
        is_connected |= peer->stale[BGP_EVPN] || (channel && channel->source);
        has_all_routes |=
            channel && channel->end_of_rib_received && (evpn->has_all_routes || !evpn->feed.pending.count);
    }
    is_connected |= !has_peers;
    if (is_connected != evpn->is_connected || has_all_routes != evpn->has_all_routes)
        evpn_peers_changed(evpn);
    evpn->is_connected = is_connected;
    evpn->has_all_routes = has_all_routes;
}

/* This waits for the speaker to have the new config too. */
static void configure(struct evpn *evpn)
{
    evpn->config_due = false;
    VECTOR_EACH(each, &evpn->services) {
        const struct port *irb = (*each)->evi ? (*each)->evi->irb : NULL;
        struct bgp_vrf *vrf = irb ? bgp_vrf_named(evpn->speaker, irb->vrf->config->name) : NULL;
        (*each)->vrf = vrf && vrf->running ? vrf : NULL;
    }
    import_configure(evpn);
    prefix_export_configure(evpn);
}

/* True if it was due. */
static bool settle_service(struct evpn *evpn, struct evpn_service *service)
{
    if (!service->group.due && !(service->segment && service->due_at <= evpn->now))
        return false;
    service->group.due = false;
    if (service->evi) {
        remote_pes_settle(evpn, service);
    } else if (service->vpws) {
        wire_settle(evpn, service);
    } else {
        election_settle(evpn, service);
        ethernet_segment_routes_announce(evpn, service);
    }
    return true;
}

/* An election depends on its services' routes, and what a VPWS announces on the election. */
static bool settle_services(struct evpn *evpn)
{
    bool any = false;
    VECTOR_EACH(each, &evpn->services) {
        const struct evpn_service *service = *each;
        if (service->group.due && service->vpws)
            touch_segment_of(evpn, service->vpws->port);
        if (service->group.due && service->evi)
            VECTOR_EACH(port, &service->evi->ports)
                touch_segment_of(evpn, *port);
    }
    VECTOR_EACH(service, &evpn->services)
        any |= !(*service)->vpws && settle_service(evpn, *service);
    VECTOR_EACH(service, &evpn->services)
        any |= (*service)->vpws && settle_service(evpn, *service);
    return any;
}

nanos evpn_run(struct evpn *evpn, nanos now)
{
    struct bgp_speaker *speaker = evpn->speaker;
    bool has_worked = evpn->feed.pending.count || evpn->config_due;
    nanos next = NEVER;
    size_t scan_budget = SLICE;
    evpn->now = now;
    if (evpn->config_due)
        configure(evpn);
    if (evpn->sids_due && evpn->services.count)
        own_sids_find(evpn);
    evpn->sids_due = false;
    VECTOR_EACH(service, &evpn->services)
        if ((*service)->evi)
            own_sids_follow_vrf(*service);
    import_run(evpn, SLICE);
    follow_sessions(evpn);
    has_worked |= settle_services(evpn);
    VECTOR_EACH(service, &evpn->services) {
        if ((*service)->evi)
            mobility_take_news(evpn, *service, &scan_budget);
        next = time_earlier(next, (*service)->due_at);
    }
    has_worked |= evpn->due.count || evpn->vpn_feeds[0].pending.count || evpn->vpn_feeds[1].pending.count;
    settle_due(evpn, SLICE);
    prefix_export_run(evpn, SLICE);
    has_worked |= evpn->feed.pending.count != 0;
    if (has_worked)
        speaker->host.wake(speaker->host.context);
    return has_worked ? now : next;
}
