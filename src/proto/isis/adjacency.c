#include "adjacency.h"

#include <stdarg.h>

#include "decision.h"
#include "flooding.h"
#include "offer.h"

/* A change of state is told at once, but no faster than this. */
#define HELLO_GAP (2 * MILLISECOND)

enum {
    HELLOS_PER_HOLD_TIME = 3
};

const char *isis_state_name(enum isis_state state)
{
    return state == ISIS_UP ? "up" : state == ISIS_INITIALIZING ? "initializing" : "down";
}

static void send_hello(struct isis *isis, struct isis_circuit *circuit, uint16_t hold_time)
{
    const struct isis_port *port = &circuit->port;
    const struct isis_adjacency *adjacency = &circuit->adjacency;
    struct isis_hello hello = {
        .source = isis->id,
        .levels = port->levels,
        .hold_time = hold_time,
        .area = isis->settings.area,
        .lists_topologies = isis_is_multi_topology(isis),
        .in_standard_topology = port->ip4[0].addr.family,
        .link_local = port->link_local,
        .globals = port->globals,
        .state = adjacency->state,
        .circuit = port->id,
        .has_neighbor = adjacency->state != ISIS_DOWN,
        .neighbor = adjacency->neighbor,
        .neighbor_circuit = adjacency->neighbor_circuit,
        /* RFC 1142 8.2.3: no adjacency comes up over a link that cannot carry what the port may send. */
        .padded_length = adjacency->state == ISIS_UP ? 0 : port->mtu - ISIS_LLC_LENGTH,
    };
    for (size_t i = 0; i < ISIS_PORT_IP4_MAX && port->ip4[i].addr.family; i++)
        hello.ip4[hello.ip4_count++] = port->ip4[i].addr.v4;
    uint8_t buffer[ISIS_PDU_LENGTH_MAX];
    isis_send(isis, circuit, isis_hello_write(buffer, &hello, isis->settings.password));
}

static void set_state(struct isis *isis, struct isis_circuit *circuit, enum isis_state state, nanos now)
{
    enum isis_state before = circuit->adjacency.state;
    if (state == before)
        return;
    circuit->adjacency.state = state;
    /* The neighbor must learn that we are up before it gets LSPs, or it would drop them. */
    circuit->hello_due =
        state == ISIS_UP ? now : time_earlier(circuit->hello_due, circuit->hello_sent + HELLO_GAP);
    if (state != ISIS_UP && before != ISIS_UP)
        return;
    isis->up ^= slot_bit(circuit->slot);
    if (state == ISIS_UP) {
        circuit->adjacency.up_since = now;
        memcpy(circuit->last_error, circuit->last_fall, sizeof(circuit->last_error));
        ISIS_EACH_LEVEL(level, isis)
            if (circuit->adjacency.levels & level->number)
                isis_flooding_start(level, circuit, now);
        /* If it fell so briefly that our LSP never said so, nothing else would bring its routes back. */
        isis_decision_schedule(isis, now);
    } else {
        circuit->down_since = now;
        memcpy(circuit->last_fall, circuit->last_error, sizeof(circuit->last_fall));
        ISIS_EACH_LEVEL(level, isis)
            isis_flooding_stop(level, circuit);
        isis_decision_lose_circuit(isis, circuit, now);
    }
    isis->statistics.adjacency_changes++;
    isis_origin_is_stale(isis);
    isis->hooks.adjacency_changed(isis->hooks.context, circuit);
}

void isis_adjacency_drop(struct isis *isis, struct isis_circuit *circuit, nanos now, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(circuit->last_error, sizeof(circuit->last_error), format, arguments);
    va_end(arguments);
    set_state(isis, circuit, ISIS_DOWN, now);
}

