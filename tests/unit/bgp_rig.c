#include "bgp_rig.h"

#include <setjmp.h>
#include <stdarg.h>

#include "srv6d/config/config.h"
#include "srv6d/lib/retire.h"
#include "srv6d/packet/address_text.h"
#include "srv6d/rib/build.h"

#include <cmocka.h>

enum {
    PER_UPDATE = 200
};

struct bgp_rig rig;
static VECTOR(struct far_end *) far_ends;

static const char config[] =
    "[node]\naddress = fd00::1\nrouter-id = 10.0.0.1\n[locator main]\nprefix = 5f00:0:1::/48\n"
    "[port core]\ntype = ethernet\naddress = fd00:19::1/64\n"
    "[port site]\ntype = ethernet\nvrf = red\naddress = 10.1.0.1/24\n"
    "[vrf default]\nroute = ::/0 via fd00:19::9\n[vrf red]\nroute-target = 65000:100\n"
    "[bgp]\nas = 65000\n[peer called]\naddress = fd00:7::7\n[peer pes]\naccept = fd00::/64\nfamilies = vpnv4 "
    "ipv6\n"
    "[peer customers]\nvrf = red\naccept = 10.1.0.0/24\nas = 65100\n%s\n";

static void ignore_peer(void *context, struct bgp_peer *peer)
{
    (void)context, (void)peer;
}

static void start_connect(void *context, struct bgp_peer *peer)
{
    (void)context, (void)peer;
    rig.calls++;
}

static void close_connection(void *context, struct bgp_connection *connection)
{
    (void)context;
    struct far_end *far = connection->socket;
    struct bytes rest = {(const uint8_t *)connection->output.bytes + connection->output.start,
                         queue_length(&connection->output)};
    for (struct bytes message; rest.length && bytes_take(&rest, bgp_header_length(rest.data), &message);)
        if (bgp_header_type(message.data) == BGP_NOTIFICATION)
            far->last_words = get16(message.data + BGP_HEADER_SIZE);
    far->connection = NULL;
}

static void changed(void *context, struct bgp_connection *connection, const char *reason)
{
    (void)context, (void)connection, (void)reason;
}

static void complain(void *context, const struct bgp_peer *peer, const char *text)
{
    (void)context, (void)peer, (void)text;
}

static void wake(void *context)
{
    (void)context;
}

void rig_configure(const char *customer_keys)
{
    static const struct bgp_host host = {NULL,          ignore_peer, ignore_peer,
                                         start_connect, ignore_peer, close_connection,
                                         changed,       complain,    wake};
    char *text;
    assert_true(asprintf(&text, config, customer_keys) > 0);
    struct router *previous = rig.router;
    rig.router = router_build(config_read_text("rig", text, strlen(text), stderr), previous);
    free(text);
    for (size_t i = 0; i < rig.router->config->ports.count; i++)
        port_set_link(&rig.router->ports[i], true, 1500);
    rib_ports_changed(rig.router->rib);
    if (previous) {
        bgp_configure(rig.speaker, rig.router, rig.now);
        router_free(previous);
    } else {
        rig.now = SECOND;
        rig.speaker = bgp_speaker_new(&host, rig.router, rig.now);
    }
    rig_pass(0);
}

int rig_tear_down(void **state)
{
    (void)state;
    bgp_shut_down(rig.speaker, BGP_SHUTDOWN, "the end");
    bgp_speaker_free(rig.speaker, true);
    router_free(rig.router);
    retire_flush();
    VECTOR_EACH(far, &far_ends)
        free(*far);
    VECTOR_FREE(&far_ends);
    rig = (struct bgp_rig){0};
    return 0;
}

void rig_pass(nanos time)
{
    nanos end = rig.now + time;
    for (nanos next; (next = bgp_run(rig.speaker, rig.now)) <= rig.now || rig.now < end;)
        if (next > rig.now)
            rig.now = time_earlier(next, end);
    rib_publish(rig.router->rib);
}

struct bgp_peer *rig_peer(const char *name)
{
    VECTOR_EACH(peer, &rig.speaker->peers)
        if (strcmp((*peer)->config->name, name) == 0)
            return *peer;
    return NULL;
}

