/* Says what a replica lacks, once all that could be simulated has its place, and words all the remarks. */
#include "draft.h"
#include "srv6d/command/field.h"

#define INTERNAL_PEERS                                                                                  \
    "internal peers with no snapshot, such as a PE or a reflector, whose sessions stay down and whose " \
    "routes "                                                                                           \
    "and sites are left out"
#define FAR_PEERS "external peers that are on no port of their own, and are left out with their routes"
#define DOWN_SESSIONS \
    "sessions that were down, and come up here if nothing but a password or a passing fault kept them so"
#define UNKNOWN_NEIGHBORS \
    "core ports whose neighbor has no snapshot and is in no IS-IS database, and so is left out"
#define DISTRUSTED "links that had the highest metric because they lost packets, and are sound here"
#define LOSSY "links that were losing probes, and lose nothing here until 'link loss'"
#define DEAD_ENDS "core ports on which no neighbor was known, and that lead nowhere"
#define UNANSWERED "BFD sessions that were up, and stay down here since their peer is not simulated"

enum {
    THINGS_TOLD_MAX = 20,
    SPREAD_MINUTES_MAX = 10
};

static void check_port(struct replica *replica, const struct snapshot_port *port)
{
    const struct port_config *config = port->config;
    const char *router = port->snapshot->likeness->name;
    if (port->device && port->loss_percent)
        draft_remark(replica, LOSSY, "%s (%u%%)", end_text(port->device).text, port->loss_percent);
    if (port->adjacency.metric && port->adjacency.metric != config->isis.metric &&
        !port->snapshot->is_drained)
        draft_remark(replica, DISTRUSTED, "%s", end_text(port->device).text);
    if (port->is_linked)
        return;
    VECTOR_EACH(session, &port->bfd)
        if (session->is_up)
            draft_remark(replica, UNANSWERED, "%s on %s of %s", ip_text(&session->peer).text, config->name,
                         router);
    if (!port->device || !port_is_in_core(config))
        return;
    if (port->adjacency.is_up || port->neighbors.count)
        draft_remark(replica, UNKNOWN_NEIGHBORS, "%s (%s)", end_text(port->device).text,
                     port->adjacency.is_up ? isis_node_text(port->adjacency.neighbor).text
                                           : ip_text(&port->neighbors.items[0].address).text);
    else
        draft_remark(replica, DEAD_ENDS, "%s", end_text(port->device).text);
}

static void check_peer(struct replica *replica, const struct snapshot_peer *peer)
{
    const char *router = peer->snapshot->likeness->name;
    bool is_internal = peer->as == peer->snapshot->config->bgp->as && !peer->config->vrf->index;
    if (!peer->is_up)
        draft_remark(replica, DOWN_SESSIONS, "%s of %s (%s)", peer->config->name, router, peer->last_error);
    else if (!peer->is_simulated)
        draft_remark(replica, is_internal ? INTERNAL_PEERS : FAR_PEERS, "%s of %s (%s)", peer->config->name,
                     router, ip_text(&peer->address).text);
}

static void check_times(struct replica *replica)
{
    const struct snapshot *first = replica->snapshots.items[0], *last = first;
    VECTOR_EACH(snapshot, &replica->snapshots) {
        first = (*snapshot)->time < first->time ? *snapshot : first;
        last = (*snapshot)->time > last->time ? *snapshot : last;
    }
    long long minutes = (last->time - first->time) / 60;
    if (minutes > SPREAD_MINUTES_MAX)
        field_append(replica->lab, "unmodelled",
                     json_sprintf("the snapshots are taken for one moment, though that of %s is %lld minutes "
                                  "older than that of %s",
                                  first->likeness->name, minutes, last->likeness->name));
}

static json_t *sentence_of(const char *remark, const json_t *things)
{
    char *text;
    size_t length, count = json_array_size(things);
    FILE *out = memory_check(open_memstream(&text, &length));
    fputs(remark, out);
    for (size_t i = 0; i < count && i < THINGS_TOLD_MAX; i++)
        fprintf(out, "%s %s", i ? "," : ":", json_string_value(json_array_get(things, i)));
    if (count > THINGS_TOLD_MAX)
        fprintf(out, " and %zu more", count - THINGS_TOLD_MAX);
    fclose(out);
    json_t *sentence = string_json(memory_check(text));
    free(text);
    return sentence;
}

void write_remarks(struct replica *replica)
{
    static const char *const always[] = {"passwords and keys are ignored in every config",
                                         "each link is taken as a wire of its own: what carries it, and what "
                                         "else would fail with it, is not known"};
    const char *remark;
    json_t *things;
    for (size_t i = 0; i < COUNT_OF(always); i++)
        field_append(replica->lab, "unmodelled", string_json(always[i]));
    check_times(replica);
    VECTOR_EACH(snapshot, &replica->snapshots) {
        VECTOR_EACH(peer, &(*snapshot)->peers)
            check_peer(replica, peer);
        EACH_PORT(port, *snapshot)
        check_port(replica, port);
    }
    json_object_foreach(replica->remarks, remark, things)
        field_append(replica->lab, "unmodelled", sentence_of(remark, things));
}
