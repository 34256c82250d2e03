/*
 * What four peers send to one speaker. An input is records: a struct record, and then its octets. All that
 * the speaker sends must be well-formed, a customer stays in its VRF, and nothing outlives its peer.
 */
#include "../unit/config_text.h"
#include "srv6d/dataplane/pipeline/pipeline.h"
#include "srv6d/proto/bgp/routes.h"
#include "srv6d/proto/bgp/speaker.h"
#include "srv6d/proto/evpn/evpn.h"
#include "srv6d/rib/build.h"
#include "subject.h"

enum role {
    CLIENT,
    OTHER_PE,
    CUSTOMER,
    UNDERLAY,
    ROLE_COUNT
};

/* From BGP_OPEN to BGP_ROUTE_REFRESH, an action is a message of that type with the octets as its body. */
enum action {
    RAW_OCTETS,
    CALL = BGP_ROUTE_REFRESH + 1,
    ESTABLISH,
    HANG_UP,
    CLEAR,
    RELOAD,
    STALL, /* the peer stops reading, or goes on */
    /* For these two, the role chooses a bridged port. */
    FRAME,
    FLAP,
    ACTION_COUNT
};

struct record {
    uint8_t role, action, seconds, length[2];
};

static const char config_text[] =
    "[port e0]\ntype = tap\nevi = 10\n[port e1]\ntype = tap\nevi = 10\nsegment = s\n"
    "[port e2]\ntype = tap\nsegment = s\n[port e3]\ntype = tap\nevi = 10\n"
    "[vpws w]\nroute-target = 65000:10\nethernet-tag = 5\nport = e2\n"
    "[evi 10]\nroute-target = 65000:10\nvrf = red\naddress = 10.0.0.254/24\nmac-limit = 4\nmove-limit = 3\n%s"
    "[segment s]\nesi = 00:01:02:03:04:05:06:07:08:09\nmode = single-active\nac-df = yes\nelection = hrw\n"
    "[node]\naddress = fd00::1\n[locator main]\nprefix = 5f00:0:1::/48\n[bgp]\nas = 65000\nmax-paths = 2\n"
    "[port core]\ntype = ethernet\naddress = fd00:19::1/64, 10.19.0.1/24\n"
    "[port site]\ntype = ethernet\nvrf = red\naddress = 10.1.0.1/24, fd00:c1::1/64\n"
    "[vrf default]\nroute = 5f00::/16 via fd00:19::9\nroute = fd00::/64 via fd00:19::9\nannounce = "
    "locator\nsrv6 = yes\n"
    "[vrf blue]\nimport-target = 65000:200\n[vrf red]\nroute-target = 65000:100\n%s"
    "[prefixes some]\nprefix = 10.0.0.0/8 le 24\nprefix = 2001:db8::/32 ge 48\n"
    "[filter sift]\nrule = reject as-path \"^(65100_)+[0-9]{1,3}$\"\nrule = reject community origin:*:7 "
    "origin egp\n"
    "rule = accept prefixes some delete community * set local-pref 7\nrule = accept as 7 set next-hop "
    "fd00::7\n"
    "rule = accept\n"
    "[policy slow]\nsegments = 5f00:0:9::\ncolor = 7\nendpoint = fd00::4\n"
    "[filter paint]\nrule = reject prefix 10.0.0.0/8 ge 25\nrule = accept community 1:1 set prepend 32\n"
    "rule = accept set color 7 community 1:2:3 med 5\n"
    "[peer client]\naddress = fd00::4\nreflect = yes\nadd-path = yes\nfamilies = ipv4 ipv6 vpnv4 vpnv6 evpn\n"
    "[peer other]\naddress = fd00::5\nhold-time = 30\n"
    "[peer customer]\naddress = 10.1.0.2\nvrf = red\nas = 65100\nmax-prefixes = 20\n%s"
    "[peer underlay]\naddress = fd00:19::9\nas = 65100\nfamilies = ipv4 ipv6 vpnv4\nimport = paint\n"
    "export = all\n";
static const char *const variants[] = {
    "", "import = paint sift\nexport = sift paint\nas-override = yes\ndefault-originate = if-routed\n"
        "allow-own-as = 1\nremove-private-as = yes\nsite-of-origin = 1:1\n"};
static const char *const vrf_variants[] = {"max-routes = 12\n",
                                           "import = sift paint\nexport = sift\nmax-routes = 3\n"};
static const char *const evi_variants[] = {"", "rd = 1:1\nirb = asymmetric\n"};

