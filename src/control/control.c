#include <errno.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <unistd.h>

#include "srv6d/control/connection.h"
#include "srv6d/control/events.h"
#include "srv6d/control/port_state.h"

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
    if (descriptor >= 0 && control->clients.count < CLIENTS_MAX) {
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

struct control *control_open(const char *path, const char *group, const struct control_host *host,
                             struct problem *problem)
{
    struct control *control = NEW(struct control);
    if (!listener_open(&control->listener, path, problem) || !control_set_group(control, group, problem)) {
        listener_close(&control->listener);
        free(control);
        return NULL;
    }
    control->host = *host;
    control->started = time_now();
    if (getrandom(&control->next_identifier, sizeof(control->next_identifier), GRND_NONBLOCK) < 0)
        control->next_identifier = (uint16_t)control->started;
    ev_io_init(&control->accepting, on_connection, control->listener.descriptor, EV_READ);
    ev_init(&control->accept_pause, on_pause_over);
    control->accepting.data = control->accept_pause.data = control;
    return control;
}

bool control_listen(struct control *control, struct problem *problem)
{
    if (listen(control->listener.descriptor, CLIENTS_MAX) < 0)
        return problem_set(problem, "cannot listen on %s: %s", control->listener.path, strerror(errno));
    ev_io_start(control->host.loop, &control->accepting);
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
    /* The router may be gone by now, so nobody's leaving is published to it. */
    VECTOR_EACH(client, &control->clients)
        (*client)->interest = (struct interest){0};
    while (control->clients.count)
        connection_end(control->clients.items[0]);
    VECTOR_FREE(&control->clients);
    ev_io_stop(control->host.loop, &control->accepting);
    ev_timer_stop(control->host.loop, &control->accept_pause);
    ev_timer_stop(control->host.loop, &control->trial.timer);
    description_free(control->trial.way_back);
    listener_close(&control->listener);
    free(control);
}

void control_report(struct control *control, const struct report *report, struct bytes packet)
{
    VECTOR_EACH(each, &control->clients) {
        struct client *client = *each;
        if (client->job && !client->answered && client->job_type->report)
            client->job_type->report(client, client->job, report, packet);
    }
}

void control_reports_lost(struct control *control, uint64_t count)
{
    VECTOR_EACH(client, &control->clients) {
        const struct interest *interest = &(*client)->interest;
        if (!(*client)->answered && (interest->port_id || interest->drops || interest->events))
            client_lose(*client, count);
    }
}

void control_port_changed(struct control *control, const struct port *port)
{
    json_t *event = event_new("port", time_now());
    field_text(event, "port", port->desc->name);
    field_text(event, "state", port_state_name(control, port));
    field_number(event, "mtu", port->mtu);
    event_announce(control, event);
}

void control_reloaded(struct control *control, const char *errors)
{
    json_t *event = event_new("config", time_now());
    field_text(event, "action", errors ? "reload-failed" : "reloaded");
    field_text(event, "errors", errors);
    if (!errors)
        describe_reload(event, control_router(control));
    event_announce(control, event);
    if (errors) {
        control->failed_reloads++;
        return;
    }
    control->reloads++;
    VECTOR_EACH(each, &control->clients) {
        struct client *client = *each;
        if (client->job && !client->answered && client->job_type->reloaded)
            client->job_type->reloaded(client, client->job);
    }
    interests_publish(control);
}
