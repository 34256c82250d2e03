#include "origin.h"

#include "content_write.h"
#include "own_link.h"
#include "update.h"

/* Changes in quick succession wait for each other, ever longer. */
#define HOLD_MIN (5 * MILLISECOND)
#define HOLD_MAX (640 * MILLISECOND)
#define REFRESH_MARGIN (300 * SECOND)

enum {
    /* External prefixes have fragments of their own, so that a link's change does not move them all. */
    FIRST_EXTERNAL_FRAGMENT = 32,
    EXTERNAL_METRIC = 0
};

/* One pass over all our fragments. */
struct origination {
    struct isis *isis;
    struct isis_level *level;
    nanos now;
    bool overload, issued, overflows;
    unsigned fragment;
    struct isis_writer writer;
    size_t header_length;
    uint8_t buffer[ISIS_ORIGINATED_LENGTH_MAX];
};

static void begin_fragment(struct origination *origination)
{
    origination->writer = isis_pdu_begin(origination->buffer, sizeof(origination->buffer), ISIS_LSP,
                                         origination->isis->settings.password);
    origination->header_length = origination->writer.out.length;
}

static bool is_current(const struct origination *origination, const struct isis_lsp *held, uint8_t flags,
                       struct bytes tlvs)
{
    if (!held || held->purged)
        return !tlvs.length;
    struct bytes old = isis_tlvs_unsigned(isis_lsp_tlvs(held));
    return !origination->isis->password_changed && held->expires > origination->now + REFRESH_MARGIN &&
           (held->pdu[ISIS_LSP_FLAGS_AT] & ~ISIS_LSP_TYPE_MASK) == flags && old.length == tlvs.length &&
           !memcmp(old.data, tlvs.data, tlvs.length);
}

/* Zero if nobody holds a newer copy. */
static uint32_t take_superseding(struct isis_level *level, isis_id id)
{
    for (size_t i = 0; i < level->superseding.count; i++) {
        struct isis_version version = level->superseding.items[i];
        if (version.id == id) {
            VECTOR_REMOVE(&level->superseding, i);
            return version.sequence;
        }
    }
    return 0;
}

static void issue(struct origination *origination, struct bytes tlvs)
{
    struct isis *isis = origination->isis;
    struct isis_level *level = origination->level;
    isis_id id = isis->id | origination->fragment;
    const struct isis_lsp *held = isis_database_find(&level->database, id);
    uint8_t flags = origination->overload && !origination->fragment ? ISIS_LSP_OVERLOAD : 0;
    uint32_t superseding = take_superseding(level, id);
    bool is_suspended = held && held->purged && held->sequence == UINT32_MAX;
    if (is_suspended || (!superseding && is_current(origination, held, flags, tlvs)))
        return;
    uint32_t sequence = held && held->sequence > superseding ? held->sequence : superseding;
    if (tlvs.length && sequence == UINT32_MAX)
        isis->hooks.warn(isis->hooks.context,
                         "an LSP of ours has no sequence numbers left, and rests for 21 minutes");
    if (!tlvs.length || sequence == UINT32_MAX)
        isis_update_purge(isis, level, id, sequence, origination->now);
    else
        isis_update_issue(isis, level, (struct isis_version){id, sequence + 1, ISIS_MAX_AGE, 0}, flags, tlvs,
                          origination->now);
    isis->statistics.lsps_originated++;
    origination->issued = true;
}

/* False if there is none left. */
static bool next_fragment(struct origination *origination)
{
    if (origination->fragment == ISIS_FRAGMENTS_MAX)
        return false;
    issue(origination, written_since(&origination->writer.out, origination->header_length));
    begin_fragment(origination);
    return ++origination->fragment < ISIS_FRAGMENTS_MAX;
}

/* After an entry has not fitted: true if there is a fresh fragment to try. */
static bool make_room(struct origination *origination)
{
    origination->overflows |= !next_fragment(origination);
    return !origination->overflows;
}

static uint16_t topology_of(const struct isis *isis, unsigned family)
{
    return family == FAMILY_IP6 && isis_is_multi_topology(isis) ? ISIS_MT_IP6 : ISIS_MT_STANDARD;
}

static void add_prefix(struct origination *origination, struct isis_prefix prefix)
{
    prefix.metric = origination->isis->is_drained ? ISIS_LINK_METRIC_MAX : prefix.metric;
    prefix.topology = topology_of(origination->isis, prefix.prefix.addr.family);
    while (!isis_write_prefix(&origination->writer, &prefix) && make_room(origination))
        continue;
}

