#include "srv6d/proto/isis/isis.h"

#include "adjacency.h"
#include "circuit.h"
#include "decision.h"
#include "flooding.h"
#include "lan.h"
#include "origin.h"
#include "point_to_point.h"
#include "update.h"

struct isis *isis_new(isis_id id, const struct isis_hooks *hooks)
{
    struct isis *isis = NEW(struct isis);
    isis->id = id;
    isis->hooks = *hooks;
    isis->runs = ISIS_LEVEL_2;
    for (unsigned i = 0; i < ISIS_LEVEL_COUNT; i++)
        isis->levels[i].number = i + 1;
    isis->aging_due = isis->lost_due = isis->spf_due = isis->spf_deadline = NEVER;
    isis_routes_init(&isis->routes, hooks->route_changed, hooks->context);
    return isis;
}

static void leave(struct isis *isis, struct isis_circuit *first, const char *why, nanos now)
{
    if (first->port.is_lan)
        isis_lan_leave(isis, first, why, now);
    else
        isis_point_to_point_leave(isis, first, why, now);
}

/* Forgets a LAN's further neighbors, whose adjacencies must be down. */
static void free_further_circuits(struct isis *isis, const struct isis_circuit *first)
{
    while (first->next)
        isis_circuit_free(isis, first->next);
}

/* `why` may be NULL, where the port's own state says it. */
static void restart(struct isis *isis, struct isis_circuit *first, const char *why, nanos now)
{
    ISIS_EACH_ON_PORT(circuit, first) {
        if (why)
            isis_adjacency_drop(isis, circuit, now, "%s", why);
        isis_adjacency_restart(isis, circuit, now);
    }
}

void isis_stop(struct isis *isis, nanos now)
{
    isis_routes_withdraw(
        &isis->routes); /* first, or each would be changed once for every circuit that it uses */
    ISIS_EACH_CIRCUIT(circuit, isis)
    if (circuit == circuit->first)
        leave(isis, circuit, "IS-IS has stopped", now);
}

static void free_level(struct isis_level *level)
{
    isis_database_free(&level->database);
    isis_content_free(&level->passed);
    VECTOR_FREE(&level->superseding);
}

void isis_free(struct isis *isis)
{
    if (!isis)
        return;
    isis_routes_free(&isis->routes);
    ISIS_EACH_CIRCUIT(circuit, isis)
    {
        if (circuit == circuit->first) {
            free_further_circuits(isis, circuit);
            isis_circuit_free(isis, circuit);
        }
    }
    ISIS_EACH_LEVEL(level, isis)
        free_level(level);
    isis_content_free(&isis->own);
    VECTOR_FREE(&isis->external);
    VECTOR_FREE(&isis->keys);
    VECTOR_FREE(&isis->settings.summaries);
    VECTOR_FREE(&isis->settings.leaks);
    VECTOR_FREE(&isis->watched);
    VECTOR_FREE(&isis->lost);
    free(isis);
}

/* The password is one more key of HMAC-MD5, after the others. */
static void take_keys(struct isis *isis, const struct isis_config *settings)
{
    struct isis_key signed_with = isis->keys.count ? isis->keys.items[0] : (struct isis_key){0},
                    password = {0};
    isis->keys.count = 0;
    VECTOR_EACH(key, &settings->keys)
        VECTOR_PUSH(&isis->keys, *key);
    if (settings->password) {
        snprintf(password.secret, sizeof(password.secret), "%s", settings->password);
        VECTOR_PUSH(&isis->keys, password);
    }
    isis->password_changed |= isis->keys.count ? !SAME(&signed_with, isis->keys.items) : *signed_with.secret;
    isis->settings.password = NULL;
    isis->settings.keys = (isis_key_list){0};
}

