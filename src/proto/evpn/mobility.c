/* Where each MAC is: here, as workers have learned, or where its routes say (RFC 7432 9.2 and 15). */
#include <stdio.h>

#include "state.h"

static uint64_t hash_of(const struct evpn_service *service, struct mac_key key)
{
    return hash_bytes((uintptr_t)service, &key, sizeof(key));
}

struct evpn_mac *mobility_find(const struct evpn *evpn, const struct evpn_service *service,
                               struct mac_key key)
{
    uint64_t hash = hash_of(service, key);
    HASH_EACH_MATCH(link, &evpn->macs, hash) {
        struct evpn_mac *mac = caa_container_of(link, struct evpn_mac, link);
        if (mac->group.service == service && SAME(&mac->key, &key))
            return mac;
    }
    return NULL;
}

struct evpn_mac *mobility_get(struct evpn *evpn, struct evpn_service *service, struct mac_key key)
{
    struct evpn_mac *mac = mobility_find(evpn, service, key);
    if (mac)
        return mac;
    mac = NEW(struct evpn_mac);
    group_init(&mac->group, GROUP_MAC, service);
    mac->key = key;
    cds_list_add_tail(&mac->sibling, &service->macs);
    hash_grow(&evpn->macs);
    hash_insert(&evpn->macs, &mac->link, hash_of(service, key));
    return mac;
}

static void discard(struct evpn *evpn, struct evpn_mac *mac)
{
    hash_remove(&evpn->macs, &mac->link);
    cds_list_del(&mac->sibling);
    VECTOR_FREE(&mac->addresses);
    free(mac->alert);
    free(mac);
}

static bool on_one_segment(const struct esi *a, const struct esi *b)
{
    return esi_is_segment(a) && SAME(a, b);
}

/* Between two places. */
static bool wins(const struct evpn_offer *a, const struct evpn_offer *b)
{
    if (a->is_gateway != b->is_gateway)
        return a->is_gateway;
    if (a->sticky != b->sticky)
        return a->sticky;
    if (a->sequence != b->sequence)
        return sequence_is_later(a->sequence, b->sequence);
    return memcmp(&a->next_hop, &b->next_hop, sizeof(a->next_hop)) < 0;
}

/* Does it hold its MAC where it is, whatever frames say? */
static bool pins(const struct evpn_offer *offer)
{
    return offer && (offer->sticky || offer->is_gateway);
}

static bool lead_alike(const struct evpn_offer *a, const struct evpn_offer *b)
{
    return on_one_segment(&a->fields.esi, &b->fields.esi) ||
           (SAME(&a->next_hop, &b->next_hop) && SAME(&a->fields.esi, &b->fields.esi));
}

/* On a single-active segment, the last PE to learn the MAC is the one that forwards. */
static const struct evpn_offer *best_offer(const struct evpn_mac *mac)
{
    const struct evpn_learned *best = NULL;
    GROUP_EACH(import, &mac->group)
    {
        const struct evpn_offer *offer = &import->route->offer;
        bool ties = best && lead_alike(offer, &best->offer) && offer->sequence == best->offer.sequence &&
                    offer->sticky == best->offer.sticky && offer->is_gateway == best->offer.is_gateway;
        if (!best || (ties ? import->route->arrival > best->arrival : wins(offer, &best->offer)))
            best = import->route;
    }
    return best ? &best->offer : NULL;
}

struct place_text {
    char text[NAME_LENGTH_MAX + 64];
};

static struct place_text port_place(const struct port *port)
{
    struct place_text out;
    snprintf(out.text, sizeof(out.text), "port %s", port ? port->config->name : "(removed)");
    return out;
}

static struct place_text remote_place(const struct evpn_offer *offer)
{
    struct place_text out;
    snprintf(out.text, sizeof(out.text), "PE %s", ip_text(&offer->next_hop).text);
    return out;
}