/* RFC 9352 5: also as a plain prefix, for routers without SRv6. */
static void add_locator(struct origination *origination, struct isis_locator locator)
{
    locator.metric = origination->isis->is_drained ? ISIS_LINK_METRIC_MAX : locator.metric;
    locator.topology = topology_of(origination->isis, FAMILY_IP6);
    for (size_t i = 0; i == 0 || i < locator.sids.count; i++)
        while (!isis_write_locator(&origination->writer, &locator,
                                   locator.sids.count ? &locator.sids.items[i] : NULL) &&
               make_room(origination))
            continue;
    if (isis_algorithm_is_spf(locator.algorithm))
        add_prefix(origination, (struct isis_prefix){.prefix = locator.prefix, .metric = locator.metric});
}

static void add_link(struct origination *origination, const struct isis_circuit *circuit, uint16_t topology)
{
    const struct isis_adjacency *adjacency = &circuit->adjacency;
    struct isis_link link = {.neighbor = adjacency->neighbor,
                             .metric = isis_circuit_metric(circuit),
                             .topology = topology,
                             .local_id = circuit->port.id,
                             .remote_id = adjacency->neighbor_circuit};
    struct isis_link_room room;
    isis_link_add_attributes(&link, &room, origination->isis, circuit);
    if (topology == topology_of(origination->isis, FAMILY_IP6))
        isis_link_add_sids(&link, &room, circuit,
                           &isis_algorithms_at(origination->isis, origination->level)->joined);
    while (!isis_write_link(&origination->writer, &link) && make_room(origination))
        continue;
}

static void add_identity(struct origination *origination)
{
    const struct isis *isis = origination->isis;
    struct isis_content own = isis->own;
    own.algorithms = isis_algorithms_at(isis, origination->level)->joined;
    isis_write_identity(&origination->writer, &isis->settings.area, isis_is_multi_topology(isis),
                        origination->overload, &own);
    VECTOR_EACH(definition, &own.definitions)
        while (!isis_write_definition(&origination->writer, &own, definition) && make_room(origination))
            continue;
}

static void add_everything(struct origination *origination)
{
    const struct isis *isis = origination->isis;
    add_identity(origination);
    VECTOR_EACH(address, &isis->own.addresses)
        while (!isis_write_address(&origination->writer, address) && make_room(origination))
            continue;
    VECTOR_EACH(locator, &isis->own.locators)
        add_locator(origination, *locator);
    ISIS_EACH_CIRCUIT(circuit, isis)
    {
        if (!(origination->level->up & slot_bit(circuit->slot)))
            continue;
        if (circuit->adjacency.in_standard_topology)
            add_link(origination, circuit, ISIS_MT_STANDARD);
        if (circuit->adjacency.in_ip6_topology)
            add_link(origination, circuit, ISIS_MT_IP6);
    }
    VECTOR_EACH(prefix, &isis->own.prefixes)
        add_prefix(origination, *prefix);
    while (origination->fragment < FIRST_EXTERNAL_FRAGMENT)
        next_fragment(origination);
    VECTOR_EACH(prefix, &isis->external)
        add_prefix(origination,
                   (struct isis_prefix){.prefix = *prefix, .metric = EXTERNAL_METRIC, .external = true});
    while (next_fragment(origination))
        continue;
}

static nanos next_refresh(const struct isis *isis, const struct isis_database *database)
{
    nanos due = NEVER;
    for (size_t i = isis_database_place(database, isis->id);
         i < database->lsps.count && isis_id_node(database->lsps.items[i]->id) == isis->id; i++)
        if (!database->lsps.items[i]->purged)
            due = time_earlier(due, database->lsps.items[i]->expires - REFRESH_MARGIN);
    return due;
}

void isis_originate(struct isis *isis, nanos now)
{
    struct origination origination = {
        .isis = isis, .now = now, .overload = isis->settings.overload || isis->full_until > now};
    nanos due = isis->full_until > now ? isis->full_until : NEVER;
    bool overflows = false;
    ISIS_EACH_LEVEL(level, isis) {
        origination.level = level;
        origination.fragment = 0;
        origination.overflows = false;
        begin_fragment(&origination);
        add_everything(&origination);
        overflows |= origination.overflows;
        due = time_earlier(due, next_refresh(isis, &level->database));
    }
    if (overflows && !isis->overflows)
        isis->hooks.warn(isis->hooks.context, "our 256 LSPs are full, so some prefixes are not announced");
    isis->overflows = overflows;
    isis->password_changed = false;
    if (origination.issued) {
        bool is_calm = now >= isis->originated + 4 * isis->origin_hold;
        isis->origin_hold = is_calm ? HOLD_MIN : time_earlier(2 * isis->origin_hold, HOLD_MAX);
        isis->originated = now;
    }
    isis->origin_due = due;
}