/* Replaces `list`, which is the config's, by a copy, and frees `old`. True if the two differ. */
static bool take_prefixes(prefix_list *list, prefix_list *old)
{
    prefix_list copy = {0};
    bool differs = list->count != old->count;
    VECTOR_EACH(prefix, list) {
        differs = differs || !SAME(prefix, &old->items[copy.count]);
        VECTOR_PUSH(&copy, *prefix);
    }
    VECTOR_FREE(old);
    *list = copy;
    return differs;
}

void isis_configure(struct isis *isis, const struct isis_config *settings, struct isis_content *own,
                    nanos now)
{
    struct isis_config old = isis->settings;
    isis->settings = *settings;
    isis->runs = settings->levels ? settings->levels : ISIS_LEVEL_2;
    take_keys(isis, settings);
    bool crossing_differs = take_prefixes(&isis->settings.summaries, &old.summaries);
    crossing_differs |= take_prefixes(&isis->settings.leaks, &old.leaks);
    if (crossing_differs || old.announces_unreachable != settings->announces_unreachable)
        isis_decision_schedule(isis, now);
    ISIS_EACH_CIRCUIT(circuit, isis)
    {
        if (circuit == circuit->first && old.topology != settings->topology)
            restart(isis, circuit, "a reload changed our topology", now);
        if (!SAME(&old.area, &settings->area))
            circuit->hello_due = now;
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
        return circuit->first;
    return NULL;
}

const struct isis_circuit *isis_best_circuit(const struct isis *isis, uint32_t id)
{
    const struct isis_circuit *first = isis_circuit(isis, id);
    ISIS_EACH_ON_PORT(circuit, first)
        if (circuit->adjacency.state == ISIS_UP)
            return circuit;
    return first;
}

/* There is a slot for every port, if need be that of a LAN's neighbor. */
static struct isis_circuit *add_port(struct isis *isis, nanos now)
{
    struct isis_circuit *added = isis_circuit_new(isis, NULL);
    for (unsigned slot = ISIS_CIRCUITS_MAX; !added && slot--;) {
        struct isis_circuit *circuit = isis->circuits[slot];
        if (circuit == circuit->first)
            continue;
        isis_adjacency_drop(isis, circuit, now, "a new port needs its place among our %d adjacencies",
                            ISIS_CIRCUITS_MAX);
        isis_circuit_free(isis, circuit);
        added = isis_circuit_new(isis, NULL);
    }
    return memory_check(added);
}

static void set_port(struct isis *isis, struct isis_port port, nanos now)
{
    struct isis_circuit *known = isis_circuit(isis, port.id), *first = known ? known : add_port(isis, now);
    struct isis_port old = first->port;
    port.levels = port.levels ? port.levels : isis->runs;
    bool is_other_kind = known && (old.levels != port.levels || old.is_lan != port.is_lan ||
                                   (port.is_lan && !SAME(&old.mac, &port.mac)));
    if (is_other_kind) {
        leave(isis, first, "a reload changed the port's level, network or MAC address", now);
        free_further_circuits(isis, first);
        first->adjacency.mac = (struct mac_addr){0};
    }
    ISIS_EACH_ON_PORT(circuit, first)
        isis_circuit_set_port(circuit, &port);
    if (known && port.up && old.handle != port.handle)
        restart(isis, first, "a reload replaced the port", now);
    else if (!known || is_other_kind || old.up != port.up || old.handle != port.handle ||
             (old.mtu != port.mtu && isis_best_circuit(isis, port.id)->adjacency.state == ISIS_DOWN))
        restart(isis, first, NULL, now);
    else if (old.hello_interval != port.hello_interval || old.priority != port.priority ||
             !SAME(&old.link_local, &port.link_local) || !SAME(&old.ip4, &port.ip4) ||
             !SAME(&old.globals, &port.globals))
        first->hello_due = now;
}

void isis_set_ports(struct isis *isis, const struct isis_port *ports, size_t count, nanos now)
{
    ISIS_EACH_CIRCUIT(circuit, isis)
    {
        bool stays = circuit != circuit->first;
        for (size_t i = 0; i < count; i++)
            stays |= ports[i].id == circuit->port.id;
        if (!stays) {
            leave(isis, circuit, "the port no longer runs IS-IS", now);
            free_further_circuits(isis, circuit);
            isis_circuit_free(isis, circuit);
        }
    }
    for (size_t i = 0; i < count; i++)
        set_port(isis, ports[i], now);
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
    circuit->first->hello_due = 0;
    isis_origin_is_stale(isis);
}

static enum isis_verdict receive_update(struct isis *isis, struct isis_circuit *first,
                                        const struct mac_addr *source, const struct isis_pdu *pdu, nanos now)
{
    bool is_lsp = pdu->type == ISIS_LSP;
    struct isis_level *level = &isis->levels[pdu->level - 1];
    if (!(first->port.levels & level->number))
        return ISIS_WRONG_LEVEL;
    struct isis_circuit *circuit = first->port.is_lan ? isis_lan_neighbor(first, source) : first;
    if (!circuit || !isis_circuit_serves(circuit, level->number))
        return ISIS_NO_ADJACENCY;
    /* RFC 1142 7.3.16.4: a purge has lost the body that its checksum was for. */
    if (is_lsp && isis_pdu_version(pdu->whole.data).lifetime && !isis_checksum_is_right(pdu->whole))
        return ISIS_BAD_CHECKSUM;
    if (isis->keys.count && isis_pdu_authenticate(pdu, &isis->keys) != ISIS_AUTHENTIC) {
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

enum isis_verdict isis_receive(struct isis *isis, struct isis_circuit *circuit, const struct mac_addr *source,
                               struct bytes bytes, nanos now)
{
    struct isis_pdu pdu;
    isis->statistics.received++;
    if (!isis_pdu_read(bytes, &pdu))
        return ISIS_MALFORMED;
    if (is_of_other_instance(&pdu))
        return ISIS_OTHER_INSTANCE;
    if (!circuit->port.up)
        return ISIS_NO_ADJACENCY;
    if (pdu.type != ISIS_HELLO && pdu.type != ISIS_LAN_HELLO)
        return receive_update(isis, circuit, source, &pdu, now);
    return circuit->port.is_lan ? isis_lan_receive(isis, circuit, source, &pdu, now)
                                : isis_point_to_point_receive(isis, circuit, &pdu, now);
}

size_t isis_routers(const struct isis *isis)
{
    const struct isis_database *backbone = &isis->levels[1].database;
    size_t count = isis_database_routers(backbone);
    VECTOR_EACH(lsp, &isis->levels[0].database.lsps) {
        const struct isis_lsp *above = isis_database_find(backbone, (*lsp)->id);
        count += isis_lsp_is_reached(*lsp) && !isis_id_is_pseudonode((*lsp)->id) &&
                 !(above && isis_lsp_is_reached(above));
    }
    return count;
}

nanos isis_run(struct isis *isis, nanos now)
{
    nanos due = NEVER;
    ISIS_EACH_CIRCUIT(circuit, isis)
    if (circuit == circuit->first)
        due = time_earlier(due, circuit->port.is_lan ? isis_lan_run(isis, circuit, now)
                                                     : isis_point_to_point_run(isis, circuit, now));
    if (isis->aging_due <= now)
        isis_update_age(isis, now);
    if (isis->origin_due <= now)
        isis_originate(isis, now);
    ISIS_EACH_LEVEL(level, isis)
        ISIS_EACH_CIRCUIT(circuit, isis)
    due = time_earlier(due, isis_flooding_run(isis, level, circuit, now));
    if (isis->spf_due <= now || isis->lost_due <= now)
        isis_decide(isis, now);
    /* What SPF has changed in our LSPs goes out in the next turn, after its routes have been published. */
    if (isis->origin_due <= now)
        isis->origin_due = now + 1;
    due = time_earlier(due, isis->lost_due);
    return time_earlier(time_earlier(due, isis->spf_due), time_earlier(isis->aging_due, isis->origin_due));
}
