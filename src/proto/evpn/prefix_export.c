/* A VRF that routes for a signalled EVI announces its VPN routes as IP Prefix routes too (RFC 9135 5.3). */
#include "state.h"

enum {
    BATCH = 256
};

static bool routes_for_evi(const struct evpn *evpn, const struct bgp_vrf *vrf)
{
    if (vrf->running)
        VECTOR_EACH(port, &vrf->running->config->ports)
            if ((*port)->evi && evpn->by_evi[(*port)->evi->index])
                return true;
    return false;
}

void prefix_export_close(struct evpn *evpn)
{
    for (unsigned i = 0; i < COUNT_OF(evpn->vpn_feeds); i++)
        bgp_feed_close(&evpn->vpn_feeds[i]);
    bgp_source_end(evpn->speaker, &evpn->speaker->evpn, &evpn->prefix_source);
}

void prefix_export_configure(struct evpn *evpn)
{
    bool wanted = false;
    VECTOR_EACH(service, &evpn->services)
        wanted |= (*service)->vrf != NULL;
    if (!wanted) {
        prefix_export_close(evpn);
        return;
    }
    for (unsigned i = 0; i < COUNT_OF(evpn->vpn_feeds); i++) {
        if (evpn->prefix_source)
            bgp_feed_mark_all(&evpn->vpn_feeds[i]);
        else
            bgp_feed_open(&evpn->vpn_feeds[i], &evpn->speaker->vpn[i], CHANGE_BEST);
    }
    if (!evpn->prefix_source)
        evpn->prefix_source = originate_source(evpn);
}

/* The `gateway` or `esi` of the written path that is announced. */
static struct evpn_fields overlay_index(const struct bgp_attributes *attributes)
{
    struct bytes given = bgp_attributes_part(attributes, PART_EVPN);
    struct evpn_fields fields = {0};
    if (given.length)
        memcpy(&fields, given.data, sizeof(fields));
    return fields;
}

static void export_entry(struct evpn *evpn, struct bgp_feed *feed, uint32_t number)
{
    struct bgp_entry *entry = bgp_table_at(feed->table, number);
    const struct bgp_path *path = bgp_entry_best(entry);
    const struct bgp_source *source = path ? path->group->source : NULL;
    bool exported =
        source && source->kind == SOURCE_EXPORT && !source->dead && routes_for_evi(evpn, source->vrf);
    struct evpn_offer offer = {.key = {.type = EVPN_PREFIX,
                                       .rd = bgp_key_rd(feed->table->family, entry->key),
                                       .prefix = bgp_key_prefix(feed->table->family, entry->key)}};
    if (exported) {
        struct bgp_draft draft;
        bgp_draft_open(&draft, path->attributes);
        prefix_sid_read_evpn(draft.parts[PART_PREFIX_SID], false, 0, &offer.layer3.service,
                             &offer.layer3.structure);
        offer.fields = overlay_index(path->attributes);
        originate(evpn, evpn->prefix_source, &offer, &draft);
    } else if (bgp_feed_holds(feed, number)) {
        originate_withdraw(evpn, evpn->prefix_source, &offer.key);
    }
    bgp_feed_settle(feed, number, exported);
}

void prefix_export_run(struct evpn *evpn, size_t budget)
{
    uint32_t numbers[BATCH];
    for (unsigned i = 0; evpn->prefix_source && i < COUNT_OF(evpn->vpn_feeds); i++)
        for (size_t count;
             (count = bgp_feed_peek(&evpn->vpn_feeds[i], numbers, budget < BATCH ? budget : BATCH));
             budget -= count)
            for (size_t each = 0; each < count; each++)
                export_entry(evpn, &evpn->vpn_feeds[i], numbers[each]);
}
