/* Starts the replica of a folder of snapshots: its lab, and then what a lab cannot say. */
#include "lab.h"
#include "srv6d/command/field.h"
#include "srv6d/manage/features.h"
#include "srv6d/sim/snapshot/replica.h"
#include "stand_in.h"

/* The feature by which a router follows its likeness. It comes after all others. */
struct follower {
    struct node *node;
    session_times served;
};

/* NULL once a `config` event has given the router a file. */
static const struct likeness *likeness_of(const struct sim_router *router)
{
    return binds_find(router->config.files->context, REPLICA_CONFIG_PATH)->text ? router->original : NULL;
}

static void amend(const struct sim_router *router, struct config *config)
{
    if (likeness_of(router))
        likeness_amend_config(router->original, config);
}

static void *open_follower(struct node *node)
{
    return memory_copy(&(struct follower){.node = node}, sizeof(struct follower));
}

static void follow_isis(void *state)
{
    struct node *node = ((struct follower *)state)->node;
    const struct likeness *likeness = likeness_of(node->host.context);
    if (likeness)
        likeness_follow_isis(likeness, node);
}

static void follow_port(void *state, const struct port *port __attribute__((unused)))
{
    follow_isis(state);
}

static nanos announce_routes(void *state)
{
    struct follower *follower = state;
    const struct likeness *likeness = likeness_of(follower->node->host.context);
    if (likeness)
        likeness_announce_routes(likeness, follower->node, &follower->served);
    return NEVER;
}

static void close_follower(void *state)
{
    VECTOR_FREE(&((struct follower *)state)->served);
    free(state);
}

static const struct feature follower_feature = {.open = open_follower,
                                                .start = follow_isis,
                                                .port_changed = follow_port,
                                                .run = announce_routes,
                                                .close = close_follower};

struct originals {
    struct replica *replica;
    VECTOR(const struct feature *) stand_in_features;
    VECTOR(struct sim_site *) hosts;
};

static void free_originals(void *context)
{
    struct originals *originals = context;
    replica_free(originals->replica);
    VECTOR_FREE(&originals->stand_in_features);
    VECTOR_EACH(host, &originals->hosts)
        free(*host);
    VECTOR_FREE(&originals->hosts);
    free(originals);
}

static void give_to_hosts(struct sim_end *end, struct bytes packet)
{
    sim_stand_in_take(end->plug.owner, packet);
}

/* They are no site: the site is the port that the peer is on, as it is with a CE in a lab. */
static void add_hosts(struct originals *originals, struct sim_router *router)
{
    struct sim_end *end = sim_end_named(router->sim, router->name, REPLICA_HOSTS_PORT);
    if (!end)
        return;
    struct sim_site *hosts = NEW(struct sim_site);
    *hosts =
        (struct sim_site){.router = router, .port = end->device, .end = end, .host = sim_end_opposite(end)};
    hosts->host->plug = (struct sim_plug){.receive = give_to_hosts, .owner = hosts};
    VECTOR_PUSH(&originals->hosts, hosts);
}

static void prepare_router(struct lab_node *node, const struct likeness *likeness,
                           struct originals *originals)
{
    struct sim_router *router = node->router;
    const struct ledger *allocations = likeness_allocations(likeness);
    node->has_no_folder = true;
    router->config.ignores_secrets = true;
    router->has_state_directory = true;
    router->is_drained = likeness_is_drained(likeness);
    router->original = likeness;
    router->amend = amend;
    if (allocations) {
        VECTOR_EACH(allocation, &allocations->all)
            ledger_add(router->ledger, *allocation);
    } else {
        router->features = originals->stand_in_features.items;
        add_hosts(originals, router);
    }
}

static void prepare_link(struct sim_link *link, const json_t *given)
{
    const json_t *ends = json_object_get(given, "ends");
    const char *state = field_get_text(given, "state");
    if (*state)
        sim_link_set_state(link, !strcmp(state, "down") ? LINK_DOWN : LINK_SILENT);
    for (size_t i = 0; i < json_array_size(ends); i++)
        sim_end_set_mtu(&link->ends[i], (unsigned)field_get_number(json_array_get(ends, i), "mtu"));
}

bool sim_network_is_snapshots(const char *path)
{
    return replica_is_meant(path);
}

struct network *sim_network_from_snapshots(const char *folder, uint64_t seed, bool shows_logs)
{
    struct replica *replica = replica_new(folder);
    if (!replica)
        return NULL;
    struct network *network = lab_wire(replica_lab(replica), seed, shows_logs);
    if (!network) {
        replica_free(replica);
        return NULL;
    }
    struct originals *originals = NEW(struct originals);
    originals->replica = replica;
    for (const struct feature *const *feature = all_features; *feature; feature++)
        VECTOR_PUSH(&originals->stand_in_features, *feature);
    VECTOR_PUSH(&originals->stand_in_features, &follower_feature);
    VECTOR_PUSH(&originals->stand_in_features, NULL);
    network->originals = originals;
    network->free_originals = free_originals;
    const json_t *links = json_object_get(replica_lab(replica), "links");
    for (size_t i = 0; i < json_array_size(links); i++)
        prepare_link(network->sim->links.items[i], json_array_get(links, i));
    for (size_t i = 0; replica_router(replica, i); i++)
        prepare_router(network->nodes.items[i], replica_router(replica, i), originals);
    if (lab_start(network))
        return network;
    sim_network_free(network);
    return NULL;
}
