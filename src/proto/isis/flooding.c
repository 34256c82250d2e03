#include "flooding.h"

#include "snp.h"
#include "srv6d/packet/headers.h"

#define BURST_INTERVAL (4 * MILLISECOND)
#define PSNP_DELAY (10 * MILLISECOND)
#define RETRANSMIT_INTERVAL (3 * SECOND)
/* A designated router's CSNPs are frequent after a change, when routers may still refuse each other's LSPs.
 */
#define CSNP_INTERVAL_MIN (20 * MILLISECOND)
#define CSNP_INTERVAL_MAX (5 * SECOND)

enum {
    BURST = 32
};

static struct isis_flooding *state_of(const struct isis_level *level, struct isis_circuit *circuit)
{
    return &circuit->flooding[level->number - 1];
}

static void send_snp(struct isis *isis, struct isis_level *level, struct isis_circuit *circuit,
                     struct isis_snp *snp)
{
    uint8_t buffer[ISIS_ORIGINATED_LENGTH_MAX];
    snp->source = isis->id;
    snp->level = level->number;
    isis_send(isis, circuit, isis_snp_write(buffer, snp, isis_signing_key(isis)));
}

static void send_csnps(struct isis *isis, struct isis_level *level, struct isis_circuit *circuit, nanos now)
{
    struct isis_flooding *flooding = state_of(level, circuit);
    struct isis_version entries[ISIS_SNP_ENTRIES_MAX];
    struct isis_snp snp = {.type = ISIS_CSNP, .entries = entries};
    VECTOR_EACH(lsp, &level->database.lsps) {
        if (snp.count == COUNT_OF(entries)) {
            snp.last = (*lsp)->id - 1;
            send_snp(isis, level, circuit, &snp);
            snp.first = (*lsp)->id;
            snp.count = 0;
        }
        entries[snp.count++] = isis_lsp_version(*lsp, now);
    }
    snp.last = UINT64_MAX;
    send_snp(isis, level, circuit, &snp);
    flooding->csnp_due = circuit->port.is_lan ? now + flooding->csnp_interval : NEVER;
    flooding->csnp_interval = time_earlier(2 * flooding->csnp_interval, CSNP_INTERVAL_MAX);
}

static void send_psnp(struct isis *isis, struct isis_level *level, struct isis_circuit *circuit)
{
    struct isis_flooding *flooding = state_of(level, circuit);
    send_snp(isis, level, circuit,
             &(struct isis_snp){.type = ISIS_PSNP,
                                .entries = flooding->psnp_entries.items,
                                .count = flooding->psnp_entries.count});
    flooding->psnp_entries.count = 0;
    flooding->psnp_due = NEVER;
}

void isis_flooding_add_to_psnp(struct isis *isis, struct isis_level *level, struct isis_circuit *circuit,
                               struct isis_version version, nanos now)
{
    struct isis_flooding *flooding = state_of(level, circuit);
    VECTOR_PUSH(&flooding->psnp_entries, version);
    flooding->psnp_due = time_earlier(flooding->psnp_due, now + PSNP_DELAY);
    if (flooding->psnp_entries.count == ISIS_SNP_ENTRIES_MAX)
        send_psnp(isis, level, circuit);
}

static void enqueue(struct isis_level *level, struct isis_circuit *circuit, struct isis_lsp *lsp, nanos now)
{
    struct isis_flooding *flooding = state_of(level, circuit);
    slot_set bit = slot_bit(circuit->slot);
    lsp->unacknowledged |= bit;
    if (!(lsp->queued & bit))
        VECTOR_PUSH(&flooding->queue, lsp->id);
    lsp->queued |= bit;
    if (!circuit->port.is_lan)
        flooding->retransmit_due = time_earlier(flooding->retransmit_due, now + RETRANSMIT_INTERVAL);
}

void isis_flood(struct isis *isis, struct isis_level *level, struct isis_lsp *lsp, slot_set circuits,
                nanos now)
{
    ISIS_EACH_CIRCUIT(circuit, isis)
    if (circuits & level->up & slot_bit(circuit->slot))
        enqueue(level, circuit, lsp, now);
}

