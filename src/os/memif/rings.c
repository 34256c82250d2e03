/*
 * The peer can write any of the shared memory at any time. So each descriptor is read once and checked, each
 * packet is copied out before it is looked at, and our own place in a ring is kept here.
 */
#include "rings.h"

#include <pthread.h>
#include <sys/eventfd.h>

#include "backlog.h"
#include "srv6d/os/port/intake.h"

enum {
    CACHE_LINE = 64,
    PREFETCH_AHEAD = 12, /* packets */
    PREFETCH_OCTETS = 8 * CACHE_LINE,
    SLOTS_PER_PACKET_MAX = 256,
};

/* Our side of one ring. */
struct cursor {
    struct memif_ring *ring;
    uint16_t *ours, *theirs; /* the ring's head and tail, in the order of our role */
    uint16_t next, mask;
    uint32_t buffers;
    int signal;
};

struct memif_queue {
    struct queue queue;
    struct memif_area area;
    bool is_server, polled;
    struct cursor in, out;
    pthread_mutex_t sending; /* guards `out` and all below */
    struct backlog backlog;
    bool backlogged;     /* the reader has been told */
    size_t misdescribed; /* of the backlog's packets, and not yet counted */
};

static struct memif_descriptor *slot_at(const struct cursor *cursor, unsigned position)
{
    return &cursor->ring->slots[position & cursor->mask];
}

static struct memif_descriptor read_slot(const struct cursor *cursor, unsigned position)
{
    const volatile struct memif_descriptor *slot = slot_at(cursor, position);
    return (struct memif_descriptor){slot->flags, slot->region, slot->length, slot->offset, 0};
}

/* As the client has laid its buffers out. */
static struct memif_descriptor empty_buffer(const struct cursor *cursor, unsigned position)
{
    return (struct memif_descriptor){.length = MEMIF_BUFFER_SIZE,
                                     .offset =
                                         cursor->buffers + (position & cursor->mask) * MEMIF_BUFFER_SIZE};
}

/* Returns the slots up to `next` to the peer. The client does so by offering their buffers again. */
static void give_back(struct memif_queue *own, uint16_t from)
{
    struct cursor *in = &own->in;
    for (; !own->is_server && from != in->next; from++)
        *slot_at(in, from) = empty_buffer(in, from);
    SHARED_SET(*in->ours, (uint16_t)(own->is_server ? in->next : in->next + in->mask + 1));
}

/* Copies one packet to `data`, and gives its length. False if a descriptor of it is wrong. */
static bool gather(struct memif_queue *own, uint16_t end, uint8_t *data, size_t *length)
{
    struct cursor *in = &own->in;
    bool good = true;
    for (*length = 0;;) {
        struct memif_descriptor slot = read_slot(in, in->next++);
        const uint8_t *bytes = memif_area_at(&own->area, slot.region, slot.offset, slot.length);
        good = good && bytes && *length + slot.length <= PACKET_LENGTH_MAX;
        if (LIKELY(good)) {
            memcpy(data + *length, bytes, slot.length);
            *length += slot.length;
        }
        if (LIKELY(!(slot.flags & MEMIF_CONTINUES)))
            return good;
        slot_at(in, in->next - 1U)->flags = 0; /* DPDK sets the flag, and does not always clear it */
        if (in->next == end)
            return false;
    }
}

/* The bytes come from the cache of the peer's core, and those waits can overlap. */
static void prefetch(const struct memif_queue *own, unsigned position)
{
    struct memif_descriptor slot = read_slot(&own->in, position);
    const uint8_t *bytes = memif_area_at(&own->area, slot.region, slot.offset, slot.length);
    for (size_t at = 0; bytes && at < slot.length && at < PREFETCH_OCTETS; at += CACHE_LINE)
        __builtin_prefetch(bytes + at);
}

/* The packets lie one after another in the first buffer, which has room for a batch. */
static void take_packets(struct memif_queue *own, struct intake *intake, uint16_t end)
{
    uint8_t *first = intake_buffer(intake, 0), *data = first;
    uint16_t fetched = own->in.next;
    for (size_t i = 0; i < BATCH_MAX && own->in.next != end && data - first < INTAKE_OCTETS_MAX; i++) {
        while (fetched != end && (int16_t)(fetched - own->in.next) < PREFETCH_AHEAD)
            prefetch(own, fetched++);
        size_t length;
        if (LIKELY(gather(own, end, data, &length)))
            intake_add(intake, &own->queue, data, length);
        else
            intake_drop(intake, &own->queue, data, length, DROP_BAD_DESCRIPTOR);
        data += (length + PACKET_HEADROOM + CACHE_LINE - 1) & ~(size_t)(CACHE_LINE - 1);
    }
}

