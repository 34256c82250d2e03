/* A device's queue, for receiving and sending. */
#include "srv6d/os/port/queue.h"
#include "srv6d/os/process/thread.h"

#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    SOCKET_BUFFER_SIZE = 4 << 20,
    CLOSERS_MAX = 32,
    QUEUES_PER_CLOSER = 2,
};

void queue_send_datagrams(int fd, const struct sockaddr *to, socklen_t to_length, struct message *messages,
                          size_t count)
{
    struct mmsghdr headers[BATCH_MAX];
    for (size_t i = 0; i < count; i++)
        headers[i].msg_hdr = (struct msghdr){.msg_name = (void *)to,
                                             .msg_namelen = to_length,
                                             .msg_iov = messages[i].parts,
                                             .msg_iovlen = messages[i].part_count};
    for (size_t done = 0; done < count;) {
        int sent = sendmmsg(fd, headers + done, (unsigned)(count - done), MSG_DONTWAIT);
        done += sent > 0 ? (size_t)sent : 0;
        /* The call stops at the first message that fails. */
        if (done < count)
            messages[done++].failed = true;
    }
}

static void widen(int fd, int privileged_option, int capped_option)
{
    int size = SOCKET_BUFFER_SIZE;
    if (setsockopt(fd, SOL_SOCKET, privileged_option, &size, sizeof(size)) < 0)
        setsockopt(fd, SOL_SOCKET, capped_option, &size, sizeof(size));
}

void queue_widen_socket(int fd)
{
    widen(fd, SO_RCVBUFFORCE, SO_RCVBUF);
    widen(fd, SO_SNDBUFFORCE, SO_SNDBUF);
}

void queue_clear_error(int fd)
{
    int error;
    getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){sizeof(error)});
}

void queue_close(struct queue *queue)
{
    close(queue->fd);
    free(queue);
}

struct closing {
    const queue_list *queues;
    size_t next;
};

static void *close_some(void *argument)
{
    struct closing *closing = argument;
    for (size_t i; (i = __atomic_fetch_add(&closing->next, 1, __ATOMIC_RELAXED)) < closing->queues->count;)
        closing->queues->items[i]->ops->close(closing->queues->items[i]);
    return NULL;
}

/* Closing a packet socket waits some 20 ms for the kernel's readers, and threads can share that wait. */
void queue_close_all(queue_list *queues)
{
    struct closing closing = {queues, 0};
    pthread_t threads[CLOSERS_MAX];
    size_t count = 0;
    while (count < CLOSERS_MAX && (count + 1) * QUEUES_PER_CLOSER < queues->count &&
           pthread_create(&threads[count], NULL, close_some, &closing) == 0)
        count++;
    close_some(&closing);
    while (count)
        pthread_join(threads[--count], NULL);
    VECTOR_FREE(queues);
}

static void *close_and_free(void *queues)
{
    queue_close_all(queues);
    free(queues);
    return NULL;
}

void queue_close_later(queue_list *queues)
{
    queue_list *moved = memory_copy(queues, sizeof(*queues));
    *queues = (queue_list){0};
    if (!moved->count || thread_start_detached("srv6d-close", close_and_free, moved) != 0)
        close_and_free(moved);
}
