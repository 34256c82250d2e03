#include "lan.h"

#include "adjacency.h"
#include "circuit.h"
#include "decision.h"
#include "flooding.h"
#include "offer.h"

/* A LAN's neighbor may have been taken away for good, so its fall is not held against the LAN for ever. */
#define NEIGHBOR_MEMORY (1200 * SECOND)

static isis_id own_lan_id(const struct isis *isis, const struct isis_circuit *first)
{
    return isis->id | (first->slot + 1) << 8;
}

static void send_hellos(struct isis *isis, const struct isis_circuit *first, uint16_t hold_time)
{
    struct mac_addr heard[ISIS_CIRCUITS_MAX];
    struct isis_hello hello = isis_own_hello(isis, &first->port, hold_time);
    hello.priority = first->port.priority;
    hello.heard = heard;
    for (unsigned i = 0; i < ISIS_LEVEL_COUNT; i++) {
        hello.lan_level = i + 1;
        hello.lan_id = first->lan_ids[i] ? first->lan_ids[i] : own_lan_id(isis, first);
        hello.heard_count = 0;
        ISIS_EACH_ON_PORT(circuit, first)
            if (circuit->adjacency.on_lan[i].expires)
                heard[hello.heard_count++] = circuit->adjacency.mac;
        if (first->port.levels & hello.lan_level)
            isis_send_hello(isis, first, &hello);
    }
}

/*
 * RFC 1142 8.4.4: the highest priority wins, and then the highest MAC address. Until a neighbor that has won
 * names a pseudonode, the one before stays in use. Zero with no neighbor.
 */
static isis_id elect(const struct isis *isis, const struct isis_circuit *first, unsigned index)
{
    const struct isis_lan_neighbor *winner = NULL;
    const struct mac_addr *mac = &first->port.mac;
    bool has_neighbor = false;
    ISIS_EACH_ON_PORT(circuit, first) {
        const struct isis_lan_neighbor *each = &circuit->adjacency.on_lan[index];
        int lead = each->priority - (winner ? winner->priority : first->port.priority);
        has_neighbor |= each->is_up;
        if (each->is_up && (lead ? lead : memcmp(&circuit->adjacency.mac, mac, sizeof(*mac))) > 0) {
            winner = each;
            mac = &circuit->adjacency.mac;
        }
    }
    if (!winner)
        return has_neighbor ? own_lan_id(isis, first) : 0;
    return isis_id_is_pseudonode(winner->lan_id) && isis_id_system(winner->lan_id) != isis->id
               ? winner->lan_id
               : first->lan_ids[index];
}

/* After any change of a neighbor or of the port. */
static void review(struct isis *isis, struct isis_circuit *first, nanos now)
{
    ISIS_EACH_LEVEL(level, isis) {
        unsigned index = level->number - 1;
        isis_id lan_id = elect(isis, first, index);
        bool has_neighbor = false, floods = level->up & slot_bit(first->slot);
        ISIS_EACH_ON_PORT(circuit, first)
            has_neighbor |= circuit->adjacency.on_lan[index].is_up;
        if (has_neighbor && !floods)
            isis_flooding_start(level, first, now);
        else if (floods && !has_neighbor)
            isis_flooding_stop(level, first);
        if (lan_id == first->lan_ids[index])
            continue;
        first->lan_ids[index] = lan_id;
        isis_flooding_resynchronize(level, first, now);
        isis_hello_soon(first);
        isis_origin_is_stale(isis);
    }
}

static enum isis_levels levels_up(const struct isis_adjacency *adjacency)
{
    return (adjacency->on_lan[0].is_up ? ISIS_LEVEL_1 : 0) | (adjacency->on_lan[1].is_up ? ISIS_LEVEL_2 : 0);
}