static struct {
    struct router *router;
    struct bgp_speaker *speaker;
    struct evpn *evpn;
    struct bgp_connection *connections[ROLE_COUNT];
    bool stalled[ROLE_COUNT], variant;
    nanos now;
} world;

static void ignore_peer(void *context, struct bgp_peer *peer)
{
    (void)context, (void)peer;
}

static void forget_connection(void *context, struct bgp_connection *connection)
{
    (void)context;
    for (size_t role = 0; role < ROLE_COUNT; role++)
        if (world.connections[role] == connection)
            world.connections[role] = NULL;
}

static void require_plain(const char *text)
{
    for (; text && *text; text++)
        REQUIRE((uint8_t)*text >= ' ' && *text != 0x7f);
}

static void changed(void *context, struct bgp_connection *connection, const char *reason)
{
    (void)context, (void)connection;
    require_plain(reason);
}

static void complain(void *context, const struct bgp_peer *peer, const char *text)
{
    (void)context, (void)peer;
    require_plain(text);
}

static void on_event(void *context, const struct evpn_event *event)
{
    (void)context;
    require_plain(event->text);
}

static void wake(void *context)
{
    (void)context;
}

static struct router *build(struct router *previous)
{
    char text[sizeof(config_text) + 400];
    snprintf(text, sizeof(text), config_text, evi_variants[world.variant], vrf_variants[world.variant],
             variants[world.variant]);
    struct config *config = config_read_text("config", text, strlen(text), stderr);
    REQUIRE(config);
    struct router *router = router_build(config, previous);
    VECTOR_EACH(port, &config->ports)
        port_set_link(&router->ports[(*port)->index], true, 1500);
    return router;
}

static void reload(void)
{
    struct router *previous = world.router;
    world.variant = !world.variant;
    world.router = build(previous);
    evpn_adopt(world.evpn, world.router);
    bgp_configure(world.speaker, world.router, world.now);
    subject_free(previous);
}

static void check_update(enum role role, struct bytes body)
{
    struct bgp_update update;
    struct bgp_fault fault;
    struct bgp_dialect dialect = world.connections[role]->dialect;
    dialect.ids_in = dialect.ids_out;
    REQUIRE(bgp_update_read(body, dialect, &update, &fault));
    REQUIRE(!update.complaint[0]);
    REQUIRE(role != CUSTOMER || !update.draft.parts[PART_PREFIX_SID].length);
}

static void read_output(enum role role)
{
    struct bgp_connection *connection = world.connections[role];
    while (connection && !world.stalled[role] && bgp_connection_has_output(connection)) {
        struct bytes output = bgp_connection_output(connection), message;
        struct bgp_fault fault;
        for (struct bytes rest = output; rest.length;) {
            REQUIRE(rest.length >= BGP_HEADER_SIZE && bgp_header_check(rest.data, &fault));
            REQUIRE(bytes_take(&rest, bgp_header_length(rest.data), &message));
            if (bgp_header_type(message.data) == BGP_UPDATE)
                check_update(role, bytes_from(message, BGP_HEADER_SIZE));
        }
        bgp_connection_sent(connection, output.length, world.now);
    }
}

/* Only a far PE can give a route the target of VRF blue. */
static void check_blue(const struct bgp_table *table)
{
    for (uint32_t number = 1; number < table->end; number++) {
        struct bgp_entry *entry = bgp_table_at(table, number);
        for (size_t i = 0; i < entry->count; i++)
            REQUIRE(bgp_entry_paths(entry)[i]->group->source->vpn);
    }
}

static void settle(void)
{
    for (int turn = 0;
         bgp_run(world.speaker, world.now) <= world.now || evpn_run(world.evpn, world.now) <= world.now;
         turn++)
        REQUIRE(turn < 100);
    rib_publish(world.router->rib);
    for (enum role role = 0; role < ROLE_COUNT; role++)
        read_output(role);
    const struct bgp_vrf *red = bgp_vrf_named(world.speaker, "red");
    REQUIRE(red->surplus ? red->routes == red->max_routes : red->routes <= red->max_routes);
    for (size_t i = 0; i < 2; i++)
        check_blue(&bgp_vrf_named(world.speaker, "blue")->tables[i]);
}

static void receive(enum role role, struct bytes bytes)
{
    if (world.connections[role] && bytes.length)
        bgp_connection_receive(world.connections[role], bytes, world.now);
}

static void receive_message(enum role role, enum bgp_message_type type, struct bytes body)
{
    uint8_t room[BGP_MESSAGE_MAX];
    struct writer message = WRITER_ON(room);
    bgp_message_begin(&message, type);
    write_bytes(&message, body);
    bgp_message_end(&message);
    receive(role, written_since(&message, 0));
}