/* How many slots we may fill. */
static size_t room(const struct memif_queue *own)
{
    const struct cursor *out = &own->out;
    size_t size = out->mask + 1U;
    size_t count = (uint16_t)(SHARED_GET(*out->theirs) - out->next + (own->is_server ? 0 : size));
    return count <= size ? count : 0;
}

enum fate {
    SENT,
    NO_ROOM,
    MISDESCRIBED
};

/* Puts one packet in the next slots, and takes those from `*slots_left`. */
static APART enum fate scatter(struct memif_queue *own, struct bytes packet, size_t *slots_left)
{
    struct cursor *out = &own->out;
    struct memif_descriptor filled[SLOTS_PER_PACKET_MAX];
    size_t count = 0;
    enum fate fate = SENT;
    for (; packet.length && fate == SENT; count++) {
        if (UNLIKELY(count == *slots_left || count == COUNT_OF(filled)))
            return NO_ROOM;
        unsigned position = out->next + (unsigned)count;
        struct memif_descriptor slot =
            own->is_server ? read_slot(out, position) : empty_buffer(out, position);
        uint8_t *to = memif_area_at(&own->area, slot.region, slot.offset, slot.length);
        if (LIKELY(to && slot.length)) {
            slot.length = packet.length < slot.length ? (uint32_t)packet.length : slot.length;
            memcpy(to, packet.data, slot.length);
            packet = bytes_from(packet, slot.length);
        } else {
            fate = MISDESCRIBED;
        }
        slot.flags = packet.length ? MEMIF_CONTINUES : 0;
        filled[count] = slot;
    }
    /*
     * Only now, so that a packet which found no room leaves the client's buffers as they were offered. Those
     * with a wrong one go back empty, or the ring would stop there for ever.
     */
    for (size_t i = 0; i < count; i++) {
        if (UNLIKELY(fate == MISDESCRIBED))
            filled[i].length = filled[i].flags = 0;
        *slot_at(out, out->next++) = filled[i];
    }
    *slots_left -= count;
    return fate;
}

/* The same, and quicker for a packet that one buffer holds. */
static inline enum fate put_packet(struct memif_queue *own, struct bytes packet, size_t *slots_left)
{
    struct cursor *out = &own->out;
    struct memif_descriptor slot = own->is_server ? read_slot(out, out->next) : empty_buffer(out, out->next);
    uint8_t *to = memif_area_at(&own->area, slot.region, slot.offset, slot.length);
    if (UNLIKELY(!*slots_left || !to || packet.length > slot.length))
        return scatter(own, packet, slots_left);
    memcpy(to, packet.data, packet.length);
    *slot_at(out, out->next++) = (struct memif_descriptor){
        .region = slot.region, .length = (uint32_t)packet.length, .offset = slot.offset};
    --*slots_left;
    return SENT;
}

/* Shows the peer the slots from `start` on. */
static void publish(struct cursor *out, uint16_t start)
{
    if (out->next == start)
        return;
    /* A reader clears its flag and then looks at the ring; we do the two the other way round. */
    __atomic_store_n(out->ours, out->next, __ATOMIC_SEQ_CST);
    if (!(__atomic_load_n(&out->ring->flags, __ATOMIC_SEQ_CST) & MEMIF_POLLED))
        eventfd_write(out->signal, 1);
}

static void send_backlog(struct memif_queue *own, size_t *slots_left)
{
    struct backlog *backlog = &own->backlog;
    for (enum fate fate;
         backlog->count && (fate = scatter(own, backlog_first(backlog), slots_left)) != NO_ROOM;) {
        own->misdescribed += fate == MISDESCRIBED;
        backlog_pop(backlog);
    }
}

/* The peer's core has had these buffers last, and those waits can overlap too. */
static void prefetch_buffer(const struct memif_queue *own, unsigned position, size_t length)
{
    const struct cursor *out = &own->out;
    struct memif_descriptor slot = own->is_server ? read_slot(out, position) : empty_buffer(out, position);
    const uint8_t *bytes = memif_area_at(&own->area, slot.region, slot.offset, slot.length);
    for (size_t at = 0; bytes && at < length && at < PREFETCH_OCTETS; at += CACHE_LINE)
        __builtin_prefetch(bytes + at, 1);
}

