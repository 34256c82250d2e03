#include "srv6d/proto/isis/feature.h"

#include "adjacency.h"
#include "alarms.h"
#include "show.h"
#include "srv6d/command/field.h"
#include "srv6d/dataplane/forward/link.h"
#include "srv6d/dataplane/punt/punt.h"
#include "srv6d/node/alarms.h"
#include "srv6d/node/events.h"
#include "srv6d/proto/bfd/feature.h"
#include "unreachable.h"

/* Routes that change together are announced together. */
#define ANNOUNCE_DELAY (10 * MILLISECOND)

/* The BFD session with a neighbor's address of one family. */
struct isis_watch {
    struct isis_runtime *runtime;
    unsigned slot;
    struct bfd_client *bfd;
};

/* What is kept for the circuit in one slot. */
struct isis_slot {
    struct isis_end_xs end_x;
    struct isis_watch watches[2]; /* by family_index() */
};

struct isis_runtime {
    struct node *node;
    struct isis *isis; /* NULL without an [isis] section */
    struct isis_slot slots[ISIS_CIRCUITS_MAX];
    struct timer timer, announce_timer;
    struct rib_watcher watcher;
    prefix_list candidates;
    struct isis_news news;
    struct isis_duplicates duplicates;
    size_t routers; /* that the last SPF reached */
    bool uses_bfd;  /* on some port. If not, there is no session to follow as PDUs come */
};

/* After the rest of this turn of the loop, which may bring more PDUs. */
static void run_soon(struct isis_runtime *runtime)
{
    timer_soon(&runtime->timer);
}

/* RFC 5882 4.2: a fall in either family ends the adjacency. */
static void bfd_fell(void *context, const char *why)
{
    struct isis_watch *watch = context;
    struct isis_runtime *runtime = watch->runtime;
    isis_suspect(runtime->isis, runtime->isis->circuits[watch->slot], why, node_now(runtime->node));
    /* The link is not to blame, and the neighbor may never run BFD again. */
    if (!watch->bfd->link_is_silent) {
        bfd_unwatch(watch->bfd);
        watch->bfd = NULL;
    }
    run_soon(runtime);
}

static void bfd_rose(void *context)
{
    run_soon(((struct isis_watch *)context)->runtime);
}

/*
 * We start one session, over IPv6 if the link has that. Routers differ in the family that they choose, so
 * one over IPv4 counts too, from when the neighbor has brought it up. After its fall it is not waited for
 * if the one over IPv6 is up, since a neighbor may give a session up without a word.
 */
static bool wants_session(const struct isis_watch *watch, const struct isis_circuit *circuit, unsigned family)
{
    const struct router *router = watch->runtime->node->router;
    const struct ip_addr *peer = &circuit->adjacency.addresses[family_index(family)],
                         *ip6 = &circuit->adjacency.addresses[family_index(FAMILY_IP6)];
    if (!peer->family || family == FAMILY_IP6 || !ip6->family)
        return peer->family;
    bool waits = watch->bfd &&
                 !(watch->bfd->link_is_silent && bfd_is_proven(router, circuit->port.handle, ip6, false));
    return bfd_is_proven(router, circuit->port.handle, peer, waits);
}

/* A session outlasts the adjacency that began it, so that it can say when the link works again. */
static void follow_family(struct isis_watch *watch, const struct isis_circuit *circuit, unsigned family)
{
    struct node *node = watch->runtime->node;
    struct bfd_client *old = watch->bfd;
    const struct port *port = circuit ? router_port_by_id(node->router, circuit->port.handle) : NULL;
    if (!port || !port->config->bfd || !circuit->adjacency.neighbor ||
        (old && old->request.port_id != port->id))
        watch->bfd = NULL;
    if (port && port->config->bfd && circuit->adjacency.state == ISIS_UP) {
        struct bfd_request request = {.port_id = port->id,
                                      .peer = circuit->adjacency.addresses[family_index(family)],
                                      .whole_link = !circuit->port.is_lan,
                                      .user = "isis",
                                      .fell = bfd_fell,
                                      .rose = bfd_rose,
                                      .context = watch};
        if (!wants_session(watch, circuit, family))
            watch->bfd = NULL;
        else if (!watch->bfd || !SAME(&watch->bfd->request.peer, &request.peer))
            watch->bfd = bfd_watch(node, &request);
    }
    if (watch->bfd != old)
        bfd_unwatch(old);
}

