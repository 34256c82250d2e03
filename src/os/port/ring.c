/*
 * TPACKET_V2 rings; version 3 would hold packets until a timer fires. A frame that is too long for a slot
 * takes the receiving socket's ordinary path in either direction, and keeps its place in the order.
 */
#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

#include "packet_socket.h"
#include "srv6d/packet/super_packet.h"

enum {
    BLOCK_SIZE = 64 << 10,
    /* Packets are forwarded where they lie, so a slot has headroom, and then holds 1718 octets. */
    RECEIVE_SLOT_SIZE = 2560,
    RECEIVE_RESERVE = PACKET_HEADROOM - 2, /* the kernel adds 76; this starts a cache line with the header */
    RECEIVE_BLOCKS = 32,                   /* all of a ring is resident, always */
    LARGE_RECEIVE_BLOCKS = 176, /* 4400 frames: more than Linux lets one TCP stream have in flight */
    CROWD = 200,                /* frames that wait */
    SEND_SLOT_SIZE = 2048,
    SEND_BLOCKS = 4,
    SEND_OFFSET = TPACKET_ALIGN(sizeof(struct tpacket2_hdr)),
    SEND_BUSY = TP_STATUS_SEND_REQUEST | TP_STATUS_SENDING | TP_STATUS_WRONG_FORMAT,
};

#define WARNING_INTERVAL (10 * SECOND)

struct ring {
    uint8_t *memory;
    size_t size;
    struct tpacket2_hdr **slots;
    size_t count, head;
};

struct ring_queue {
    struct queue queue;
    int send_fd; /* a socket of its own, because one with a ring sends by nothing else */
    struct ring in, out;
    size_t held; /* slots from `in.head` on that the present batch lies in */
    bool large, crowded;
    nanos next_warning;
    uint64_t *last_arrival, joined; /* `joined` is zero once no repeats are left */
};

static size_t ring_index(const struct ring *ring, size_t ahead)
{
    size_t index = ring->head + ahead;
    return index < ring->count ? index : index - ring->count;
}

static struct tpacket2_hdr *ring_slot(const struct ring *ring, size_t ahead)
{
    return ring->slots[ring_index(ring, ahead)];
}

static bool ring_map(struct ring *ring, int fd, int option, unsigned slot_size, unsigned blocks)
{
    unsigned per_block = BLOCK_SIZE / slot_size;
    struct tpacket_req request = {BLOCK_SIZE, blocks, slot_size, blocks * per_block};
    if (!packet_socket_set(fd, PACKET_VERSION, TPACKET_V2) ||
        setsockopt(fd, SOL_PACKET, option, &request, sizeof(request)) < 0)
        return false;
    size_t size = (size_t)blocks * BLOCK_SIZE;
    uint8_t *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (memory == MAP_FAILED)
        return false;
    *ring = (struct ring){.memory = memory, .size = size, .count = request.tp_frame_nr};
    ring->slots = memory_new(ring->count * sizeof(struct tpacket2_hdr *));
    for (size_t i = 0; i < ring->count; i++)
        ring->slots[i] = (void *)(memory + i / per_block * BLOCK_SIZE + i % per_block * slot_size);
    return true;
}

static void ring_unmap(struct ring *ring)
{
    if (ring->memory)
        munmap(ring->memory, ring->size);
    free(ring->slots);
}

/* `copies` counts the batch's frames that did not fit a slot. They take the first buffers, so that the rest
 * are never resident. */
