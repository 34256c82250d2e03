/* A thread that forwards packets. */
#include "srv6d/os/daemon/worker.h"

#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "grace.h"
#include "srv6d/dataplane/pipeline/pipeline.h"
#include "srv6d/os/port/intake.h"
#include "srv6d/os/port/uring.h"
#include "srv6d/os/process/clock.h"

enum {
    /* Then the other queues have their turn, however much waits in this one. */
    BATCHES_PER_TURN = 4,
    LAST_TURNS_MAX = 20, /* enough for all that the largest ring holds */
    MAIL_SIZE = 256 << 10,
};

#define RESUME_SECONDS 1e-3

enum request {
    REQUEST_NONE,
    REQUEST_SYNC,
    REQUEST_ASSIGN,
    REQUEST_STOP
};

/* A packet of the control loop's. Its bytes follow. */
struct letter {
    struct port *port;
    uint32_t checksum_start; /* an offset; zero: none */
    uint16_t checksum_offset, segment_size;
    uint16_t flags, probe_identifier, probe_sequence;
};

struct worker {
    pthread_t thread;
    struct ev_loop *loop;
    ev_io wake; /* on an eventfd: an ev_async aborts the process if no descriptor is left for it */
    struct wakeup *wakeup;
    enum request request;
    struct assignment *next_assignment;
    sem_t request_done;
    struct mailbox mail;
    struct reports reports;
    const struct worker_timer *timer;
    bool timer_wanted;
    /* The rest is the thread's own. */
    struct assignment *assignment;
    struct forwarder *forwarder;
    struct outbox *outbox;
    struct intake intake;
    VECTOR(struct inlet *) heavy; /* see moderation.h */
    ev_idle visit;
    ev_timer timer_due;
    ev_timer resume_due;
};

static void resume_soon(struct worker *worker)
{
    if (UNLIKELY(worker->assignment->stalled) && !ev_is_active(&worker->resume_due))
        ev_timer_again(worker->loop, &worker->resume_due);
}

static void on_resume_due(struct ev_loop *loop, ev_timer *timer, int events)
{
    (void)events;
    struct worker *worker = ev_userdata(loop);
    counters_add(worker->assignment->router->state->counters, worker->forwarder->thread, DROP_SEND_FAILED,
                 assignment_resume(worker->assignment));
    if (!worker->assignment->stalled)
        ev_timer_stop(loop, timer);
}

static void send_output(struct worker *worker)
{
    assignment_send(worker->assignment, worker->outbox, &worker->forwarder->output);
    resume_soon(worker);
}

/* True if more packets are likely to wait. */
static bool forward_batch(struct worker *worker, struct inlet *inlet)
{
    struct forwarder *forwarder = worker->forwarder;
    struct intake *intake = &worker->intake;
    struct queue *queue = inlet->queue;
    forwarder_begin(forwarder, worker->assignment->router, time_now());
    intake->port = forwarder->router->attachments[inlet->device].first;
    intake->count = intake->stored = 0;
    bool more = queue->ops->receive(queue, intake);
    if (UNLIKELY(intake->has_giant))
        intake_split_giants(intake, queue);
    for (size_t done = 0; done < intake->count; done += BATCH_MAX) {
        size_t left = intake->count - done;
        pipeline_receive(forwarder, inlet->device, intake->packets + done,
                         left < BATCH_MAX ? left : BATCH_MAX);
        send_output(worker);
    }
    if (queue->ops->release)
        queue->ops->release(queue);
    load_count(&inlet->load, intake->count, forwarder->now);
    return more;
}

static RARE void ask_for_refresh(struct worker *worker, struct queue *queue)
{
    queue->wants_refresh = false;
    SHARED_SET(worker->wakeup->devices_stale, true);
    ev_async_send(worker->wakeup->loop, &worker->wakeup->wake);
}