void isis_adjacency_leave(struct isis *isis, struct isis_circuit *circuit, const char *why, nanos now)
{
    bool had_neighbor = circuit->adjacency.state != ISIS_DOWN;
    isis_adjacency_drop(isis, circuit, now, "%s", why);
    if (had_neighbor)
        send_hello(isis, circuit, 1);
}

void isis_adjacency_restart(struct isis *isis, struct isis_circuit *circuit, nanos now)
{
    if (circuit->port.up)
        isis_adjacency_drop(
            isis, circuit, now,
            "no hello has come: the neighbor runs no IS-IS here, or its frames do not arrive, as "
            "when its MTU is over our %u",
            circuit->port.mtu);
    else
        isis_adjacency_drop(isis, circuit, now, "the port is down");
    circuit->refusing = false;
    circuit->down_since = now;
    circuit->hello_due = now;
}

/* Why a hello fails authentication, or NULL. */
static const char *password_fault(const struct isis *isis, const struct isis_pdu *pdu)
{
    enum isis_authentication found = isis_pdu_authenticate(pdu, isis->settings.password);
    if (!isis->settings.password)
        return found == ISIS_UNSIGNED ? NULL : "the neighbor uses a password, and we have none";
    return found == ISIS_AUTHENTIC      ? NULL
           : found == ISIS_UNSIGNED     ? "the neighbor's hellos have no password"
           : found == ISIS_OTHER_METHOD ? "the neighbor's password is not sent as HMAC-MD5"
                                        : "the neighbor has another password";
}

/* RFC 5303 3.2 */
static enum isis_state next_state(enum isis_state ours, const struct isis_hello *hello)
{
    if (!hello->three_way || hello->state == ISIS_INITIALIZING)
        return ISIS_UP;
    if (hello->state == ISIS_DOWN)
        return ISIS_INITIALIZING;
    return ours == ISIS_DOWN ? ISIS_DOWN : ISIS_UP;
}

static bool names_another(const struct isis *isis, const struct isis_circuit *circuit,
                          const struct isis_hello *hello)
{
    return (hello->has_neighbor && hello->neighbor != isis->id) ||
           (hello->has_neighbor_circuit && hello->neighbor_circuit != circuit->port.id);
}

static void explain_wait(struct isis_circuit *circuit, const struct isis_hello *hello, enum isis_state state)
{
    size_t mtu = hello->padded_length + ISIS_LLC_LENGTH;
    if (state == ISIS_DOWN)
        isis_circuit_note(circuit, "the neighbor still holds an earlier adjacency with us");
    else if (circuit->adjacency.state == ISIS_UP)
        isis_circuit_note(circuit,
                          "the neighbor ended the adjacency: it stopped, restarted or no longer hears us");
    else if (hello->padded_length && mtu + 1 < circuit->port.mtu) /* padding may fall one octet short */
        isis_circuit_note(circuit,
                          "the neighbor does not hear us: its hellos show an MTU of %zu, and ours is %u", mtu,
                          circuit->port.mtu);
    else
        isis_circuit_note(circuit, "the neighbor does not hear us, or refuses our hellos");
}

static void accept_hello(struct isis *isis, struct isis_circuit *circuit, const struct isis_hello *hello,
                         nanos now)
{
    struct isis_adjacency *adjacency = &circuit->adjacency;
    if (adjacency->state != ISIS_DOWN &&
        (adjacency->neighbor != hello->source || adjacency->neighbor_circuit != hello->circuit))
        isis_adjacency_drop(isis, circuit, now, "another router or port is now at the far end");
    struct isis_adjacency offer = isis_offer(isis, circuit, hello);
    bool moved = !SAME(&offer.globals, &adjacency->globals) ||
                 !SAME(&offer.next_hops, &adjacency->next_hops) ||
                 offer.in_standard_topology != adjacency->in_standard_topology ||
                 offer.in_ip6_topology != adjacency->in_ip6_topology;
    *adjacency = offer;
    adjacency->expires = now + hello->hold_time * SECOND;
    enum isis_state state = next_state(adjacency->state, hello);
    if (state != ISIS_UP)
        explain_wait(circuit, hello, state);
    /* A neighbor that has only now begun to run IS-IS should not wait for our next hello. */
    if (state == adjacency->state && hello->three_way && hello->state == ISIS_DOWN)
        circuit->hello_due = time_earlier(circuit->hello_due, circuit->hello_sent + SECOND / 10);
    if (moved && state == ISIS_UP && adjacency->state == ISIS_UP) {
        isis->statistics.neighbor_moves++;
        isis->next_hops_changed = true;
        isis_decision_schedule(isis, now);
        isis_origin_is_stale(isis);
        isis->hooks.adjacency_changed(isis->hooks.context, circuit);
    }
    set_state(isis, circuit, state, now);
}