static void take_frame(struct ring_queue *own, struct intake *intake, struct tpacket2_hdr *slot,
                       uint32_t status, size_t *copies)
{
    uint8_t *data = (uint8_t *)slot + slot->tp_mac;
    size_t length = slot->tp_snaplen;
    intake_prefetch(data, length);
    if (status & TP_STATUS_COPY) {
        data = intake_buffer(intake, (*copies)++);
        ssize_t result =
            recv(own->queue.fd, data - VNET_LENGTH, VNET_LENGTH + INTAKE_BUFFER_SIZE, MSG_DONTWAIT);
        if (result < 0) /* a pending error comes first, and the frame must not stay behind it */
            result = recv(own->queue.fd, data - VNET_LENGTH, VNET_LENGTH + INTAKE_BUFFER_SIZE, MSG_DONTWAIT);
        length = result > VNET_LENGTH ? (size_t)result - VNET_LENGTH : 0;
    }
    const struct sockaddr_ll *from = (const void *)((uint8_t *)slot + TPACKET_ALIGN(sizeof(*slot)));
    if (UNLIKELY(from->sll_pkttype == PACKET_OUTGOING))
        return;
    if (UNLIKELY(length < slot->tp_len && length < INTAKE_BUFFER_SIZE))
        intake_drop(intake, &own->queue, data, length, DROP_RECEIVE_OVERRUN);
    else
        packet_socket_restore_tag(intake_add(intake, &own->queue, data, length), status, slot->tp_vlan_tpid,
                                  slot->tp_vlan_tci);
}

static uint64_t arrival_of(const struct tpacket2_hdr *slot)
{
    return slot->tp_sec * (uint64_t)SECOND + slot->tp_nsec;
}

/* The kernel serves the newer socket first, so a frame's time is a little earlier here than in the old ring.
 */
static RARE void skip_repeats(struct ring_queue *own)
{
    uint64_t last = *own->last_arrival > own->joined ? *own->last_arrival : own->joined;
    for (struct tpacket2_hdr *slot;
         SHARED_GET((slot = ring_slot(&own->in, 0))->tp_status) & TP_STATUS_USER;) {
        /* A time from long before means that the clock was set back. */
        if (arrival_of(slot) > last || arrival_of(slot) + SECOND < own->joined) {
            own->joined = 0;
            return;
        }
        if (slot->tp_status & TP_STATUS_COPY)
            recv(own->queue.fd, NULL, 0, MSG_DONTWAIT);
        SHARED_SET(slot->tp_status, TP_STATUS_KERNEL);
        own->in.head = ring_index(&own->in, 1);
    }
}

static void note_crowding(struct ring_queue *own, nanos now)
{
    if (!(SHARED_GET(ring_slot(&own->in, CROWD)->tp_status) & TP_STATUS_USER))
        return;
    SHARED_SET(own->crowded, true);
    if (!own->large && now >= own->next_warning) {
        own->queue.wants_refresh = true;
        own->next_warning = now + WARNING_INTERVAL;
    }
}

static bool receive(struct queue *queue, struct intake *intake)
{
    struct ring_queue *own = (struct ring_queue *)queue;
    if (UNLIKELY(own->joined))
        skip_repeats(own);
    for (size_t octets = 0, copies = 0; !own->joined && own->held < BATCH_MAX && octets < INTAKE_OCTETS_MAX;
         own->held++) {
        struct tpacket2_hdr *slot = ring_slot(&own->in, own->held);
        uint32_t status = SHARED_GET(slot->tp_status);
        if (!(status & TP_STATUS_USER))
            break;
        take_frame(own, intake, slot, status, &copies);
        octets += slot->tp_len;
    }
    if (own->held)
        *own->last_arrival = arrival_of(ring_slot(&own->in, own->held - 1));
    else
        queue_clear_error(queue->fd);
    if (own->held == BATCH_MAX)
        note_crowding(own, intake->forwarder->now);
    return SHARED_GET(ring_slot(&own->in, own->held)->tp_status) & TP_STATUS_USER;
}

static void release(struct queue *queue)
{
    struct ring_queue *own = (struct ring_queue *)queue;
    for (size_t i = 0; i < own->held; i++)
        SHARED_SET(ring_slot(&own->in, i)->tp_status, TP_STATUS_KERNEL);
    own->in.head = ring_index(&own->in, own->held);
    own->held = 0;
}

/* Returns the length. */
static size_t write_message(uint8_t *out, const struct message *message)
{
    if (!message->part_count) {
        size_t length = gso_write_segment(message->packets[0], true, message->segment, out + VNET_LENGTH);
        vnet_write_plain(out, length);
        return VNET_LENGTH + length;
    }
    for (size_t i = 0; i < message->part_count; i++)
        out = mempcpy(out, message->parts[i].iov_base, message->parts[i].iov_len);
    return message->length;
}