/* True if packets were left waiting. */
static bool take_turn(struct worker *worker, struct inlet *inlet)
{
    int batches = 0;
    grace_enter();
    while (batches < BATCHES_PER_TURN && forward_batch(worker, inlet))
        batches++;
    if (batches == BATCHES_PER_TURN)
        SHARED_SET(worker->assignment->router->attachments[inlet->device].backlog_at, worker->forwarder->now);
    grace_leave();
    if (UNLIKELY(inlet->queue->wants_refresh))
        ask_for_refresh(worker, inlet->queue);
    if (batches == BATCHES_PER_TURN && inlet->load.heavy)
        wakeup_if_urgent(worker->wakeup, worker->forwarder, &worker->reports);
    else
        wakeup_if_needed(worker->wakeup, worker->forwarder, &worker->reports);
    return batches == BATCHES_PER_TURN;
}

static bool needs_visits(const struct inlet *inlet)
{
    return inlet->load.heavy || inlet->queue->wants_visits;
}

static void set_polled(struct queue *queue, bool polled)
{
    if (queue->ops->set_polled)
        queue->ops->set_polled(queue, polled);
}

static void on_readable(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)events;
    struct worker *worker = ev_userdata(loop);
    struct inlet *inlet = (struct inlet *)watcher;
    take_turn(worker, inlet);
    if (UNLIKELY(inlet->queue->broken)) {
        ev_io_stop(loop, watcher);
        ask_for_refresh(worker, inlet->queue);
    } else if (needs_visits(inlet)) {
        ev_io_stop(loop, watcher);
        set_polled(inlet->queue, true);
        VECTOR_PUSH(&worker->heavy, inlet);
        ev_idle_start(loop, &worker->visit);
    }
}

static void on_visit(struct ev_loop *loop, ev_idle *watcher, int events)
{
    (void)events;
    struct worker *worker = ev_userdata(loop);
    bool backlog = false;
    for (size_t i = worker->heavy.count; i--;) {
        struct inlet *inlet = worker->heavy.items[i];
        backlog |= take_turn(worker, inlet) || inlet->load.torrential;
        if (!needs_visits(inlet)) {
            VECTOR_REMOVE(&worker->heavy, i);
            set_polled(inlet->queue, false);
            ev_io_start(loop, &inlet->watcher);
        }
    }
    if (!worker->heavy.count)
        ev_idle_stop(loop, watcher);
    else if (!backlog)
        ev_sleep(NAP_SECONDS);
}

static void send_letter(struct worker *worker, const struct letter *letter, size_t length)
{
    struct forwarder *forwarder = worker->forwarder;
    forwarder_begin(forwarder, worker->assignment->router, time_now());
    struct packet *packet = forwarder_packet(forwarder, length);
    if (!packet)
        return;
    memcpy(packet->data, letter + 1, length);
    packet->checksum_start = letter->checksum_start ? packet->data + letter->checksum_start : NULL;
    packet->checksum_offset = letter->checksum_offset;
    packet->segment_size = letter->segment_size;
    packet->meta.out_port = letter->port;
    packet->meta.probe_identifier = letter->probe_identifier;
    packet->meta.probe_sequence = letter->probe_sequence;
    packet->meta.flags = letter->flags | ORIGINATED | (letter->port->framed ? FRAMED : 0);
    packet_list_append(&forwarder->output, packet);
    send_output(worker);
}

static void send_mail(struct worker *worker)
{
    size_t length;
    grace_enter();
    for (const struct letter *letter; (letter = mailbox_peek(&worker->mail, &length));
         mailbox_pop(&worker->mail))
        send_letter(worker, letter, length - sizeof(*letter));
    grace_leave();
    wakeup_if_needed(worker->wakeup, worker->forwarder, &worker->reports);
}

static void on_timer_due(struct ev_loop *loop, ev_timer *watcher, int events)
{
    (void)events;
    struct worker *worker = ev_userdata(loop);
    struct forwarder *forwarder = worker->forwarder;
    const struct worker_timer *timer = SHARED_GET(worker->timer);
    if (!worker->assignment)
        return;
    grace_enter();
    ev_now_update(loop);
    forwarder_begin(forwarder, worker->assignment->router, time_now());
    nanos next = timer->run(timer->context, forwarder);
    pipeline_run(forwarder);
    send_output(worker);
    grace_leave();
    wakeup_if_needed(worker->wakeup, forwarder, &worker->reports);
    if (next == NEVER)
        return;
    ev_timer_set(watcher, (double)(next - forwarder->now) / (double)SECOND, 0);
    ev_timer_start(loop, watcher);
}

