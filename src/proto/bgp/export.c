/* From a VRF's table to the VPN table: adds the RD, the route targets and the service SID. */
#include "srv6d/proto/bgp/graceful_shutdown.h"
#include "srv6d/proto/bgp/routes.h"

enum {
    BATCH = 256,
    FUNCTION_UNIT = 16
};

struct service_sids {
    const struct sid *by_family[2];
};

/* By the VRF's index. Where a VRF has several SIDs for a family, the one that its packets come from. */
static struct service_sids *collect_service_sids(const struct router *router)
{
    struct service_sids *all = memory_new(router->config->vrfs.count * sizeof(*all));
    VECTOR_EACH(each, &router->sids) {
        const struct sid *sid = *each;
        for (unsigned i = 0; i < 2; i++) {
            if (sid->behavior != BEHAVIOR_END_DT46 &&
                sid->behavior != (i ? BEHAVIOR_END_DT6 : BEHAVIOR_END_DT4))
                continue;
            const struct sid **found = &all[sid->vrf->config->index].by_family[i];
            if (!*found || sid == sid->vrf->source[i])
                *found = sid;
        }
    }
    return all;
}

struct sid_structure bgp_sid_structure(const struct config *config, const struct sid *sid)
{
    const struct locator_config *locator = config_locator(config, sid->routable);
    unsigned block = sid->format.block_length;
    unsigned start = locator ? locator->prefix.length : block + sid->format.csid_length, end = start;
    block = block < start ? block : start;
    do
        end = end + FUNCTION_UNIT < 128 ? end + FUNCTION_UNIT : 128;
    while (ip6_to_bits(sid->routable) & ~ip6_mask(end));
    return (struct sid_structure){.block = block, .node = start - block, .function = end - start};
}

/* True if it has changed. */
static bool set_service(const struct bgp_speaker *speaker, const struct sid *sid,
                        struct bgp_export_service *kept)
{
    struct bgp_export_service made = {0};
    if (sid) {
        struct writer writer = WRITER_ON(made.attribute);
        struct sid_structure structure = bgp_sid_structure(speaker->router->config, sid);
        struct bgp_service service = {*sid->routable, behavior_code_point(sid->behavior, sid->flavors)};
        prefix_sid_write(&writer, &service, &structure);
        made.length = writer.length;
    }
    bool changed = !SAME(&made, kept);
    *kept = made;
    return changed;
}

static void stop_exporting(struct bgp_speaker *speaker, struct bgp_vrf *vrf)
{
    for (unsigned i = 0; i < 2; i++) {
        bgp_feed_close(&vrf->to_vpn[i]);
        bgp_review_start(&speaker->vpn[i]);
    }
    bgp_source_end(speaker, &speaker->vpn[0], &vrf->exporter);
}

static void start_exporting(struct bgp_speaker *speaker, struct bgp_vrf *vrf)
{
    vrf->rd = vrf->running->config->rd.value;
    vrf->exporter = bgp_source_new(&(struct bgp_source){
        .kind = SOURCE_EXPORT, .owner = ++speaker->last_serial, .vrf = vrf, .vpn = true});
    for (unsigned i = 0; i < 2; i++)
        bgp_feed_open(&vrf->to_vpn[i], &vrf->tables[i], CHANGE_LOCAL_BEST);
}

void bgp_export_configure(struct bgp_speaker *speaker, struct bgp_vrf *vrf)
{
    const struct vrf_config *config = vrf->running ? vrf->running->config : NULL;
    bool exports = config && bgp_vrf_config_exports(&config->bgp);
    if (vrf->exporter && (!exports || !SAME(&vrf->rd, &config->rd.value)))
        stop_exporting(speaker, vrf);
    if (exports && !vrf->exporter)
        start_exporting(speaker, vrf);
}

/* RFC 9252 5.3, 5.4. These routes pass no VPN table: they get the SID as they are sent. */
static void follow_internet_sid(struct bgp_speaker *speaker, const struct service_sids *sids, unsigned index)
{
    struct bgp_vrf *vrf = speaker->vrfs.items[0];
    if (!set_service(speaker, vrf->running->config->bgp.srv6 ? sids->by_family[index] : NULL,
                     &vrf->services[index]))
        return;
    VECTOR_EACH(peer, &speaker->peers) {
        struct bgp_channel *channel =
            (*peer)->session ? &(*peer)->session->channels[vrf->tables[index].family] : NULL;
        if (channel && channel->source && (*peer)->vrf == vrf && !channel->source->external)
            channel->refresh_due = true;
    }
}

void bgp_export_follow_sids(struct bgp_speaker *speaker)
{
    struct service_sids *all = collect_service_sids(speaker->router);
    speaker->sids_followed = bgp_sids_version(speaker->router);
    VECTOR_EACH(each, &speaker->vrfs) {
        struct bgp_vrf *vrf = *each;
        for (unsigned i = 0; vrf->exporter && i < 2; i++)
            if (set_service(speaker, all[vrf->running->config->index].by_family[i], &vrf->services[i]))
                bgp_feed_mark_all(&vrf->to_vpn[i]);
    }
    follow_internet_sid(speaker, all, 0);
    follow_internet_sid(speaker, all, 1);
    free(all);
}

