#include "update.h"

#include "decision.h"
#include "flooding.h"
#include "snp.h"

#define EVERY_CIRCUIT (~(slot_set)0)
#define FULL_TIME (60 * SECOND)
#define REORIGINATION_WINDOW (60 * SECOND)
#define LIFETIME_WARNING_GAP (60 * SECOND)

enum {
    /* A restart takes one or two for each fragment zero; more mean that another router has our system id. */
    REORIGINATIONS_OF_A_RESTART_MAX = 5
};

enum age {
    OLDER,
    EQUAL,
    NEWER,
    CONFUSED /* RFC 1142 7.3.16.2: one sequence number, two contents */
};

static enum age compare(struct isis_version version, const struct isis_lsp *held)
{
    if (version.sequence != held->sequence)
        return version.sequence > held->sequence ? NEWER : OLDER;
    if (!version.lifetime || held->purged)
        return !held->purged ? NEWER : version.lifetime ? OLDER : EQUAL;
    return version.checksum == isis_pdu_version(held->pdu).checksum ? EQUAL : CONFUSED;
}

static bool is_own(const struct isis *isis, isis_id id)
{
    return isis_id_system(id) == isis->id;
}

/* Is it one that isis_originate() issues or purges? */
static bool may_be_issued(const struct isis *isis, isis_id id)
{
    return isis_id_node(id) == isis->id ||
           (is_own(isis, id) && id == isis_id_node(id) && (uint8_t)(id >> 8) <= ISIS_CIRCUITS_MAX);
}

static void store(struct isis *isis, struct isis_level *level, struct bytes pdu, slot_set circuits, nanos now)
{
    struct isis_lsp *lsp = isis_lsp_new(pdu, now), *old = isis_database_put(&level->database, lsp);
    /* RFC 1142 7.3.16.1: with its sequence numbers spent, an LSP rests until every copy is gone. */
    if (lsp->purged)
        lsp->expires +=
            (ISIS_ZERO_AGE + (is_own(isis, lsp->id) && lsp->sequence == UINT32_MAX ? ISIS_MAX_AGE : 0)) *
            SECOND;
    /* RFC 7987 2: neither checksum nor digest covers the lifetime, so a short one is not believed. */
    else if (lsp->expires < now + ISIS_MAX_AGE * SECOND)
        lsp->expires = now + ISIS_MAX_AGE * SECOND;
    if (old) {
        lsp->queued = old->queued;
        lsp->hops = old->hops;
        lsp->distance = old->distance;
    }
    isis->aging_due = time_earlier(isis->aging_due, lsp->expires);
    isis_flood(isis, level, lsp, circuits, now);
    isis_decision_note(isis, level, old, lsp, now);
    isis_lsp_free(old);
}

void isis_update_issue(struct isis *isis, struct isis_level *level, struct isis_version version,
                       uint8_t flags, struct bytes tlvs, nanos now)
{
    uint8_t buffer[2 * ISIS_ORIGINATED_LENGTH_MAX];
    struct isis_writer writer = isis_pdu_begin(
        buffer, sizeof(buffer), isis_pdu_type_at(ISIS_LSP, level->number), isis_signing_key(isis));
    isis_pdu_set_version(buffer, version);
    buffer[ISIS_LSP_FLAGS_AT] = flags | (isis->runs & ISIS_LEVEL_2 ? ISIS_LSP_LEVEL_2 : ISIS_LSP_LEVEL_1);
    write_bytes(&writer.out, tlvs);
    store(isis, level, isis_pdu_finish(&writer), EVERY_CIRCUIT, now);
}

void isis_update_purge(struct isis *isis, struct isis_level *level, isis_id id, uint32_t sequence, nanos now)
{
    isis_update_issue(isis, level, (struct isis_version){.id = id, .sequence = sequence}, 0,
                      (struct bytes){0}, now);
}

static void count_reorigination(struct isis *isis, nanos now)
{
    if (now > isis->reoriginations_since + REORIGINATION_WINDOW) {
        isis->reoriginations_since = now;
        isis->reoriginations = 0;
    }
    if (++isis->reoriginations == REORIGINATIONS_OF_A_RESTART_MAX + 1)
        isis->hooks.warn(isis->hooks.context,
                         "our LSP keeps being replaced: another router has our system-id");
    if (isis->reoriginations > REORIGINATIONS_OF_A_RESTART_MAX)
        isis->contested_until = now + REORIGINATION_WINDOW;
}

