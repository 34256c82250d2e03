/*
 * Taking up a config. What routes depend on is summed up in digests, and only the routes whose digest has
 * changed are looked at again. So a reload of the same file touches none.
 */
#include "session.h"

#define DIGEST(state, value) hash_bytes(state, value, sizeof(*(value)))
#define DIGEST_LIST(state, list)                                                                 \
    hash_bytes(hash_mix(state, (list)->count), (list)->count ? (const void *)(list)->items : "", \
               (list)->count *VECTOR_ITEM_SIZE(list))

/* True if it has changed. */
static bool renew(uint64_t *digest, uint64_t value)
{
    bool changed = *digest != value;
    *digest = value;
    return changed;
}

/* A peer's next hops are checked against the VRF's addresses and networks. */
static uint64_t admission_digest(const struct bgp_speaker *speaker, const struct vrf_config *config)
{
    uint64_t digest = DIGEST_LIST(DIGEST(0, bgp_cluster(speaker)), &config->addresses);
    VECTOR_EACH(port, &config->ports)
        digest = DIGEST_LIST(digest, &(*port)->addresses);
    return config->index ? digest : DIGEST_LIST(digest, &speaker->router->config->node.addresses);
}

static uint64_t export_digest(const struct bgp_speaker *speaker, const struct bgp_vrf_config *config)
{
    uint64_t digest = DIGEST(config->announce, &speaker->router->address);
    digest = hash_pair(hash_mix(digest, config->color.given + (uint64_t)config->color.value),
                       filter_chain_digest(&config->export));
    digest = DIGEST_LIST(digest, &config->both_targets);
    return DIGEST_LIST(digest, &config->export_targets);
}

/* The rib tells of each of its own routes that comes or goes, but not of a port that a reload replaces. */
static uint64_t own_digest(const struct bgp_speaker *speaker, const struct vrf_config *config)
{
    uint64_t digest = hash_mix(1, config->bgp.announce);
    VECTOR_EACH(each, &config->ports) {
        const struct port *port = &speaker->router->ports[(*each)->index];
        digest =
            DIGEST_LIST(hash_mix(digest, 2 * (uint64_t)port->id + port_is_up(port)), &(*each)->addresses);
    }
    return digest;
}

void bgp_follow_ports(struct bgp_speaker *speaker, struct bgp_vrf *vrf)
{
    vrf->is_reloaded = false;
    if (renew(&vrf->digests.own, vrf->running ? own_digest(speaker, vrf->running->config) : 0))
        bgp_own_rescan(vrf);
    else
        bgp_own_follow_hops(speaker, vrf);
}

static struct bgp_vrf *vrf_new(struct bgp_speaker *speaker, const char *name)
{
    struct bgp_vrf *vrf = NEW(struct bgp_vrf);
    vrf->name = memory_copy_text(name);
    vrf->index = speaker->vrfs.count;
    bgp_hops_init(&vrf->hops);
    for (unsigned i = 0; i < 2; i++) {
        bgp_table_init(&vrf->tables[i], i ? BGP_IPV6 : BGP_IPV4, vrf, hash_text(speaker->evpn.salt, name));
        bgp_feed_open(&vrf->to_rib[i], &vrf->tables[i], CHANGE_PATHS);
    }
    VECTOR_PUSH(&speaker->vrfs, vrf);
    hash_insert(&speaker->vrfs_by_name, &vrf->link, hash_text(0, name));
    hash_grow(&speaker->vrfs_by_name);
    return vrf;
}

static void mark_both(struct bgp_feed *feeds)
{
    bgp_feed_mark_all(&feeds[0]);
    bgp_feed_mark_all(&feeds[1]);
}

static void refilter_both(struct bgp_table *tables)
{
    bgp_review_config(&tables[0]);
    bgp_review_config(&tables[1]);
}

static void stop_vrf(struct bgp_speaker *speaker, struct bgp_vrf *vrf)
{
    bgp_source_end(speaker, &vrf->tables[0], &vrf->own);
    bgp_review_start(&vrf->tables[1]);
    mark_both(vrf->to_rib);
    vrf->digests = (struct bgp_vrf_digests){.import = vrf->digests.import}; /* its paths may outlast it */
    vrf->awaits_vpn[0] = vrf->awaits_vpn[1] = false;
    bgp_own_rescan(vrf);
}

static void start_vrf(struct bgp_speaker *speaker, struct bgp_vrf *vrf)
{
    const struct bgp_vrf_config *config = &vrf->running->config->bgp;
    vrf->own = bgp_source_new(&(struct bgp_source){.kind = SOURCE_OWN, .vrf = vrf});
    mark_both(vrf->to_rib);
    vrf->awaits_vpn[0] = vrf->awaits_vpn[1] =
        speaker->config->startup_wait && (config->both_targets.count || config->import_targets.count);
    speaker->is_waiting |= vrf->awaits_vpn[0];
    vrf->wait_end = speaker->now + speaker->config->startup_wait * SECOND;
}

