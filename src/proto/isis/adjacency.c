#include "adjacency.h"

#include <stdarg.h>

#include "decision.h"
#include "flooding.h"
#include "offer.h"

#define HELLO_GAP (2 * MILLISECOND)

const char *isis_state_name(enum isis_state state)
{
    return state == ISIS_UP ? "up" : state == ISIS_INITIALIZING ? "initializing" : "down";
}

struct isis_hello isis_own_hello(const struct isis *isis, const struct isis_port *port, uint16_t hold_time)
{
    struct isis_hello hello = {
        .source = isis->id,
        .levels = port->levels,
        .hold_time = hold_time,
        .areas = {isis->settings.area},
        .lists_topologies = isis_is_multi_topology(isis),
        .in_standard_topology = port->ip4[0].addr.family,
        .link_local = port->link_local,
        .globals = port->globals,
        /* RFC 1142 8.2.3: no adjacency comes up over a link that cannot carry what the port may send. */
        .padded_length = port->mtu - ISIS_LLC_LENGTH,
    };
    for (size_t i = 0; i < ISIS_PORT_IP4_MAX && port->ip4[i].addr.family; i++)
        hello.ip4[hello.ip4_count++] = port->ip4[i].addr.v4;
    return hello;
}

void isis_send_hello(struct isis *isis, const struct isis_circuit *circuit, const struct isis_hello *hello)
{
    uint8_t buffer[ISIS_PDU_LENGTH_MAX];
    isis_send(isis, circuit, isis_hello_write(buffer, hello, isis_signing_key(isis)));
}

void isis_hello_soon(struct isis_circuit *first)
{
    first->hello_due = time_earlier(first->hello_due, first->hello_sent + HELLO_GAP);
}

/* A LAN is flooded on as a whole, for as long as any neighbor is up. */
static void follow_with_flooding(struct isis *isis, struct isis_circuit *circuit, nanos now)
{
    if (circuit->port.is_lan)
        return;
    ISIS_EACH_LEVEL(level, isis) {
        if (circuit->adjacency.state != ISIS_UP)
            isis_flooding_stop(level, circuit);
        else if (circuit->adjacency.levels & level->number)
            isis_flooding_start(level, circuit, now);
    }
}

