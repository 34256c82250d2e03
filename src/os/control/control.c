/* The control socket, whose connections are a node's clients. */
#include <errno.h>

#include <sys/socket.h>
#include <unistd.h>

#include "connection.h"
#include "srv6d/node/client.h"

static const ev_tstamp ACCEPT_PAUSE_SECONDS = 0.1;

static void turn_away(int descriptor)
{
    char line[128];
    int length = snprintf(
        line, sizeof(line),
        "{\"status\":\"error\",\"error\":\"the daemon already has %d clients, its limit\"}\n", CLIENTS_MAX);
    send(descriptor, line, length, MSG_NOSIGNAL);
    close(descriptor);
}

static void on_connection(struct ev_loop *loop, ev_io *watcher, int events __attribute__((unused)))
{
    struct control *control = watcher->data;
    int descriptor = accept4(watcher->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (descriptor >= 0 && control->node->clients.count < CLIENTS_MAX) {
        connection_accept(control, descriptor);
    } else if (descriptor >= 0) {
        turn_away(descriptor);
    } else if (errno != EAGAIN && errno != EINTR && errno != ECONNABORTED) {
        /* Out of descriptors, the socket stays readable and the loop would spin. */
        ev_io_stop(loop, watcher);
        ev_timer_set(&control->accept_pause, ACCEPT_PAUSE_SECONDS, 0);
        ev_timer_start(loop, &control->accept_pause);
    }
}

static void on_pause_over(struct ev_loop *loop, ev_timer *timer, int events __attribute__((unused)))
{
    struct control *control = timer->data;
    ev_io_start(loop, &control->accepting);
}

struct control *control_open(const char *path, const char *group, struct ev_loop *loop, struct node *node,
                             struct problem *problem)
{
    struct control *control = NEW(struct control);
    if (!listener_open(&control->listener, path, problem) || !control_set_group(control, group, problem)) {
        listener_close(&control->listener);
        free(control);
        return NULL;
    }
    control->loop = loop;
    control->node = node;
    ev_io_init(&control->accepting, on_connection, control->listener.descriptor, EV_READ);
    ev_init(&control->accept_pause, on_pause_over);
    control->accepting.data = control->accept_pause.data = control;
    return control;
}

bool control_listen(struct control *control, struct problem *problem)
{
    if (listen(control->listener.descriptor, CLIENTS_MAX) < 0)
        return problem_set(problem, "cannot listen on %s: %s", control->listener.path, strerror(errno));
    ev_io_start(control->loop, &control->accepting);
    return true;
}

bool control_set_group(struct control *control, const char *group, struct problem *problem)
{
    return listener_set_group(&control->listener, group, problem);
}

void control_close(struct control *control)
{
    if (!control)
        return;
    while (control->node->clients.count)
        connection_end(control->node->clients.items[0]->owner);
    ev_io_stop(control->loop, &control->accepting);
    ev_timer_stop(control->loop, &control->accept_pause);

    listener_close(&control->listener);
    free(control);
}