/* A review applies both to the routes that the VRF has. */
static void configure_intake(struct bgp_vrf *vrf, const struct bgp_vrf_config *config)
{
    size_t max_routes = config->max_routes ? config->max_routes : SIZE_MAX;
    bool reimports = renew(&vrf->digests.import, filter_chain_digest(&config->import));
    bool recounts = max_routes != vrf->max_routes && (vrf->surplus || vrf->routes > max_routes);
    vrf->max_routes = max_routes;
    for (unsigned i = 0; (reimports || recounts) && i < 2; i++) {
        bgp_review_start(&vrf->tables[i]);
        vrf->tables[i].reimports |= reimports && vrf->tables[i].review_left;
    }
}

/* True if what its peers' routes are checked against has changed. */
static bool configure_vrf(struct bgp_speaker *speaker, struct bgp_vrf *vrf)
{
    if (vrf->own && !vrf->running)
        stop_vrf(speaker, vrf);
    else if (vrf->running && !vrf->own)
        start_vrf(speaker, vrf);
    bgp_export_configure(speaker, vrf);
    vrf->hops.due = true;
    if (!vrf->running)
        return false;
    vrf->is_reloaded = true;
    configure_intake(vrf, &vrf->running->config->bgp);
    if (renew(&vrf->digests.export, export_digest(speaker, &vrf->running->config->bgp)))
        mark_both(vrf->to_vpn);
    return renew(&vrf->digests.admission, admission_digest(speaker, vrf->running->config));
}

/* Only the VRFs that take part have tables. */
static void find_vrfs(struct bgp_speaker *speaker, const struct router *router)
{
    bool *has_peer = memory_new(router->config->vrfs.count);
    VECTOR_EACH(peer, &router->config->peers)
        has_peer[(*peer)->vrf->index] = true;
    for (size_t i = 0; i < router->config->vrfs.count; i++) {
        const struct vrf_config *config = router->vrfs[i].config;
        if (i && !bgp_vrf_config_has_targets(&config->bgp) && !has_peer[i])
            continue;
        struct bgp_vrf *vrf = bgp_vrf_named(speaker, config->name);
        (vrf ? vrf : vrf_new(speaker, config->name))->running = &router->vrfs[i];
    }
    free(has_peer);
}

void bgp_configure_vrfs(struct bgp_speaker *speaker, const struct router *router)
{
    bool vpn_changed = false;
    VECTOR_EACH(vrf, &speaker->vrfs)
        (*vrf)->running = NULL;
    if (router)
        find_vrfs(speaker, router);
    VECTOR_EACH(vrf, &speaker->vrfs) {
        if (configure_vrf(speaker, *vrf)) {
            refilter_both((*vrf)->tables);
            vpn_changed |= !(*vrf)->index;
        }
    }
    if (bgp_importers_configure(speaker) || vpn_changed)
        refilter_both(speaker->vpn);
    if (vpn_changed)
        bgp_review_config(&speaker->evpn);
}

