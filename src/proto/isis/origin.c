#include "origin.h"

#include "content_write.h"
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

struct edition {
    struct isis *isis;
    nanos now;
    bool overload, issued, overflows;
    unsigned fragment;
    struct isis_writer writer;
    size_t header_length;
    uint8_t buffer[ISIS_ORIGINATED_LENGTH_MAX];
};

static void begin_fragment(struct edition *edition)
{
    edition->writer =
        isis_pdu_begin(edition->buffer, sizeof(edition->buffer), ISIS_LSP, edition->isis->settings.password);
    edition->header_length = edition->writer.out.length;
}

static bool is_current(const struct edition *edition, const struct isis_lsp *held, uint8_t flags,
                       struct bytes tlvs)
{
    if (!held || held->purged)
        return !tlvs.length;
    struct bytes old = isis_tlvs_unsigned(isis_lsp_tlvs(held));
    return !edition->isis->sign_anew && held->expires > edition->now + REFRESH_MARGIN &&
           held->pdu[ISIS_LSP_FLAGS_AT] == flags && old.length == tlvs.length &&
           !memcmp(old.data, tlvs.data, tlvs.length);
}

static void issue(struct edition *edition, struct bytes tlvs)
{
    struct isis *isis = edition->isis;
    isis_id id = isis->id | edition->fragment;
    const struct isis_lsp *held = isis_database_find(&isis->database, id);
    uint8_t flags = ISIS_LSP_LEVEL_2 | (edition->overload && !edition->fragment ? ISIS_LSP_OVERLOAD : 0);
    uint32_t rival = isis->rival_sequences[edition->fragment];
    isis->rival_sequences[edition->fragment] = 0;
    bool rests = held && held->purged && held->sequence == UINT32_MAX;
    if (rests || (!rival && is_current(edition, held, flags, tlvs)))
        return;
    uint32_t sequence = held && held->sequence > rival ? held->sequence : rival;
    if (tlvs.length && sequence == UINT32_MAX)
        isis->hooks.warn(isis->hooks.context,
                         "an LSP of ours has no sequence numbers left, and rests for 21 minutes");
    if (!tlvs.length || sequence == UINT32_MAX)
        isis_update_purge(isis, id, sequence, edition->now);
    else
        isis_update_issue(isis, (struct isis_version){id, sequence + 1, ISIS_MAX_AGE, 0}, flags, tlvs,
                          edition->now);
    isis->statistics.lsps_originated++;
    edition->issued = true;
}

/* False if there is none left. */
static bool next_fragment(struct edition *edition)
{
    if (edition->fragment == ISIS_FRAGMENTS_MAX)
        return false;
    issue(edition, written_since(&edition->writer.out, edition->header_length));
    begin_fragment(edition);
    return ++edition->fragment < ISIS_FRAGMENTS_MAX;
}

/* After an entry has not fitted: true if there is a fresh fragment to try. */
static bool make_room(struct edition *edition)
{
    edition->overflows |= !next_fragment(edition);
    return !edition->overflows;
}

static uint16_t topology_of(const struct isis *isis, unsigned family)
{
    return family == FAMILY_IP6 && isis_is_multi_topology(isis) ? ISIS_MT_IP6 : ISIS_MT_STANDARD;
}

static void add_prefix(struct edition *edition, struct isis_prefix prefix)
{
    prefix.topology = topology_of(edition->isis, prefix.prefix.addr.family);
    while (!isis_write_prefix(&edition->writer, &prefix) && make_room(edition))
        continue;
}

/* RFC 9352 5: also as a plain prefix, for routers without SRv6. */
static void add_locator(struct edition *edition, struct isis_locator locator)
{
    locator.topology = topology_of(edition->isis, FAMILY_IP6);
    for (size_t i = 0; i == 0 || i < locator.sids.count; i++)
        while (!isis_write_locator(&edition->writer, &locator,
                                   locator.sids.count ? &locator.sids.items[i] : NULL) &&
               make_room(edition))
            continue;
    if (isis_algorithm_is_spf(locator.algorithm))
        add_prefix(edition, (struct isis_prefix){.prefix = locator.prefix, .metric = locator.metric});
}

static void add_link(struct edition *edition, const struct isis_circuit *circuit, uint16_t topology)
{
    const struct isis_adjacency *adjacency = &circuit->adjacency;
    struct isis_link link = {.neighbor = adjacency->neighbor,
                             .metric = isis_circuit_metric(circuit),
                             .topology = topology,
                             .local_id = circuit->port.id,
                             .remote_id = adjacency->neighbor_circuit};
    bool has_sid = isis_circuit_has_sid(circuit) && topology == topology_of(edition->isis, FAMILY_IP6);
    while (!isis_write_link(&edition->writer, &link, has_sid ? &circuit->port.sid : NULL) &&
           make_room(edition))
        continue;
}

static void add_everything(struct edition *edition)
{
    const struct isis *isis = edition->isis;
    isis_write_identity(&edition->writer, &isis->settings.area, isis_is_multi_topology(isis),
                        edition->overload, &isis->own);
    VECTOR_EACH(address, &isis->own.addresses)
        while (!isis_write_address(&edition->writer, address) && make_room(edition))
            continue;
    VECTOR_EACH(locator, &isis->own.locators)
        add_locator(edition, *locator);
    ISIS_EACH_CIRCUIT(circuit, isis)
    {
        if (circuit->adjacency.state == ISIS_UP && circuit->adjacency.in_standard_topology)
            add_link(edition, circuit, ISIS_MT_STANDARD);
        if (circuit->adjacency.state == ISIS_UP && circuit->adjacency.in_ip6_topology)
            add_link(edition, circuit, ISIS_MT_IP6);
    }
    VECTOR_EACH(prefix, &isis->own.prefixes)
        add_prefix(edition, *prefix);
    while (edition->fragment < FIRST_EXTERNAL_FRAGMENT)
        next_fragment(edition);
    VECTOR_EACH(prefix, &isis->external)
        add_prefix(edition,
                   (struct isis_prefix){.prefix = *prefix, .metric = EXTERNAL_METRIC, .external = true});
    while (next_fragment(edition))
        continue;
}

static nanos next_refresh(const struct isis *isis, nanos now)
{
    const struct isis_database *database = &isis->database;
    nanos due = isis->full_until > now ? isis->full_until : NEVER;
    for (size_t i = isis_database_place(database, isis->id);
         i < database->lsps.count && isis_id_node(database->lsps.items[i]->id) == isis->id; i++)
        if (!database->lsps.items[i]->purged)
            due = time_earlier(due, database->lsps.items[i]->expires - REFRESH_MARGIN);
    return due;
}

void isis_originate(struct isis *isis, nanos now)
{
    struct edition edition = {
        .isis = isis, .now = now, .overload = isis->settings.overload || isis->full_until > now};
    begin_fragment(&edition);
    add_everything(&edition);
    if (edition.overflows && !isis->overflows)
        isis->hooks.warn(isis->hooks.context, "our 256 LSPs are full, so some prefixes are not announced");
    isis->overflows = edition.overflows;
    isis->sign_anew = false;
    if (edition.issued) {
        bool is_calm = now >= isis->originated + 4 * isis->origin_hold;
        isis->origin_hold = is_calm ? HOLD_MIN : time_earlier(2 * isis->origin_hold, HOLD_MAX);
        isis->originated = now;
    }
    isis->origin_due = next_refresh(isis, now);
}