static void alert(const struct evpn *evpn, struct evpn_mac *mac, bool sticky, struct place_text held,
                  struct place_text seen)
{
    const struct evi_config *evi = mac->group.service->evi->config;
    char text[2 * sizeof(held) + 192];
    if (sticky)
        snprintf(text, sizeof(text), "EVI %u: %.17s is static at %s, and was also seen at %s", evi->number,
                 mac_text(&mac->key.mac).text, held.text, seen.text);
    else
        snprintf(text, sizeof(text),
                 "EVI %u: %.17s keeps moving between %s and %s; it stays at the first until 'mac del'",
                 evi->number, mac_text(&mac->key.mac).text, held.text, seen.text);
    if (!sticky || !(mac->is_duplicate || mac->has_conflict)) {
        mac->alert = memory_resize(mac->alert, sizeof(*mac->alert) + strlen(text) + 1);
        mac->alert->time = evpn->now;
        memcpy(mac->alert->text, text, strlen(text) + 1);
    }
    mac->group.service->has_alerted = true;
    evpn->observer.event(evpn->observer.context,
                         &(struct evpn_event){.name = sticky ? "mac-sticky" : "mac-duplicate",
                                              .text = text,
                                              .evi = evi,
                                              .mac = &mac->key.mac,
                                              .held_at = held.text,
                                              .seen_at = seen.text});
}

/* RFC 7432 15.1. True for the move that makes it a duplicate. */
static bool count_move(const struct evpn *evpn, struct evpn_mac *mac)
{
    const struct evi_config *evi = mac->group.service->evi->config;
    if (!mac->moves || evpn->now - mac->moves_since > evi->move_window * SECOND) {
        mac->moves = 0;
        mac->moves_since = evpn->now;
    }
    return ++mac->moves >= evi->move_limit && evi->move_limit;
}

enum verdict {
    STAYS_HERE,
    MOVED_HERE,
    IS_ELSEWHERE
};

static enum verdict decide_move(struct evpn *evpn, struct evpn_mac *mac, const struct mac_entry *entry,
                                const struct port *port, const struct evpn_offer *best)
{
    const struct evi *evi = mac->group.service->evi;
    if (pins(best))
        return IS_ELSEWHERE;
    if (!count_move(evpn, mac)) {
        if (best && (!mac->is_announced || sequence_is_later(best->sequence, mac->sequence)))
            mac->sequence = best->sequence;
        mac->sequence++;
        mac->location = entry->location;
        return MOVED_HERE;
    }
    mac->is_duplicate = true;
    alert(evpn, mac, false,
          mac->is_announced ? port_place(evi_local_port(evi, &mac->location, mac->key.tag))
                            : remote_place(best),
          port_place(port));
    if (!mac->is_announced)
        return IS_ELSEWHERE;
    mac_put(evi->table,
            &(struct mac_entry){.key = mac->key,
                                .location = mac->location,
                                .is_pinned = true,
                                .is_duplicate = true,
                                .seen = evpn->now},
            SIZE_MAX);
    return STAYS_HERE;
}

/* For a MAC that workers have learned on a port. */
static enum verdict decide_learned(struct evpn *evpn, struct evpn_mac *mac, const struct mac_entry *entry,
                                   const struct port *port, const struct evpn_offer *best)
{
    bool is_shared = best && on_one_segment(&best->fields.esi, &entry->location.esi);
    if (best && best->is_gateway)
        return IS_ELSEWHERE;
    if (mac->is_duplicate)
        return STAYS_HERE;
    if (!is_shared && (mac->is_announced ? !SAME(&mac->location, &entry->location) : best != NULL))
        return decide_move(evpn, mac, entry, port, best);
    mac->location = entry->location;
    if (is_shared && (!mac->is_announced || sequence_is_later(best->sequence, mac->sequence)))
        mac->sequence = best->sequence;
    struct evpn_offer own = {.next_hop = ip_from6(&evpn->router->address), .sequence = mac->sequence};
    return best && !is_shared && wins(best, &own) ? IS_ELSEWHERE : STAYS_HERE;
}

/* RFC 7432 15.2. */
static enum verdict decide_static(const struct evpn *evpn, struct evpn_mac *mac,
                                  const struct mac_entry *entry, const struct port *port,
                                  const struct evpn_offer *best)
{
    bool conflicts = port && pins(best) && !on_one_segment(&best->fields.esi, &entry->location.esi);
    if (conflicts && !mac->has_conflict)
        alert(evpn, mac, true, port_place(port), remote_place(best));
    mac->has_conflict = conflicts;
    mac->location = entry->location;
    mac->sequence = 0;
    return port && (port_is_up(port) || port->segment) ? STAYS_HERE : IS_ELSEWHERE;
}

