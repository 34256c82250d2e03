#include "srv6d/diagnose/audit.h"

enum {
    REPORTED_PER_TURN = 16384
};

static const nanos PROGRESS_INTERVAL = 200 * MILLISECOND;

static nanos keep_asking(struct client *client, struct audit *audit, nanos now)
{
    if (now >= audit->next_progress) {
        json_t *progress = json_object();
        field_number(progress, "done",
                     audit->checks - (audit->stage == AUDIT_ASKING ? audit->inquiry.open : 0));
        field_number(progress, "total", audit->checks);
        client_send(client, "progress", progress);
        audit->next_progress = now + PROGRESS_INTERVAL;
    }
    return time_earlier(inquiry_advance(&audit->inquiry, client, now), audit->next_progress);
}

/* Takes the next check with its alternatives, and gives the one that fared best. */
static const struct question *take_check(struct audit *audit)
{
    const struct question *questions = audit->inquiry.questions.items;
    const struct question *best = &questions[audit->reported++];
    while (audit->reported < audit->checks && question_claim(&questions[audit->reported])->alternative) {
        const struct question *other = &questions[audit->reported++];
        if (!question_passed(best) && (question_passed(other) || best->state != QUESTION_ANSWERED))
            best = other;
    }
    return best;
}

static void finish(struct client *client, const struct audit *audit, nanos now)
{
    json_t *result = json_object();
    field_number(result, "checked", audit->passed + audit->failed + audit->partial);
    field_number(result, "passed", audit->passed);
    field_number(result, "failed", audit->failed);
    field_number(result, "partial", audit->partial);
    field_milliseconds(result, "elapsed_ms", now - audit->started);
    client_finish(client, !audit->failed, result);
}

static void report(struct client *client, struct audit *audit, nanos now)
{
    for (unsigned i = 0; audit->reported < audit->checks; i++) {
        if (i == REPORTED_PER_TURN || client_is_behind(client))
            return;
        const struct question *question = take_check(audit);
        bool partial;
        if (question_passed(question)) {
            audit->passed++;
            continue;
        }
        client_send(client, "item", audit_finding(question, &partial));
        ++*(partial ? &audit->partial : &audit->failed);
    }
    finish(client, audit, now);
}

static nanos resume(struct client *client, void *job, nanos now)
{
    struct audit *audit = job;
    const struct router *router = control_router(client->control);
    if (audit->stage != AUDIT_GATHERING && audit->inquiry.open)
        return keep_asking(client, audit, now);
    switch (audit->stage) {
    case AUDIT_GATHERING:
        if (!audit_gather(audit, router))
            return 0;
        audit->checks = audit->inquiry.questions.count;
        break;
    case AUDIT_ASKING:
        audit_follow_up(audit, router);
        break;
    case AUDIT_FOLLOWING_UP:
        audit_conclude(audit);
        break;
    case AUDIT_REPORTING:
        report(client, audit, now);
        return 0;
    }
    audit->stage++;
    return 0;
}

static void on_report(struct client *client, void *job, const struct report *report,
                      struct bytes packet __attribute__((unused)))
{
    inquiry_take_report(&((struct audit *)job)->inquiry, client, report);
}

static void release(void *job)
{
    struct audit *audit = job;
    VECTOR_EACH(lead, &audit->leads)
        free(*lead);
    VECTOR_FREE(&audit->leads);
    audit_forget(audit);
    inquiry_free(&audit->inquiry);
}

void serve_audit(const struct request *request)
{
    static const struct job_type type = {.resume = resume, .report = on_report, .release = release};
    struct audit *audit = NEW(struct audit);
    struct problem problem;
    audit->started = time_now();
    audit->next_progress = audit->started + PROGRESS_INTERVAL;
    inquiry_init(&audit->inquiry, request->router->desc->validation.rate);
    client_start_job(request->client, &type, audit);
    if (!audit_choose_services(audit, request, &problem))
        client_fail(request->client, "%s", problem.text);
}