static enum isis_state state_of(const struct isis_adjacency *adjacency)
{
    return levels_up(adjacency)                                           ? ISIS_UP
           : adjacency->on_lan[0].expires || adjacency->on_lan[1].expires ? ISIS_INITIALIZING
                                                                          : ISIS_DOWN;
}

/* Makes the adjacency say what its two levels do. */
static void follow_levels(struct isis *isis, struct isis_circuit *circuit, nanos now)
{
    struct isis_adjacency *adjacency = &circuit->adjacency;
    if (adjacency->state == ISIS_UP && levels_up(adjacency) != adjacency->levels) {
        isis_decision_schedule(isis, now);
        isis_origin_is_stale(isis);
    }
    adjacency->levels = levels_up(adjacency);
    isis_adjacency_set_state(isis, circuit, state_of(adjacency), now);
}

struct isis_circuit *isis_lan_neighbor(struct isis_circuit *first, const struct mac_addr *mac)
{
    ISIS_EACH_ON_PORT(circuit, first)
        if (SAME(&circuit->adjacency.mac, mac))
            return circuit;
    return NULL;
}

static void clear(struct isis_circuit *circuit, const char *why, nanos now)
{
    circuit->adjacency = (struct isis_adjacency){.state = ISIS_DOWN};
    circuit->is_suspect = circuit->refusing = false;
    circuit->down_since = now;
    *circuit->last_fall = '\0';
    isis_circuit_note(circuit, "%s", why);
}

/* A newcomer takes the place of a neighbor that has gone, if there is one. NULL if there is no room. */
static struct isis_circuit *circuit_for(struct isis *isis, struct isis_circuit *first,
                                        const struct mac_addr *mac, nanos now)
{
    struct isis_circuit *found = isis_lan_neighbor(first, mac);
    unsigned count = 0;
    if (found)
        return found;
    ISIS_EACH_ON_PORT(circuit, first) {
        count++;
        if (!found && circuit->adjacency.state == ISIS_DOWN)
            found = circuit;
    }
    if (!found && (count == ISIS_LAN_NEIGHBORS_MAX || !(found = isis_circuit_new(isis, first))))
        return NULL;
    clear(found, "the neighbor has sent no hello of a level that we share", now);
    found->adjacency.mac = *mac;
    return found;
}

static void accept_hello(struct isis *isis, struct isis_circuit *circuit, const struct isis_hello *hello,
                         bool lists_us, nanos now)
{
    struct isis_adjacency *adjacency = &circuit->adjacency;
    struct isis_lan_neighbor *heard = &adjacency->on_lan[hello->lan_level - 1];
    if (adjacency->state != ISIS_DOWN && adjacency->neighbor != hello->source)
        isis_adjacency_drop(isis, circuit, now, "another router now has the neighbor's MAC address");
    if (!heard->expires || (heard->is_up && !lists_us))
        isis_hello_soon(circuit->first);
    if (lists_us && !heard->is_up) {
        circuit->first->hello_due = now;
        isis_flooding_resynchronize(&isis->levels[hello->lan_level - 1], circuit->first, now);
    }
    *heard =
        (struct isis_lan_neighbor){now + hello->hold_time * SECOND, hello->lan_id, hello->priority, lists_us};
    if (state_of(adjacency) != ISIS_UP)
        isis_adjacency_note_unheard(circuit, hello);
    isis_adjacency_take(isis, circuit, hello, state_of(adjacency), now);
    follow_levels(isis, circuit, now);
}

