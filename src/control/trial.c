#include "srv6d/control/trial.h"

#include <math.h>

#include "srv6d/base/log.h"
#include "srv6d/control/events.h"
#include "srv6d/rib/snapshot.h"

void trial_describe(json_t *object, const struct control *control)
{
    if (control->trial.way_back) {
        ev_tstamp left = ev_timer_remaining(control->host.loop, (ev_timer *)&control->trial.timer);
        field_number(object, "confirm_seconds", left > 0 ? (uint64_t)ceil(left - 0.001) : 0);
    }
}

static void announce(struct control *control, const char *action)
{
    json_t *event = event_new("config", time_now());
    field_text(event, "action", action);
    trial_describe(event, control);
    event_announce(control, event);
}

static void on_time_up(struct ev_loop *loop __attribute__((unused)), ev_timer *timer,
                       int events __attribute__((unused)))
{
    struct control *control = timer->data;
    struct description *way_back = control->trial.way_back;
    control->trial.way_back = NULL;
    log_info("the reload was not confirmed in time");
    bool done = control->host.restore(control->host.context, way_back);
    announce(control, done ? "rolled-back" : "rollback-failed");
}

static void start_timer(struct control *control, unsigned seconds)
{
    ev_timer *timer = &control->trial.timer;
    ev_timer_stop(control->host.loop, timer);
    ev_timer_init(timer, on_time_up, seconds, 0);
    timer->data = control;
    ev_now_update(control->host.loop); /* a big file takes a while */
    ev_timer_start(control->host.loop, timer);
}

bool trial_reload(struct control *control, unsigned seconds, FILE *errors)
{
    struct description *way_back = control->trial.way_back;
    if (!way_back && !(way_back = snapshot_take(control_router(control), errors))) {
        fputs("what runs now would not load again, so there would be no way back\n", errors);
        return false;
    }
    if (!control->host.reload(control->host.context, errors)) {
        if (!control->trial.way_back)
            description_free(way_back);
        return false;
    }
    control->trial.way_back = way_back;
    start_timer(control, seconds);
    log_info("the reload will be undone in %u s unless 'confirm' follows", seconds);
    announce(control, "awaiting-confirm");
    return true;
}

void serve_confirm(const struct request *request)
{
    struct control *control = request->client->control;
    if (!control->trial.way_back) {
        client_fail(request->client, "no reload waits to be confirmed; if one did, its time has run out");
        return;
    }
    ev_timer_stop(control->host.loop, &control->trial.timer);
    description_free(control->trial.way_back);
    control->trial.way_back = NULL;
    log_info("the reload is confirmed");
    announce(control, "confirmed");
    client_finish(request->client, true, NULL);
}
