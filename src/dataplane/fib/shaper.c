/* A port's `rate-out`. */
#include "srv6d/dataplane/fib/shaper.h"

#include <math.h>

#include "srv6d/packet/super_packet.h"

/* RFC 8289 5.3 */
#define TARGET (5 * MILLISECOND)
#define INTERVAL (100 * MILLISECOND)

#define DEFAULT_BURST (2 * MILLISECOND)
/* The thread that takes packets out may come this late, and the port still gets its rate. */
#define LATENESS_MAX (20 * MILLISECOND)
/* Urgent packets do not wait for that thread, but may run this far ahead of the rate. */
#define URGENT_LEAD (2 * MILLISECOND)
#define RUN_TIME (MILLISECOND / 4)

enum {
    FULL_PACKET = 1514,
    LIMIT_MIN = 256 << 10,
    LIMIT_MAX = 16 << 20
};

static size_t octets_in(const struct shaper *shaper, nanos time, size_t least, size_t most)
{
    return (size_t)fmin(fmax((double)time / shaper->nanos_per_octet, (double)least), (double)most);
}

static nanos time_for(const struct shaper *shaper, size_t octets)
{
    return (nanos)((double)octets * shaper->nanos_per_octet + 0.5);
}

static struct shaper *shaper_new(uint64_t seed)
{
    struct shaper *shaper = NEW(struct shaper);
    pthread_mutex_init(&shaper->lock, NULL);
    shaper->seed = seed;
    shaper->longest = &shaper->queues[QUEUE_FIRST_FLOW];
    CDS_INIT_LIST_HEAD(&shaper->new_flows);
    CDS_INIT_LIST_HEAD(&shaper->old_flows);
    for (size_t i = 0; i < COUNT_OF(shaper->queues); i++)
        CDS_INIT_LIST_HEAD(&shaper->queues[i].turn);
    return shaper;
}

struct shaper *shaper_inherit(struct shaper *before, const struct port_service_config *config, uint64_t seed)
{
    if (!config->rate_out)
        return NULL;
    struct shaper *shaper = before ? before : shaper_new(seed);
    shaper->references++;
    pthread_mutex_lock(&shaper->lock);
    shaper->nanos_per_octet = 8.0 * (double)SECOND / (double)config->rate_out;
    shaper->burst = config->burst ? time_for(shaper, config->burst) : DEFAULT_BURST;
    shaper->limit = octets_in(shaper, INTERVAL, LIMIT_MIN, LIMIT_MAX);
    SHARED_SET(shaper->run, octets_in(shaper, RUN_TIME, FULL_PACKET, PACKET_LENGTH_MAX));
    pthread_mutex_unlock(&shaper->lock);
    return shaper;
}

size_t shaper_release(struct shaper *shaper)
{
    size_t lost = 0;
    if (!shaper || --shaper->references)
        return 0;
    for (size_t i = 0; i < COUNT_OF(shaper->queues); i++)
        PACKET_LIST_DRAIN(packet, &shaper->queues[i].packets) {
            lost += packet_wire_count(packet);
            free(packet);
        }
    pthread_mutex_destroy(&shaper->lock);
    free(shaper);
    return lost;
}

static void pay(struct shaper *shaper, nanos now, size_t octets, nanos credit)
{
    if (shaper->next_at + credit < now)
        shaper->next_at = now - credit;
    shaper->next_at += time_for(shaper, octets);
}

static nanos credit_while_waiting(const struct shaper *shaper)
{
    return shaper->burst > LATENESS_MAX ? shaper->burst : LATENESS_MAX;
}

bool shaper_admits(struct shaper *shaper, unsigned queue, nanos now, size_t octets)
{
    bool may_go = queue < QUEUE_FIRST_FLOW
                      ? !shaper->queues[queue].held && !shaper->queues[QUEUE_OWN].held &&
                            shaper->next_at <= now + URGENT_LEAD + time_for(shaper, shaper->run)
                      : !shaper->is_busy && shaper->next_at <= now;
    if (!may_go || octets > 2 * shaper->run)
        return false;
    pay(shaper, now, octets, shaper->held ? credit_while_waiting(shaper) : shaper->burst);
    return true;
}

static size_t memory_for(size_t length)
{
    return sizeof(struct queued_packet) + length;
}

static struct queued_packet *take_first(struct shaper *shaper, struct shaper_queue *queue)
{
    struct packet *packet = packet_list_take(&queue->packets);
    if (packet) {
        queue->held -= memory_for(packet->length);
        SHARED_SET(shaper->held, shaper->held - memory_for(packet->length));
    }
    return (struct queued_packet *)packet;
}

static void drop(struct queued_packet *packet, enum reason reason, struct packet_list *dropped)
{
    packet->packet.meta.reason = (uint8_t)reason;
    packet_list_append(dropped, &packet->packet);
}