static void follow_with_bfd(struct isis_runtime *runtime, unsigned slot, struct isis_circuit *circuit)
{
    static const unsigned families[] = {FAMILY_IP6, FAMILY_IP4};
    bool is_silent = false;
    for (size_t i = 0; i < COUNT_OF(families); i++) {
        struct isis_watch *watch = &runtime->slots[slot].watches[family_index(families[i])];
        watch->runtime = runtime;
        watch->slot = slot;
        follow_family(watch, circuit, families[i]);
        is_silent |= watch->bfd && watch->bfd->link_is_silent;
    }
    if (circuit && !is_silent)
        isis_trust(runtime->isis, circuit);
}

static void follow_all_with_bfd(struct isis_runtime *runtime)
{
    for (unsigned slot = 0; slot < runtime->isis->slot_count; slot++)
        follow_with_bfd(runtime, slot, runtime->isis->circuits[slot]);
}

static void on_timer(void *context)
{
    struct isis_runtime *runtime = context;
    if (runtime->uses_bfd)
        follow_all_with_bfd(runtime);
    timer_set_by(&runtime->timer, isis_run(runtime->isis, node_now(runtime->node)));
}

static void send_pdu(void *context, const struct isis_circuit *circuit, struct bytes pdu)
{
    /* All intermediate systems; and on a LAN, those of level 1 and those of level 2. */
    static const struct mac_addr groups[] = {{{0x09, 0x00, 0x2b, 0x00, 0x00, 0x05}},
                                             {{0x01, 0x80, 0xc2, 0x00, 0x00, 0x14}},
                                             {{0x01, 0x80, 0xc2, 0x00, 0x00, 0x15}}};
    static const uint8_t llc[ISIS_LLC_LENGTH] = {0xfe, 0xfe, 0x03};
    struct node *node = ((struct isis_runtime *)context)->node;
    struct port *port = router_port_by_id(node->router, circuit->port.handle);
    if (!port || !port->framed || !port_is_up(port))
        return;
    struct forwarder *forwarder = node_begin_sending(node);
    struct packet *packet = forwarder_packet(forwarder, sizeof(llc) + pdu.length);
    if (packet) {
        memcpy(mempcpy(packet->data, llc, sizeof(llc)), pdu.data, pdu.length);
        packet->meta.flags = ORIGINATED;
        uint16_t type = packet->length <= ETHER_LENGTH_MAX ? packet->length : ETHER_JUMBO_LLC;
        forward_packet(forwarder, packet,
                       link_send_to(forwarder, packet, port,
                                    &groups[circuit->port.is_lan ? isis_pdu_level(pdu) : 0], type));
    }
    node_finish_sending(node);
}

static void tell_of_adjacency(const struct isis_runtime *runtime, const struct isis_circuit *circuit)
{
    const struct port *port = router_port_by_id(runtime->node->router, circuit->port.handle);
    const char *port_name = port ? port->config->name : "(removed)";
    const char *name = isis_name(runtime->isis, circuit->adjacency.neighbor);
    struct isis_text id = isis_node_text(circuit->adjacency.neighbor);
    bool is_up = circuit->adjacency.state == ISIS_UP;
    struct problem subject;
    problem_set(&subject, circuit->port.is_lan ? "%s %s" : "%s", port_name, id.text);
    json_t *event = event_new(runtime->node, "isis");
    field_text(event, "port", port_name);
    field_text(event, "neighbor", name ? name : id.text);
    field_text(event, "system_id", id.text);
    field_text(event, "state", is_up ? "up" : "down");
    field_text(event, "reason", is_up ? NULL : circuit->last_error);
    event_record(
        runtime->node, event,
        (struct event_summary){.subject = subject.text, .trouble = is_up ? TROUBLE_ENDS : TROUBLE_BEGINS},
        "IS-IS: the adjacency with %s on port %s is %s%s", name ? name : id.text, port_name,
        is_up ? "up" : "down: ", is_up ? "" : circuit->last_error);
}

