#include "srv6d/proto/isis/feature.h"

#include "srv6d/command/field.h"
#include "srv6d/proto/bfd/feature.h"
#include "srv6d/dataplane/forward/link.h"
#include "adjacency.h"
#include "srv6d/node/events.h"
#include "srv6d/dataplane/punt/punt.h"
#include "show.h"

/* Routes that change together are announced together. */
#define ANNOUNCE_DELAY (10 * MILLISECOND)

/* The BFD session with a neighbor's address of one family. */
struct isis_watch {
    struct isis_driver *driver;
    unsigned slot;
    struct bfd_client *bfd;
};

/* What is kept for the circuit in one slot. */
struct isis_slot {
    struct ip6_addr end_x;        /* that the router has, or zero */
    struct isis_watch watches[2]; /* by family_index() */
};

struct isis_driver {
    struct node *node;
    struct isis *isis; /* NULL without an [isis] section */
    struct isis_slot slots[ISIS_CIRCUITS_MAX];
    struct timer timer, announce_timer;
    struct rib_watcher watcher;
    prefix_list candidates;
};

/* After the rest of this turn of the loop, which may bring more PDUs. */
static void run_soon(struct isis_driver *driver)
{
    timer_soon(&driver->timer);
}

/* RFC 5882 4.2: a fall in either family ends the adjacency. */
static void bfd_fell(void *context, const char *why)
{
    struct isis_watch *watch = context;
    struct isis_driver *driver = watch->driver;
    isis_suspect(driver->isis, driver->isis->circuits[watch->slot], why, node_now(driver->node));
    /* The link is not to blame, and the neighbor may never run BFD again. */
    if (!watch->bfd->link_is_silent) {
        bfd_unwatch(watch->bfd);
        watch->bfd = NULL;
    }
    run_soon(driver);
}

static void bfd_rose(void *context)
{
    run_soon(((struct isis_watch *)context)->driver);
}

/*
 * We start one session, over IPv6 if the link has that. Routers differ in the family that they choose, so
 * one over IPv4 counts too, from when the neighbor has brought it up. After its fall it is not waited for
 * if the one over IPv6 is up, since a neighbor may give a session up without a word.
 */