/* A hello that may be a stranger's does not end an adjacency. If it is not, the hold time will. */
static enum isis_verdict refuse(struct isis_circuit *circuit, enum isis_verdict verdict, const char *why)
{
    isis_circuit_note(circuit, "%s", why);
    circuit->refusing = true;
    return verdict;
}

enum isis_verdict isis_adjacency_receive(struct isis *isis, struct isis_circuit *circuit,
                                         const struct isis_pdu *pdu, nanos now)
{
    if (pdu->type != ISIS_HELLO)
        return refuse(circuit, ISIS_HELLO_REFUSED,
                      "the neighbor sends LAN hellos: make its interface point-to-point");
    struct isis_hello hello;
    if (!isis_hello_read(pdu, &hello))
        return ISIS_MALFORMED;
    const char *fault = password_fault(isis, pdu);
    if (fault)
        return refuse(circuit, ISIS_BAD_PASSWORD, fault);
    if ((fault = isis_offer_fault(isis, circuit, &hello))) {
        /* RFC 1142 8.2.4.2: our own neighbor has changed, and may have forgotten its database. */
        if (hello.source == circuit->adjacency.neighbor)
            isis_adjacency_drop(isis, circuit, now, "%s", fault);
        return refuse(circuit, hello.levels & ISIS_LEVEL_2 ? ISIS_HELLO_REFUSED : ISIS_WRONG_LEVEL, fault);
    }
    if (names_another(isis, circuit, &hello))
        return refuse(circuit, ISIS_HELLO_REFUSED,
                      "the neighbor has an adjacency with another router or port on this link");
    if (pdu->whole.length + ISIS_LLC_LENGTH > circuit->port.mtu) {
        char why[sizeof(circuit->last_error)];
        snprintf(why, sizeof(why), "the neighbor's hellos show an MTU of %zu, and ours is %u",
                 pdu->whole.length + ISIS_LLC_LENGTH, circuit->port.mtu);
        return refuse(circuit, ISIS_HELLO_REFUSED, why);
    }
    circuit->refusing = false;
    accept_hello(isis, circuit, &hello, now);
    return ISIS_ACCEPTED;
}

nanos isis_adjacency_run(struct isis *isis, struct isis_circuit *circuit, nanos now)
{
    if (!circuit->port.up)
        return NEVER;
    const struct isis_adjacency *adjacency = &circuit->adjacency;
    if (adjacency->state != ISIS_DOWN && adjacency->expires <= now) {
        if (!circuit->refusing)
            isis_circuit_note(circuit, "the neighbor's hellos stopped, and its hold time ran out");
        set_state(isis, circuit, ISIS_DOWN, now);
    }
    if (circuit->hello_due <= now) {
        send_hello(isis, circuit, (uint16_t)(HELLOS_PER_HOLD_TIME * circuit->port.hello_interval));
        circuit->hello_sent = now;
        circuit->hello_due = now + isis_jitter(isis, circuit->port.hello_interval * SECOND);
    }
    return time_earlier(circuit->hello_due, adjacency->state == ISIS_DOWN ? NEVER : adjacency->expires);
}
