#include "point_to_point.h"

#include "adjacency.h"
#include "offer.h"

static void send_hello(struct isis *isis, struct isis_circuit *circuit, uint16_t hold_time)
{
    const struct isis_adjacency *adjacency = &circuit->adjacency;
    struct isis_hello hello = isis_own_hello(isis, &circuit->port, hold_time);
    hello.state = adjacency->state;
    hello.circuit = circuit->port.id;
    hello.has_neighbor = adjacency->state != ISIS_DOWN;
    hello.neighbor = adjacency->neighbor;
    hello.neighbor_circuit = adjacency->neighbor_circuit;
    if (adjacency->state == ISIS_UP)
        hello.padded_length = 0;
    isis_send_hello(isis, circuit, &hello);
}

void isis_point_to_point_leave(struct isis *isis, struct isis_circuit *circuit, const char *why, nanos now)
{
    bool had_neighbor = circuit->adjacency.state != ISIS_DOWN;
    isis_adjacency_drop(isis, circuit, now, "%s", why);
    if (had_neighbor)
        send_hello(isis, circuit, 1);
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

static void accept_hello(struct isis *isis, struct isis_circuit *circuit, const struct isis_hello *hello,
                         nanos now)
{
    struct isis_adjacency *adjacency = &circuit->adjacency;
    enum isis_levels levels = isis_offer_levels(isis, &circuit->port, hello);
    if (adjacency->state != ISIS_DOWN &&
        (adjacency->neighbor != hello->source || adjacency->neighbor_circuit != hello->circuit))
        isis_adjacency_drop(isis, circuit, now, "another router or port is now at the far end");
    else if (adjacency->state == ISIS_UP && adjacency->levels != levels)
        isis_adjacency_drop(isis, circuit, now, "the levels that both ends share have changed");
    enum isis_state state = next_state(adjacency->state, hello);
    isis_adjacency_take(isis, circuit, hello, state, now);
    adjacency->levels = levels;
    adjacency->expires = now + hello->hold_time * SECOND;
    if (state == ISIS_DOWN)
        isis_circuit_note(circuit, "the neighbor still holds an earlier adjacency with us");
    else if (state == ISIS_INITIALIZING)
        isis_adjacency_note_unheard(circuit, hello);
    /* A neighbor that has only now begun to run IS-IS should not wait for our next hello. */
    if (state == adjacency->state && hello->three_way && hello->state == ISIS_DOWN)
        circuit->hello_due = time_earlier(circuit->hello_due, circuit->hello_sent + SECOND / 10);
    isis_adjacency_set_state(isis, circuit, state, now);
}

enum isis_verdict isis_point_to_point_receive(struct isis *isis, struct isis_circuit *circuit,
                                              const struct isis_pdu *pdu, nanos now)
{
    if (pdu->type != ISIS_HELLO)
        return isis_adjacency_refuse(circuit, ISIS_HELLO_REFUSED,
                                     "the neighbor sends LAN hellos: make its interface point-to-point, or "
                                     "give this port 'network = lan'");
    struct isis_hello hello;
    if (!isis_hello_read(pdu, &hello))
        return ISIS_MALFORMED;
    enum isis_verdict verdict = isis_adjacency_check(isis, circuit, pdu, &hello, now);
    if (verdict != ISIS_ACCEPTED)
        return verdict;
    if (names_another(isis, circuit, &hello))
        return isis_adjacency_refuse(
            circuit, ISIS_HELLO_REFUSED,
            "the neighbor has an adjacency with another router or port on this link");
    accept_hello(isis, circuit, &hello, now);
    return ISIS_ACCEPTED;
}

nanos isis_point_to_point_run(struct isis *isis, struct isis_circuit *circuit, nanos now)
{
    if (!circuit->port.up)
        return NEVER;
    const struct isis_adjacency *adjacency = &circuit->adjacency;
    if (adjacency->state != ISIS_DOWN && adjacency->expires <= now) {
        isis_adjacency_note_silence(circuit);
        isis_adjacency_set_state(isis, circuit, ISIS_DOWN, now);
    }
    if (circuit->hello_due <= now) {
        send_hello(isis, circuit, (uint16_t)(ISIS_HELLOS_PER_HOLD_TIME * circuit->port.hello_interval));
        circuit->hello_sent = now;
        circuit->hello_due = now + isis_jitter(isis, circuit->port.hello_interval * SECOND);
    }
    return time_earlier(circuit->hello_due, adjacency->state == ISIS_DOWN ? NEVER : adjacency->expires);
}
