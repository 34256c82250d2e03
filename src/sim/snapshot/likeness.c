/* What a running router of a replica is given beside its config. */
#include "algorithms.h"
#include "draft.h"
#include "srv6d/proto/bgp/feature.h"
#include "srv6d/proto/bgp/offer.h"
#include "srv6d/proto/isis/feature.h"

const struct ledger *likeness_allocations(const struct likeness *likeness)
{
    return likeness->snapshot ? likeness->snapshot->allocations : NULL;
}

bool likeness_is_drained(const struct likeness *likeness)
{
    return likeness->snapshot && likeness->snapshot->is_drained;
}

/* In the normal form the VRFs and their routes are in the order in which a config keeps them. */
void likeness_amend_config(const struct likeness *likeness, struct config *config)
{
    const struct snapshot *snapshot = likeness->snapshot;
    size_t line = 0, next = 0;
    if (!snapshot || !snapshot->control_routes.count)
        return;
    config->digest = 0;
    VECTOR_EACH(vrf, &config->vrfs)
        VECTOR_EACH(route, &(*vrf)->routes) {
            route->from_control =
                next < snapshot->control_routes.count && snapshot->control_routes.items[next] == line;
            next += route->from_control;
            line++;
        }
}

/* A stand-in's ports are the first of its config, in their order. */
static bool is_on_dead_link(const struct likeness *likeness, const struct router *router,
                            const struct ip_prefix *prefix)
{
    const struct stand_in_port *port = stand_in_port_on(likeness, prefix);
    return port && !port_is_up(&router->ports[port - likeness->ports.items]);
}

/* IS-IS adds a prefix for each locator by itself. */
static bool is_locator(const struct isis_content *content, const struct isis_prefix *prefix)
{
    VECTOR_EACH(locator, &content->locators)
        if (SAME(&locator->prefix, &prefix->prefix) && locator->metric == prefix->metric &&
            isis_algorithm_is_spf(locator->algorithm))
            return true;
    return false;
}

static struct isis_content content_of(const struct likeness *likeness, const struct router *router)
{
    const struct isis_content *original = &likeness->node->content;
    struct isis_content own = {.name = memory_copy_text(original->name ? original->name : likeness->name)};
    uint16_t topologies[] = {database_node_topology(likeness->node, FAMILY_IP4),
                             database_node_topology(likeness->node, FAMILY_IP6)};
    VECTOR_EACH(address, &original->addresses)
        VECTOR_PUSH(&own.addresses, *address);
    VECTOR_EACH(locator, &original->locators) {
        struct isis_locator copy = *locator;
        copy.sids = (isis_sid_list){0};
        /* Those of one that is passed on are another router's. */
        for (size_t i = 0; !locator->readvertised && i < locator->sids.count; i++)
            VECTOR_PUSH(&copy.sids, locator->sids.items[i]);
        VECTOR_PUSH(&own.locators, copy);
    }
    VECTOR_EACH(prefix, &original->prefixes)
        if (prefix->topology == topologies[family_index(prefix->prefix.addr.family)] &&
            !is_locator(&own, prefix) && !is_on_dead_link(likeness, router, &prefix->prefix))
            VECTOR_PUSH(&own.prefixes, *prefix);
    own.algorithms = original->algorithms;
    VECTOR_EACH(definition, &original->definitions)
        VECTOR_PUSH(&own.definitions, *definition);
    return own;
}

void likeness_follow_isis(const struct likeness *likeness, struct node *node)
{
    struct isis *isis = likeness->node ? node_instance(node, &isis_feature) : NULL;
    if (!isis)
        return;
    struct isis_content own = content_of(likeness, node->router);
    struct isis_port ports[ISIS_CIRCUITS_MAX];
    size_t count = isis_own_ports(node->router, ports);
    for (size_t i = 0; i < count; i++) {
        const struct stand_in_port *port = &likeness->ports.items[i];
        ports[i].metric = port->metric;
        ports[i].sid = port->sid ? *port->sid : (struct isis_sid){0};
        for (size_t k = 0; k < ALGORITHMS_MAX; k++)
            ports[i].algorithm_sids[k] =
                port->algorithm_sids[k] ? *port->algorithm_sids[k] : (struct isis_sid){0};
        port_take_attributes(&ports[i], port->attributes);
    }
    isis_configure(isis, node->router->config->isis, &own, node_now(node));
    isis_set_ports(isis, ports, count, node_now(node));
}

static void flush(struct bgp_connection *connection, struct bgp_packer *packer)
{
    uint8_t room[BGP_MESSAGE_MAX];
    struct writer message = WRITER_ON(room);
    bgp_packer_write(packer, &message);
    queue_append(&connection->output, message.data, message.length);
}

static void send_group(struct bgp_connection *connection, const struct route_group *group, uint32_t id)
{
    enum bgp_family family = bgp_unicast_family(group->prefixes.items[0].addr.family);
    struct bgp_packer packer;
    struct bgp_draft draft;
    bgp_draft_open(&draft, NULL);
    draft.values = group->values;
    draft.med = group->med;
    draft.parts[PART_AS_PATH] = group->as_path;
    bgp_draft_add_communities(&draft, group->communities.items, group->communities.count);
    if (!(connection->families & 1U << family) ||
        !bgp_packer_open(&packer, family, &draft, connection->dialect))
        return;
    packer.id = id;
    VECTOR_EACH(prefix, &group->prefixes)
        while (!bgp_packer_add(&packer, bgp_key_make(family, prefix, NULL).bytes, 0))
            flush(connection, &packer);
    flush(connection, &packer);
}

static size_t place_of(const struct config *config, const struct bgp_peer_config *peer)
{
    size_t place = 0;
    while (config->peers.items[place] != peer)
        place++;
    return place;
}

/* The UPDATEs go between the speaker's own messages, so that each session has its own attributes. */
void likeness_announce_routes(const struct likeness *likeness, struct node *node, session_times *served)
{
    struct bgp_speaker *speaker = likeness->sessions.count ? node_instance(node, &bgp_feature) : NULL;
    if (!speaker || likeness->node)
        return;
    while (served->count < likeness->sessions.count)
        VECTOR_PUSH(served, 0);
    VECTOR_EACH(each, &speaker->peers) {
        const struct bgp_peer *peer = *each;
        size_t place = place_of(node->router->config, peer->config);
        const struct snapshot_peer *session = likeness->sessions.items[place];
        if (!peer->session || served->items[place] == peer->session->established_at)
            continue;
        served->items[place] = peer->session->established_at;
        VECTOR_EACH(group, &session->routes)
            if (!route_is_passed_on(likeness, session, group))
                send_group(peer->session, group,
                           BGP_DEFAULT_PATH_ID + 1 + (uint32_t)(group - session->routes.items));
        speaker->host.wake(speaker->host.context);
    }
}
