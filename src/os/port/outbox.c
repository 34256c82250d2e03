/* Turns packets into what a queue can send: finishes checksums, cuts super-packets and joins segments. */
#include "srv6d/os/port/outbox.h"

#include "srv6d/dataplane/forward/oversize.h"
#include "srv6d/os/port/link.h"
#include "srv6d/os/port/vnet.h"
#include "srv6d/os/process/clock.h"
#include "srv6d/packet/checksum.h"
#include "srv6d/packet/coalesce.h"
#include "srv6d/packet/super_packet.h"

enum {
    SCRATCH_SIZE = 128 << 10
};

#define PEER_MTU_LIFETIME (100 * MILLISECOND)

struct outbox {
    struct forwarder *forwarder;
    struct uring *uring;
    struct queue *queue;
    size_t message_count, part_count, scratch_used;
    struct message messages[BATCH_MAX];
    struct iovec parts[2 * BATCH_MAX]; /* one a segment, and one for each packet of a run */
    uint8_t scratch[SCRATCH_SIZE];     /* for segments */
};

struct outbox *outbox_new(struct forwarder *forwarder, struct uring *uring)
{
    struct outbox *outbox = NEW(struct outbox);
    outbox->forwarder = forwarder;
    outbox->uring = uring;
    return outbox;
}

void outbox_free(struct outbox *outbox)
{
    free(outbox);
}

static void drop_all(struct outbox *outbox, struct packet *const *packets, size_t count, enum reason reason)
{
    for (size_t i = 0; i < count; i++)
        forwarder_drop(outbox->forwarder, packets[i], reason);
}

/*
 * A veth refuses a frame for its far end's MTU with the same error as for a full queue or a filter, and no
 * event tells of a change there. So the kernel is asked, but only while frames fail. Zero if it does not say.
 */
static size_t peer_mtu(struct queue *queue, nanos now)
{
    if (queue->veth && now >= queue->peer_mtu_expires) {
        queue->peer_mtu = link_peer_mtu(queue->veth);
        queue->peer_mtu_expires = time_now() + PEER_MTU_LIFETIME;
    }
    return queue->peer_mtu;
}

static RARE void drop_refused(struct outbox *outbox, const struct message *message)
{
    const struct packet *first = message->packets[0];
    size_t mtu = peer_mtu(outbox->queue, outbox->forwarder->now), length = gso_wire_length(first);
    /* The kernel allows for a tag, whether or not the frame has one. */
    bool too_big = mtu && length > sizeof(struct ethernet) + sizeof(struct vlan_tag) + mtu;
    if (too_big)
        oversize_report_frame(outbox->forwarder, first->meta.out_port, NULL, length - sizeof(struct ethernet),
                              mtu);
    enum reason otherwise = message->misdescribed ? DROP_BAD_DESCRIPTOR : DROP_SEND_FAILED;
    drop_all(outbox, message->packets, message->packet_count, too_big ? DROP_LINK_TOO_BIG : otherwise);
}

static void flush(struct outbox *outbox)
{
    if (outbox->message_count)
        outbox->queue->ops->send(outbox->queue, outbox->uring, outbox->messages, outbox->message_count);
    for (size_t i = 0; i < outbox->message_count; i++)
        if (UNLIKELY(outbox->messages[i].failed))
            drop_refused(outbox, &outbox->messages[i]);
    outbox->message_count = outbox->part_count = outbox->scratch_used = 0;
}

static struct message *add_message(struct outbox *outbox, struct packet *const *packets, size_t count)
{
    if (outbox->message_count == BATCH_MAX)
        flush(outbox);
    struct message *message = &outbox->messages[outbox->message_count++];
    *message = (struct message){
        .packets = packets, .packet_count = count, .parts = outbox->parts + outbox->part_count};
    return message;
}

static void add_part(struct outbox *outbox, struct message *message, void *bytes, size_t length)
{
    outbox->parts[outbox->part_count++] = (struct iovec){bytes, length};
    message->part_count++;
    message->length += length;
}