/* RFC 1142 7.3.15.1 c and d: it is from before a restart. isis_originate() purges it, or re-originates it
 * with a higher sequence number. */
static void receive_own_lsp(struct isis *isis, struct isis_level *level, struct isis_version version,
                            nanos now)
{
    VECTOR_EACH(known, &level->superseding) {
        if (known->id == version.id) {
            known->sequence = version.sequence > known->sequence ? version.sequence : known->sequence;
            return;
        }
    }
    VECTOR_PUSH(&level->superseding, version);
    if (version.id == isis->id)
        count_reorigination(isis, now);
    isis_origin_is_stale(isis);
}

/* RFC 1142 7.3.19.1: while the database is not whole, others must not route through us. */
static enum isis_verdict refuse_for_room(struct isis *isis, nanos now)
{
    if (isis->full_until <= now) {
        isis->hooks.warn(isis->hooks.context,
                         "the database is full, so this router says that it is overloaded");
        isis_origin_is_stale(isis);
    }
    isis->full_until = now + FULL_TIME;
    return ISIS_DATABASE_FULL;
}

/* RFC 5304 2: the lifetime is not signed, so a purge with a body may be a replayed LSP. RFC 6233 3 allows
 * these. */
static bool is_bare(const struct isis_pdu *purge)
{
    struct bytes rest = purge->tlvs;
    for (struct tlv tlv; tlv_take(&rest, ISIS_LENGTH_WIDTH, &tlv);)
        if (tlv.type != ISIS_TLV_AUTHENTICATION && tlv.type != ISIS_TLV_PURGE_ORIGINATOR &&
            tlv.type != ISIS_TLV_HOSTNAME)
            return false;
    return true;
}

/* RFC 7987 3.2: once the databases agree, an LSP that is new cannot also be about to expire. */
static void check_lifetime(struct isis *isis, const struct isis_circuit *circuit, struct isis_version version,
                           nanos now)
{
    if (!version.lifetime || version.lifetime >= ISIS_ZERO_AGE ||
        now < circuit->adjacency.up_since + ISIS_ZERO_AGE * SECOND || now < isis->lifetime_warning_allowed)
        return;
    char text[160];
    snprintf(text, sizeof(text), "LSP %s came from %s with a lifetime of %u s, which may have been corrupted",
             isis_lsp_text(version.id).text, isis_node_text(circuit->adjacency.neighbor).text,
             version.lifetime);
    isis->hooks.warn(isis->hooks.context, text);
    isis->lifetime_warning_allowed = now + LIFETIME_WARNING_GAP;
}

enum isis_verdict isis_update_receive_lsp(struct isis *isis, struct isis_level *level,
                                          struct isis_circuit *circuit, const struct isis_pdu *pdu, nanos now)
{
    struct isis_version version = isis_pdu_version(pdu->whole.data);
    if (!version.sequence)
        return ISIS_MALFORMED;
    if (!version.lifetime && isis->keys.count && !is_bare(pdu))
        return ISIS_BAD_PASSWORD;
    slot_set here = slot_bit(circuit->first->slot);
    struct isis_lsp *held = isis_database_find(&level->database, version.id);
    enum age age = held ? compare(version, held) : version.lifetime ? NEWER : EQUAL;
    if (age == OLDER) {
        isis_flood(isis, level, held, here, now);
        return ISIS_ACCEPTED;
    }
    if (held)
        held->unacknowledged &= ~here;
    if (age == NEWER && !is_own(isis, version.id))
        check_lifetime(isis, circuit, version, now);
    if (age != EQUAL && may_be_issued(isis, version.id))
        receive_own_lsp(isis, level, version, now);
    else if (age == NEWER && !isis_database_has_room(&level->database, held, pdu->whole.length))
        return refuse_for_room(isis, now);
    else if (age == CONFUSED || (age == NEWER && is_own(isis, version.id)))
        isis_update_purge(isis, level, version.id, version.sequence, now);
    else if (age == NEWER)
        store(isis, level, pdu->whole, ~here, now);
    if (!circuit->port.is_lan)
        isis_flooding_add_to_psnp(isis, level, circuit, version, now);
    return ISIS_ACCEPTED;
}

