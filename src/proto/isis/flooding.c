#include "flooding.h"

#include "snp.h"
#include "srv6d/packet/headers.h"

#define BURST_INTERVAL (4 * MILLISECOND)
#define PSNP_DELAY (10 * MILLISECOND)
#define RETRANSMIT_INTERVAL (3 * SECOND)

enum {
    BURST = 32
};

static void send_snp(struct isis *isis, struct isis_circuit *circuit, struct isis_snp *snp)
{
    uint8_t buffer[ISIS_ORIGINATED_LENGTH_MAX];
    snp->source = isis->id;
    isis_send(isis, circuit, isis_snp_write(buffer, snp, isis->settings.password));
}

static void send_csnps(struct isis *isis, struct isis_circuit *circuit, nanos now)
{
    struct isis_version entries[ISIS_SNP_ENTRIES_MAX];
    struct isis_snp snp = {.type = ISIS_CSNP, .entries = entries};
    VECTOR_EACH(lsp, &isis->database.lsps) {
        if (snp.count == COUNT_OF(entries)) {
            snp.last = (*lsp)->id - 1;
            send_snp(isis, circuit, &snp);
            snp.first = (*lsp)->id;
            snp.count = 0;
        }
        entries[snp.count++] = isis_lsp_version(*lsp, now);
    }
    snp.last = UINT64_MAX;
    send_snp(isis, circuit, &snp);
    circuit->csnp_due = false;
}

static void send_psnp(struct isis *isis, struct isis_circuit *circuit)
{
    send_snp(isis, circuit,
             &(struct isis_snp){.type = ISIS_PSNP,
                                .entries = circuit->psnp_entries.items,
                                .count = circuit->psnp_entries.count});
    circuit->psnp_entries.count = 0;
    circuit->psnp_due = NEVER;
}

void isis_flooding_add_to_psnp(struct isis *isis, struct isis_circuit *circuit, struct isis_version version,
                               nanos now)
{
    VECTOR_PUSH(&circuit->psnp_entries, version);
    circuit->psnp_due = time_earlier(circuit->psnp_due, now + PSNP_DELAY);
    if (circuit->psnp_entries.count == ISIS_SNP_ENTRIES_MAX)
        send_psnp(isis, circuit);
}

static void enqueue(struct isis_circuit *circuit, struct isis_lsp *lsp, nanos now)
{
    slot_set bit = slot_bit(circuit->slot);
    lsp->unacknowledged |= bit;
    if (!(lsp->queued & bit))
        VECTOR_PUSH(&circuit->flood_queue, lsp->id);
    lsp->queued |= bit;
    circuit->retransmit_due = time_earlier(circuit->retransmit_due, now + RETRANSMIT_INTERVAL);
}

void isis_flood(struct isis *isis, struct isis_lsp *lsp, slot_set circuits, nanos now)
{
    ISIS_EACH_CIRCUIT(circuit, isis)
    if (circuits & isis->up & slot_bit(circuit->slot))
        enqueue(circuit, lsp, now);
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
static void send_burst(struct isis *isis, struct isis_circuit *circuit, nanos now)
{
    slot_set bit = slot_bit(circuit->slot);
    size_t taken = 0, sent = 0;
    while (taken < circuit->flood_queue.count && sent < BURST) {
        struct isis_lsp *lsp = isis_database_find(&isis->database, circuit->flood_queue.items[taken++]);
        if (!lsp)
            continue;
        lsp->queued &= ~bit;
        if (lsp->unacknowledged & bit) {
            send_lsp(isis, circuit, lsp, now);
            sent++;
        }
    }
    circuit->flood_queue.count -= taken;
    memmove(circuit->flood_queue.items, circuit->flood_queue.items + taken,
            circuit->flood_queue.count * sizeof(isis_id));
    circuit->flood_due = now + (sent == BURST ? BURST_INTERVAL : 0);
}

static void retransmit(struct isis *isis, struct isis_circuit *circuit, nanos now)
{
    circuit->retransmit_due = NEVER;
    VECTOR_EACH(lsp, &isis->database.lsps) {
        if ((*lsp)->unacknowledged & slot_bit(circuit->slot)) {
            isis->statistics.lsps_retransmitted++;
            enqueue(circuit, *lsp, now);
        }
    }
}

/* The neighbor's CSNP says which LSPs it needs. Should that be lost, the retransmission sends them all. */
void isis_flooding_start(struct isis *isis, struct isis_circuit *circuit, nanos now)
{
    VECTOR_EACH(lsp, &isis->database.lsps)
        (*lsp)->unacknowledged |= slot_bit(circuit->slot);
    circuit->csnp_due = true;
    circuit->psnp_due = NEVER;
    circuit->retransmit_due = now + RETRANSMIT_INTERVAL;
}

void isis_flooding_stop(struct isis *isis, struct isis_circuit *circuit)
{
    VECTOR_EACH(lsp, &isis->database.lsps) {
        (*lsp)->unacknowledged &= ~slot_bit(circuit->slot);
        (*lsp)->queued &= ~slot_bit(circuit->slot);
    }
    VECTOR_FREE(&circuit->flood_queue);
    VECTOR_FREE(&circuit->psnp_entries);
}

nanos isis_flooding_run(struct isis *isis, struct isis_circuit *circuit, nanos now)
{
    if (circuit->adjacency.state != ISIS_UP)
        return NEVER;
    if (circuit->csnp_due)
        send_csnps(isis, circuit, now);
    if (circuit->retransmit_due <= now)
        retransmit(isis, circuit, now);
    if (circuit->flood_queue.count && circuit->flood_due <= now)
        send_burst(isis, circuit, now);
    if (circuit->psnp_due <= now)
        send_psnp(isis, circuit);
    return time_earlier(circuit->flood_queue.count ? circuit->flood_due : NEVER,
                        time_earlier(circuit->psnp_due, circuit->retransmit_due));
}
