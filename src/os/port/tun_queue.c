/* One queue of a tun or tap device. */
#include "tun_queue.h"

#include <errno.h>
#include <unistd.h>

#include "srv6d/os/port/intake.h"
#include "srv6d/os/port/uring.h"

/* Returns how many results there are. */
static size_t read_each(int fd, const struct iovec *buffers, size_t count, int *results)
{
    for (size_t i = 0; i < count; i++) {
        results[i] = (int)read(fd, buffers[i].iov_base, buffers[i].iov_len);
        if (results[i] < 0) {
            results[i] = -errno;
            return i + 1;
        }
    }
    return count;
}

static bool receive(struct queue *queue, struct intake *intake)
{
    struct tun_queue *tun = (struct tun_queue *)queue;
    struct iovec buffers[BATCH_MAX];
    int results[BATCH_MAX];
    size_t asked = tun->depth, tried = asked, count = 0, octets = 0;
    for (size_t i = 0; i < asked; i++)
        buffers[i] = (struct iovec){intake_buffer(intake, i) - VNET_LENGTH, VNET_LENGTH + INTAKE_BUFFER_SIZE};
    if (SHARED_GET(tun->batched) && intake->uring && asked > 1)
        uring_read(intake->uring, queue->fd, buffers, asked, results);
    else
        tried = read_each(queue->fd, buffers, asked, results);
    for (size_t i = 0; i < tried; i++) {
        if (results[i] >= VNET_LENGTH) {
            intake_add(intake, queue, intake_buffer(intake, i), (size_t)results[i] - VNET_LENGTH);
            octets += (size_t)results[i];
            count++;
        } else if (results[i] == -EINVAL) {
            intake_drop(intake, queue, intake_buffer(intake, i), 0, DROP_BAD_OFFLOAD);
        } else if (results[i] == -EBADFD) {
            queue->broken = true;
        }
    }
    tun->depth = intake_next_depth(asked, count, octets);
    return count == asked;
}

static void send_messages(struct queue *queue, struct uring *uring, struct message *messages, size_t count)
{
    struct tun_queue *tun = (struct tun_queue *)queue;
    int fd = SHARED_GET(tun->write_fd);
    if (SHARED_GET(tun->batched) && uring && count > 1) {
        uring_write(uring, fd, messages, count);
        return;
    }
    for (struct message *message = messages; message < messages + count; message++)
        message->failed =
            (message->part_count == 1 ? write(fd, message->parts->iov_base, message->length)
                                      : writev(fd, message->parts, (int)message->part_count)) < 0;
}

struct queue *tun_queue_new(int fd, bool framed, bool batched)
{
    static const struct queue_ops ops = {.receive = receive, .send = send_messages, .close = queue_close};
    struct tun_queue *tun = NEW(struct tun_queue);
    tun->queue = (struct queue){.ops = &ops, .fd = fd, .framed = framed, .has_vnet = true};
    tun->write_fd = fd;
    tun->batched = batched;
    tun->depth = 2;
    return &tun->queue;
}