static void adjacency_changed(void *context, const struct isis_circuit *circuit)
{
    struct isis_runtime *runtime = context;
    isis_install_sid(runtime->node, circuit, &runtime->slots[circuit->slot].end_x);
    tell_of_adjacency(runtime, circuit);
}

static void route_changed(void *context, const struct isis_route *route)
{
    const struct isis_runtime *runtime = context;
    isis_install_route(runtime->isis, runtime->node->router, route);
}

static void lsp_changed(void *context, const struct isis_lsp *old, const struct isis_lsp *lsp)
{
    struct isis_runtime *runtime = context;
    isis_news_note(&runtime->news, runtime->isis, old, lsp, node_now(runtime->node));
}

/* Monitors hear of each SPF, and the history only of those that reach more routers or fewer. */
static void topology_changed(void *context)
{
    struct isis_runtime *runtime = context;
    size_t routers = isis_routers(runtime->isis);
    isis_publish_domain(runtime->isis, runtime->node->router);
    isis_news_tell(&runtime->news, runtime->isis, runtime->node);
    json_t *event = event_new(runtime->node, "topology");
    field_number(event, "routers", routers);
    if (routers == runtime->routers)
        event_announce(runtime->node, event);
    else
        event_record(runtime->node, event, (struct event_summary){.logged = NOT_LOGGED},
                     "IS-IS reaches %zu router%s, with this one", routers, routers == 1 ? "" : "s");
    runtime->routers = routers;
}

static void warn(void *context, const char *text)
{
    const struct isis_runtime *runtime = context;
    json_t *event = event_new(runtime->node, "isis-warning");
    field_text(event, "warning", text);
    event_record(runtime->node, event, (struct event_summary){.logged = LOGGED_AS_ERROR}, "IS-IS: %s", text);
}

static void on_announce_timer(void *context)
{
    struct isis_runtime *runtime = context;
    rib_publish(runtime->node->router->rib);
    isis_announce_routes(runtime->isis, runtime->node->router, &runtime->candidates);
    run_soon(runtime);
}

static void announce_soon(struct isis_runtime *runtime)
{
    timer_set_by(&runtime->announce_timer, node_now(runtime->node) + ANNOUNCE_DELAY);
}

static void prefix_changed(void *context, const char *vrf, const struct ip_prefix *prefix)
{
    struct isis_runtime *runtime = context;
    if (!runtime->isis->settings.announce || strcmp(vrf, "default"))
        return;
    VECTOR_PUSH(&runtime->candidates, *prefix);
    announce_soon(runtime);
}

static void *open_feature(struct node *node)
{
    struct isis_runtime *runtime = NEW(struct isis_runtime);
    runtime->node = node;
    runtime->timer = timer_new(&node->timers, on_timer, runtime);
    runtime->announce_timer = timer_new(&node->timers, on_announce_timer, runtime);
    runtime->watcher = (struct rib_watcher){.prefix_changed = prefix_changed, .context = runtime};
    return runtime;
}

static void begin_instance(struct isis_runtime *runtime, isis_id id)
{
    struct isis_hooks hooks = {
        send_pdu, adjacency_changed, route_changed, lsp_changed, topology_changed, warn, runtime};
    runtime->isis = isis_new(id, &hooks);
    rib_watch(runtime->node->router->rib, &runtime->watcher);
    punt_want(runtime->node->router, PUNT_ISIS, true);
}

static void end_instance(struct isis_runtime *runtime)
{
    struct node *node = runtime->node;
    if (!runtime->isis)
        return;
    punt_want(node->router, PUNT_ISIS, false);
    rib_unwatch(node->router->rib, &runtime->watcher);
    isis_stop(runtime->isis, node_now(runtime->node));
    for (unsigned slot = 0; slot < runtime->isis->slot_count; slot++)
        follow_with_bfd(runtime, slot, NULL);
    isis_free(runtime->isis);
    isis_news_free(&runtime->news);
    VECTOR_FREE(&runtime->duplicates.found);
    runtime->duplicates.spf_runs = runtime->routers = 0;
    runtime->isis = NULL;
    isis_publish_domain(NULL, node->router);
    timer_stop(&runtime->timer);
    timer_stop(&runtime->announce_timer);
    VECTOR_FREE(&runtime->candidates);
}