bool bgp_path_is_exportable(const struct bgp_vrf *vrf, const struct bgp_path *path)
{
    static const struct community no_advertise = {COMMUNITY_STANDARD, {0xff, 0xff, 0xff, 0x02}};
    if (!path || path->group->source->vpn || path->group->source->dead)
        return false;
    return path->group->source->kind == SOURCE_OWN || (vrf->running->config->bgp.announce & ANNOUNCE_BGP &&
                                                       !bgp_attributes_have(path->attributes, &no_advertise));
}

static bool has_target(struct bytes list)
{
    for (struct bytes item; bytes_take(&list, COMMUNITY_EXTENDED, &item);)
        if (community_is_target(item.data))
            return true;
    return false;
}

/* RFC 4364 4.3.2, RFC 9252 5. The filters come last, so that they can change the targets and the color. */
struct bgp_attributes *bgp_export_attributes(struct bgp_speaker *speaker, const struct bgp_vrf *vrf,
                                             const struct ip_prefix *prefix,
                                             const struct bgp_attributes *from,
                                             struct filter_verdict *verdict)
{
    unsigned index = family_index(prefix->addr.family);
    const struct bgp_vrf_config *config = &vrf->running->config->bgp;
    struct bgp_draft draft;
    bgp_draft_open(&draft, from);
    bgp_draft_forget_reflection(&draft);
    bgp_draft_add_communities(&draft, config->both_targets.items, config->both_targets.count);
    bgp_draft_add_communities(&draft, config->export_targets.items, config->export_targets.count);
    if (config->color.given)
        bgp_draft_set_color(&draft, config->color.value);
    draft.values.next_hop = ip_from6(&speaker->router->address);
    draft.values.link_local = (struct ip6_addr){0};
    draft.values.partial &= ~(1U << PART_PREFIX_SID | 1U << PART_EXTENDED);
    draft.parts[PART_PREFIX_SID] =
        (struct bytes){vrf->services[index].attribute, vrf->services[index].length};
    struct bgp_attributes *attributes = bgp_attributes_intern(&speaker->attributes, &draft);
    struct filter_route route = {*prefix, attributes, speaker->config->as};
    bool passes = filter_judge(speaker, &config->export, &route, verdict);
    if (passes && !verdict->edits && has_target(draft.parts[PART_EXTENDED]))
        return attributes;
    if (passes)
        filter_edit(speaker, verdict, &route, &draft);
    bgp_draft_heed_shutdown(&draft, attributes);
    bgp_attributes_release(&speaker->attributes, attributes);
    passes &= has_target(draft.parts[PART_EXTENDED]) && !draft.edits.overflow;
    return passes ? bgp_attributes_intern(&speaker->attributes, &draft) : NULL;
}

/* A new reference, or NULL. */
static struct bgp_path *vpn_path(struct bgp_speaker *speaker, const struct bgp_vrf *vrf,
                                 const struct ip_prefix *prefix, const struct bgp_attributes *from)
{
    struct filter_verdict verdict;
    struct bgp_attributes *attributes = bgp_export_attributes(speaker, vrf, prefix, from, &verdict);
    if (!attributes)
        return NULL;
    struct bgp_path_key key = {vrf->exporter, attributes, attributes, .rd = vrf->rd,
                               .label = BGP_LABEL_IMPLICIT_NULL};
    struct bgp_path *path = bgp_path_get(speaker, bgp_vpn_family(prefix->addr.family), key);
    bgp_attributes_release(&speaker->attributes, attributes);
    return path;
}

static void export_entry(struct bgp_speaker *speaker, struct bgp_feed *feed, uint32_t number)
{
    struct bgp_vrf *vrf = feed->table->vrf;
    struct bgp_entry *entry = bgp_table_at(feed->table, number);
    unsigned index = (unsigned)(feed - vrf->to_vpn);
    struct bgp_table *vpn = &speaker->vpn[index];
    struct bgp_path *best = bgp_entry_best(entry);
    bool exported = vrf->services[index].length && bgp_path_is_exportable(vrf, best);
    if (exported || bgp_feed_holds(feed, number)) {
        struct ip_prefix prefix = bgp_key_prefix(feed->table->family, entry->key);
        struct bgp_key key = bgp_key_make(vpn->family, &prefix, &vrf->rd);
        struct bgp_path *path = exported ? vpn_path(speaker, vrf, &prefix, best->attributes) : NULL;
        exported = path;
        if (path)
            bgp_route_set(speaker, vpn, key.bytes, path);
        else
            bgp_route_withdraw(speaker, vpn, key.bytes, vrf->exporter, 0);
        bgp_path_release(speaker, path);
    }
    bgp_feed_settle(feed, number, exported);
}

void bgp_export(struct bgp_speaker *speaker, struct bgp_feed *feed, size_t *budget)
{
    uint32_t numbers[BATCH];
    for (size_t count; *budget && (count = bgp_feed_peek(feed, numbers, BATCH));) {
        for (size_t i = 0; i < count && *budget; i++) {
            uint64_t before = speaker->work;
            export_entry(speaker, feed, numbers[i]);
            bgp_charge(speaker, budget, before);
        }
    }
}