void isis_adjacency_set_state(struct isis *isis, struct isis_circuit *circuit, enum isis_state state,
                              nanos now)
{
    enum isis_state before = circuit->adjacency.state;
    if (state == before)
        return;
    circuit->adjacency.state = state;
    isis_hello_soon(circuit->first);
    if (state != ISIS_UP && before != ISIS_UP)
        return;
    isis->up ^= slot_bit(circuit->slot);
    follow_with_flooding(isis, circuit, now);
    if (state == ISIS_UP) {
        /* The neighbor must learn that we are up before it gets LSPs, or it would drop them. */
        circuit->first->hello_due = now;
        circuit->adjacency.up_since = now;
        memcpy(circuit->last_error, circuit->last_fall, sizeof(circuit->last_error));
        /* If it fell so briefly that our LSP never said so, nothing else would bring its routes back. */
        isis_decision_schedule(isis, now);
    } else {
        circuit->down_since = now;
        memcpy(circuit->last_fall, circuit->last_error, sizeof(circuit->last_fall));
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
    memset(circuit->adjacency.on_lan, 0, sizeof(circuit->adjacency.on_lan));
    isis_adjacency_set_state(isis, circuit, ISIS_DOWN, now);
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
    enum isis_authentication found = isis_pdu_authenticate(pdu, &isis->keys);
    if (!isis->keys.count)
        return found == ISIS_UNSIGNED ? NULL : "the neighbor uses a password, and we have none";
    bool has_sha = false;
    VECTOR_EACH(key, &isis->keys)
        has_sha |= key->algorithm != ISIS_HMAC_MD5;
    switch (found) {
    case ISIS_AUTHENTIC:
        return NULL;
    case ISIS_UNSIGNED:
        return "the neighbor's hellos have no password";
    case ISIS_OTHER_METHOD:
        return has_sha ? "the neighbor's password is sent with none of our keys' algorithms"
                       : "the neighbor's password is not sent as HMAC-MD5";
    case ISIS_UNKNOWN_KEY:
        return "the neighbor signs with a key whose id and algorithm none of ours has";
    default:
        return "the neighbor has another password";
    }
}

/* A hello that may be a stranger's does not end an adjacency. If it is not, the hold time will. */
enum isis_verdict isis_adjacency_refuse(struct isis_circuit *circuit, enum isis_verdict verdict,
                                        const char *why)
{
    isis_circuit_note(circuit, "%s", why);
    circuit->refusing = true;
    return verdict;
}

enum isis_verdict isis_adjacency_check(struct isis *isis, struct isis_circuit *circuit,
                                       const struct isis_pdu *pdu, const struct isis_hello *hello, nanos now)
{
    const char *fault = password_fault(isis, pdu);
    if (fault)
        return isis_adjacency_refuse(circuit, ISIS_BAD_PASSWORD, fault);
    if ((fault = isis_offer_fault(isis, circuit, hello))) {
        /* RFC 1142 8.2.4.2: our own neighbor has changed, and may have forgotten its database. */
        if (hello->source == circuit->adjacency.neighbor)
            isis_adjacency_drop(isis, circuit, now, "%s", fault);
        return isis_adjacency_refuse(
            circuit, isis_offer_levels(isis, &circuit->port, hello) ? ISIS_HELLO_REFUSED : ISIS_WRONG_LEVEL,
            fault);
    }
    if (pdu->whole.length + ISIS_LLC_LENGTH > circuit->port.mtu) {
        char why[sizeof(circuit->last_error)];
        snprintf(why, sizeof(why), "the neighbor's hellos show an MTU of %zu, and ours is %u",
                 pdu->whole.length + ISIS_LLC_LENGTH, circuit->port.mtu);
        return isis_adjacency_refuse(circuit, ISIS_HELLO_REFUSED, why);
    }
    return ISIS_ACCEPTED;
}

void isis_adjacency_take(struct isis *isis, struct isis_circuit *circuit, const struct isis_hello *hello,
                         enum isis_state state, nanos now)
{
    struct isis_adjacency *adjacency = &circuit->adjacency, offer = isis_offer(isis, circuit, hello);
    bool moved = !SAME(&offer.globals, &adjacency->globals) ||
                 !SAME(&offer.next_hops, &adjacency->next_hops) ||
                 offer.in_standard_topology != adjacency->in_standard_topology ||
                 offer.in_ip6_topology != adjacency->in_ip6_topology;
    *adjacency = offer;
    circuit->refusing = false;
    if (moved && state == ISIS_UP && adjacency->state == ISIS_UP) {
        isis->statistics.neighbor_moves++;
        isis->next_hops_changed = true;
        isis_decision_schedule(isis, now);
        isis_origin_is_stale(isis);
        isis->hooks.adjacency_changed(isis->hooks.context, circuit);
    }
}

void isis_adjacency_note_unheard(struct isis_circuit *circuit, const struct isis_hello *hello)
{
    size_t mtu = hello->padded_length + ISIS_LLC_LENGTH;
    if (circuit->adjacency.state == ISIS_UP)
        isis_circuit_note(circuit,
                          "the neighbor ended the adjacency: it stopped, restarted or no longer hears us");
    else if (hello->padded_length && mtu + 1 < circuit->port.mtu) /* padding may fall one octet short */
        isis_circuit_note(circuit,
                          "the neighbor does not hear us: its hellos show an MTU of %zu, and ours is %u", mtu,
                          circuit->port.mtu);
    else
        isis_circuit_note(circuit, "the neighbor does not hear us, or refuses our hellos");
}

void isis_adjacency_note_silence(struct isis_circuit *circuit)
{
    if (!circuit->refusing)
        isis_circuit_note(circuit, "the neighbor's hellos stopped, and its hold time ran out");
}