static size_t vnet_length(const struct outbox *outbox)
{
    return outbox->queue->has_vnet ? VNET_LENGTH : 0;
}

/* One packet, or several that coalesce() has made one. The virtio header goes in the headroom. */
static void add_whole(struct outbox *outbox, struct packet *const *packets, size_t count)
{
    const struct packet *first = packets[0];
    size_t lead = vnet_length(outbox);
    if (UNLIKELY((size_t)(first->data - first->buffer) < lead)) {
        drop_all(outbox, packets, count, DROP_NO_BUFFER);
        return;
    }
    size_t headers = 0;
    if (first->checksum_start) {
        vnet_write(first->data - lead, first, outbox->queue->framed);
        headers = count > 1 ? gso_header_length(first) : 0;
    } else if (lead) {
        vnet_write_plain(first->data - lead, first->length);
    }
    struct message *message = add_message(outbox, packets, count);
    add_part(outbox, message, first->data - lead, lead + first->length);
    for (size_t i = 1; i < count; i++)
        add_part(outbox, message, packets[i]->data + headers, packets[i]->length - headers);
}

static bool add_segment(struct outbox *outbox, struct packet *const *packet, size_t index)
{
    size_t lead = vnet_length(outbox);
    if (outbox->message_count == BATCH_MAX ||
        outbox->scratch_used + lead + gso_wire_length(*packet) > SCRATCH_SIZE)
        flush(outbox);
    uint8_t *out = outbox->scratch + outbox->scratch_used;
    size_t length = gso_write_segment(*packet, outbox->queue->framed, index, out + lead);
    if (!length)
        return false;
    if (lead)
        vnet_write_plain(out, length);
    outbox->scratch_used += lead + length;
    add_part(outbox, add_message(outbox, packet, 1), out, lead + length);
    return true;
}

static void add_segments(struct outbox *outbox, struct packet *const *packet)
{
    /* The first is always cut here, which shows whether the others can be. */
    if (!add_segment(outbox, packet, 0)) {
        drop_all(outbox, packet, 1, DROP_BAD_OFFLOAD);
        return;
    }
    bool in_place = vnet_length(outbox) + gso_wire_length(*packet) <= outbox->queue->slot_size;
    for (size_t i = 1, count = gso_segment_count(*packet); i < count; i++)
        if (in_place)
            add_message(outbox, packet, 1)->segment = i;
        else
            add_segment(outbox, packet, i);
}

/* Returns how many packets it took. */
static size_t add_next(struct outbox *outbox, struct packet *const *packets, size_t count, bool offload)
{
    struct packet *packet = packets[0];
    bool framed = outbox->queue->framed;
    size_t joined = offload ? coalesce(packets, count, framed) : 1;
    if (joined == 1 && offload && outbox->queue->takes_udp_runs)
        joined = coalesce_datagrams(packets, count, framed);
    if (joined == 1 && packet->checksum_start) {
        if (UNLIKELY(packet->segment_size && !gso_state_fits(packet))) {
            drop_all(outbox, packets, 1, DROP_BAD_OFFLOAD);
            return 1;
        }
        if (!offload || !vnet_can_carry(packet, framed, outbox->queue->takes_udp_runs)) {
            if (packet->segment_size) {
                add_segments(outbox, packets);
                return 1;
            }
            checksum_complete(packet);
        }
    }
    add_whole(outbox, packets, joined);
    return joined;
}

void outbox_send(struct outbox *outbox, struct queue *queue, struct packet_list *list)
{
    outbox->queue = queue;
    while (list->first) {
        struct packet *run[BATCH_MAX];
        size_t count = 0;
        while (count < BATCH_MAX && list->first)
            run[count++] = packet_list_take(list);
        if (UNLIKELY(!queue)) {
            drop_all(outbox, run, count, DROP_PORT_DOWN);
            continue;
        }
        bool offload = queue->has_vnet && SHARED_GET(queue->offload);
        for (size_t done = 0; done < count;)
            done += add_next(outbox, run + done, count - done, offload);
        flush(outbox);
    }
}
