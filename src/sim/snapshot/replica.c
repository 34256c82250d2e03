/* Puts a replica together from its folder, step by step. */
#include "draft.h"
#include "srv6d/command/field.h"

#define SKIPPED "files of the folder that are not snapshots"
#define RENAMED "routers that go by another name here, as theirs is shared or does not fit an event"

static bool has_namesake(const struct replica *replica, const struct snapshot *snapshot)
{
    VECTOR_EACH(other, &replica->snapshots)
        if (*other != snapshot && !strcmp((*other)->config->node.name, snapshot->config->node.name))
            return true;
    return false;
}

/* Routers that share a name, as those of one host do, go by the names of their files. */
static void add_router(struct replica *replica, struct snapshot *snapshot)
{
    const char *own = snapshot->config->node.name, *file = strrchr(snapshot->path, '/') + 1;
    char *stem = memory_check(strndup(file, strcspn(file, ".")));
    snapshot->likeness = draft_add_router(replica, has_namesake(replica, snapshot) ? stem : own);
    snapshot->likeness->snapshot = snapshot;
    if (strcmp(snapshot->likeness->name, own) != 0)
        draft_remark(replica, RENAMED, "%s (%s)", snapshot->likeness->name, file);
    free(stem);
}

static json_t *describe_node(const struct likeness *router)
{
    const char *config = router->snapshot ? router->snapshot->config_text : router->config_text;
    return memory_check(json_pack("{ss ss ss ss s[{ss so}]}", "name", router->name, "kind", "srv6d",
                                  "hostname", router->name, "config", REPLICA_CONFIG_PATH, "binds", "target",
                                  REPLICA_CONFIG_PATH, "text", string_json(config)));
}

static void assemble(struct replica *replica)
{
    VECTOR_EACH(snapshot, &replica->snapshots)
        add_router(replica, *snapshot);
    wire_snapshots(replica);
    add_isis_stand_ins(replica);
    add_peer_stand_ins(replica);
    VECTOR_EACH(router, &replica->routers)
        field_append(replica->lab, "nodes", describe_node(*router));
    write_links(replica);
    write_remarks(replica);
}

struct replica *replica_new(const char *folder)
{
    struct replica *replica = NEW(struct replica);
    json_t *skipped = json_array();
    *replica = (struct replica){.names = json_object(), .lab = json_object(), .remarks = json_object()};
    bool good = folder_read(folder, &replica->snapshots, &replica->nodes, skipped);
    if (json_array_size(skipped))
        json_object_set(replica->remarks, SKIPPED, skipped);
    json_decref(skipped);
    if (!good) {
        replica_free(replica);
        return NULL;
    }
    field_text(replica->lab, "name", folder);
    assemble(replica);
    return replica;
}

static void likeness_free(struct likeness *router)
{
    VECTOR_EACH(port, &router->ports)
        VECTOR_FREE(&port->addresses);
    VECTOR_FREE(&router->ports);
    VECTOR_FREE(&router->sessions);
    free(router->config_text);
    free(router->name);
    free(router);
}

void replica_free(struct replica *replica)
{
    VECTOR_EACH(device, &replica->devices) {
        free((*device)->name);
        free(*device);
    }
    VECTOR_EACH(router, &replica->routers)
        likeness_free(*router);
    VECTOR_EACH(snapshot, &replica->snapshots)
        snapshot_free(*snapshot);
    VECTOR_FREE(&replica->devices);
    VECTOR_FREE(&replica->routers);
    VECTOR_FREE(&replica->snapshots);
    database_free(&replica->nodes);
    json_decref(replica->names);
    json_decref(replica->lab);
    json_decref(replica->remarks);
    free(replica);
}

const json_t *replica_lab(const struct replica *replica)
{
    return replica->lab;
}

const struct likeness *replica_router(const struct replica *replica, size_t index)
{
    return index < replica->routers.count ? replica->routers.items[index] : NULL;
}