/* One that holds half of all is the longest, so a single flood costs no search. */
static struct shaper_queue *longest_queue(struct shaper *shaper)
{
    if (shaper->longest->held < shaper->held / 2)
        for (size_t i = 0; i < COUNT_OF(shaper->queues); i++)
            if (shaper->queues[i].held > shaper->longest->held)
                shaper->longest = &shaper->queues[i];
    return shaper->longest;
}

bool shaper_make_room(struct shaper *shaper, unsigned queue, size_t length, struct packet_list *dropped)
{
    while (shaper->held + memory_for(length) > shaper->limit) {
        struct shaper_queue *longest = longest_queue(shaper);
        if (longest->held <= shaper->queues[queue].held)
            return false;
        drop(take_first(shaper, longest), DROP_QUEUE_FULL, dropped);
    }
    return true;
}

void shaper_add(struct shaper *shaper, unsigned number, struct queued_packet *packet)
{
    struct shaper_queue *queue = &shaper->queues[number];
    /* An idle port earns no more than its burst. */
    if (!shaper->is_busy)
        pay(shaper, packet->since, 0, shaper->burst);
    packet_list_append(&queue->packets, &packet->packet);
    queue->held += memory_for(packet->packet.length);
    SHARED_SET(shaper->held, shaper->held + memory_for(packet->packet.length));
    SHARED_SET(shaper->is_busy, true);
    if (number >= QUEUE_FIRST_FLOW && cds_list_empty(&queue->turn)) {
        queue->deficit = (int64_t)shaper->run;
        cds_list_add_tail(&queue->turn, &shaper->new_flows);
    }
}

/* RFC 8289 5.6: has the delay been above the target for a whole interval? */
static bool may_drop(struct shaper_queue *queue, const struct queued_packet *packet, nanos now)
{
    if (!packet || packet->since + TARGET > now || queue->held <= memory_for(FULL_PACKET))
        queue->first_above_time = 0;
    else if (!queue->first_above_time)
        queue->first_above_time = now + INTERVAL;
    return queue->first_above_time && now >= queue->first_above_time;
}

static nanos control_law(nanos time, uint32_t count)
{
    return time + (nanos)((double)INTERVAL / sqrt(count));
}

/* RFC 8289 5.5 */
static struct queued_packet *codel_take(struct shaper *shaper, struct shaper_queue *queue, nanos now,
                                        struct packet_list *dropped)
{
    struct queued_packet *packet = take_first(shaper, queue);
    if (!may_drop(queue, packet, now)) {
        queue->dropping = false;
    } else if (!queue->dropping) {
        drop(packet, DROP_QUEUE_DELAY, dropped);
        packet = take_first(shaper, queue);
        may_drop(queue, packet, now);
        uint32_t delta = queue->count - queue->last_count;
        queue->last_count = queue->count = delta > 1 && now < queue->drop_next + 16 * INTERVAL ? delta : 1;
        queue->drop_next = control_law(now, queue->count);
        queue->dropping = true;
    }
    while (queue->dropping && packet && now >= queue->drop_next) {
        drop(packet, DROP_QUEUE_DELAY, dropped);
        queue->count++;
        packet = take_first(shaper, queue);
        queue->dropping = may_drop(queue, packet, now);
        if (queue->dropping)
            queue->drop_next = control_law(queue->drop_next, queue->count);
    }
    return packet;
}

static void send_to_back(struct shaper *shaper, struct shaper_queue *queue)
{
    cds_list_del(&queue->turn);
    cds_list_add_tail(&queue->turn, &shaper->old_flows);
}

/* Deficit round robin. A new flow that runs dry waits a round among the old, so it cannot stay new forever.
 */
static struct queued_packet *take_of_flows(struct shaper *shaper, nanos now, struct packet_list *dropped)
{
    for (;;) {
        bool is_new = !cds_list_empty(&shaper->new_flows);
        struct cds_list_head *flows = is_new ? &shaper->new_flows : &shaper->old_flows;
        if (cds_list_empty(flows))
            return NULL;
        struct shaper_queue *queue = cds_list_first_entry(flows, struct shaper_queue, turn);
        if (queue->deficit <= 0) {
            queue->deficit += (int64_t)shaper->run;
            send_to_back(shaper, queue);
            continue;
        }
        struct queued_packet *packet = codel_take(shaper, queue, now, dropped);
        if (packet) {
            queue->deficit -= packet->octets;
            return packet;
        }
        if (is_new)
            send_to_back(shaper, queue);
        else
            cds_list_del_init(&queue->turn);
    }
}

struct queued_packet *shaper_take(struct shaper *shaper, nanos now, struct packet_list *dropped)
{
    if (shaper->next_at > now)
        return NULL;
    struct queued_packet *packet = take_first(shaper, &shaper->queues[QUEUE_OWN]);
    if (!packet)
        packet = codel_take(shaper, &shaper->queues[QUEUE_PRIORITY], now, dropped);
    if (!packet)
        packet = take_of_flows(shaper, now, dropped);
    if (packet)
        pay(shaper, now, packet->octets, credit_while_waiting(shaper));
    return packet;
}
