/*
 * A stand-in for each router of the IS-IS database that has no snapshot. It is an srv6d with a config that
 * gives it the original's links, addresses and SIDs. A config cannot give a prefix just any metric, so what
 * it announces is put into its IS-IS directly, by likeness.c. A LAN that no snapshot is on becomes a router
 * too.
 */
#include "draft.h"
#include "srv6d/command/field.h"

#define STAND_INS                                                                              \
    "routers with no snapshot, whose stand-ins have what IS-IS says of them, srv6d's timers, " \
    "and no repair path, VPN or site"
#define PSEUDONODES                                                                                         \
    "IS-IS LANs, each taken as one more router, with a metric of at least 2 across it, and in no flexible " \
    "algorithm"
#define BORDERS                                                                                             \
    "stand-ins between the levels, which have no summary, leak or `announce-unreachable`, and both levels " \
    "on the links between them"
#define UNREACHED "routers of the IS-IS database that no snapshot could reach, and that are left out"
#define UNUSED "links in the IS-IS database that are one-way or lack IPv6, and carry nothing here"
#define AMBIGUOUS "parallel links whose metrics may be mixed up, as their router announces no link ids"
#define GUESSED "links between two stand-ins, taken to have no BFD and the largest MTU of the core"
#define SHALLOW "stand-ins that do not pass on their original's limits on the length of an SRH"
#define REFLECTORS                                                                                        \
    "reflectors with no snapshot, whose stand-ins reflect all routes among the peers that have one, and " \
    "have "                                                                                               \
    "no other session"

enum {
    DEPTH_OF_SRV6D = 127
};

static bool is_stand_in(const struct database_node *node)
{
    return node && node->likeness && !node->likeness->snapshot;
}

/* The links of a stand-in's node that carry IPv6 and have no port yet. */
typedef VECTOR(const struct isis_link *) link_list;

struct building {
    struct replica *replica;
    link_list *unmatched; /* as the database's nodes */
    unsigned core_mtu, numbered_links;
};

static link_list *unmatched_of(const struct building *building, const struct database_node *node)
{
    return &building->unmatched[node - building->replica->nodes.items];
}

/* Takes the link that best fits the far end, which `far` describes as that end would. NULL if there is none.
 */
static const struct isis_link *take_link(struct building *building, const struct database_node *node,
                                         isis_id neighbor, const struct isis_link *far)
{
    link_list *links = unmatched_of(building, node);
    const struct isis_link *best = NULL;
    size_t place = 0;
    int best_score = -1;
    bool metrics_differ = false;
    VECTOR_EACH(each, links) {
        const struct isis_link *link = *each;
        if (link->neighbor != neighbor ||
            (link->remote_id && far->local_id && link->remote_id != far->local_id))
            continue;
        int score = 2 * (link->local_id && link->local_id == far->remote_id) + (link->metric == far->metric);
        metrics_differ |= best && best->metric != link->metric;
        if (score > best_score) {
            best = link;
            best_score = score;
            place = (size_t)(each - links->items);
        }
    }
    if (metrics_differ && best_score < 2)
        draft_remark(building->replica, AMBIGUOUS, "those of %s", node->likeness->name);
    if (best)
        VECTOR_REMOVE(links, place);
    return best;
}

static void adopt_link(struct stand_in_port *port, const struct isis_link *link)
{
    port->metric = link->metric;
    port->attributes = link->attributes;
    size_t flexible = 0;
    VECTOR_EACH(sid, &link->sids) {
        if (isis_id_is_pseudonode(link->neighbor))
            break;
        if (!port->sid && isis_algorithm_is_spf(sid->algorithm))
            port->sid = sid;
        if (sid->algorithm >= FLEX_ALGORITHM_MIN && flexible < ALGORITHMS_MAX)
            port->algorithm_sids[flexible++] = sid;
    }
}

static bool lists(const struct database_node *lan, isis_id member)
{
    VECTOR_EACH(link, &lan->content.links)
        if (link->neighbor == member)
            return true;
    return false;
}