/* Without offloads a message has one part. */
static void send_messages(struct queue *queue, struct uring *uring, struct message *messages, size_t count)
{
    (void)uring;
    struct memif_queue *own = (struct memif_queue *)queue;
    pthread_mutex_lock(&own->sending);
    uint16_t start = own->out.next;
    size_t slots_left = room(own);
    send_backlog(own, &slots_left);
    size_t fetched = 0, fetchable = count < slots_left ? count : slots_left;
    uint16_t first = own->out.next;
    for (struct message *message = messages; message < messages + count; message++) {
        for (; fetched < fetchable && fetched < (size_t)(message - messages) + PREFETCH_AHEAD; fetched++)
            prefetch_buffer(own, first + (unsigned)fetched, messages[fetched].length);
        struct bytes packet = {message->parts->iov_base, message->length};
        enum fate fate = own->backlog.count ? NO_ROOM : put_packet(own, packet, &slots_left);
        message->misdescribed = fate == MISDESCRIBED;
        message->failed = fate == NO_ROOM ? !backlog_push(&own->backlog, packet) : message->misdescribed;
    }
    publish(&own->out, start);
    if (UNLIKELY(own->backlog.count) && !own->backlogged) {
        SHARED_SET(own->backlogged, true);
        eventfd_write(own->in.signal, 1);
    }
    pthread_mutex_unlock(&own->sending);
}

/* No signal tells of room in a ring, so the queue's reader looks for it until the backlog is gone. */
static RARE void drain_backlog(struct memif_queue *own, struct forwarder *forwarder)
{
    pthread_mutex_lock(&own->sending);
    uint16_t start = own->out.next;
    send_backlog(own, &(size_t){room(own)});
    publish(&own->out, start);
    forwarder_count(forwarder, DROP_SEND_FAILED, backlog_expire(&own->backlog, forwarder->now));
    forwarder_count(forwarder, DROP_BAD_DESCRIPTOR, own->misdescribed);
    own->misdescribed = 0;
    own->queue.wants_visits = own->backlog.count;
    SHARED_SET(own->backlogged, own->queue.wants_visits);
    pthread_mutex_unlock(&own->sending);
}

static bool is_empty(const struct cursor *in)
{
    return SHARED_GET(*in->theirs) == in->next;
}

static bool receive(struct queue *queue, struct intake *intake)
{
    struct memif_queue *own = (struct memif_queue *)queue;
    struct cursor *in = &own->in;
    uint16_t start = in->next, end = SHARED_GET(*in->theirs);
    if (UNLIKELY((uint16_t)(end - start) > in->mask + 1)) {
        intake_drop(intake, queue, intake_buffer(intake, 0), 0, DROP_BAD_DESCRIPTOR);
        in->next = end;
        give_back(own, (uint16_t)(end - in->mask - 1));
    } else if (end != start) {
        take_packets(own, intake, end);
        give_back(own, start);
    }
    /* The signal stays up for as long as packets wait, so that the event loop comes back for them. */
    if (!own->polled && is_empty(in)) {
        eventfd_read(in->signal, &(eventfd_t){0});
        if (!is_empty(in))
            eventfd_write(in->signal, 1);
    }
    if (UNLIKELY(SHARED_GET(own->backlogged)))
        drain_backlog(own, intake->forwarder);
    return !is_empty(in);
}

static void set_polled(struct queue *queue, bool polled)
{
    struct memif_queue *own = (struct memif_queue *)queue;
    own->polled = polled;
    __atomic_store_n(&own->in.ring->flags, polled ? MEMIF_POLLED : 0, __ATOMIC_SEQ_CST);
    /* One more look, for a packet whose sender still saw the flag. */
    if (!polled)
        eventfd_write(own->in.signal, 1);
}

static void close_queue(struct queue *queue)
{
    struct memif_queue *own = (struct memif_queue *)queue;
    memif_area_free(&own->area);
    backlog_free(&own->backlog);
    pthread_mutex_destroy(&own->sending);
    free(own);
}

static struct cursor cursor_of(const struct memif_lane *lane, bool is_server)
{
    struct memif_ring *ring = lane->ring;
    return (struct cursor){.ring = ring,
                           .ours = is_server ? &ring->tail : &ring->head,
                           .theirs = is_server ? &ring->head : &ring->tail,
                           .mask = (uint16_t)((1U << lane->place.log2_size) - 1),
                           .buffers = lane->buffers,
                           .signal = lane->signal};
}

struct queue *memif_queue_new(struct memif_area *area, bool is_server, bool framed)
{
    static const struct queue_ops ops = {
        .receive = receive, .send = send_messages, .close = close_queue, .set_polled = set_polled};
    struct memif_queue *own = NEW(struct memif_queue);
    own->area = *area;
    own->is_server = is_server;
    own->in = cursor_of(is_server ? &area->to_server : &area->to_client, is_server);
    own->out = cursor_of(is_server ? &area->to_client : &area->to_server, is_server);
    own->queue = (struct queue){.ops = &ops, .fd = own->in.signal, .framed = framed};
    *area = (struct memif_area){0};
    pthread_mutex_init(&own->sending, NULL);
    give_back(own, (uint16_t)(-1 - own->in.mask));
    set_polled(&own->queue, false);
    return &own->queue;
}