static void run_timer_now(struct worker *worker)
{
    ev_timer_stop(worker->loop, &worker->timer_due);
    ev_timer_set(&worker->timer_due, 0, 0);
    ev_timer_start(worker->loop, &worker->timer_due);
}

static void leave(struct worker *worker, struct inlet *inlet)
{
    ev_io_stop(worker->loop, &inlet->watcher);
    int turns = SHARED_GET(inlet->queue->retiring) ? LAST_TURNS_MAX : 0;
    while (turns && take_turn(worker, inlet))
        turns--;
}

static bool loses_a_queue(const struct assignment *before, const struct assignment *after)
{
    if (!before || !after)
        return false;
    VECTOR_EACH(inlet, &before->inlets)
        inlet->queue->is_kept = false;
    VECTOR_EACH(inlet, &after->inlets)
        inlet->queue->is_kept = true;
    VECTOR_EACH(inlet, &before->inlets)
        if (!inlet->queue->is_kept)
            return true;
    return false;
}

/*
 * libev leaves a descriptor in its epoll set until that next has an event, and the control loop may be
 * closing it just then. This has it make a new set at once.
 */
static void forget_descriptors(struct ev_loop *loop)
{
    ev_loop_fork(loop);
    ev_run(loop, EVRUN_NOWAIT);
}

static void take_up(struct worker *worker, struct assignment *assignment)
{
    if (worker->assignment)
        VECTOR_EACH(inlet, &worker->assignment->inlets)
            leave(worker, inlet);
    VECTOR_EACH(inlet, &worker->heavy)
        set_polled((*inlet)->queue, false);
    VECTOR_FREE(&worker->heavy);
    if (loses_a_queue(worker->assignment, assignment))
        forget_descriptors(worker->loop);
    assignment_free(worker->assignment);
    worker->assignment = assignment;
    ev_timer_stop(worker->loop, &worker->resume_due);
    if (!assignment)
        return;
    assignment_find_stalls(assignment);
    resume_soon(worker);
    VECTOR_EACH(inlet, &assignment->inlets) {
        ev_io_init(&inlet->watcher, on_readable, inlet->queue->fd, EV_READ);
        ev_io_start(worker->loop, &inlet->watcher);
    }
}

static void on_wake(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)events;
    eventfd_read(watcher->fd, &(eventfd_t){0});
    struct worker *worker = ev_userdata(loop);
    /* In this order, all mail that came before a request is sent before the request is carried out. */
    enum request request = __atomic_exchange_n(&worker->request, REQUEST_NONE, __ATOMIC_ACQUIRE);
    send_mail(worker);
    if (__atomic_exchange_n(&worker->timer_wanted, false, __ATOMIC_ACQUIRE))
        run_timer_now(worker);
    if (request == REQUEST_ASSIGN || request == REQUEST_STOP)
        take_up(worker, request == REQUEST_ASSIGN ? worker->next_assignment : NULL);
    if (request == REQUEST_STOP)
        ev_break(loop, EVBREAK_ALL);
    if (request != REQUEST_NONE)
        sem_post(&worker->request_done);
}

static void *run(void *argument)
{
    struct worker *worker = argument;
    prctl(PR_SET_TIMERSLACK, 1000L); /* the default of 50 µs would double a nap */
    grace_join();
    ev_run(worker->loop, 0);
    grace_part();
    return NULL;
}

static void free_worker(struct worker *worker)
{
    if (worker->loop)
        ev_loop_destroy(worker->loop);
    if (worker->wake.fd >= 0)
        close(worker->wake.fd);
    uring_free(worker->intake.uring);
    intake_free(&worker->intake);
    outbox_free(worker->outbox);
    forwarder_free(worker->forwarder);
    reports_free(&worker->reports);
    mailbox_free(&worker->mail);
    sem_destroy(&worker->request_done);
    free(worker);
}

