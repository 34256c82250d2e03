/* The `show` commands about EVIs, MACs, Ethernet segments and VPWS. */
#include "show.h"
#include "srv6d/dataplane/fib/signalled.h"
#include "srv6d/node/metric_text.h"
#include "srv6d/packet/address_text.h"
#include "srv6d/proto/evpn/evpn.h"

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
    for (size_t i = 0; i < evi->config->aliases.count; i++)
        describe_alias(item, &evi->config->aliases.items[i].esi, &evi->config->aliases.items[i].sid,
                       SHARED_GET(evi->aliases[i].up));
    if (evi->remotes)
        VECTOR_EACH(attachment, &evi->remotes->attachments)
            if (!IS_ZERO(&attachment->sid))
                describe_alias(item, &attachment->esi, &attachment->sid, true);
}

static bool list_evi(struct listing *listing, const struct router *router)
{
    const struct evi *evi = &router->evis[listing->index];
    const struct evi_config *config = evi->config;
    json_t *item = json_object();
    field_number(item, "evi", config->number);
    field_text(item, "description", config->description);
    field_rd(item, "rd", &config->rd);
    if (!config->vlan_aware)
        field_number(item, "ethernet_tag", config->ethernet_tag);
    field_flag(item, "vlan_aware", config->vlan_aware);
    if (config->keep_tag)
        field_flag(item, "keep_tag", true);
    field_number(item, "macs", SHARED_GET(evi->table->macs.count));
    field_number(item, "mac_limit", config->mac_limit);
    if (config->irb) {
        field_text(item, "vrf", config->irb->vrf->name);
        field_text(item, "irb", config->asymmetric ? "asymmetric" : "symmetric");
    }
    field_set(item, "ports", json_array());
    VECTOR_EACH(port, &config->ports)
        field_append(item, "ports", string_json((*port)->name));
    field_set(item, "floods", json_array());
    VECTOR_EACH(flood, &config->floods)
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
    listing_start(request, list_evi, 0, request->router->config->evis.count);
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
    field_number(item, "evi", evi->config->number);
    field_number(item, "tag", evi_ethernet_tag(evi, entry->key.tag));
    field_text(item, "mac", mac_text(&entry->key.mac).text);
    field_text(item, "origin", entry->is_static ? "static" : entry->is_signalled ? "bgp" : "learned");
    if (entry->is_pinned)
        field_text(item, "held",
                   entry->is_gateway     ? "gateway"
                   : entry->is_duplicate ? "duplicate"
                                         : "sticky");
    field_text(item, "port", port ? port->config->name : NULL);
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
    const struct config *config = request->router->config;
    const char *number = request->arguments->values[ARG_EVI];
    struct problem problem;
    const struct evi_config *evi = number ? config_find_evi(config, number, &problem) : NULL;
    if (number && !evi)
        client_fail(request->client, "%s", problem.text);
    else
        listing_start(request, list_macs, evi ? evi->index : 0, evi ? evi->index + 1 : config->evis.count);
}