static void start_connect(enum role role)
{
    struct bgp_peer *peer = world.speaker->peers.items[role];
    struct bgp_ends ends = {.local = ip_from6(&world.router->address), .remote = peer->config->address};
    if (role == CUSTOMER)
        ends.local = (struct ip_addr){.bytes = {10, 1, 0, 1}, .family = FAMILY_IP4};
    world.connections[role] = bgp_peer_connected(peer, &ends, NULL, world.now);
}

static void establish(enum role role)
{
    const struct bgp_peer_config *config = world.speaker->peers.items[role]->config;
    uint8_t room[BGP_MESSAGE_MAX];
    struct writer message = WRITER_ON(room);
    start_connect(role);
    bgp_open_write(&message, config->as, role + 1, 90, config->families, role == CLIENT && world.variant);
    receive(role, written_since(&message, 0));
    receive_message(role, BGP_KEEPALIVE, (struct bytes){0});
}

static void receive_frame(enum role role, struct bytes bytes)
{
    static struct forwarder *forwarder;
    forwarder = forwarder ? forwarder : forwarder_new(0, (struct observer){0});
    forwarder_begin(forwarder, world.router, world.now);
    struct packet *frame = bytes.length ? forwarder_packet(forwarder, bytes.length) : NULL;
    if (!frame)
        return;
    memcpy(frame->data, bytes.data, bytes.length);
    pipeline_receive(forwarder, role, &frame, 1);
    subject_send(forwarder);
}

static void flap(struct port *port)
{
    port_set_link(port, !port_is_up(port), 1500);
    evpn_port_changed(world.evpn, port);
}

static void act(enum role role, enum action action, struct bytes bytes)
{
    if (action == RAW_OCTETS)
        receive(role, bytes);
    else if (action < CALL)
        receive_message(role, (enum bgp_message_type)action, bytes);
    else if (action == CALL)
        start_connect(role);
    else if (action == ESTABLISH)
        establish(role);
    else if (action == HANG_UP && world.connections[role])
        bgp_connection_lost(world.connections[role], "gone", world.now);
    else if (action == CLEAR)
        bgp_peer_clear(world.speaker->peers.items[role], bytes.length, world.now);
    else if (action == RELOAD)
        reload();
    else if (action == STALL)
        world.stalled[role] = !world.stalled[role];
    else if (action == FRAME)
        receive_frame(role, bytes);
    else if (action == FLAP)
        flap(&world.router->ports[role]);
}

static size_t routes_held(void)
{
    size_t count = world.speaker->vpn[0].count + world.speaker->vpn[1].count + world.speaker->evpn.count;
    VECTOR_EACH(vrf, &world.speaker->vrfs)
        for (size_t i = 0; i < 2; i++)
            count +=
                (*vrf)->tables[i].count + (*vrf)->running->tables[i].count + (*vrf)->hops.by_address.count;
    const struct mac_table *macs = world.router->evis->table;
    return count + world.speaker->attributes.sets.count + macs->macs.count + macs->bindings.count;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct bgp_host host = {.listen = ignore_peer,
                                         .ignore = ignore_peer,
                                         .start_connect = ignore_peer,
                                         .cancel = ignore_peer,
                                         .close = forget_connection,
                                         .changed = changed,
                                         .complain = complain,
                                         .wake = wake};
    memset(&world, 0, sizeof(world));
    world.now = SECOND;
    world.router = build(NULL);
    world.speaker = bgp_speaker_new(&host, world.router, world.now);
    world.evpn = evpn_new(world.speaker, world.router, (struct evpn_observer){on_event, NULL});
    settle();
    size_t own_routes = routes_held();

    struct bytes rest = {data, size}, head, bytes;
    while (bytes_take(&rest, offsetof(struct record, length), &head) &&
           bytes_take_counted(&rest, 2, &bytes)) {
        const struct record *record = (const void *)head.data;
        world.now += record->seconds * SECOND;
        act(record->role % ROLE_COUNT, record->action % ACTION_COUNT, bytes);
        settle();
    }

    for (enum role role = 0; role < ROLE_COUNT; role++)
        if (!port_is_up(&world.router->ports[role]))
            flap(&world.router->ports[role]);
    if (world.variant) /* its filters change the VRF's own routes */
        reload();
    mac_table_forget(world.router->evis->table);
    bgp_shut_down(world.speaker, BGP_SHUTDOWN, "the end");
    world.now += 10 * SECOND;
    settle();
    REQUIRE(routes_held() == own_routes);
    evpn_delete(world.evpn);
    bgp_speaker_free(world.speaker, true);
    subject_free(world.router);
    return 0;
}