enum isis_verdict isis_lan_receive(struct isis *isis, struct isis_circuit *first,
                                   const struct mac_addr *source, const struct isis_pdu *pdu, nanos now)
{
    struct isis_hello hello;
    if (!isis_hello_read(pdu, &hello) || IS_ZERO(source) || mac_is_group(source))
        return ISIS_MALFORMED;
    struct isis_circuit *circuit = circuit_for(isis, first, source, now);
    if (!circuit) {
        isis_circuit_note(first,
                          "a router is refused: a LAN can have %d neighbors, and all ports together %d",
                          ISIS_LAN_NEIGHBORS_MAX, ISIS_CIRCUITS_MAX);
        return ISIS_HELLO_REFUSED;
    }
    if (!hello.lan_level)
        return isis_adjacency_refuse(
            circuit, ISIS_HELLO_REFUSED,
            "the neighbor sends point-to-point hellos, and this port has 'network = lan'");
    /* A router of both levels sends hellos of both, and that is no fault while we share one. */
    enum isis_levels shared = isis_offer_levels(isis, &first->port, &hello);
    if (shared && !(shared & hello.lan_level))
        return ISIS_WRONG_LEVEL;
    enum isis_verdict verdict = isis_adjacency_check(isis, circuit, pdu, &hello, now);
    if (verdict == ISIS_ACCEPTED)
        accept_hello(isis, circuit, &hello, isis_hello_lists(pdu, &first->port.mac), now);
    review(isis, first, now);
    return verdict;
}

void isis_lan_leave(struct isis *isis, struct isis_circuit *first, const char *why, nanos now)
{
    bool had_neighbor = false;
    ISIS_EACH_ON_PORT(circuit, first) {
        had_neighbor |= circuit->adjacency.state != ISIS_DOWN;
        isis_adjacency_drop(isis, circuit, now, "%s", why);
    }
    review(isis, first, now);
    if (had_neighbor)
        send_hellos(isis, first, 1);
}

/* Returns when its next hold time runs out. */
static nanos expire(struct isis *isis, struct isis_circuit *circuit, nanos now)
{
    struct isis_adjacency *adjacency = &circuit->adjacency;
    nanos due = NEVER;
    for (struct isis_lan_neighbor *heard = adjacency->on_lan; heard < adjacency->on_lan + ISIS_LEVEL_COUNT;
         heard++) {
        if (heard->expires > now) {
            due = time_earlier(due, heard->expires);
        } else if (heard->expires) {
            *heard = (struct isis_lan_neighbor){0};
            if (state_of(adjacency) != ISIS_UP)
                isis_adjacency_note_silence(circuit);
            follow_levels(isis, circuit, now);
        }
    }
    return due;
}

/* While others are up, which keeps this running. A router that is still refused comes back with its next
 * hello. */
static void forget_departed(struct isis *isis, struct isis_circuit *first, nanos now)
{
    if (!((isis->levels[0].up | isis->levels[1].up) & slot_bit(first->slot)))
        return;
    ISIS_EACH_ON_PORT(circuit, first)
        if (circuit->adjacency.state == ISIS_DOWN && now >= circuit->down_since + NEIGHBOR_MEMORY)
            clear(circuit, "no hello has come", now);
}

/* RFC 1142 8.4.3: the loss of the designated router must be noticed sooner than another's. */
static unsigned hello_interval(const struct isis *isis, const struct isis_circuit *first)
{
    bool is_designated =
        isis_is_designated(isis, first, ISIS_LEVEL_1) || isis_is_designated(isis, first, ISIS_LEVEL_2);
    return is_designated ? (first->port.hello_interval + 2) / 3 : first->port.hello_interval;
}

nanos isis_lan_run(struct isis *isis, struct isis_circuit *first, nanos now)
{
    nanos due = NEVER;
    ISIS_EACH_ON_PORT(circuit, first)
        due = time_earlier(due, expire(isis, circuit, now));
    review(isis, first, now);
    if (!first->port.up)
        return NEVER;
    forget_departed(isis, first, now);
    if (first->hello_due <= now) {
        unsigned interval = hello_interval(isis, first);
        send_hellos(isis, first, (uint16_t)(ISIS_HELLOS_PER_HOLD_TIME * interval));
        first->hello_sent = now;
        first->hello_due = now + isis_jitter(isis, interval * SECOND);
    }
    return time_earlier(due, first->hello_due);
}