static json_t *describe_segment(const struct router *router, const struct ethernet_segment *segment,
                                const struct port *port)
{
    const struct ethernet_segment_config *config = segment->config;
    json_t *item = json_object();
    field_text(item, "name", config->name);
    field_text(item, "description", config->description);
    field_esi(item, "esi", &config->esi);
    field_text(item, "mode", config->single_active ? "single-active" : "all-active");
    field_rd(item, "rd", config->signalled ? &(struct optional_rd){true, config->announced_rd} : &config->rd);
    field_number(item, "argument", config->signalled ? config->announced_argument : config->argument);
    field_set(item, "peers_up", json_array());
    field_set(item, "peers_down", json_array());
    for (size_t i = 0; i < config->peers.count; i++)
        field_append(item, SHARED_GET(segment->peers[i].up) ? "peers_up" : "peers_down",
                     string_json(ip_text(&config->peers.items[i].address).text));
    struct evpn_election_status election;
    if (evpn_election_status(router->state->evpn, config, port, &election)) {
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
    const struct ethernet_segment *segment = &router->segments[listing->index];
    if (!segment->config->ports.count)
        listing_send(listing, describe_segment(router, segment, NULL));
    VECTOR_EACH(config, &segment->config->ports) {
        const struct port *port = &router->ports[(*config)->index];
        const struct peer_config *forwarder = designated_forwarder(router, port);
        json_t *item = describe_segment(router, segment, port);
        field_text(item, "port", port->config->name);
        field_text(item, "state", port_state_name(listing->client->node, port));
        if (port->config->evi)
            field_number(item, "evi", port->config->evi->number);
        if (port->config->vpws)
            field_text(item, "vpws", port->config->vpws->name);
        if (port_is_up(port) && forwarder != &election_pending)
            field_text(item, "forwarder", forwarder ? ip_text(&forwarder->address).text : "self");
        listing_send(listing, item);
    }
    return true;
}

void serve_ethernet_segments(const struct request *request)
{
    listing_start(request, list_segment, 0, request->router->config->segments.count);
}

/* A far end withdraws its route while its port is down. Of a written one, nothing is heard. */
static const char *service_state(const struct router *router, const struct vpws *vpws)
{
    if (!vpws->port || !port_is_up(vpws->port))
        return "down";
    if (vpws->tunnel)
        return "unknown";
    const struct evpn_wire_status *learned = evpn_wire_status(router->state->evpn, vpws->config);
    return learned && !IS_ZERO(&learned->sid) ? "up" : "down";
}

static bool list_vpws(struct listing *listing, const struct router *router)
{
    const struct vpws *vpws = &router->vpws[listing->index];
    const struct vpws_config *config = vpws->config;
    json_t *item = json_object();
    field_text(item, "name", config->name);
    field_text(item, "description", config->description);
    field_rd(item, "rd", &config->rd);
    field_number(item, "ethernet_tag", config->ethernet_tag);
    if (vpws->port) {
        field_text(item, "port", vpws->port->config->name);
        field_text(item, "state", port_state_name(listing->client->node, vpws->port));
    }
    const struct evpn_wire_status *learned =
        vpws->tunnel ? NULL : evpn_wire_status(router->state->evpn, config);
    field_sid(item, "sid", learned ? &learned->sid : &config->sid);
    if (learned || vpws->tunnel)
        field_number(item, "remote_tag", learned ? vpws_config_remote_tag(config) : config->remote.tag);
    field_rd(item, "remote_rd", learned ? &learned->rd : &config->remote.rd);
    field_esi(item, "remote_esi", &config->remote_esi);
    if (learned) {
        field_sid(item, "backup_sid", &learned->backup);
        field_text(item, "cause", learned->cause[0] ? learned->cause : NULL);
    }
    field_text(item, "policy", config->policy ? config->policy->name : NULL);
    field_text(item, "service", service_state(router, vpws));
    listing_send(listing, item);
    return true;
}

void serve_vpws(const struct request *request)
{
    listing_start(request, list_vpws, 0, request->router->config->vpws.count);
}

void metrics_print_vpws(FILE *out, const void *instance __attribute__((unused)), const struct router *router)
{
    size_t count = router->config->vpws.count;
    if (count)
        metric_print_head(out, "vpws_up",
                          "Whether both ends of the VPWS are up; absent while that is unknown");
    for (size_t i = 0; i < count; i++) {
        const char *state = service_state(router, &router->vpws[i]);
        if (strcmp(state, "unknown") != 0)
            metric_print_label(out, "srv6d_vpws_up{vpws", router->vpws[i].config->name,
                               strcmp(state, "up") ? "} 0\n" : "} 1\n");
    }
    if (count)
        metric_print_head(out, "vpws_enabled", "Whether the VPWS has a port that is meant to be up");
    for (size_t i = 0; i < count; i++) {
        const struct port *port = router->vpws[i].port;
        metric_print_label(out, "srv6d_vpws_enabled{vpws", router->vpws[i].config->name,
                           port && port->config->enabled && !port->is_leaving ? "} 1\n" : "} 0\n");
    }
}