static void adopt(void *context)
{
    struct isis_runtime *runtime = context;
    if (!runtime->isis)
        return;
    ISIS_EACH_CIRCUIT(circuit, runtime->isis)
    {
        struct isis_slot *slot = &runtime->slots[circuit->slot];
        slot->end_x = (struct isis_end_xs){0};
        isis_install_sid(runtime->node, circuit, &slot->end_x);
    }
}

static void follow_router(struct isis_runtime *runtime)
{
    const struct router *router = runtime->node->router;
    struct isis_port ports[ISIS_CIRCUITS_MAX];
    struct isis_content own = isis_own_content(router);
    runtime->isis->is_drained = router->state->is_drained;
    isis_configure(runtime->isis, router->config->isis, &own, node_now(runtime->node));
    isis_set_ports(runtime->isis, ports, isis_own_ports(router, ports), node_now(runtime->node));
    runtime->uses_bfd = false;
    VECTOR_EACH(port, &router->config->ports)
        runtime->uses_bfd |= (*port)->bfd;
    follow_all_with_bfd(runtime);
    run_soon(runtime);
}

static void start(void *context)
{
    struct isis_runtime *runtime = context;
    const struct router *router = runtime->node->router;
    isis_id id = isis_id_get(router->config->node.system_id.bytes, ISIS_SYSTEM_ID_LENGTH);
    if (runtime->isis && (!router->config->isis || runtime->isis->id != id ||
                          runtime->isis->runs != router->config->isis->levels))
        end_instance(runtime);
    if (!router->config->isis)
        return;
    if (!runtime->isis)
        begin_instance(runtime, id);
    follow_router(runtime);
    isis_find_candidates(router, &runtime->candidates);
    isis_announce_routes(runtime->isis, router, &runtime->candidates);
}

static void port_changed(void *context, const struct port *port)
{
    struct isis_runtime *runtime = context;
    if (runtime->isis && isis_port_takes_part(&port->config->isis))
        follow_router(runtime);
    if (runtime->candidates.count)
        announce_soon(runtime);
}

static void drain_changed(void *context)
{
    struct isis_runtime *runtime = context;
    if (runtime->isis)
        follow_router(runtime);
}

/* A BFD session has come up or gone down. */
static void next_hops_changed(void *context)
{
    struct isis_runtime *runtime = context;
    if (runtime->isis)
        run_soon(runtime);
}

/* The port's circuit, or NULL. Our LSPs are looked at again after the caller has changed it. */
static struct isis_circuit *circuit_to_change(struct node *node, const struct port *port)
{
    struct isis *isis = node_instance(node, &isis_feature);
    struct isis_circuit *circuit = isis ? isis_circuit(isis, port->config->isis.circuit_id) : NULL;
    if (circuit) {
        isis_origin_is_stale(isis);
        run_soon(isis->hooks.context);
    }
    return circuit;
}

void isis_set_lossy(struct node *node, const struct port *port, bool is_lossy)
{
    struct isis_circuit *circuit = circuit_to_change(node, port);
    if (circuit)
        circuit->is_lossy = is_lossy;
}

void isis_set_measured_delay(struct node *node, const struct port *port, uint32_t delay)
{
    struct isis_circuit *circuit = circuit_to_change(node, port);
    if (circuit)
        circuit->measured_delay = delay;
}

/* An 802.3 frame's length counts, since padding may follow. */
static struct bytes pdu_of(struct bytes frame)
{
    size_t length = get16(frame.data + sizeof(struct ethernet) - 2);
    struct bytes payload = bytes_from(frame, sizeof(struct ethernet));
    if (length <= ETHER_LENGTH_MAX && length < payload.length)
        payload.length = length;
    bytes_take_fixed(&payload, ISIS_LLC_LENGTH);
    return payload;
}

static slot_set refusing_on(const struct isis_circuit *first)
{
    slot_set refusing = 0;
    ISIS_EACH_ON_PORT(circuit, first)
        refusing |= circuit->refusing ? slot_bit(circuit->slot) : 0;
    return refusing;
}