const struct path *rig_path(const char *address)
{
    struct ip_addr where;
    assert_true(ip_from_text(address, &where));
    const struct route *route = vrf_lookup(&rig.router->vrfs[1], &where);
    return route ? route->paths[0] : NULL;
}

struct far_end *far_call(const char *address)
{
    struct far_end *far = NEW(struct far_end);
    VECTOR_PUSH(&far_ends, far);
    assert_true(ip_from_text(address, &far->address));
    bool is_customer = far->address.family == FAMILY_IP4;
    struct bgp_ends ends = {.remote = far->address};
    ip_from_text(is_customer ? "10.1.0.1" : "fd00::1", &ends.local);
    const char *name = is_customer ? "customers" : strcmp(address, "fd00:7::7") ? "pes" : "called";
    far->connection = bgp_peer_connected(rig_peer(name), &ends, far, rig.now);
    return far;
}

struct far_end *far_establish(const char *address, unsigned hold_time)
{
    struct far_end *far = far_call(address);
    bool is_customer = far->address.family == FAMILY_IP4;
    unsigned as = is_customer ? 65100 : 65000;
    far_send(far, BGP_OPEN,
             hex("04 %04x %04x %08x 16 0214  0104 0001 00%02x  0506 0001 0080 0002  4104 %08x", as, hold_time,
                 get32(far->address.bytes + (is_customer ? 0 : 12)), is_customer ? 1 : 128, as));
    far_send(far, BGP_KEEPALIVE, (struct bytes){0});
    assert_int_equal(far->connection->state, BGP_ESTABLISHED);
    return far;
}

void far_send(struct far_end *far, enum bgp_message_type type, struct bytes body)
{
    uint8_t message[BGP_MESSAGE_MAX];
    memset(message, 0xff, 16);
    put16(message + 16, BGP_HEADER_SIZE + body.length);
    message[18] = type;
    if (body.length)
        memcpy(message + BGP_HEADER_SIZE, body.data, body.length);
    assert_non_null(far->connection);
    bgp_connection_receive(far->connection, (struct bytes){message, BGP_HEADER_SIZE + body.length}, rig.now);
}

struct bytes far_read(struct far_end *far, enum bgp_message_type type)
{
    static uint8_t room[BGP_MESSAGE_MAX];
    struct writer bodies = WRITER_ON(room);
    while (bgp_connection_has_output(far->connection)) {
        struct bytes output = bgp_connection_output(far->connection), rest = output;
        for (struct bytes message; rest.length && bytes_take(&rest, bgp_header_length(rest.data), &message);)
            if (bgp_header_type(message.data) == type)
                write_bytes(&bodies, bytes_from(message, BGP_HEADER_SIZE));
        bgp_connection_sent(far->connection, output.length, rig.now);
    }
    return written_since(&bodies, 0);
}

void far_announce(struct far_end *pe, unsigned first, unsigned count, const char *attributes)
{
    char routes[PER_UPDATE * 30 + 1];
    unsigned number = get16(pe->address.bytes + 14);
    for (size_t i = 0; i < count; i++)
        snprintf(routes + 30 * i, 31, "700000310000fde80000%04x%06zx", number,
                 (0x0b0000 + first + i) & 0xffffff);
    size_t reach = 29 + 15 * (size_t)count, length = 4 + reach + hex("%s", attributes).length + 11 + 31;
    far_send(
        pe, BGP_UPDATE,
        hex("0000 %04zx  900e %04zx 000180 18 0000000000000000 fd00000000000000000000000000%04x 00 %s %s"
            "c01008 0002fde800000064  c0281c 050019 00 010015 00 5f000000%04xe0000000000000000000 00001400",
            length, reach, number, routes, attributes, number));
}

void far_announce_table(struct far_end *pe, unsigned first, unsigned count, const char *attributes)
{
    for (unsigned done = 0; done < count; done += PER_UPDATE)
        far_announce(pe, first + done, PER_UPDATE, attributes);
}

unsigned rig_pe_for(const char *address)
{
    const struct path *path = rig_path(address);
    return path ? get16(path->target.sid.bytes + 4) : 0;
}

void far_withdraw(struct far_end *pe, unsigned number)
{
    far_send(pe, BGP_UPDATE,
             hex("0000 0015 800f12 000180 70 800000 0000fde80000%04x %06x", get16(pe->address.bytes + 14),
                 0x0b0000 + number));
}
