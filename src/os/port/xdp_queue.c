/* An AF_XDP socket on one queue of a network card. */
#include "xdp_queue.h"

#include <errno.h>
#include <pthread.h>
#include <sys/mman.h>

#include "srv6d/os/port/intake.h"
#include "srv6d/packet/super_packet.h"
#include "xdp_library.h"

/* Frames for receiving come first. Each half belongs to its own pair of rings, so the two need no common
 * lock. */
enum {
    RECEIVE_FRAMES = 4096,
    SEND_FRAMES = 512,
    AREA_SIZE = (RECEIVE_FRAMES + SEND_FRAMES) * XDP_FRAME_SIZE,
};

struct xdp_queue {
    struct queue queue;
    uint8_t *area;
    struct xsk_umem *memory;
    /* One for each direction. A socket that is watched would call on its watcher for each frame it sends. */
    struct xsk_socket *receiver, *sender;
    int send_fd;
    struct xsk_ring_prod fill, out;
    struct xsk_ring_cons in, done;
    uint32_t first_held, held; /* what the present batch lies in */
    uint64_t drops_seen;
    pthread_mutex_t sending;
    size_t refused_late; /* frames that failed after their batch was over, and are not counted yet */
    size_t spare_count;
    uint64_t spares[SEND_FRAMES];
};

static bool receive(struct queue *queue, struct intake *intake)
{
    struct xdp_queue *own = (struct xdp_queue *)queue;
    /* The library would look only when all that it saw before is taken, which makes batches short. */
    own->in.cached_prod = SHARED_GET(*own->in.producer);
    own->held = xsk_ring_cons__peek(&own->in, BATCH_MAX, &own->first_held);
    for (uint32_t i = 0; i < own->held; i++) {
        const struct xdp_desc *frame = xsk_ring_cons__rx_desc(&own->in, own->first_held + i);
        intake_prefetch(own->area + frame->addr, frame->len);
        intake_add(intake, queue, own->area + frame->addr, frame->len);
    }
    if (!own->held)
        queue_clear_error(queue->fd);
    return own->in.cached_prod != own->in.cached_cons;
}

static void release(struct queue *queue)
{
    struct xdp_queue *own = (struct xdp_queue *)queue;
    uint32_t at = 0;
    /* The ring is twice as long as there are frames, so it always has room. */
    xsk_ring_prod__reserve(&own->fill, own->held, &at);
    for (uint32_t i = 0; i < own->held; i++)
        *xsk_ring_prod__fill_addr(&own->fill, at + i) =
            xsk_ring_cons__rx_desc(&own->in, own->first_held + i)->addr & ~(uint64_t)(XDP_FRAME_SIZE - 1);
    xsk_ring_prod__submit(&own->fill, own->held);
    xsk_ring_cons__release(&own->in, own->held);
    if (xsk_ring_prod__needs_wakeup(&own->fill))
        recv(queue->fd, NULL, 0, MSG_DONTWAIT);
}

static void collect_spares(struct xdp_queue *own)
{
    uint32_t at = 0, count = xsk_ring_cons__peek(&own->done, SEND_FRAMES, &at);
    for (uint32_t i = 0; i < count; i++)
        own->spares[own->spare_count++] = *xsk_ring_cons__comp_addr(&own->done, at + i);
    xsk_ring_cons__release(&own->done, count);
}

/* False if no frame is spare. A message has one part, or none if it is a segment that is yet to be cut. */
static bool put_message(struct xdp_queue *own, const struct message *message)
{
    uint32_t at;
    if (!own->spare_count || message->length > XDP_FRAME_SIZE || !xsk_ring_prod__reserve(&own->out, 1, &at))
        return false;
    uint64_t frame = own->spares[--own->spare_count];
    size_t length = message->length;
    if (message->part_count)
        memcpy(own->area + frame, message->parts->iov_base, length);
    else
        length = gso_write_segment(message->packets[0], true, message->segment, own->area + frame);
    *xsk_ring_prod__tx_desc(&own->out, at) = (struct xdp_desc){.addr = frame, .len = (uint32_t)length};
    return true;
}

/*
 * Unless the driver reads the ring itself, a call sends some frames, and ends after one that is refused. It
 * sends none while the card is busy or the socket's buffer is full, and only another call sends the rest.
 */
static void push(struct xdp_queue *own, struct message *const *queued, uint32_t count)
{
    uint32_t first = *own->out.producer, taken = SHARED_GET(*own->out.consumer);
    bool stalled = false;
    xsk_ring_prod__submit(&own->out, count);
    while (xsk_ring_prod__needs_wakeup(&own->out) && taken != first + count) {
        int error = send(own->send_fd, NULL, 0, MSG_DONTWAIT) < 0 ? errno : 0;
        uint32_t before = taken;
        taken = SHARED_GET(*own->out.consumer);
        if (taken == before) {
            stalled =
                error != ENETDOWN && error != ENXIO; /* no retry helps an interface that is down or gone */
            break;
        }
        if (error == EBUSY && taken - first - 1 < count)
            queued[taken - first - 1]->failed = true;
        else if (error == EBUSY)
            own->refused_late++;
    }
    SHARED_SET(own->queue.needs_resume, stalled || own->refused_late);
}