/* Returns an errno, or zero. */
static int start_thread(struct worker *worker)
{
    worker->loop = ev_loop_new(EVBACKEND_EPOLL | EVFLAG_NOENV | EVFLAG_NOSIGMASK);
    if (!worker->loop)
        return errno;
    ev_set_userdata(worker->loop, worker);
    int fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (fd < 0)
        return errno;
    ev_io_init(&worker->wake, on_wake, fd, EV_READ);
    ev_io_start(worker->loop, &worker->wake);
    ev_idle_init(&worker->visit, on_visit);
    ev_set_priority(&worker->visit, EV_MAXPRI); /* so that it runs in every round, idle or not */
    ev_timer_init(&worker->resume_due, on_resume_due, 0, RESUME_SECONDS);
    ev_init(&worker->timer_due, on_timer_due);
    ev_set_priority(&worker->timer_due, EV_MINPRI); /* packets that have come are read first */
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    int error = pthread_create(&worker->thread, NULL, run, worker);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return error;
}

struct worker *worker_start(size_t number, struct wakeup *wakeup, bool use_uring, struct problem *problem)
{
    struct worker *worker = NEW(struct worker);
    struct uring *uring = use_uring ? uring_new() : NULL;
    worker->wakeup = wakeup;
    worker->wake.fd = -1;
    sem_init(&worker->request_done, 0, 0);
    mailbox_init(&worker->mail, MAIL_SIZE);
    reports_init(&worker->reports);
    worker->forwarder = forwarder_new(THREAD_WORKER + (unsigned)number, reports_observer(&worker->reports));
    worker->outbox = outbox_new(worker->forwarder, uring);
    intake_init(&worker->intake, worker->forwarder, uring);
    int error = start_thread(worker);
    if (error) {
        free_worker(worker);
        problem_set(problem, "cannot start a worker: %s", strerror(error));
        return NULL;
    }
    char name[16];
    snprintf(name, sizeof(name), "srv6d-worker%u", (uint8_t)number);
    pthread_setname_np(worker->thread, name);
    return worker;
}

static void request(struct worker *worker, enum request what)
{
    SHARED_SET(worker->request, what);
    eventfd_write(worker->wake.fd, 1);
    while (sem_wait(&worker->request_done) < 0)
        continue;
}

void worker_stop(struct worker *worker)
{
    request(worker, REQUEST_STOP);
    pthread_join(worker->thread, NULL);
    free_worker(worker);
}

void worker_assign(struct worker *worker, struct assignment *assignment)
{
    worker->next_assignment = assignment;
    request(worker, REQUEST_ASSIGN);
}

void worker_sync(struct worker *worker)
{
    request(worker, REQUEST_SYNC);
}

void worker_post(struct worker *worker, struct packet_list *packets)
{
    if (!packets->first)
        return;
    PACKET_LIST_DRAIN(packet, packets) {
        struct letter *letter;
        while (!(letter = mailbox_reserve(&worker->mail, sizeof(*letter) + packet->length, 0)))
            worker_sync(worker);
        *letter =
            (struct letter){packet->meta.out_port,
                            packet->checksum_start ? (uint32_t)(packet->checksum_start - packet->data) : 0,
                            packet->checksum_offset,
                            packet->segment_size,
                            packet->meta.flags & PROBE,
                            packet->meta.probe_identifier,
                            packet->meta.probe_sequence};
        memcpy(letter + 1, packet->data, packet->length);
        mailbox_commit(&worker->mail);
    }
    eventfd_write(worker->wake.fd, 1);
}

void worker_run_timer(struct worker *worker, const struct worker_timer *timer)
{
    SHARED_SET(worker->timer, timer);
    SHARED_SET(worker->timer_wanted, true);
    eventfd_write(worker->wake.fd, 1);
}

struct reports *worker_reports(struct worker *worker)
{
    return &worker->reports;
}