/* False at the EVI's mac-limit. */
static bool install(const struct evpn_mac *mac, const struct mac_entry *present,
                    const struct evpn_offer *offer)
{
    const struct evi *evi = mac->group.service->evi;
    struct mac_entry entry = {.key = mac->key,
                              .location = {.place = MAC_AT_SID, .sid = offer->layer2.service.sid},
                              .is_signalled = true,
                              .is_pinned = pins(offer) || mac->is_duplicate,
                              .is_gateway = offer->is_gateway,
                              .is_duplicate = mac->is_duplicate,
                              .advertiser = pe_id_of(&offer->next_hop)};
    if (esi_is_segment(&offer->fields.esi)) {
        entry.location.place = MAC_AT_ESI;
        entry.location.esi = offer->fields.esi;
    }
    if (present && present->is_signalled && SAME(&present->location, &entry.location) &&
        present->is_pinned == entry.is_pinned && present->is_gateway == entry.is_gateway &&
        present->advertiser == entry.advertiser)
        return true;
    return mac_put(evi->table, &entry, evi->config->mac_limit);
}

static void mark_unused(const struct evpn_mac *mac, const struct mac_entry *entry,
                        const struct evpn_offer *best)
{
    GROUP_EACH(import, &mac->group)
    {
        const struct evpn_offer *offer = &import->route->offer;
        if (!entry)
            import->unused = "the EVI has reached its mac-limit";
        else if (on_one_segment(&offer->fields.esi, &entry->location.esi) ||
                 (entry->is_signalled && lead_alike(offer, best)))
            import->unused = NULL;
        else if (entry->is_static)
            import->unused = "a written entry wins";
        else if (!entry->is_signalled)
            import->unused =
                mac->is_duplicate ? "the MAC is a duplicate, and is held here" : "the MAC is here now";
        else
            import->unused = "the MAC has moved, or another route for it wins";
    }
}

/* Every PE of an anycast gateway announces its MAC. Frames for it stay here, so it needs no entry. */
static void settle_own_gateway(struct evpn *evpn, struct evpn_mac *mac, struct mac_entry *entry)
{
    struct evpn_service *service = mac->group.service;
    if (entry && !entry->is_static)
        mac_remove(service->evi->table, entry);
    GROUP_EACH(import, &mac->group)
    {
        import->unused = "the gateway here has the same MAC";
        bindings_route_left(mac, &import->route->offer);
    }
    if (mac->is_announced ||
        mac->addresses.count) /* a host's routes go, which may have the gateway's names */
        group_touch(evpn, &service->group);
    bindings_settle(evpn, mac, NULL, false, false);
    if (cds_list_empty(&mac->group.imports))
        discard(evpn, mac);
}

void mobility_settle(struct evpn *evpn, struct evpn_mac *mac)
{
    struct evpn_service *service = mac->group.service;
    const struct evi *evi = service->evi;
    struct mac_entry *entry = mac_find(evi->table, mac->key);
    const struct evpn_offer *best = best_offer(mac);
    const struct port *port = NULL;
    gateway_check_addresses(evpn, mac);
    if (evi->irb && SAME(&mac->key.mac, &evi->irb->mac)) {
        settle_own_gateway(evpn, mac, entry);
        return;
    }
    if (entry && !evi_mac_is_live(evi, entry, evpn->now)) { /* or a frame could revive it unannounced */
        mac_remove(evi->table, entry);
        entry = NULL;
    }
    if (entry && !entry->is_signalled)
        port = evi_local_port(evi, &entry->location, mac->key.tag);
    if (mac->is_duplicate && !(entry && entry->is_pinned)) { /* the operator has removed it */
        mac->is_duplicate = false;
        mac->moves = 0;
    }
    enum verdict verdict = IS_ELSEWHERE;
    bool is_static = entry && entry->is_static;
    mac->has_conflict &= is_static;
    if (is_static)
        verdict = decide_static(evpn, mac, entry, port, best);
    else if (port)
        verdict = decide_learned(evpn, mac, entry, port, best);
    if (verdict == IS_ELSEWHERE && !is_static && best)
        service->is_full |= !install(mac, entry, best);
    else if (entry && entry->is_signalled)
        mac_remove(evi->table, entry);
    entry = mac_find(evi->table, mac->key);
    if (best)
        mark_unused(mac, entry, best);
    bindings_settle(evpn, mac, entry, verdict != IS_ELSEWHERE, verdict == MOVED_HERE);
    if (!best && !mac->is_announced)
        discard(evpn, mac);
}

static void take_notice(struct evpn *evpn, struct evpn_service *service, const struct mac_notice *notice)
{
    struct evpn_mac *mac = mobility_get(evpn, service, notice->key);
    const struct evpn_offer *best = notice->refused_port ? best_offer(mac) : NULL;
    if (pins(best))
        alert(evpn, mac, true, remote_place(best),
              port_place(router_port_by_id(evpn->router, notice->refused_port)));
    if (notice->address.family)
        bindings_note(mac, &notice->address);
    group_touch(evpn, &mac->group);
}