static bool same_text(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

/* Are they alike in all that a session cannot change while it runs? */
static bool same_session(const struct bgp_peer_config *a, const struct bgp_peer_config *b)
{
    return SAME(&a->address, &b->address) && SAME(&a->accept, &b->accept) && SAME(&a->source, &b->source) &&
           same_text(a->port ? a->port->name : NULL, b->port ? b->port->name : NULL) &&
           same_text(a->vrf->name, b->vrf->name) && same_text(a->password, b->password) && a->as == b->as &&
           a->families == b->families && a->hold_time == b->hold_time && a->multihop == b->multihop &&
           a->passive == b->passive && a->bfd == b->bfd && a->reflect == b->reflect &&
           a->local_as == b->local_as && a->ttl_security == b->ttl_security && a->add_path == b->add_path &&
           a->enabled == b->enabled;
}

/* The new config's [peer] sections, in the order of their names. */
struct section_of_peer {
    const char *name;
    const struct bgp_peer_config *config;
    bool has_peer;
};

typedef VECTOR(struct section_of_peer) section_list;

static int compare_names(const void *a, const void *b)
{
    return strcmp(((const struct section_of_peer *)a)->name, ((const struct section_of_peer *)b)->name);
}

static section_list sort_sections(const struct config *config)
{
    section_list sections = {0};
    VECTOR_EACH(own_config, &config->peers)
        VECTOR_PUSH(&sections, (struct section_of_peer){(*own_config)->name, *own_config, false});
    if (sections.count)
        qsort(sections.items, sections.count, sizeof(*sections.items), compare_names);
    return sections;
}

static struct section_of_peer *section_named(const section_list *sections, const char *name)
{
    struct section_of_peer wanted = {.name = name};
    return sections->count ? bsearch(&wanted, sections->items, sections->count, sizeof(wanted), compare_names)
                           : NULL;
}

static bool same_identity(const struct router *a, const struct router *b)
{
    return a->config->bgp->as == b->config->bgp->as &&
           SAME(&a->config->bgp->router_id, &b->config->bgp->router_id);
}

/* Would this inbound peer's next connection go to a section that names it more exactly than its `accept`? */
static bool has_closer_section(const struct bgp_peer *peer, const struct config *config)
{
    VECTOR_EACH(each, &config->peers) {
        const struct bgp_peer_config *other = *each;
        bool is_closer =
            SAME(&other->address, &peer->address) || (other->accept.length > peer->config->accept.length &&
                                                      prefix_contains(&other->accept, &peer->address));
        if (is_closer && other->enabled && !strcmp(other->vrf->name, peer->config->vrf->name))
            return true;
    }
    return false;
}

/* A caller comes after its parent, so from the end each is removed first. */
static void drop_changed_peers(struct bgp_speaker *speaker, const struct router *router,
                               const section_list *sections)
{
    for (size_t i = speaker->peers.count; i--;) {
        struct bgp_peer *peer = speaker->peers.items[i];
        struct section_of_peer *section = section_named(sections, peer->config->name);
        bool moved = !SAME(&speaker->router->address, &router->address) && !bgp_peer_is_adjacent(peer) &&
                     !bgp_peer_is_customer(peer);
        if (!section) {
            bgp_peer_close(peer, BGP_DECONFIGURED, "the peer was removed from the config");
        } else if (!section->config->enabled && peer->config->enabled) {
            bgp_peer_close(peer, BGP_SHUTDOWN, "the session was disabled in the config");
        } else if (moved || !same_identity(speaker->router, router) ||
                   !same_session(peer->config, section->config)) {
            bgp_peer_close(peer, BGP_RECONFIGURED, "the session's settings have changed");
        } else if (peer->parent && has_closer_section(peer, router->config)) {
            bgp_peer_close(peer, BGP_RECONFIGURED, "another section of the config now covers the peer");
        } else {
            section->has_peer = true;
            continue;
        }
        bgp_peer_remove(peer);
    }
}

static uint64_t sending_digest(const struct bgp_peer_config *config)
{
    const struct optional_number *color = &config->vrf->bgp.color;
    uint64_t digest =
        hash_pair(filter_chain_digest(&config->export),
                  config->default_originate << 2 | config->as_override << 1 | config->remove_private_as);
    if (!config->vrf->index)
        digest = hash_mix(digest, color->given + (uint64_t)color->value);
    return DIGEST(digest, &config->site_of_origin);
}

static uint64_t taking_digest(const struct bgp_peer_config *config)
{
    return DIGEST(
        hash_pair(filter_chain_digest(&config->import), config->allow_own_as << 1 | config->check_first_as),
        &config->site_of_origin);
}

static void keep_peer(struct bgp_peer *peer, const struct bgp_peer_config *config, bool resend)
{
    resend |= sending_digest(config) != sending_digest(peer->config);
    if (!config->check_first_as && strstr(peer->notice, "check-first-as"))
        peer->notice[0] = '\0'; /* its advice has been taken */
    if (taking_digest(config) != taking_digest(peer->config))
        for (enum bgp_family family = 0; family < BGP_FAMILY_COUNT; family++)
            if (config->families & 1U << family)
                bgp_review_config(bgp_peer_table(peer, family));
    if (config->max_prefixes != peer->config->max_prefixes)
        peer->idle_until = 0;
    peer->config = config;
    if (!peer->session || bgp_enforce_limit(peer->session))
        return;
    bgp_advertise_configure(peer->session);
    for (enum bgp_family family = 0; resend && family < BGP_FAMILY_COUNT; family++)
        peer->session->channels[family].refresh_due = peer->session->channels[family].source;
}

/* Which routes of the Internet table go without a SID, and with which next hop the others go. */
static uint64_t underlay_digest(const struct config *config)
{
    if (!config->vrfs.items[0]->bgp.srv6)
        return 0;
    uint64_t digest = DIGEST_LIST(DIGEST_LIST(1, &config->node.addresses), &config->node.locator_blocks);
    VECTOR_EACH(locator, &config->locators)
        digest = DIGEST(digest, &(*locator)->prefix);
    return digest;
}

void bgp_configure(struct bgp_speaker *speaker, const struct router *router, nanos now)
{
    struct ip4_addr cluster = *bgp_cluster(speaker);
    section_list sections = sort_sections(router->config);
    bool has_new_underlay = underlay_digest(speaker->router->config) != underlay_digest(router->config);
    speaker->now = now;
    drop_changed_peers(speaker, router, &sections);
    speaker->router = router;
    speaker->config = router->config->bgp;
    bgp_configure_vrfs(speaker, router);
    bgp_export_follow_sids(speaker);

    if (renew(&speaker->steering_digest, router->config->bgp->max_paths)) {
        speaker->steering_epoch++;
        VECTOR_EACH(vrf, &speaker->vrfs)
            mark_both((*vrf)->to_rib);
    }
    VECTOR_EACH(peer, &speaker->peers)
        keep_peer(*peer, section_named(&sections, (*peer)->config->name)->config,
                  !SAME(&cluster, bgp_cluster(speaker)) || (has_new_underlay && !(*peer)->vrf->index));
    VECTOR_EACH(config, &router->config->peers)
        if (!section_named(&sections, (*config)->name)->has_peer)
            bgp_peer_add(speaker, *config);
    VECTOR_FREE(&sections);
    bgp_interior_follow(speaker);
}