static void receive_frame(void *context, const struct report *report, struct bytes frame)
{
    static const enum reason reasons[ISIS_VERDICT_COUNT] = {
        [ISIS_MALFORMED] = DROP_ISIS_MALFORMED,         [ISIS_BAD_CHECKSUM] = DROP_ISIS_BAD_CHECKSUM,
        [ISIS_BAD_PASSWORD] = DROP_ISIS_BAD_PASSWORD,   [ISIS_WRONG_LEVEL] = DROP_ISIS_WRONG_LEVEL,
        [ISIS_HELLO_REFUSED] = DROP_ISIS_HELLO_REFUSED, [ISIS_NO_ADJACENCY] = DROP_ISIS_NO_ADJACENCY,
        [ISIS_DATABASE_FULL] = DROP_ISIS_DATABASE_FULL, [ISIS_OTHER_INSTANCE] = IGNORED_NOT_FOR_US,
    };
    struct isis_runtime *runtime = context;
    if (report->kind != REPORT_PUNT || report->punt.kind != PUNT_ISIS)
        return;
    const struct port *port = router_port_by_id(runtime->node->router, report->port_id);
    struct isis_circuit *circuit =
        runtime->isis && port ? isis_circuit(runtime->isis, port->config->isis.circuit_id) : NULL;
    enum reason reason = DROP_UNKNOWN_ETHERTYPE;
    if (circuit) {
        slot_set was_refusing = refusing_on(circuit);
        enum isis_verdict verdict =
            isis_receive(runtime->isis, circuit, &((const struct ethernet *)frame.data)->source,
                         pdu_of(frame), node_now(runtime->node));
        run_soon(runtime);
        if (refusing_on(circuit) != was_refusing)
            node_review_alarms(runtime->node);
        if (verdict == ISIS_ACCEPTED)
            return;
        reason = reasons[verdict];
    }
    punt_drop(node_begin_sending(runtime->node), report, frame, reason);
    node_finish_sending(runtime->node);
}

static void stop(void *context)
{
    end_instance(context);
}

static void close_feature(void *context)
{
    struct isis_runtime *runtime = context;
    /* Only after a start that failed is it still there, and no adjacency is up. */
    end_instance(runtime);
    free(runtime);
}

/* A neighbor waits for three of our hellos, and the announcement of an unreachable prefix runs out. */
static nanos longest_wait(void *context)
{
    const struct isis_runtime *runtime = context;
    unsigned longest = 0;
    VECTOR_EACH(port, &runtime->node->router->config->ports)
        longest = (*port)->isis.hello_interval > longest ? (*port)->isis.hello_interval : longest;
    return 3 * SECOND * longest + (runtime->isis && runtime->isis->lost.count ? ISIS_UNREACHABLE_TIME : 0);
}

static void *instance(void *context)
{
    return ((struct isis_runtime *)context)->isis;
}

static void raise_alarms(void *context, struct alarm_list *list)
{
    struct isis_runtime *runtime = context;
    if (runtime->isis)
        isis_raise_alarms(runtime->isis, &runtime->news, &runtime->duplicates, runtime->node, list);
}

static const struct feature_command isis_commands[] = {
    {COMMAND_SHOW_ISIS, serve_isis},
    {COMMAND_SHOW_ISIS_DATABASE, serve_isis_database},
    {COMMAND_SHOW_ISIS_ALGORITHMS, serve_isis_algorithms},
    {COMMAND_SHOW_TOPOLOGY, serve_topology},
    {COMMAND_SHOW_TOPOLOGY_DOT, serve_topology_dot},
    {0},
};

const struct feature isis_feature = {
    .open = open_feature,
    .adopt = adopt,
    .start = start,
    .port_changed = port_changed,
    .next_hops_changed = next_hops_changed,
    .drain_changed = drain_changed,
    .report = receive_frame,
    .stop = stop,
    .close = close_feature,
    .longest_wait = longest_wait,
    .instance = instance,
    .alarms = raise_alarms,
    .commands = isis_commands,
    .print_metrics = metrics_print_isis,
};