/* The MACs that are known here are looked at again, and then those that only the table has. */
static void start_scan(struct evpn *evpn, struct evpn_service *service)
{
    service->rescan_due = service->is_full = false;
    service->retry_at = evpn->now + SECOND;
    service->scan = SCAN_MACS;
    service->scan_hash = 0;
    struct evpn_mac *mac;
    cds_list_for_each_entry(mac, &service->macs, sibling) group_touch(evpn, &mac->group);
}

/* Gives the link at which the budget ran out, or NULL. Entries with one hash go together. */
static const struct hash_link *scan_on(struct evpn *evpn, struct evpn_service *service, size_t *budget)
{
    const struct mac_table *table = service->evi->table;
    const struct ordered_hash *entries = service->scan == SCAN_MACS ? &table->macs : &table->bindings;
    const struct hash_link *link = ordered_hash_seek(entries, service->scan_hash);
    for (; link && (*budget || link->hash == service->scan_hash); link = ordered_hash_next(entries, link)) {
        const struct binding *binding = service->scan == SCAN_MACS ? NULL : (const struct binding *)link;
        if (!binding)
            take_notice(evpn, service, &(struct mac_notice){.key = ((const struct mac_entry *)link)->key});
        else if (!binding->is_signalled)
            take_notice(evpn, service,
                        &(struct mac_notice){.key = binding->key, .address = binding->address});
        service->scan_hash = link->hash;
        *budget -= *budget > 0;
    }
    return link;
}

static void scan(struct evpn *evpn, struct evpn_service *service, size_t *budget)
{
    while (service->scan != SCAN_DONE && *budget) {
        const struct hash_link *rest = scan_on(evpn, service, budget);
        service->scan_hash = rest ? rest->hash : 0;
        if (!rest)
            service->scan = service->scan == SCAN_MACS ? SCAN_BINDINGS : SCAN_DONE;
    }
    if (service->scan != SCAN_DONE)
        service->due_at = evpn->now;
}

void mobility_take_news(struct evpn *evpn, struct evpn_service *service, size_t *budget)
{
    struct mac_table *table = service->evi->table;
    /* Routes that met the limit get another chance, at most once a second. */
    bool has_room = service->is_full && SHARED_GET(table->macs.count) < service->evi->config->mac_limit;
    service->due_at = has_room ? service->retry_at : NEVER;
    service->rescan_due |= service->due_at <= evpn->now;
    if (SHARED_GET(table->has_news) || service->rescan_due) {
        struct mac_news news = mac_table_take_news(table, true);
        VECTOR_EACH(notice, &news.notices)
            take_notice(evpn, service, notice);
        VECTOR_FREE(&news.notices);
        service->rescan_due |= news.overflowed;
    }
    if (service->rescan_due && service->scan == SCAN_DONE) /* or a busy table's end would never be reached */
        start_scan(evpn, service);
    scan(evpn, service, budget);
    if (service->rescan_due)
        service->due_at = evpn->now;
}

/* Static MACs and a segment's stay in the table, so no news comes of them. */
void mobility_port_changed(struct evpn *evpn, struct evpn_service *service, const struct port *port)
{
    struct evpn_mac *mac;
    VECTOR_EACH(line, &service->evi->config->macs)
        service->rescan_due |= line->port == port->config;
    if (port->segment && service->vrf)
        cds_list_for_each_entry(mac, &service->macs,
                                sibling) if (mac->addresses.count &&
                                             SAME(&mac->location.esi, &port->segment->config->esi))
            group_touch(evpn, &mac->group);
}

static bool mac_is_signalled(const void *context __attribute__((unused)), const struct mac_entry *entry)
{
    return entry->is_signalled || entry->is_pinned;
}

static bool binding_is_signalled(const void *context __attribute__((unused)), const struct binding *binding)
{
    return binding->is_signalled;
}

void mobility_forget(struct evpn *evpn, struct evpn_service *service)
{
    struct evpn_mac *mac, *next;
    cds_list_for_each_entry_safe(mac, next, &service->macs, sibling) discard(evpn, mac);
    if (!service->table)
        return;
    struct mac_news news = mac_table_take_news(service->table, false);
    VECTOR_FREE(&news.notices);
    mac_remove_if(service->table, mac_is_signalled, NULL);
    binding_remove_if(service->table, binding_is_signalled, NULL);
}