static size_t resume(struct queue *queue)
{
    struct xdp_queue *own = (struct xdp_queue *)queue;
    pthread_mutex_lock(&own->sending);
    size_t refused = own->refused_late;
    own->refused_late = 0;
    collect_spares(own);
    push(own, NULL, 0);
    pthread_mutex_unlock(&own->sending);
    return refused;
}

static void send_messages(struct queue *queue, struct uring *uring, struct message *messages, size_t count)
{
    (void)uring;
    struct xdp_queue *own = (struct xdp_queue *)queue;
    struct message *queued[BATCH_MAX];
    uint32_t queued_count = 0;
    pthread_mutex_lock(&own->sending);
    collect_spares(own);
    for (struct message *message = messages; message < messages + count; message++) {
        message->failed = !put_message(own, message);
        if (!message->failed)
            queued[queued_count++] = message;
    }
    push(own, queued, queued_count);
    pthread_mutex_unlock(&own->sending);
}

static void close_queue(struct queue *queue)
{
    struct xdp_queue *own = (struct xdp_queue *)queue;
    if (own->sender)
        libxdp.xsk_socket__delete(own->sender);
    if (own->receiver)
        libxdp.xsk_socket__delete(own->receiver);
    if (own->memory)
        libxdp.xsk_umem__delete(own->memory);
    if (own->area != MAP_FAILED)
        munmap(own->area, AREA_SIZE);
    pthread_mutex_destroy(&own->sending);
    free(own);
}

/* Returns an errno, or zero. */
static int open_sockets(struct xdp_queue *own, const char *interface, unsigned number)
{
    const struct xsk_umem_config memory = {.fill_size = 2 * RECEIVE_FRAMES,
                                           .comp_size = SEND_FRAMES,
                                           .frame_size = XDP_FRAME_SIZE,
                                           .frame_headroom = PACKET_HEADROOM - XDP_PACKET_HEADROOM};
    /* The library's own program would stay on the interface if the daemon were killed. */
    const struct xsk_socket_config socket = {.rx_size = RECEIVE_FRAMES,
                                             .tx_size = SEND_FRAMES,
                                             .libxdp_flags = XSK_LIBXDP_FLAGS__INHIBIT_PROG_LOAD,
                                             .bind_flags = XDP_USE_NEED_WAKEUP};
    own->area = mmap(NULL, AREA_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (own->area == MAP_FAILED)
        return errno;
    int error = -libxdp.xsk_umem__create(&own->memory, own->area, AREA_SIZE, &own->fill, &own->done, &memory);
    if (!error)
        error = -libxdp.xsk_socket__create(&own->receiver, interface, number, own->memory, &own->in, NULL,
                                           &socket);
    if (!error)
        error = -libxdp.xsk_socket__create(&own->sender, interface, number, own->memory, NULL, &own->out,
                                           &socket);
    return error;
}

struct queue *xdp_queue_new(const char *interface, unsigned number)
{
    static const struct queue_ops ops = {.receive = receive,
                                         .release = release,
                                         .send = send_messages,
                                         .resume = resume,
                                         .close = close_queue};
    struct xdp_queue *own = NEW(struct xdp_queue);
    pthread_mutex_init(&own->sending, NULL);
    int error = open_sockets(own, interface, number);
    if (error) {
        close_queue(&own->queue);
        errno = error;
        return NULL;
    }
    own->queue = (struct queue){
        .ops = &ops, .fd = libxdp.xsk_socket__fd(own->receiver), .framed = true, .slot_size = XDP_FRAME_SIZE};
    own->send_fd = libxdp.xsk_socket__fd(own->sender);
    uint32_t at = 0;
    xsk_ring_prod__reserve(&own->fill, RECEIVE_FRAMES, &at);
    for (uint32_t i = 0; i < RECEIVE_FRAMES; i++)
        *xsk_ring_prod__fill_addr(&own->fill, at + i) = (uint64_t)i * XDP_FRAME_SIZE;
    xsk_ring_prod__submit(&own->fill, RECEIVE_FRAMES);
    for (; own->spare_count < SEND_FRAMES; own->spare_count++)
        own->spares[own->spare_count] = (RECEIVE_FRAMES + own->spare_count) * XDP_FRAME_SIZE;
    return &own->queue;
}

uint64_t xdp_queue_take_overruns(struct queue *queue)
{
    struct xdp_queue *own = (struct xdp_queue *)queue;
    struct xdp_statistics figures = {0};
    if (getsockopt(queue->fd, SOL_XDP, XDP_STATISTICS, &figures, &(socklen_t){sizeof(figures)}) < 0)
        return 0;
    uint64_t before = own->drops_seen;
    own->drops_seen = figures.rx_dropped + figures.rx_ring_full;
    return own->drops_seen - before;
}