/* What the stand-in's link toward a snapshot's port names: that router, or the pseudonode of their LAN. */
static isis_id far_end_of(const struct building *building, const struct database_node *node,
                          const struct snapshot_port *far)
{
    isis_id id = snapshot_system_id(far->snapshot);
    VECTOR_EACH(link, unmatched_of(building, node)) {
        const struct database_node *lan = database_find(&building->replica->nodes, (*link)->neighbor);
        if (far->config->isis.is_lan && lan && isis_id_is_pseudonode(lan->id) && lists(lan, id))
            return lan->id;
    }
    return id;
}

/* An adjacency that is down gets a port too, so that `link up` can be asked about. */
static void face_snapshot(struct building *building, const struct database_node *node,
                          struct snapshot_port *far, const struct snapshot_adjacency *adjacency)
{
    struct stand_in_port *port = stand_in_port_facing(building->replica, node->likeness, far);
    VECTOR_EACH(address, &adjacency->addresses)
        stand_in_port_add_address(port, port_place_address(far, address));
    port->metric = far->config->isis.metric;
    if (!adjacency->is_up) {
        port->device->is_silent = far->has_carrier && far->config->enabled;
        if (port->device->is_silent)
            draft_remark(building->replica, SILENT_LINKS, "%s (%s)", end_text(far->device).text,
                         adjacency->last_error);
        return;
    }
    const struct isis_link *link =
        take_link(building, node, far_end_of(building, node, far),
                  &(struct isis_link){.metric = port->metric,
                                      .local_id = far->config->isis.is_lan ? 0 : adjacency->circuit,
                                      .remote_id = adjacency->neighbor_circuit});
    if (link && address_list_find(&adjacency->addresses, FAMILY_IP6)) {
        adopt_link(port, link);
        return;
    }
    port->metric = ISIS_LINK_UNUSABLE;
    draft_remark(building->replica, UNUSED, "%s to %s", end_text(far->device).text, node->likeness->name);
}

static bool has_ip4(const struct database_node *node)
{
    VECTOR_EACH(prefix, &node->content.prefixes)
        if (prefix->prefix.addr.family == FAMILY_IP4)
            return true;
    return isis_id_is_pseudonode(node->id);
}

static struct ip_addr made_up_link_local(const struct likeness *router)
{
    struct ip_addr address = {.bytes = {0xfe, 0x80}, .family = FAMILY_IP6};
    put32(address.bytes + 12, (uint32_t)router->index + 1);
    return address;
}

/* A router's metric to a LAN is all of the cost across it, and a port's cannot be zero. So the LAN takes one.
 */
static void add_end(struct building *building, const struct database_node *node, const struct isis_link *link,
                    const struct database_node *far)
{
    struct stand_in_port *port = stand_in_port_toward(building->replica, node->likeness, far->likeness->name);
    adopt_link(port, link);
    if (isis_id_is_pseudonode(far->id) && port->metric > 1 && port->metric != ISIS_LINK_UNUSABLE)
        port->metric--;
    port->metric += !port->metric;
    port->device->mtu = building->core_mtu;
    port->far_link_local = made_up_link_local(far->likeness);
    stand_in_port_add_address(port, (struct ip_prefix){made_up_link_local(node->likeness), 64});
    if (has_ip4(node) && has_ip4(far)) {
        struct ip_prefix address = {{.bytes = {169, 254}, .family = FAMILY_IP4}, 31};
        put16(address.addr.bytes + 2, (uint16_t)(2 * building->numbered_links + (node > far)));
        stand_in_port_add_address(port, address);
    }
}

static struct device *last_device(const struct database_node *node)
{
    return node->likeness->ports.items[node->likeness->ports.count - 1].device;
}

static void link_stand_ins(struct building *building, const struct database_node *node)
{
    for (link_list *links = unmatched_of(building, node); links->count;) {
        const struct isis_link *link = links->items[0];
        const struct database_node *far = database_find(&building->replica->nodes, link->neighbor);
        VECTOR_REMOVE(links, 0);
        const struct isis_link *back =
            is_stand_in(far) && far != node ? take_link(building, far, node->id, link) : NULL;
        if (!back) {
            draft_remark(building->replica, UNUSED, "%s to %s", node->likeness->name,
                         far && far->likeness ? far->likeness->name : isis_node_text(link->neighbor).text);
            continue;
        }
        add_end(building, node, link, far);
        add_end(building, far, back, node);
        building->numbered_links++;
        devices_join(last_device(node), last_device(far));
        draft_remark(building->replica, GUESSED, "%s", end_text(last_device(node)).text);
    }
}

