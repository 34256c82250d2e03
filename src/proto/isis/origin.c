#include "origin.h"

#include "content_write.h"
#include "own_link.h"
#include "summary.h"
#include "update.h"

/* Changes in quick succession wait for each other, ever longer. */
#define HOLD_MIN (5 * MILLISECOND)
#define HOLD_MAX (640 * MILLISECOND)
#define REFRESH_MARGIN (300 * SECOND)

enum {
    /* These have fragments of their own, so that a link's change does not move them all. */
    FIRST_UNREACHABLE_FRAGMENT = 8,
    FIRST_PASSED_FRAGMENT = 16,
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
                                         isis_signing_key(origination->isis));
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

/* Of what has been written since the last one. */
static void issue(struct origination *origination, isis_id id, uint8_t flags)
{
    struct bytes tlvs = written_since(&origination->writer.out, origination->header_length);
    struct isis *isis = origination->isis;
    struct isis_level *level = origination->level;
    const struct isis_lsp *held = isis_database_find(&level->database, id);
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

static bool says_attached(const struct origination *origination)
{
    return origination->level->number == ISIS_LEVEL_1 && origination->isis->is_attached;
}

/* False if there is none left. */
static bool next_fragment(struct origination *origination)
{
    if (origination->fragment == ISIS_FRAGMENTS_MAX)
        return false;
    uint8_t flags = (origination->overload ? ISIS_LSP_OVERLOAD : 0) |
                    (says_attached(origination) ? ISIS_LSP_ATTACHED : 0);
    issue(origination, origination->isis->id | origination->fragment, origination->fragment ? 0 : flags);
    begin_fragment(origination);
    return ++origination->fragment < ISIS_FRAGMENTS_MAX;
}

/* After an entry has not fitted: true if there is a fresh fragment to try. */
static bool make_room(struct origination *origination)
{
    origination->overflows |= !next_fragment(origination);
    return !origination->overflows;
}

static void skip_to_fragment(struct origination *origination, unsigned fragment)
{
    while (origination->fragment < fragment)
        next_fragment(origination);
}

/* What is passed on from the other level has the cost of our own links in its metric already. */
static uint32_t metric_of(const struct isis *isis, uint32_t metric, bool readvertised)
{
    return isis->is_drained && !readvertised ? ISIS_LINK_METRIC_MAX : metric;
}

static uint16_t topology_of(const struct isis *isis, unsigned family)
{
    return family == FAMILY_IP6 && isis_is_multi_topology(isis) ? ISIS_MT_IP6 : ISIS_MT_STANDARD;
}

static void add_prefix(struct origination *origination, struct isis_prefix prefix)
{
    prefix.metric = metric_of(origination->isis, prefix.metric, prefix.readvertised);
    prefix.topology = topology_of(origination->isis, prefix.prefix.addr.family);
    while (!isis_write_prefix(&origination->writer, &prefix) && make_room(origination))
        continue;
}

/* No summary hides this router's own addresses, since repair paths and diagnoses within level 2 need them. */
static void add_own_prefix(struct origination *origination, struct isis_prefix prefix)
{
    bool is_address = !prefix.external && prefix.prefix.length == family_bits(prefix.prefix.addr.family);
    if (origination->level->number == ISIS_LEVEL_1
            ? !prefix.is_of_level_2
            : prefix.is_of_level_2 || is_address || !isis_summary_over(origination->isis, &prefix.prefix))
        add_prefix(origination, prefix);
}

/* RFC 9352 5: our own is a plain prefix too, for routers without SRv6. */
static void add_locator(struct origination *origination, struct isis_locator locator)
{
    locator.metric = metric_of(origination->isis, locator.metric, locator.readvertised);
    locator.topology = topology_of(origination->isis, FAMILY_IP6);
    for (size_t i = 0; i == 0 || i < locator.sids.count; i++)
        while (!isis_write_locator(&origination->writer, &locator,
                                   locator.sids.count ? &locator.sids.items[i] : NULL) &&
               make_room(origination))
            continue;
    if (isis_algorithm_is_spf(locator.algorithm) && !locator.readvertised)
        add_prefix(origination, (struct isis_prefix){.prefix = locator.prefix, .metric = locator.metric});
}

/* To a LAN, the entry is repeated for each neighbor that has an End.X (RFC 9352 8.2). */
static void add_link(struct origination *origination, const struct isis_circuit *circuit, uint16_t topology,
                     bool is_repeated)
{
    const struct isis_adjacency *adjacency = &circuit->adjacency;
    struct isis_link link = {.neighbor = circuit->port.is_lan
                                             ? circuit->first->lan_ids[origination->level->number - 1]
                                             : adjacency->neighbor,
                             .metric = isis_circuit_metric(circuit),
                             .topology = topology,
                             .local_id = circuit->port.id,
                             .remote_id = adjacency->neighbor_circuit};
    struct isis_link_room room;
    isis_link_add_attributes(&link, &room, origination->isis, circuit);
    if (topology == topology_of(origination->isis, FAMILY_IP6))
        isis_link_add_sids(&link, &room, circuit,
                           &isis_algorithms_at(origination->isis, origination->level)->joined);
    VECTOR_EACH(sid, &link.sids)
        sid->lan_neighbor = circuit->port.is_lan ? adjacency->neighbor : 0;
    if (!link.neighbor || (is_repeated && !link.sids.count))
        return;
    while (!isis_write_link(&origination->writer, &link) && make_room(origination))
        continue;
}

static void add_links(struct origination *origination, const struct isis_circuit *first, uint16_t topology)
{
    bool is_repeated = false;
    ISIS_EACH_ON_PORT(circuit, first) {
        const struct isis_adjacency *adjacency = &circuit->adjacency;
        if (isis_circuit_serves(circuit, origination->level->number) &&
            (topology == ISIS_MT_IP6 ? adjacency->in_ip6_topology : adjacency->in_standard_topology)) {
            add_link(origination, circuit, topology, is_repeated);
            is_repeated = true;
        }
    }
}

static void add_passed(struct origination *origination)
{
    const struct isis_content *passed = &origination->level->passed;
    skip_to_fragment(origination, FIRST_UNREACHABLE_FRAGMENT);
    VECTOR_EACH(prefix, &passed->prefixes)
        if (prefix->unreachable)
            add_prefix(origination, *prefix);
    skip_to_fragment(origination, FIRST_PASSED_FRAGMENT);
    VECTOR_EACH(locator, &passed->locators)
        add_locator(origination, *locator);
    VECTOR_EACH(prefix, &passed->prefixes)
        if (!prefix->unreachable)
            add_prefix(origination, *prefix);
}

/* RFC 1142 7.3.8, 7.3.10. A LAN's pseudonode has the number of its first circuit's slot, plus one. */
static void issue_pseudonodes(struct origination *origination)
{
    const struct isis *isis = origination->isis;
    unsigned level = origination->level->number;
    for (unsigned slot = 0; slot < ISIS_CIRCUITS_MAX; slot++) {
        const struct isis_circuit *first = isis->circuits[slot];
        if (first && first == first->first && isis_is_designated(isis, first, level)) {
            isis_write_lan_member(&origination->writer, isis->id);
            ISIS_EACH_ON_PORT(circuit, first)
                if (isis_circuit_serves(circuit, level))
                    isis_write_lan_member(&origination->writer, circuit->adjacency.neighbor);
        }
        issue(origination, isis->id | (slot + 1) << 8, 0);
        begin_fragment(origination);
    }
}

static void add_identity(struct origination *origination)
{
    const struct isis *isis = origination->isis;
    struct isis_content own = isis->own;
    own.ip6_topology_attached = says_attached(origination);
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
        add_links(origination, circuit, ISIS_MT_STANDARD);
        add_links(origination, circuit, ISIS_MT_IP6);
    }
    VECTOR_EACH(prefix, &isis->own.prefixes)
        add_own_prefix(origination, *prefix);
    add_passed(origination);
    skip_to_fragment(origination, FIRST_EXTERNAL_FRAGMENT);
    VECTOR_EACH(prefix, &isis->external)
        add_own_prefix(origination,
                       (struct isis_prefix){.prefix = *prefix, .metric = EXTERNAL_METRIC, .external = true});
    while (next_fragment(origination))
        continue;
}

static nanos next_refresh(const struct isis *isis, const struct isis_database *database)
{
    nanos due = NEVER;
    for (size_t i = isis_database_place(database, isis->id);
         i < database->lsps.count && isis_id_system(database->lsps.items[i]->id) == isis->id; i++)
        if (!database->lsps.items[i]->purged)
            due = time_earlier(due, database->lsps.items[i]->expires - REFRESH_MARGIN);
    return due;
}

void isis_originate(struct isis *isis, nanos now)
{
    struct origination origination = {.isis = isis, .now = now, .overload = isis_is_overloaded(isis, now)};
    nanos due = isis->full_until > now ? isis->full_until : NEVER;
    bool overflows = false;
    ISIS_EACH_LEVEL(level, isis) {
        origination.level = level;
        origination.fragment = 0;
        origination.overflows = false;
        begin_fragment(&origination);
        add_everything(&origination);
        issue_pseudonodes(&origination);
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
