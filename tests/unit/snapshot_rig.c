/* Snapshots of simulated routers, and the network that is made from them. */
#include "snapshot_rig.h"

#include <err.h>
#include <limits.h>
#include <unistd.h>

#include "sim/lab.h"
#include "sim_rig.h"
#include "srv6d/command/field.h"

json_t *rig_snapshot(struct sim_router *router)
{
    json_t *answer = rig_ask(router, "snapshot"), *document = json_object(), *item, *value;
    const char *key;
    size_t index;
    if (strcmp(field_get_text(answer, "status"), "ok") != 0)
        errx(1, "%s gives no snapshot", router->name);
    json_array_foreach(json_object_get(answer, "items"), index, item) {
        json_object_foreach(item, key, value) {
            if (json_object_get(document, key))
                json_array_extend(json_object_get(document, key), value);
            else
                json_object_set(document, key, value);
        }
    }
    json_decref(answer);
    return document;
}

struct rig_replica rig_replicate(struct sim *sim, uint64_t seed)
{
    char folder[] = "/tmp/srv6d-snapshots-XXXXXX", path[PATH_MAX];
    if (!mkdtemp(folder))
        err(1, "cannot make a folder");
    VECTOR_EACH(router, &sim->routers) {
        json_t *document = (*router)->node ? rig_snapshot(*router) : NULL;
        snprintf(path, sizeof(path), "%s/%s.json", folder, (*router)->name);
        if (document && json_dump_file(document, path, 0) < 0)
            err(1, "cannot write %s", path);
        json_decref(document);
    }
    struct network *network = sim_network_from_snapshots(folder, seed, getenv("SIM_LOG"));
    VECTOR_EACH(router, &sim->routers) {
        snprintf(path, sizeof(path), "%s/%s.json", folder, (*router)->name);
        unlink(path);
    }
    rmdir(folder);
    return (struct rig_replica){network ? network->sim : NULL, network};
}

void rig_replica_free(struct rig_replica *replica)
{
    sim_network_free(replica->network);
}