/* Those that it gives as its own, and its own host prefixes. For VECTOR_FREE(). */
static address_list own_addresses(const struct database_node *node)
{
    struct isis_content all = {0};
    address_list addresses = {0};
    VECTOR_EACH(prefix, &node->content.prefixes)
        if (!prefix->external && !prefix->readvertised &&
            prefix->prefix.length == family_bits(prefix->prefix.addr.family))
            isis_content_add_address(&all, &prefix->prefix.addr);
    VECTOR_EACH(address, &node->content.addresses)
        isis_content_add_address(&all, address);
    VECTOR_EACH(address, &all.addresses)
        VECTOR_PUSH(&addresses, *address);
    isis_content_free(&all);
    return addresses;
}

/* Where some peer has had another router's routes from it, it is taken to be the reflector of them all. */
static void find_clients(struct replica *replica, struct likeness *router, const address_list *addresses)
{
    bool reflects = false;
    VECTOR_EACH(snapshot, &replica->snapshots)
        VECTOR_EACH(peer, &(*snapshot)->peers)
            if (peer->is_up && !peer->is_simulated && peer->as == (*snapshot)->config->bgp->as &&
                !peer->config->vrf->index && addresses_have(addresses, &peer->address) &&
                (!router->sessions.count || router->sessions.items[0]->as == peer->as)) {
                VECTOR_PUSH(&router->sessions, peer);
                reflects |= peer->reflects;
            }
    if (!reflects)
        VECTOR_FREE(&router->sessions);
    else
        draft_remark(replica, REFLECTORS, "%s", router->name);
    VECTOR_EACH(session, &router->sessions)
        (*session)->is_simulated = true;
}

/* False if it is none that srv6d could have. `printed` is a set of the SIDs and addresses so far. */
static bool print_sid(FILE *out, const struct isis_sid *sid, enum behavior behavior, json_t *printed)
{
    struct code_point_meaning meaning = code_point_meaning(sid->code_point);
    struct address_text text = ip6_text(&sid->address);
    if (meaning.behavior != behavior || !behavior_code_point(behavior, meaning.flavors) ||
        !ip6_is_unicast(&sid->address) || ip6_is_link_local(&sid->address) ||
        json_object_get(printed, text.text))
        return false;
    field_flag(printed, text.text, true);
    fprintf(out, "[sid %s]\nbehavior = %s\n", text.text, behavior_names[behavior]);
    for (unsigned i = 0; i < FLAVOR_COUNT; i++)
        if (meaning.flavors & 1U << i)
            fprintf(out, "flavors = %s\n", flavor_names[i]);
    return true;
}

/* With `igp = ospf`, IS-IS makes no SIDs of its own in it. */
static void print_locator(FILE *out, const struct isis_locator *locator, json_t *printed)
{
    struct address_text text = prefix_text(&locator->prefix);
    if (!json_object_get(printed, text.text)) {
        fprintf(out, "[locator l%zu]\nprefix = %s\nigp = ospf\n", json_object_size(printed), text.text);
        field_flag(printed, text.text, true);
        const struct isis_sid *first = locator->sids.count ? locator->sids.items : NULL;
        if (first && first->structure.block && first->structure.node &&
            code_point_meaning(first->code_point).flavors & FLAVOR_NEXT_CSID)
            fprintf(out, "block-length = %u\ncsid-length = %u\n", first->structure.block,
                    first->structure.node);
    }
    VECTOR_EACH(sid, &locator->sids)
        print_sid(out, sid, BEHAVIOR_END, printed);
}