static bool wants_session(const struct isis_watch *watch, const struct isis_circuit *circuit, unsigned family)
{
    const struct router *router = watch->driver->node->router;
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
    struct node *node = watch->driver->node;
    struct bfd_client *old = watch->bfd;
    const struct port *port = circuit ? router_port_by_id(node->router, circuit->port.handle) : NULL;
    if (!port || !port->desc->bfd || (old && old->request.port_id != port->id))
        watch->bfd = NULL;
    if (port && port->desc->bfd && circuit->adjacency.state == ISIS_UP) {
        struct bfd_request request = {.port_id = port->id,
                                      .peer = circuit->adjacency.addresses[family_index(family)],
                                      .whole_link = true,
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

static void follow_with_bfd(struct isis_driver *driver, unsigned slot, struct isis_circuit *circuit)
{
    static const unsigned families[] = {FAMILY_IP6, FAMILY_IP4};
    bool is_silent = false;
    for (size_t i = 0; i < COUNT_OF(families); i++) {
        struct isis_watch *watch = &driver->slots[slot].watches[family_index(families[i])];
        watch->driver = driver;
        watch->slot = slot;
        follow_family(watch, circuit, families[i]);
        is_silent |= watch->bfd && watch->bfd->link_is_silent;
    }
    if (circuit && !is_silent)
        isis_trust(driver->isis, circuit);
}

static void follow_all_with_bfd(struct isis_driver *driver)
{
    for (unsigned slot = 0; slot < driver->isis->slot_count; slot++)
        follow_with_bfd(driver, slot, driver->isis->circuits[slot]);
}

static void on_timer(void *context)
{
    struct isis_driver *driver = context;
    follow_all_with_bfd(driver);
    timer_set_by(&driver->timer, isis_run(driver->isis, node_now(driver->node)));
}

static void send_pdu(void *context, const struct isis_circuit *circuit, struct bytes pdu)
{
    static const struct mac_addr all_intermediate_systems = {{0x09, 0x00, 0x2b, 0x00, 0x00, 0x05}};
    static const uint8_t llc[ISIS_LLC_LENGTH] = {0xfe, 0xfe, 0x03};
    struct node *node = ((struct isis_driver *)context)->node;
    struct port *port = router_port_by_id(node->router, circuit->port.handle);
    if (!port || !port->framed || !port_is_up(port))
        return;
    struct forwarder *forwarder = node_begin_sending(node);
    struct packet *packet = forwarder_packet(forwarder, sizeof(llc) + pdu.length);
    if (packet) {
        memcpy(mempcpy(packet->data, llc, sizeof(llc)), pdu.data, pdu.length);
        packet->journey.flags = ORIGINATED;
        uint16_t type = packet->length <= ETHER_LENGTH_MAX ? packet->length : ETHER_JUMBO_LLC;
        forward_packet(forwarder, packet,
                       link_send_to(forwarder, packet, port, &all_intermediate_systems, type));
    }
    node_finish_sending(node);
}

static void tell_of_adjacency(const struct isis_driver *driver, const struct isis_circuit *circuit)
{
    const struct port *port = router_port_by_id(driver->node->router, circuit->port.handle);
    const char *port_name = port ? port->desc->name : "(removed)";
    const char *name = isis_database_name(&driver->isis->database, circuit->adjacency.neighbor);
    struct isis_text id = isis_node_text(circuit->adjacency.neighbor);
    bool is_up = circuit->adjacency.state == ISIS_UP;
    node_log(driver->node, LEVEL_INFO, "IS-IS: the adjacency with %s on port %s is %s%s",
             name ? name : id.text, port_name, is_up ? "up" : "down: ", is_up ? "" : circuit->last_error);
    json_t *event = event_new(driver->node, "isis");
    field_text(event, "port", port_name);
    field_text(event, "neighbor", name ? name : id.text);
    field_text(event, "system_id", id.text);
    field_text(event, "state", is_up ? "up" : "down");
    field_text(event, "reason", is_up ? NULL : circuit->last_error);
    event_announce(driver->node, event);
}

static void adjacency_changed(void *context, const struct isis_circuit *circuit)
{
    struct isis_driver *driver = context;
    isis_install_sid(driver->node, circuit, &driver->slots[circuit->slot].end_x);
    tell_of_adjacency(driver, circuit);
}

static void route_changed(void *context, const struct isis_route *route)
{
    const struct isis_driver *driver = context;
    isis_install_route(driver->isis, driver->node->router, route);
}

static void topology_changed(void *context)
{
    const struct isis_driver *driver = context;
    isis_publish_domain(driver->isis, driver->node->router);
    json_t *event = event_new(driver->node, "topology");
    field_number(event, "routers", isis_database_routers(&driver->isis->database));
    event_announce(driver->node, event);
}

static void warn(void *context, const char *text)
{
    const struct isis_driver *driver = context;
    node_log(driver->node, LEVEL_ERROR, "IS-IS: %s", text);
    json_t *event = event_new(driver->node, "isis-warning");
    field_text(event, "warning", text);
    event_announce(driver->node, event);
}

static void on_announce_timer(void *context)
{
    struct isis_driver *driver = context;
    rib_publish(driver->node->router->rib);
    isis_announce_routes(driver->isis, driver->node->router, &driver->candidates);
    run_soon(driver);
}

static void announce_soon(struct isis_driver *driver)
{
    timer_set_by(&driver->announce_timer, node_now(driver->node) + ANNOUNCE_DELAY);
}

static void prefix_changed(void *context, const char *vrf, const struct ip_prefix *prefix)
{
    struct isis_driver *driver = context;
    if (!driver->isis->settings.announce || strcmp(vrf, "default"))
        return;
    VECTOR_PUSH(&driver->candidates, *prefix);
    announce_soon(driver);
}

static void *open_driver(struct node *node)
{
    struct isis_driver *driver = NEW(struct isis_driver);
    driver->node = node;
    driver->timer = timer_new(&node->timers, on_timer, driver);
    driver->announce_timer = timer_new(&node->timers, on_announce_timer, driver);
    driver->watcher = (struct rib_watcher){.prefix_changed = prefix_changed, .context = driver};
    return driver;
}

static void begin_instance(struct isis_driver *driver, isis_id id)
{
    struct isis_hooks hooks = {send_pdu, adjacency_changed, route_changed, topology_changed, warn, driver};
    driver->isis = isis_new(id, &hooks);
    rib_watch(driver->node->router->rib, &driver->watcher);
    punt_want(driver->node->router, PUNT_ISIS, true);
}

static void end_instance(struct isis_driver *driver)
{
    struct node *node = driver->node;
    if (!driver->isis)
        return;
    punt_want(node->router, PUNT_ISIS, false);
    rib_unwatch(node->router->rib, &driver->watcher);
    isis_stop(driver->isis, node_now(driver->node));
    for (unsigned slot = 0; slot < driver->isis->slot_count; slot++)
        follow_with_bfd(driver, slot, NULL);
    isis_free(driver->isis);
    driver->isis = NULL;
    isis_publish_domain(NULL, node->router);
    timer_stop(&driver->timer);
    timer_stop(&driver->announce_timer);
    VECTOR_FREE(&driver->candidates);
}

static void adopt(void *context)
{
    struct isis_driver *driver = context;
    if (!driver->isis)
        return;
    ISIS_EACH_CIRCUIT(circuit, driver->isis)
    {
        struct isis_slot *slot = &driver->slots[circuit->slot];
        slot->end_x = (struct ip6_addr){0};
        isis_install_sid(driver->node, circuit, &slot->end_x);
    }
}

static void follow_router(struct isis_driver *driver)
{
    const struct router *router = driver->node->router;
    struct isis_port ports[ISIS_CIRCUITS_MAX];
    struct isis_content own = isis_own_content(router);
    isis_configure(driver->isis, router->desc->isis, &own, node_now(driver->node));
    isis_set_ports(driver->isis, ports, isis_own_ports(router, ports), node_now(driver->node));
    follow_all_with_bfd(driver);
    run_soon(driver);
}

static void start(void *context)
{
    struct isis_driver *driver = context;
    const struct router *router = driver->node->router;
    isis_id id = isis_id_get(router->desc->node.system_id.bytes, ISIS_SYSTEM_ID_LENGTH);
    if (driver->isis && (!router->desc->isis || driver->isis->id != id))
        end_instance(driver);
    if (!router->desc->isis)
        return;
    if (!driver->isis)
        begin_instance(driver, id);
    follow_router(driver);
    isis_find_candidates(router, &driver->candidates);
    isis_announce_routes(driver->isis, router, &driver->candidates);
}

static void port_changed(void *context, const struct port *port)
{
    struct isis_driver *driver = context;
    if (driver->isis && isis_port_takes_part(&port->desc->isis))
        follow_router(driver);
    if (driver->candidates.count)
        announce_soon(driver);
}

/* A BFD session has come up or gone down. */
static void next_hops_changed(void *context)
{
    struct isis_driver *driver = context;
    if (driver->isis)
        run_soon(driver);
}

/* An 802.3 frame's length counts, since padding may follow. */
static struct bytes pdu_of(struct bytes frame)
{
    size_t length = get16(frame.data + sizeof(struct ethernet) - 2);
    struct bytes payload = bytes_from(frame, sizeof(struct ethernet));
    if (length <= ETHER_LENGTH_MAX && length < payload.length)
        payload.length = length;
    isis_take(&payload, ISIS_LLC_LENGTH);
    return payload;
}

static void hear(void *context, const struct report *report, struct bytes frame)
{
    static const enum reason reasons[ISIS_VERDICT_COUNT] = {
        [ISIS_MALFORMED] = DROP_ISIS_MALFORMED,         [ISIS_BAD_CHECKSUM] = DROP_ISIS_BAD_CHECKSUM,
        [ISIS_BAD_PASSWORD] = DROP_ISIS_BAD_PASSWORD,   [ISIS_WRONG_LEVEL] = DROP_ISIS_WRONG_LEVEL,
        [ISIS_HELLO_REFUSED] = DROP_ISIS_HELLO_REFUSED, [ISIS_NO_ADJACENCY] = DROP_ISIS_NO_ADJACENCY,
        [ISIS_DATABASE_FULL] = DROP_ISIS_DATABASE_FULL, [ISIS_OTHER_INSTANCE] = IGNORED_NOT_FOR_US,
    };
    struct isis_driver *driver = context;
    if (report->kind != REPORT_PUNT || report->punt.kind != PUNT_ISIS)
        return;
    const struct port *port = router_port_by_id(driver->node->router, report->port_id);
    struct isis_circuit *circuit =
        driver->isis && port ? isis_circuit(driver->isis, port->desc->isis.circuit_id) : NULL;
    enum reason reason = DROP_UNKNOWN_ETHERTYPE;
    if (circuit) {
        enum isis_verdict verdict =
            isis_receive(driver->isis, circuit, pdu_of(frame), node_now(driver->node));
        run_soon(driver);
        if (verdict == ISIS_ACCEPTED)
            return;
        reason = reasons[verdict];
    }
    punt_drop(node_begin_sending(driver->node), report, frame, reason);
    node_finish_sending(driver->node);
}

static void stop(void *context)
{
    end_instance(context);
}

static void close_driver(void *context)
{
    struct isis_driver *driver = context;
    /* Only after a start that failed is it still there, and no adjacency is up. */
    end_instance(driver);
    free(driver);
}

/* A neighbor waits for three of our hellos. */
static nanos longest_wait(void *context)
{
    unsigned longest = 0;
    VECTOR_EACH(port, &((struct isis_driver *)context)->node->router->desc->ports)
        longest = (*port)->isis.hello_interval > longest ? (*port)->isis.hello_interval : longest;
    return 3 * SECOND * longest;
}

static void *instance(void *context)
{
    return ((struct isis_driver *)context)->isis;
}

static const struct feature_command isis_commands[] = {
    {COMMAND_SHOW_ISIS, serve_isis},
    {COMMAND_SHOW_ISIS_DATABASE, serve_isis_database},
    {COMMAND_SHOW_TOPOLOGY, serve_topology},
    {COMMAND_SHOW_TOPOLOGY_DOT, serve_topology_dot},
    {0},
};

const struct feature isis_feature = {
    .open = open_driver,
    .adopt = adopt,
    .start = start,
    .port_changed = port_changed,
    .next_hops_changed = next_hops_changed,
    .report = hear,
    .stop = stop,
    .close = close_driver,
    .longest_wait = longest_wait,
    .instance = instance,
    .commands = isis_commands,
    .print_metrics = metrics_print_isis,
};
