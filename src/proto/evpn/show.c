/* The `show` commands about EVIs, MACs, Ethernet segments and VPWS. */
#include "srv6d/proto/evpn/evpn.h"
#include "show.h"
#include "srv6d/dataplane/fib/signalled.h"
#include "srv6d/packet/address_text.h"

static void describe_alias(json_t *item, const struct esi *esi, const struct ip6_addr *sid, bool up)
{
    json_t *alias = json_object();
    field_esi(alias, "esi", esi);
    field_sid(alias, "sid", sid);
    field_flag(alias, "up", up);
    field_append(item, "aliases", alias);
}

static void describe_aliases(json_t *item, const struct evi *evi)
{
    field_set(item, "aliases", json_array());
    for (size_t i = 0; i < evi->desc->aliases.count; i++)
        describe_alias(item, &evi->desc->aliases.items[i].esi, &evi->desc->aliases.items[i].sid,
                       SHARED_GET(evi->aliases[i].up));
    if (evi->remotes)
        VECTOR_EACH(attachment, &evi->remotes->attachments)
            if (!IS_ZERO(&attachment->sid))
                describe_alias(item, &attachment->esi, &attachment->sid, true);
}

static bool list_evi(struct listing *listing, const struct router *router)
{
    const struct evi *evi = &router->evis[listing->index];
    const struct evi_desc *desc = evi->desc;
    json_t *item = json_object();
    field_number(item, "evi", desc->number);
    field_text(item, "description", desc->description);
    field_rd(item, "rd", &desc->rd);
    if (!desc->vlan_aware)
        field_number(item, "ethernet_tag", desc->ethernet_tag);
    field_flag(item, "vlan_aware", desc->vlan_aware);
    if (desc->keep_tag)
        field_flag(item, "keep_tag", true);
    field_number(item, "macs", SHARED_GET(evi->table->macs.count));
    field_number(item, "mac_limit", desc->mac_limit);
    if (desc->irb) {
        field_text(item, "vrf", desc->irb->vrf->name);
        field_text(item, "irb", desc->asymmetric ? "asymmetric" : "symmetric");
    }
    field_set(item, "ports", json_array());
    VECTOR_EACH(port, &desc->ports)
        field_append(item, "ports", string_json((*port)->name));
    field_set(item, "floods", json_array());
    VECTOR_EACH(flood, &desc->floods)
        field_append(item, "floods", string_json(ip6_text(&flood->sid).text));
    if (evi->remotes)
        VECTOR_EACH(flood, &evi->remotes->floods)
            field_append(item, "floods", string_json(ip6_text(&flood->sid).text));
    describe_aliases(item, evi);
    listing_send(listing, item);
    return true;
}

void serve_evis(const struct request *request)
{
    listing_start(request, list_evi, 0, request->router->desc->evis.count);
}

enum {
    MACS_PER_STEP = 64
};

struct bound_address {
    struct mac_key key;
    struct ip_addr address;
};

/* The table finds a MAC by its address. The listing needs the reverse, so it sorts a copy. */
struct reverse_bindings {
    size_t count;
    struct bound_address items[];
};

static int compare_bound(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct mac_key) + sizeof(struct ip_addr));
}

static struct reverse_bindings *reverse_bindings(const struct mac_table *table)
{
    size_t room = SHARED_GET(table->bindings.count);
    struct reverse_bindings *all = memory_new(sizeof(*all) + room * sizeof(all->items[0]));
    for (const struct binding *each = NULL; all->count < room && (each = binding_next(table, each));)
        all->items[all->count++] = (struct bound_address){each->key, each->address};
    qsort(all->items, all->count, sizeof(all->items[0]), compare_bound);
    return all;
}

