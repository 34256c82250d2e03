#include "srv6d/proto/isis/isis.h"

#include "adjacency.h"
#include "decision.h"
#include "flooding.h"
#include "origin.h"
#include "update.h"

struct isis *isis_new(isis_id id, const struct isis_hooks *hooks)
{
    struct isis *isis = NEW(struct isis);
    isis->id = id;
    isis->hooks = *hooks;
    isis->runs = ISIS_LEVEL_2;
    for (unsigned i = 0; i < ISIS_LEVEL_COUNT; i++)
        isis->levels[i].number = i + 1;
    isis->aging_due = isis->spf_due = isis->spf_deadline = NEVER;
    isis_routes_init(&isis->routes, hooks->route_changed, hooks->context);
    return isis;
}

static void remove_circuit(struct isis *isis, struct isis_circuit *circuit)
{
    isis->circuits[circuit->slot] = NULL;
    ISIS_EACH_LEVEL(level, isis)
        isis_flooding_stop(level, circuit);
    free(circuit);
}

void isis_stop(struct isis *isis, nanos now)
{
    isis_routes_withdraw(
        &isis->routes); /* first, or each would be changed once for every circuit that it uses */
    ISIS_EACH_CIRCUIT(circuit, isis)
    isis_adjacency_leave(isis, circuit, "IS-IS has stopped", now);
}

static void clear_level(struct isis_level *level)
{
    isis_database_free(&level->database);
    VECTOR_FREE(&level->superseding);
    *level = (struct isis_level){.number = level->number};
}

void isis_free(struct isis *isis)
{
    if (!isis)
        return;
    isis_routes_free(&isis->routes);
    ISIS_EACH_CIRCUIT(circuit, isis)
    remove_circuit(isis, circuit);
    ISIS_EACH_LEVEL(level, isis)
        clear_level(level);
    isis_content_free(&isis->own);
    VECTOR_FREE(&isis->external);
    free(isis->settings.password);
    free(isis);
}

void isis_configure(struct isis *isis, const struct isis_config *settings, struct isis_content *own,
                    nanos now)
{
    struct isis_config old = isis->settings;
    isis->settings = *settings;
    isis->settings.password = settings->password ? memory_copy_text(settings->password) : NULL;
    isis->password_changed |=
        strcmp(old.password ? old.password : "", settings->password ? settings->password : "") != 0;
    free(old.password);
    if (old.topology != settings->topology) {
        ISIS_EACH_CIRCUIT(circuit, isis)
        {
            isis_adjacency_drop(isis, circuit, now, "a reload changed our topology");
            isis_adjacency_restart(isis, circuit, now);
        }
    }
    if (old.ti_lfa != settings->ti_lfa || old.protection != settings->protection ||
        !SAME(&isis->own.algorithms, &own->algorithms))
        isis_decision_schedule(isis, now);
    isis_content_free(&isis->own);
    isis->own = *own;
    *own = (struct isis_content){0};
    isis_origin_is_stale(isis);
}

struct isis_circuit *isis_circuit(const struct isis *isis, uint32_t id)
{
    ISIS_EACH_CIRCUIT(circuit, isis)
    if (circuit->port.id == id)
        return circuit;
    return NULL;
}

static struct isis_circuit *add_circuit(struct isis *isis)
{
    struct isis_circuit *circuit = NEW(struct isis_circuit);
    while (isis->circuits[circuit->slot])
        circuit->slot++;
    circuit->adjacency.state = ISIS_DOWN;
    if (circuit->slot == isis->slot_count)
        isis->slot_count++;
    return isis->circuits[circuit->slot] = circuit;
}

static void set_port(struct isis *isis, const struct isis_port *port, nanos now)
{
    struct isis_circuit *known = isis_circuit(isis, port->id), *circuit = known ? known : add_circuit(isis);
    struct isis_port old = circuit->port;
    circuit->port = *port;
    circuit->port.levels = isis->runs;
    if (known && port->up && old.handle != port->handle)
        isis_adjacency_drop(isis, circuit, now, "a reload replaced the port");
    if (!known || old.up != port->up || old.handle != port->handle ||
        (old.mtu != port->mtu && circuit->adjacency.state == ISIS_DOWN))
        isis_adjacency_restart(isis, circuit, now);
    else if (old.hello_interval != port->hello_interval || !SAME(&old.link_local, &port->link_local) ||
             !SAME(&old.ip4, &port->ip4) || !SAME(&old.globals, &port->globals))
        circuit->hello_due = now;
}