static void send_lsp(struct isis *isis, struct isis_circuit *circuit, struct isis_lsp *lsp, nanos now)
{
    if (lsp->length + ISIS_LLC_LENGTH > circuit->port.mtu) {
        isis->statistics.lsps_too_long++;
        lsp->unacknowledged &= ~slot_bit(circuit->slot);
        isis_circuit_note(circuit, "LSP %s has %zu octets, too many for this port's MTU of %u",
                          isis_lsp_text(lsp->id).text, lsp->length, circuit->port.mtu);
        return;
    }
    put16(lsp->pdu + ISIS_LSP_LIFETIME_AT, isis_lsp_version(lsp, now).lifetime);
    isis_send(isis, circuit, (struct bytes){lsp->pdu, lsp->length});
}

/* Paced, so that a whole database does not overrun the neighbor's queue. */
static void send_burst(struct isis *isis, struct isis_level *level, struct isis_circuit *circuit, nanos now)
{
    struct isis_flooding *flooding = state_of(level, circuit);
    slot_set bit = slot_bit(circuit->slot);
    size_t taken = 0, sent = 0;
    while (taken < flooding->queue.count && sent < BURST) {
        struct isis_lsp *lsp = isis_database_find(&level->database, flooding->queue.items[taken++]);
        if (!lsp)
            continue;
        lsp->queued &= ~bit;
        if (lsp->unacknowledged & bit) {
            send_lsp(isis, circuit, lsp, now);
            if (circuit->port.is_lan)
                lsp->unacknowledged &= ~bit;
            sent++;
        }
    }
    flooding->queue.count -= taken;
    memmove(flooding->queue.items, flooding->queue.items + taken, flooding->queue.count * sizeof(isis_id));
    flooding->flood_due = now + (sent == BURST ? BURST_INTERVAL : 0);
}

static void retransmit(struct isis *isis, struct isis_level *level, struct isis_circuit *circuit, nanos now)
{
    struct isis_flooding *flooding = state_of(level, circuit);
    flooding->retransmit_due = NEVER;
    VECTOR_EACH(lsp, &level->database.lsps) {
        if ((*lsp)->unacknowledged & slot_bit(circuit->slot)) {
            isis->statistics.lsps_retransmitted++;
            enqueue(level, circuit, *lsp, now);
        }
    }
}

void isis_flooding_resynchronize(struct isis_level *level, struct isis_circuit *circuit, nanos now)
{
    struct isis_flooding *flooding = state_of(level, circuit);
    flooding->csnp_due = now;
    flooding->csnp_interval = CSNP_INTERVAL_MIN;
}

void isis_flooding_start(struct isis_level *level, struct isis_circuit *circuit, nanos now)
{
    struct isis_flooding *flooding = state_of(level, circuit);
    level->up |= slot_bit(circuit->slot);
    isis_flooding_resynchronize(level, circuit, now);
    flooding->psnp_due = flooding->retransmit_due = NEVER;
    if (circuit->port.is_lan)
        return;
    /* The neighbor's CSNP says which LSPs it needs. Should that be lost, the retransmission sends them all.
     */
    VECTOR_EACH(lsp, &level->database.lsps)
        (*lsp)->unacknowledged |= slot_bit(circuit->slot);
    flooding->retransmit_due = now + RETRANSMIT_INTERVAL;
}

void isis_flooding_stop(struct isis_level *level, struct isis_circuit *circuit)
{
    struct isis_flooding *flooding = state_of(level, circuit);
    VECTOR_EACH(lsp, &level->database.lsps) {
        (*lsp)->unacknowledged &= ~slot_bit(circuit->slot);
        (*lsp)->queued &= ~slot_bit(circuit->slot);
    }
    level->up &= ~slot_bit(circuit->slot);
    VECTOR_FREE(&flooding->queue);
    VECTOR_FREE(&flooding->psnp_entries);
}

nanos isis_flooding_run(struct isis *isis, struct isis_level *level, struct isis_circuit *circuit, nanos now)
{
    struct isis_flooding *flooding = state_of(level, circuit);
    if (!(level->up & slot_bit(circuit->slot)))
        return NEVER;
    if (circuit->port.is_lan && !isis_is_designated(isis, circuit, level->number))
        flooding->csnp_due = NEVER;
    if (flooding->csnp_due <= now)
        send_csnps(isis, level, circuit, now);
    if (flooding->retransmit_due <= now)
        retransmit(isis, level, circuit, now);
    if (flooding->queue.count && flooding->flood_due <= now)
        send_burst(isis, level, circuit, now);
    if (flooding->psnp_due <= now)
        send_psnp(isis, level, circuit);
    return time_earlier(
        flooding->queue.count ? flooding->flood_due : NEVER,
        time_earlier(flooding->csnp_due, time_earlier(flooding->psnp_due, flooding->retransmit_due)));
}