/* Gives the SID back, or NULL if the stand-in cannot have it. */
static const struct isis_sid *print_end_x(FILE *out, const struct stand_in_port *port,
                                          const struct isis_sid *sid, json_t *printed)
{
    if (!sid || !port->far_link_local.family || !print_sid(out, sid, BEHAVIOR_END_X, printed))
        return NULL;
    fprintf(out, "port = %s\nnexthop = %s\n", port->device->name, ip_text(&port->far_link_local).text);
    return sid;
}

static void print_ports(FILE *out, struct likeness *router, json_t *printed)
{
    VECTOR_EACH(port, &router->ports) {
        stand_in_port_print(out, port);
        fputs("isis = yes\n", out);
        if (port->far && port->far->config->isis.is_lan)
            fputs("network = lan\n", out);
        if (port->far && port->far->config->isis.hello_interval)
            fprintf(out, "hello-interval = %u\n", port->far->config->isis.hello_interval);
        port->sid = print_end_x(out, port, port->sid, printed);
        for (size_t i = 0; i < ALGORITHMS_MAX; i++)
            port->algorithm_sids[i] = print_end_x(out, port, port->algorithm_sids[i], printed);
    }
}

/* What it announces ends there, or two routers with one prefix would send its packets to each other. */
static void print_routes(FILE *out, const struct likeness *router)
{
    fputs("[vrf default]\n", out);
    VECTOR_EACH(each, &router->node->content.prefixes) {
        const struct stand_in_port *port = stand_in_port_on(router, &each->prefix);
        if (prefix_can_be_routed(&each->prefix))
            fprintf(out, "route = %s %s%s\n", prefix_text(&each->prefix).text, port ? "port " : "unreachable",
                    port ? port->device->name : "");
    }
}

static bool is_in_multi_topology(const struct replica *replica, const struct database_node *node)
{
    const struct database_node *owner = database_find(&replica->nodes, isis_id_system(node->id));
    return database_node_topology(owner ? owner : node, FAMILY_IP6) == ISIS_MT_IP6;
}

/* A pseudonode's differs from that of the router that speaks for it. */
static isis_id system_id_for(const struct database_node *node)
{
    return isis_id_system(isis_id_is_pseudonode(node->id) ? hash_mix(0, node->id) : node->id);
}

/* The area matters only at level 1. */
static void print_level(FILE *out, const struct database_node *node, const struct database_node *speaker)
{
    const struct isis_area *area = &(speaker ? speaker : node)->content.area;
    fputs(area->length ? "area = " : "area = 49", out);
    for (size_t i = 0; i < area->length; i++)
        fprintf(out, "%02x", area->bytes[i]);
    fprintf(out, "\nlevel = %s\n", isis_level_names[node->levels]);
}

static void write_config(struct replica *replica, struct likeness *router)
{
    const struct database_node *node = router->node;
    bool is_multi = is_in_multi_topology(replica, node);
    address_list addresses = own_addresses(node);
    find_clients(replica, router, &addresses);
    json_t *printed = json_object();
    for (size_t i = addresses.count; i--;) {
        field_flag(printed, ip_text(&addresses.items[i]).text, true);
        if (stand_in_ports_have(router, &addresses.items[i]))
            VECTOR_REMOVE(&addresses, i);
    }
    size_t length;
    FILE *out = memory_check(open_memstream(&router->config_text, &length));
    stand_in_print_node(out, router, &addresses);
    fprintf(out, "system-id = %s\n[isis]\nti-lfa = no\ntopology = %s\noverload = %s\n",
            isis_node_text(system_id_for(node)).text, is_multi ? "multi" : "single",
            (is_multi ? node->ip6_overload : node->overload) ? "yes" : "no");
    print_level(out, node, database_find(&replica->nodes, isis_id_system(node->id)));
    VECTOR_EACH(locator, &node->content.locators)
        if (!locator->readvertised)
            print_locator(out, locator, printed);
    print_ports(out, router, printed);
    print_routes(out, router);
    if (router->sessions.count)
        fprintf(out, "[bgp]\nas = %u\n", router->sessions.items[0]->as);
    for (size_t i = 0; i < router->sessions.count; i++) {
        stand_in_print_peer(out, i, router->sessions.items[i], NULL);
        fputs("reflect = yes\n", out);
    }
    fclose(out);
    json_decref(printed);
    VECTOR_FREE(&addresses);
}

