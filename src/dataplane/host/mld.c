/* MLD on routed ports. */
#include "srv6d/dataplane/host/mld.h"

#include "srv6d/dataplane/forward/link.h"
#include "srv6d/dataplane/forward/membership.h"
#include "srv6d/packet/discovery.h"
#include "srv6d/packet/mld.h"

/* The defaults of RFC 3810 9. */
#define UNSOLICITED_REPORT_INTERVAL SECOND
#define OLDER_QUERIER_TIMEOUT (260 * SECOND)
enum {
    ROBUSTNESS = 2
};

/* The last eighth is left for the report to get there. */
static nanos some_time_within(const struct forwarder *forwarder, const struct port *port, nanos span)
{
    uint64_t chance = hash_mix(hash_mix(forwarder->router->flow_seed, port->id), forwarder->now);
    return forwarder->now + 1 + chance % (span - span / 8 + 1);
}

void mld_announce(struct forwarder *forwarder, const struct port *port)
{
    struct mld_state *mld = &port->neighbors->mld;
    /* The far end of a udp port may bind its socket at any time, so a repeat would be no surer than the
     * first. */
    mld->announcements = port->config->type == PORT_UDP ? 1 : ROBUSTNESS;
    mld->announce_at = forwarder->now;
    forwarder->needs_aging = true;
}

/* RFC 3810 6.2 and 8.2.1, with one timer a port: two pending questions get one answer, for all groups. */
static void schedule_answer(struct forwarder *forwarder, const struct port *port,
                            const struct mld_query *query)
{
    struct mld_state *mld = &port->neighbors->mld;
    nanos due = some_time_within(forwarder, port, query->max_delay * MILLISECOND);
    pthread_mutex_lock(&port->neighbors->lock);
    if (query->is_v1)
        mld->v1_until = forwarder->now + OLDER_QUERIER_TIMEOUT;
    mld->asked = !mld->answer_at || SAME(&mld->asked, &query->group) ? query->group : (struct ip6_addr){0};
    if (!mld->answer_at || due < mld->answer_at) {
        SHARED_SET(mld->answer_at, due);
        forwarder->needs_aging = true;
    }
    pthread_mutex_unlock(&port->neighbors->lock);
}

void mld_receive_query(struct forwarder *forwarder, const struct packet *packet,
                       const struct ip_summary *summary)
{
    const struct port *port = packet->meta.in_port;
    struct mld_query query;
    if (packet->meta.flags & (DECAPSULATED | SOURCE_ROUTED) || !port ||
        !mld_read_query(packet->data, summary, &query)) {
        forwarder_drop(forwarder, packet, DROP_BAD_DISCOVERY);
    } else if (!port->neighbors || SAME(&query.group, &IP6_ALL_NODES) ||
               !(IS_ZERO(&query.group) || membership_has_group(port, &query.group))) {
        forwarder_drop(forwarder, packet, IGNORED_NOT_FOR_US);
    } else if (!forwarder_is_dry_run(forwarder)) {
        forwarder_count(forwarder, OUTCOME_MLD_QUERIED, 1);
        schedule_answer(forwarder, port, &query);
    }
}

static void send_report(struct forwarder *forwarder, struct port *port, enum mld_report_kind kind,
                        const struct ip6_addr *groups, size_t count)
{
    struct packet *packet = forwarder_packet(forwarder, mld_report_length(kind, count));
    if (!packet)
        return;
    mld_write_report(packet->data, kind, &port->link_local, groups, count);
    struct mac_addr to = discovery_group_mac(&((const struct ip6 *)packet->data)->destination);
    packet->meta.flags = ORIGINATED;
    forward_packet(forwarder, packet, link_send_to(forwarder, packet, port, &to, ETHER_IP6));
}

/* With a zero `group`, all of the port's. A reload may have taken away the one that was asked for. */
static void report(struct forwarder *forwarder, struct port *port, enum mld_report_kind kind,
                   const struct ip6_addr *group)
{
    if (!IS_ZERO(group)) {
        if (membership_has_group(port, group))
            send_report(forwarder, port, kind, group, 1);
        return;
    }
    group_list groups = membership_groups(port);
    size_t most = kind == MLD_REPORT_V1 ? 1 : MLD_GROUPS_PER_REPORT;
    for (size_t done = 0; done < groups.count; done += most)
        send_report(forwarder, port, kind, groups.items + done,
                    groups.count - done < most ? groups.count - done : most);
    VECTOR_FREE(&groups);
}

static bool is_due(const struct forwarder *forwarder, nanos time)
{
    return time && time <= forwarder->now;
}

static void send_due_reports(struct forwarder *forwarder, struct port *port)
{
    struct mld_state *mld = &port->neighbors->mld;
    pthread_mutex_lock(&port->neighbors->lock);
    struct mld_state before = *mld;
    if (is_due(forwarder, before.answer_at))
        SHARED_SET(mld->answer_at, 0);
    pthread_mutex_unlock(&port->neighbors->lock);
    if (is_due(forwarder, before.announce_at))
        mld->announce_at =
            --mld->announcements ? some_time_within(forwarder, port, UNSOLICITED_REPORT_INTERVAL) : 0;
    if (!port_is_up(port))
        return;
    bool is_v1 = before.v1_until > forwarder->now;
    if (is_due(forwarder, before.announce_at))
        report(forwarder, port, is_v1 ? MLD_REPORT_V1 : MLD_TO_EXCLUDE, &(struct ip6_addr){0});
    if (is_due(forwarder, before.answer_at))
        report(forwarder, port, is_v1 ? MLD_REPORT_V1 : MLD_IS_EXCLUDE, &before.asked);
}

nanos mld_run_timers(struct forwarder *forwarder, struct port *port)
{
    const struct mld_state *mld = &port->neighbors->mld;
    if (is_due(forwarder, SHARED_GET(mld->answer_at)) || is_due(forwarder, mld->announce_at))
        send_due_reports(forwarder, port);
    nanos answer_at = SHARED_GET(mld->answer_at);
    return time_earlier(answer_at ? answer_at : NEVER, mld->announce_at ? mld->announce_at : NEVER);
}
