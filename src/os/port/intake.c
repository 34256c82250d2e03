/* A worker's batch of received packets, and buffers for the queues that have none of their own. */
#include "srv6d/os/port/intake.h"

#include <sys/mman.h>

#include "srv6d/packet/super_packet.h"

enum {
    CACHE_LINE = 64,
    LEAD = PACKET_HEADROOM + VNET_LENGTH,
    /* An odd number of lines, so that the packets of a batch do not compete for one cache set. */
    STRIDE = ((LEAD + INTAKE_BUFFER_SIZE + CACHE_LINE - 1) / CACHE_LINE | 1) * CACHE_LINE,
    BUFFERS_SIZE = BATCH_MAX * STRIDE,
};

void intake_init(struct intake *intake, struct forwarder *forwarder, struct uring *uring)
{
    void *buffers = mmap(NULL, BUFFERS_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    intake->forwarder = forwarder;
    intake->uring = uring;
    intake->buffers = memory_check(buffers == MAP_FAILED ? NULL : buffers);
    /* Small packets touch one page of each buffer, and only those should be resident. */
    madvise(buffers, BUFFERS_SIZE, MADV_NOHUGEPAGE);
}

void intake_free(struct intake *intake)
{
    munmap(intake->buffers, BUFFERS_SIZE);
}

uint8_t *intake_buffer(const struct intake *intake, size_t index)
{
    return intake->buffers + index * STRIDE + LEAD;
}

void intake_drop(struct intake *intake, const struct queue *queue, uint8_t *data, size_t length,
                 enum reason reason)
{
    struct packet packet = {.length = length < PACKET_LENGTH_MAX ? (uint32_t)length : PACKET_LENGTH_MAX};
    packet.buffer = packet.data = data;
    packet.meta.in_port = intake->port;
    packet.meta.flags = queue->framed ? FRAMED : 0;
    forwarder_drop(intake->forwarder, &packet, reason);
}

struct packet *intake_add(struct intake *intake, const struct queue *queue, uint8_t *data, size_t length)
{
    struct packet *packet = &intake->storage[intake->stored];
    packet->data = data;
    packet->buffer = data - PACKET_HEADROOM;
    packet->length = (uint32_t)length;
    packet->checksum_offset = packet->segment_size = 0;
    packet->checksum_start = NULL;
    if (queue->has_vnet && UNLIKELY(!vnet_read(packet))) {
        intake_drop(intake, queue, data, length, DROP_BAD_OFFLOAD);
        return NULL;
    }
    if (UNLIKELY(length > IP_LENGTH_MAX)) {
        if (length > (packet->segment_size ? INTAKE_GIANT_MAX : PACKET_LENGTH_MAX)) {
            intake_drop(intake, queue, data, length, DROP_TOO_BIG);
            return NULL;
        }
        intake->has_giant |= packet->segment_size != 0;
    }
    intake->stored++;
    intake->packets[intake->count++] = packet;
    return packet;
}

void intake_add_copy(struct intake *intake, const uint8_t *data, size_t length)
{
    if (intake->count + BATCH_MAX >= COUNT_OF(intake->packets)) {
        forwarder_count(intake->forwarder, DROP_NO_BUFFER, 1);
        return;
    }
    struct packet *packet = forwarder_packet(intake->forwarder, length);
    if (!packet)
        return;
    memcpy(packet->data, data, length);
    intake->packets[intake->count++] = packet;
}

/* False if its headers cannot be followed. */
static bool add_pieces(struct intake *intake, struct packet *giant, bool framed)
{
    gso_remove_jumbo_option(giant, framed);
    size_t headers = gso_header_length(giant), segments = gso_segment_count(giant);
    if (headers + giant->segment_size > PACKET_LENGTH_MAX)
        return false;
    size_t each =
        headers + giant->segment_size < IP_LENGTH_MAX ? (IP_LENGTH_MAX - headers) / giant->segment_size : 1;
    if (segments > each * INTAKE_PIECES_MAX)
        return false;
    for (size_t first = 0; first < segments; first += each) {
        struct packet *piece = forwarder_packet(intake->forwarder, headers + each * giant->segment_size);
        if (!piece)
            break;
        if (!gso_write_run(giant, framed, first, each, piece))
            return false;
        intake->packets[intake->count++] = piece;
    }
    return true;
}

void intake_split_giants(struct intake *intake, const struct queue *queue)
{
    size_t received = intake->count;
    intake->count = 0;
    intake->has_giant = false;
    for (struct packet *packet = intake->storage; packet < intake->storage + received; packet++)
        if (!packet->segment_size || packet->length <= IP_LENGTH_MAX)
            intake->packets[intake->count++] = packet;
        else if (!add_pieces(intake, packet, queue->framed))
            intake_drop(intake, queue, packet->data, packet->length, DROP_BAD_OFFLOAD);
}

void intake_restore_tag(struct packet *packet, uint16_t type, uint16_t control)
{
    const size_t addresses = offsetof(struct ethernet, type);
    if (packet->length < addresses)
        return;
    packet->buffer -= sizeof(struct vlan_tag);
    packet->data -= sizeof(struct vlan_tag);
    packet->length += sizeof(struct vlan_tag);
    uint8_t *frame = packet->data;
    memmove(frame, frame + sizeof(struct vlan_tag), addresses);
    put16(frame + addresses, type);
    put16(frame + addresses + sizeof(be16), control);
}

size_t intake_next_depth(size_t asked, size_t count, size_t octets)
{
    /* A read that finds nothing costs too, so the depth follows the load. */
    size_t depth = count == asked ? 2 * count : count + count / 4 + 1;
    size_t fitting = octets > count ? INTAKE_OCTETS_MAX / (octets / count) + 1 : BATCH_MAX;
    depth = depth < fitting ? depth : fitting;
    return depth < BATCH_MAX ? depth : BATCH_MAX;
}