/* A LAN is named after the router that speaks for it. */
static struct end_text name_for(const struct replica *replica, const struct database_node *node)
{
    const struct database_node *router = database_find(&replica->nodes, isis_id_system(node->id));
    struct end_text name;
    snprintf(name.text, sizeof(name.text), "%s%s", isis_id_is_pseudonode(node->id) ? "lan-" : "",
             router && router->content.name ? router->content.name
                                            : isis_node_text(isis_id_system(node->id)).text);
    return name;
}

/* Such a LAN is simulated as what it is. */
static bool has_snapshot_on(const struct replica *replica, const struct database_node *lan)
{
    VECTOR_EACH(snapshot, &replica->snapshots)
        if (isis_id_is_pseudonode(lan->id) && lists(lan, snapshot_system_id(*snapshot)))
            return true;
    return false;
}

static void face_port(struct building *building, struct snapshot_port *port)
{
    bool is_lan = port->config->isis.is_lan;
    for (size_t i = 0; i < (is_lan ? port->lan.count : 1); i++) {
        const struct snapshot_adjacency *adjacency = is_lan ? &port->lan.items[i] : &port->adjacency;
        const struct database_node *node = database_find(&building->replica->nodes, adjacency->neighbor);
        if (!is_stand_in(node) || (!adjacency->is_up && port->is_linked))
            continue;
        bool is_faced = false;
        VECTOR_EACH(own, &node->likeness->ports)
            is_faced |= is_lan && device_set(own->device) == device_set(port->device);
        if (!is_faced)
            face_snapshot(building, node, port, adjacency);
    }
}

static void add_stand_in(struct building *building, struct database_node *node)
{
    struct replica *replica = building->replica;
    const struct isis_depths *depths = &node->content.depths;
    struct end_text wanted = name_for(replica, node);
    const char *name = wanted.text;
    if (!node->is_reached) {
        draft_remark(replica, UNREACHED, "%s", name);
        return;
    }
    node->likeness = draft_add_router(replica, name);
    node->likeness->node = node;
    draft_remark(replica, isis_id_is_pseudonode(node->id) ? PSEUDONODES : STAND_INS, "%s",
                 node->likeness->name);
    if (node->levels == ISIS_BOTH_LEVELS && !isis_id_is_pseudonode(node->id))
        draft_remark(replica, BORDERS, "%s", node->likeness->name);
    if (depths->announced && (depths->segments_left < DEPTH_OF_SRV6D || depths->end_pop < DEPTH_OF_SRV6D))
        draft_remark(replica, SHALLOW, "%s", node->likeness->name);
    uint16_t topology = database_node_topology(node, FAMILY_IP6);
    VECTOR_EACH(link, &node->content.links)
        if (link->topology == topology)
            VECTOR_PUSH(unmatched_of(building, node), link);
}

void add_isis_stand_ins(struct replica *replica)
{
    database_merge_levels(&replica->nodes);
    struct building building = {replica, .unmatched = memory_new(replica->nodes.count * sizeof(link_list))};
    VECTOR_EACH(snapshot, &replica->snapshots) {
        struct database_node *node = database_find(&replica->nodes, snapshot_system_id(*snapshot));
        if (node)
            node->likeness = (*snapshot)->likeness;
    }
    VECTOR_EACH(node, &replica->nodes)
        if (!node->likeness && !has_snapshot_on(replica, node))
            add_stand_in(&building, node);
    VECTOR_EACH(snapshot, &replica->snapshots)
        EACH_PORT(port, *snapshot)
        {

            if (port->adjacency.is_up && port->device->mtu > building.core_mtu)
                building.core_mtu = port->device->mtu;
            face_port(&building, port);
        }
    VECTOR_EACH(node, &replica->nodes)
        link_stand_ins(&building, node);
    VECTOR_EACH(node, &replica->nodes) {
        if (is_stand_in(node))
            write_config(replica, node->likeness);
        VECTOR_FREE(unmatched_of(&building, node));
    }
    free(building.unmatched);
}
