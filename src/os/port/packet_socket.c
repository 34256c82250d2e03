/* Queues over AF_PACKET sockets: with a ring each way, or with plain calls. */
#include "packet_socket.h"

#include <endian.h>
#include <errno.h>
#include <linux/if_ether.h>
#include <unistd.h>

struct packet_queue {
    struct queue queue;
    size_t depth;
};

/* What comes with one frame. */
struct envelope {
    struct iovec buffer;
    struct sockaddr_ll from;
    _Alignas(struct cmsghdr) uint8_t control[CMSG_SPACE(sizeof(struct tpacket_auxdata))];
};

bool packet_socket_set(int fd, int option, int value)
{
    return setsockopt(fd, SOL_PACKET, option, &value, sizeof(value)) == 0;
}

int packet_socket_open(void)
{
    int fd = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -1;
    if (!packet_socket_set(fd, PACKET_VNET_HDR, 1)) {
        close(fd);
        return -1;
    }
    /* This only saves work: readers skip outgoing frames in any case. */
    packet_socket_set(fd, PACKET_IGNORE_OUTGOING, 1);
    queue_widen_socket(fd);
    return fd;
}

bool packet_socket_bind(int fd, int link_index, bool receive)
{
    struct sockaddr_ll address = {
        .sll_family = AF_PACKET, .sll_protocol = receive ? htobe16(ETH_P_ALL) : 0, .sll_ifindex = link_index};
    return bind(fd, (struct sockaddr *)&address, sizeof(address)) == 0;
}

int packet_socket_link(int fd)
{
    struct sockaddr_ll address = {.sll_ifindex = -1};
    getsockname(fd, (struct sockaddr *)&address, &(socklen_t){sizeof(address)});
    return address.sll_ifindex;
}

static void take_frame(struct queue *queue, struct intake *intake, struct mmsghdr *header, uint8_t *data)
{
    const struct sockaddr_ll *from = header->msg_hdr.msg_name;
    if (from->sll_pkttype == PACKET_OUTGOING || header->msg_len < VNET_LENGTH)
        return;
    struct packet *packet = intake_add(intake, queue, data, header->msg_len - VNET_LENGTH);
    const struct cmsghdr *control = CMSG_FIRSTHDR(&header->msg_hdr);
    if (control && control->cmsg_type == PACKET_AUXDATA) {
        const struct tpacket_auxdata *extra = (const void *)CMSG_DATA(control);
        packet_socket_restore_tag(packet, extra->tp_status, extra->tp_vlan_tpid, extra->tp_vlan_tci);
    }
}

static bool receive(struct queue *queue, struct intake *intake)
{
    struct packet_queue *own = (struct packet_queue *)queue;
    struct envelope envelopes[BATCH_MAX];
    struct mmsghdr headers[BATCH_MAX];
    size_t asked = own->depth, octets = 0;
    for (size_t i = 0; i < asked; i++) {
        struct envelope *envelope = &envelopes[i];
        envelope->buffer =
            (struct iovec){intake_buffer(intake, i) - VNET_LENGTH, VNET_LENGTH + INTAKE_BUFFER_SIZE};
        headers[i].msg_hdr = (struct msghdr){.msg_name = &envelope->from,
                                             .msg_namelen = sizeof(envelope->from),
                                             .msg_iov = &envelope->buffer,
                                             .msg_iovlen = 1,
                                             .msg_control = envelope->control,
                                             .msg_controllen = sizeof(envelope->control)};
    }
    int result = recvmmsg(queue->fd, headers, (unsigned)asked, MSG_DONTWAIT, NULL);
    if (result < 0 && errno == EINVAL) /* a kind of super-packet that the header cannot describe */
        intake_drop(intake, queue, intake_buffer(intake, 0), 0, DROP_BAD_OFFLOAD);
    size_t count = result > 0 ? (size_t)result : 0;
    for (size_t i = 0; i < count; i++) {
        take_frame(queue, intake, &headers[i], intake_buffer(intake, i));
        octets += headers[i].msg_len;
    }
    own->depth = intake_next_depth(asked, count, octets);
    return count == asked;
}

static void send_messages(struct queue *queue, struct uring *uring, struct message *messages, size_t count)
{
    (void)uring;
    queue_send_datagrams(queue->fd, NULL, 0, messages, count);
}

struct queue *packet_queue_new(int fd)
{
    static const struct queue_ops ops = {.receive = receive, .send = send_messages, .close = queue_close};
    packet_socket_set(fd, PACKET_AUXDATA, 1);
    struct packet_queue *own = NEW(struct packet_queue);
    own->queue = (struct queue){.ops = &ops, .fd = fd, .framed = true, .has_vnet = true};
    own->depth = 2;
    return &own->queue;
}