/* RFC 1142 7.3.15.2 b */
static void receive_snp_entry(struct isis *isis, struct isis_level *level, struct isis_circuit *circuit,
                              struct isis_version entry, nanos now)
{
    struct isis_lsp *held = isis_database_find(&level->database, entry.id);
    if (!held) {
        if (entry.lifetime && entry.sequence && entry.checksum)
            isis_flooding_add_to_psnp(isis, level, circuit,
                                      (struct isis_version){entry.id, 0, entry.lifetime, entry.checksum},
                                      now);
        return;
    }
    /* If ours is the older it draws the newer one, and unlike a request it is repeated until it has. On a LAN
     * every router would answer it. */
    enum age age = compare(entry, held);
    if (age == EQUAL)
        held->unacknowledged &= ~slot_bit(circuit->slot);
    else if (age == NEWER && circuit->port.is_lan)
        isis_flooding_add_to_psnp(isis, level, circuit, isis_lsp_version(held, now), now);
    else
        isis_flood(isis, level, held, slot_bit(circuit->slot), now);
}

static int compare_ids(const void *a, const void *b)
{
    isis_id first = ((const struct isis_version *)a)->id, second = ((const struct isis_version *)b)->id;
    return (first > second) - (first < second);
}

/* RFC 1142 7.3.15.2 c */
static void send_unlisted(struct isis *isis, struct isis_level *level, struct isis_circuit *circuit,
                          struct isis_snp *csnp, nanos now)
{
    const struct isis_database *database = &level->database;
    qsort(csnp->entries, csnp->count, sizeof(*csnp->entries), compare_ids);
    for (size_t i = isis_database_place(database, csnp->first);
         i < database->lsps.count && database->lsps.items[i]->id <= csnp->last; i++) {
        struct isis_lsp *lsp = database->lsps.items[i];
        if (!lsp->purged && !bsearch(&(struct isis_version){.id = lsp->id}, csnp->entries, csnp->count,
                                     sizeof(*csnp->entries), compare_ids))
            isis_flood(isis, level, lsp, slot_bit(circuit->slot), now);
    }
}

enum isis_verdict isis_update_receive_snp(struct isis *isis, struct isis_level *level,
                                          struct isis_circuit *circuit, const struct isis_pdu *pdu, nanos now)
{
    struct isis_snp snp;
    enum isis_verdict verdict = !isis_snp_read(pdu, &snp)                   ? ISIS_MALFORMED
                                : snp.source != circuit->adjacency.neighbor ? ISIS_NO_ADJACENCY
                                                                            : ISIS_ACCEPTED;
    /* RFC 1142 7.3.15.2 a: requests on a LAN are for its designated router. */
    bool is_for_us =
        snp.type == ISIS_CSNP || !circuit->port.is_lan || isis_is_designated(isis, circuit, level->number);
    for (size_t i = 0; verdict == ISIS_ACCEPTED && is_for_us && i < snp.count; i++)
        receive_snp_entry(isis, level, circuit->first, snp.entries[i], now);
    if (verdict == ISIS_ACCEPTED && snp.type == ISIS_CSNP)
        send_unlisted(isis, level, circuit->first, &snp, now);
    free(snp.entries);
    return verdict;
}

static void age_level(struct isis *isis, struct isis_level *level, nanos now)
{
    for (size_t i = level->database.lsps.count; i--;) {
        const struct isis_lsp *lsp = level->database.lsps.items[i];
        if (lsp->expires > now) {
            isis->aging_due = time_earlier(isis->aging_due, lsp->expires);
            continue;
        }
        if (is_own(isis, lsp->id))
            isis_origin_is_stale(isis);
        if (lsp->purged)
            isis_database_remove(&level->database, i);
        else
            isis_update_purge(isis, level, lsp->id, lsp->sequence, now);
    }
}

void isis_update_age(struct isis *isis, nanos now)
{
    isis->aging_due = NEVER;
    ISIS_EACH_LEVEL(level, isis)
        age_level(isis, level, now);
    /* Lifetimes count in seconds, so a search each second is enough. */
    if (isis->aging_due < now + SECOND)
        isis->aging_due = now + SECOND;
}