void isis_set_ports(struct isis *isis, const struct isis_port *ports, size_t count, nanos now)
{
    ISIS_EACH_CIRCUIT(circuit, isis)
    {
        bool stays = false;
        for (size_t i = 0; i < count; i++)
            stays |= ports[i].id == circuit->port.id;
        if (!stays) {
            isis_adjacency_leave(isis, circuit, "the port no longer runs IS-IS", now);
            remove_circuit(isis, circuit);
        }
    }
    for (size_t i = 0; i < count; i++)
        set_port(isis, &ports[i], now);
    isis_origin_is_stale(isis);
}

void isis_set_external(struct isis *isis, const struct ip_prefix *prefixes, size_t count)
{
    isis->external.count = 0;
    for (size_t i = 0; i < count; i++)
        VECTOR_PUSH(&isis->external, prefixes[i]);
    isis_origin_is_stale(isis);
}

void isis_suspect(struct isis *isis, struct isis_circuit *circuit, const char *why, nanos now)
{
    circuit->is_suspect = true;
    if (circuit->adjacency.state == ISIS_UP)
        isis_adjacency_drop(isis, circuit, now, "BFD: %s", why);
}

void isis_trust(struct isis *isis, struct isis_circuit *circuit)
{
    if (!circuit->is_suspect)
        return;
    circuit->is_suspect = false;
    circuit->hello_due = 0;
    isis_origin_is_stale(isis);
}

static enum isis_verdict receive_update(struct isis *isis, struct isis_circuit *circuit,
                                        const struct isis_pdu *pdu, nanos now)
{
    bool is_lsp = pdu->type == ISIS_LSP;
    struct isis_level *level = &isis->levels[pdu->level - 1];
    if (!(circuit->port.levels & level->number))
        return ISIS_WRONG_LEVEL;
    if (!(level->up & slot_bit(circuit->slot)))
        return ISIS_NO_ADJACENCY;
    /* RFC 1142 7.3.16.4: a purge has lost the body that its checksum was for. */
    if (is_lsp && isis_pdu_version(pdu->whole.data).lifetime && !isis_checksum_is_right(pdu->whole))
        return ISIS_BAD_CHECKSUM;
    if (isis->settings.password && isis_pdu_authenticate(pdu, isis->settings.password) != ISIS_AUTHENTIC) {
        isis_circuit_note(circuit, "%s from the neighbor lack our password",
                          is_lsp ? "LSPs" : "CSNPs or PSNPs");
        return ISIS_BAD_PASSWORD;
    }
    return is_lsp ? isis_update_receive_lsp(isis, level, circuit, pdu, now)
                  : isis_update_receive_snp(isis, level, circuit, pdu, now);
}

/* RFC 8202: the PDUs of any instance but the standard one, number zero, carry its number. */
static bool is_of_other_instance(const struct isis_pdu *pdu)
{
    struct bytes rest = pdu->tlvs;
    for (struct tlv tlv; tlv_take(&rest, ISIS_LENGTH_WIDTH, &tlv);)
        if (tlv.type == ISIS_TLV_INSTANCE && tlv.value.length >= 2 &&
            (tlv.value.data[0] || tlv.value.data[1]))
            return true;
    return false;
}

enum isis_verdict isis_receive(struct isis *isis, struct isis_circuit *circuit, struct bytes bytes, nanos now)
{
    struct isis_pdu pdu;
    isis->statistics.received++;
    if (!isis_pdu_read(bytes, &pdu))
        return ISIS_MALFORMED;
    if (is_of_other_instance(&pdu))
        return ISIS_OTHER_INSTANCE;
    if (!circuit->port.up)
        return ISIS_NO_ADJACENCY;
    return pdu.type == ISIS_HELLO || pdu.type == ISIS_LAN_HELLO
               ? isis_adjacency_receive(isis, circuit, &pdu, now)
               : receive_update(isis, circuit, &pdu, now);
}

nanos isis_run(struct isis *isis, nanos now)
{
    nanos due = NEVER;
    ISIS_EACH_CIRCUIT(circuit, isis)
    due = time_earlier(due, isis_adjacency_run(isis, circuit, now));
    if (isis->aging_due <= now)
        isis_update_age(isis, now);
    if (isis->origin_due <= now)
        isis_originate(isis, now);
    ISIS_EACH_LEVEL(level, isis)
        ISIS_EACH_CIRCUIT(circuit, isis)
    due = time_earlier(due, isis_flooding_run(isis, level, circuit, now));
    if (isis->spf_due <= now)
        isis_decide(isis, now);
    return time_earlier(time_earlier(due, isis->spf_due), time_earlier(isis->aging_due, isis->origin_due));
}