static void describe_bound(json_t *item, const struct reverse_bindings *all, const struct mac_key *key)
{
    size_t low = 0;
    for (size_t high = all->count; low < high;) {
        size_t middle = (low + high) / 2;
        if (memcmp(&all->items[middle].key, key, sizeof(*key)) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    field_set(item, "addresses", json_array());
    for (; low < all->count && SAME(&all->items[low].key, key); low++)
        field_append(item, "addresses", string_json(ip_text(&all->items[low].address).text));
}

static void list_mac(struct listing *listing, const struct router *router, const struct hash_link *link)
{
    const struct evi *evi = &router->evis[listing->index];
    const struct mac_entry *entry = caa_container_of(link, struct mac_entry, link);
    nanos seen = SHARED_GET(entry->seen), now = node_now(listing->client->node);
    if (!evi_mac_is_live(evi, entry, now))
        return;
    const struct port *port = evi_local_port(evi, &entry->location, entry->key.tag);
    json_t *item = json_object();
    field_number(item, "evi", evi->desc->number);
    field_number(item, "tag", evi_ethernet_tag(evi, entry->key.tag));
    field_text(item, "mac", mac_text(&entry->key.mac).text);
    field_text(item, "origin", entry->is_static ? "static" : entry->is_signalled ? "bgp" : "learned");
    if (entry->is_pinned)
        field_text(item, "held",
                   entry->is_gateway     ? "gateway"
                   : entry->is_duplicate ? "duplicate"
                                         : "sticky");
    field_text(item, "port", port ? port->desc->name : NULL);
    if (entry->location.place == MAC_AT_SID)
        field_sid(item, "sid", &entry->location.sid);
    field_esi(item, "esi", &entry->location.esi);
    if (!entry->is_static && !entry->is_signalled)
        field_number(item, "age_seconds", now > seen ? (now - seen) / SECOND : 0);
    describe_bound(item, listing->notes, &entry->key);
    listing_send(listing, item);
}

static bool list_macs(struct listing *listing, const struct router *router)
{
    const struct mac_table *table = router->evis[listing->index].table;
    if (!listing->position) {
        free(listing->notes);
        listing->notes = reverse_bindings(table);
    }
    /* The position is the next hash, which stays good though the table is resized meanwhile. */
    const struct hash_link *link = ordered_hash_seek(&table->macs, listing->position);
    for (unsigned listed = 0; link && (listed < MACS_PER_STEP || link->hash == listing->position); listed++) {
        list_mac(listing, router, link);
        listing->position = link->hash;
        link = ordered_hash_next(&table->macs, link);
    }
    listing->position++;
    return !link;
}

void serve_macs(const struct request *request)
{
    const struct description *desc = request->router->desc;
    const char *number = request->arguments->values[ARG_EVI];
    struct problem problem;
    const struct evi_desc *evi = number ? config_find_evi(desc, number, &problem) : NULL;
    if (number && !evi)
        client_fail(request->client, "%s", problem.text);
    else
        listing_start(request, list_macs, evi ? evi->index : 0, evi ? evi->index + 1 : desc->evis.count);
}

static json_t *describe_segment(const struct router *router, const struct segment *segment,
                                const struct port *port)
{
    const struct segment_desc *desc = segment->desc;
    json_t *item = json_object();
    field_text(item, "name", desc->name);
    field_text(item, "description", desc->description);
    field_esi(item, "esi", &desc->esi);
    field_text(item, "mode", desc->single_active ? "single-active" : "all-active");
    field_rd(item, "rd", desc->signalled ? &(struct optional_rd){true, desc->announced_rd} : &desc->rd);
    field_number(item, "argument", desc->signalled ? desc->announced_argument : desc->argument);
    field_set(item, "peers_up", json_array());
    field_set(item, "peers_down", json_array());
    for (size_t i = 0; i < desc->peers.count; i++)
        field_append(item, SHARED_GET(segment->peers[i].up) ? "peers_up" : "peers_down",
                     string_json(ip_text(&desc->peers.items[i].address).text));
    struct evpn_election_status election;
    if (evpn_election_status(router->state->evpn, desc, port, &election)) {
        for (size_t i = 0; i < election.peer_count; i++)
            field_append(item, "peers_up", string_json(ip_text(&election.peers[i].address).text));
        field_text(item, "election", election.algorithm);
        field_text(item, "waits_for", election.waits_for);
    }
    return item;
}

/* The forwarder is elected for each VLAN, so each port of a segment is an item. */
static bool list_segment(struct listing *listing, const struct router *router)
{
    const struct segment *segment = &router->segments[listing->index];
    if (!segment->desc->ports.count)
        listing_send(listing, describe_segment(router, segment, NULL));
    VECTOR_EACH(desc, &segment->desc->ports) {
        const struct port *port = &router->ports[(*desc)->index];
        const struct peer_desc *forwarder = segment_forwarder(router, port);
        json_t *item = describe_segment(router, segment, port);
        field_text(item, "port", port->desc->name);
        field_text(item, "state", port_state_name(listing->client->node, port));
        if (port->desc->evi)
            field_number(item, "evi", port->desc->evi->number);
        if (port->desc->vpws)
            field_text(item, "vpws", port->desc->vpws->name);
        if (port_is_up(port) && forwarder != &election_pending)
            field_text(item, "forwarder", forwarder ? ip_text(&forwarder->address).text : "self");
        listing_send(listing, item);
    }
    return true;
}

void serve_segments(const struct request *request)
{
    listing_start(request, list_segment, 0, request->router->desc->segments.count);
}

static bool list_vpws(struct listing *listing, const struct router *router)
{
    const struct vpws *vpws = &router->vpws[listing->index];
    const struct vpws_desc *desc = vpws->desc;
    json_t *item = json_object();
    field_text(item, "name", desc->name);
    field_text(item, "description", desc->description);
    field_rd(item, "rd", &desc->rd);
    field_number(item, "ethernet_tag", desc->ethernet_tag);
    if (vpws->port) {
        field_text(item, "port", vpws->port->desc->name);
        field_text(item, "state", port_state_name(listing->client->node, vpws->port));
    }
    const struct evpn_wire_status *learned =
        vpws->tunnel ? NULL : evpn_wire_status(router->state->evpn, desc);
    field_sid(item, "sid", learned ? &learned->sid : &desc->sid);
    if (learned || vpws->tunnel)
        field_number(item, "remote_tag", learned ? vpws_desc_remote_tag(desc) : desc->remote.tag);
    field_rd(item, "remote_rd", learned ? &learned->rd : &desc->remote.rd);
    field_esi(item, "remote_esi", &desc->remote_esi);
    if (learned) {
        field_sid(item, "backup_sid", &learned->backup);
        field_text(item, "cause", learned->cause[0] ? learned->cause : NULL);
    }
    field_text(item, "policy", desc->policy ? desc->policy->name : NULL);
    listing_send(listing, item);
    return true;
}

void serve_vpws(const struct request *request)
{
    listing_start(request, list_vpws, 0, request->router->desc->vpws.count);
}