/* The messages lie in the slots from the head on. */
static void send_slots(struct ring_queue *own, struct message *messages, size_t count)
{
    if (!count)
        return;
    send(own->send_fd, NULL, 0, MSG_DONTWAIT);
    size_t taken = count;
    while (taken && SHARED_GET(ring_slot(&own->out, taken - 1)->tp_status) & (SEND_BUSY & ~TP_STATUS_SENDING))
        taken--;
    /* The kernel stops at a frame that fails, and would try that one for ever. So the rest leave the ring. */
    for (size_t i = taken; i < count; i++) {
        struct tpacket2_hdr *slot = ring_slot(&own->out, i);
        messages[i].failed =
            send(own->queue.fd, (uint8_t *)slot + SEND_OFFSET, slot->tp_len, MSG_DONTWAIT) < 0;
        SHARED_SET(slot->tp_status, TP_STATUS_AVAILABLE);
    }
    own->out.head = ring_index(&own->out, taken);
}

static void send_beside_ring(struct ring_queue *own, struct message *message)
{
    uint8_t bytes[SEND_SLOT_SIZE];
    if (message->part_count)
        queue_send_datagrams(own->queue.fd, NULL, 0, message, 1);
    else
        message->failed = send(own->queue.fd, bytes, write_message(bytes, message), MSG_DONTWAIT) < 0;
}

static void send_messages(struct queue *queue, struct uring *uring, struct message *messages, size_t count)
{
    (void)uring;
    struct ring_queue *own = (struct ring_queue *)queue;
    size_t filled = 0;
    for (size_t i = 0; i < count; i++) {
        struct tpacket2_hdr *slot = ring_slot(&own->out, filled);
        if (messages[i].length <= queue->slot_size && !(SHARED_GET(slot->tp_status) & SEND_BUSY)) {
            slot->tp_len = (uint32_t)write_message((uint8_t *)slot + SEND_OFFSET, &messages[i]);
            SHARED_SET(slot->tp_status, TP_STATUS_SEND_REQUEST);
            filled++;
            continue;
        }
        send_slots(own, messages + i - filled, filled);
        filled = 0;
        send_beside_ring(own, &messages[i]);
    }
    send_slots(own, messages + count - filled, filled);
}

static void close_rings(struct queue *queue)
{
    struct ring_queue *own = (struct ring_queue *)queue;
    ring_unmap(&own->in);
    ring_unmap(&own->out);
    if (own->send_fd >= 0)
        close(own->send_fd);
    queue_close(queue);
}

struct queue *ring_queue_new(int fd, int link_index, bool large, uint64_t *last_arrival)
{
    static const struct queue_ops ops = {
        .receive = receive, .release = release, .send = send_messages, .close = close_rings};
    struct ring_queue *own = NEW(struct ring_queue);
    own->queue = (struct queue){.ops = &ops,
                                .fd = fd,
                                .framed = true,
                                .has_vnet = true,
                                .slot_size = SEND_SLOT_SIZE - TPACKET2_HDRLEN};
    own->large = large;
    own->last_arrival = last_arrival;
    own->send_fd = packet_socket_open();
    if (own->send_fd >= 0 && packet_socket_set(fd, PACKET_RESERVE, RECEIVE_RESERVE) &&
        packet_socket_set(fd, PACKET_COPY_THRESH, 1) &&
        ring_map(&own->in, fd, PACKET_RX_RING, RECEIVE_SLOT_SIZE,
                 large ? LARGE_RECEIVE_BLOCKS : RECEIVE_BLOCKS) &&
        ring_map(&own->out, own->send_fd, PACKET_TX_RING, SEND_SLOT_SIZE, SEND_BLOCKS) &&
        packet_socket_bind(own->send_fd, link_index, false))
        return &own->queue;
    int error = errno;
    close_rings(&own->queue);
    errno = error;
    return NULL;
}

bool ring_queue_take_crowding(struct queue *queue)
{
    return __atomic_exchange_n(&((struct ring_queue *)queue)->crowded, false, __ATOMIC_RELAXED);
}

void ring_queue_take_over(struct queue *queue, uint64_t joined)
{
    ((struct ring_queue *)queue)->joined = joined;
}
