/* Runs the data plane's timers, and follows a port that goes up or down. */
#include "srv6d/dataplane/pipeline/aging.h"

#include "srv6d/dataplane/host/advertiser.h"
#include "srv6d/dataplane/host/mld.h"
#include "srv6d/dataplane/host/resolution.h"
#include "srv6d/oam/validation/poll.h"

static nanos expire_path_mtus(struct forwarder *forwarder)
{
    struct node_state *state = forwarder->router->state;
    if (SHARED_GET(state->path_mtu_deadline) > forwarder->now)
        return SHARED_GET(state->path_mtu_deadline);
    /* NEVER would tell packets that no path MTU is known. */
    nanos deadline = NEVER, unset = NEVER - 1;
    SHARED_SET(state->path_mtu_deadline, unset);
    for (struct tunnel_end *end = NULL; (end = tunnel_end_next_learned(&state->tunnel_ends, end));) {
        if (tunnel_end_mtu(end, forwarder->now)) {
            deadline = time_earlier(deadline, tunnel_end_mtu_expiry(end));
            continue;
        }
        tunnel_end_forget_mtu(end);
        forwarder_report(forwarder,
                         &(struct report){.kind = REPORT_PATH_MTU, .path_mtu.sid = *tunnel_end_sid(end)});
    }
    /* A worker that has learned one meanwhile has asked for another look, and that request stands. */
    __atomic_compare_exchange_n(&state->path_mtu_deadline, &unset, deadline, false, __ATOMIC_ACQ_REL,
                                __ATOMIC_ACQUIRE);
    return deadline;
}

struct sweep {
    const struct evi *evi;
    nanos now;
    size_t *learned_and_kept;
};

static bool mac_is_dead(const void *context, const struct mac_entry *entry)
{
    const struct sweep *sweep = context;
    bool live = evi_mac_is_live(sweep->evi, entry, sweep->now);
    *sweep->learned_and_kept += live && !entry->is_static && !entry->is_signalled;
    return !live;
}

/* Forwarding and validation go by an entry's own age, so a sweep only gives its memory back. */
static nanos age_macs(struct forwarder *forwarder, const struct evi *evi)
{
    struct mac_table *table = evi->table;
    size_t kept = 0;
    nanos due = SHARED_GET(table->next_sweep), interval = evi->config->aging * SECOND / 10;
    if (due <= forwarder->now) {
        SHARED_SET(table->next_sweep, NEVER);
        forwarder_count(forwarder, OUTCOME_MAC_AGED,
                        mac_remove_if(table, mac_is_dead, &(struct sweep){evi, forwarder->now, &kept}));
        binding_remove_if(table, NULL, NULL);
        if (kept)
            SHARED_SET(table->next_sweep, forwarder->now + (interval > SECOND ? interval : SECOND));
    }
    return SHARED_GET(table->next_sweep);
}

nanos aging_run(struct forwarder *forwarder)
{
    const struct router *router = forwarder->router;
    nanos next = time_earlier(poll_run(forwarder), expire_path_mtus(forwarder));
    for (size_t i = 0; i < router->config->ports.count; i++)
        if (router->ports[i].neighbors) {
            next = time_earlier(next, resolution_run_timers(forwarder, &router->ports[i]));
            next = time_earlier(next, mld_run_timers(forwarder, &router->ports[i]));
            next = time_earlier(next, advertiser_run_timers(forwarder, &router->ports[i]));
        }
    for (size_t i = 0; i < router->config->evis.count; i++)
        next = time_earlier(next, age_macs(forwarder, &router->evis[i]));
    for (size_t i = 0; i < COUNT_OF(router->state->reassembly); i++)
        forwarder_count(forwarder, DROP_REASSEMBLY_TIMEOUT,
                        reassembly_expire(&router->state->reassembly[i], forwarder->now, &next));
    return next;
}

void aging_port_changed(struct forwarder *forwarder, const struct port *port)
{
    struct port *changed = &forwarder->router->ports[port->config->index];
    if (port->evi)
        SHARED_SET(port->evi->table->next_sweep, 0);
    if (port->segment && port_is_up(port))
        poll_port_returned(forwarder, changed);
    /* A switch behind a bridged port is to learn the gateway's groups. */
    const struct port *mld_port = port->evi ? port->evi->irb : port;
    if (mld_port && mld_port->neighbors && port_is_up(port))
        mld_announce(forwarder, mld_port);
    if (port->neighbors && port_is_up(port))
        resolution_announce(forwarder, changed);
    else
        neighbor_cache_forget(port->neighbors);
    forwarder->needs_aging = true;
}
