/* The queue that carries one forwarder's reports to the control loop. */
#include "srv6d/os/daemon/reports.h"

enum {
    REPORTS_SIZE = 2 << 20,
    /* A busy capture must not crowd out replies and events. */
    KEPT_FROM_CAPTURES = 256 << 10,
    PUNTS_SIZE = 2 << 20,
    DELIVERIES_MAX = 256,
};

void reports_init(struct reports *reports)
{
    *reports = (struct reports){0};
    mailbox_init(&reports->box, REPORTS_SIZE);
    mailbox_init(&reports->punts, PUNTS_SIZE);
    mailbox_init(&reports->core_punts, PUNTS_SIZE);
}

void reports_free(struct reports *reports)
{
    mailbox_free(&reports->box);
    mailbox_free(&reports->punts);
    mailbox_free(&reports->core_punts);
}

static bool put(struct mailbox *box, const struct report *report, struct bytes packet, size_t spare)
{
    struct report *copy = mailbox_reserve(box, sizeof(*report) + packet.length, spare);
    if (!copy)
        return false;
    *copy = *report;
    if (packet.length)
        memcpy(copy + 1, packet.data, packet.length);
    mailbox_commit(box);
    return true;
}

static void post(void *context, const struct report *report, struct bytes packet)
{
    struct reports *reports = context;
    *(report->kind == REPORT_SAMPLE ? &reports->has_samples : &reports->fresh) = true;
    if (!put(&reports->box, report, packet,
             packet.length || report->kind == REPORT_SAMPLE ? KEPT_FROM_CAPTURES : 0))
        __atomic_add_fetch(&reports->lost, 1, __ATOMIC_RELAXED);
}

static bool punt(void *context, const struct report *report, struct bytes packet, bool favored)
{
    struct reports *reports = context;
    reports->fresh = true;
    return put(report->punt.of_core ? &reports->core_punts : &reports->punts, report, packet,
               favored ? 0 : PUNTS_SIZE / 2);
}

struct observer reports_observer(struct reports *reports)
{
    return (struct observer){.report = post, .punt = punt, .context = reports};
}

uint64_t reports_take_lost(struct reports *reports)
{
    return __atomic_exchange_n(&reports->lost, 0, __ATOMIC_RELAXED);
}

static bool deliver(struct mailbox *box, struct observer to)
{
    for (size_t i = 0; i < DELIVERIES_MAX; i++) {
        size_t length;
        const struct report *report = mailbox_peek(box, &length);
        if (!report)
            return false;
        to.report(to.context, report,
                  (struct bytes){(const uint8_t *)(report + 1), length - sizeof(*report)});
        mailbox_pop(box);
    }
    return true;
}

bool reports_deliver(struct reports *reports, struct observer to)
{
    bool more = deliver(&reports->box, to);
    more |= deliver(&reports->core_punts, to);
    return deliver(&reports->punts, to) || more;
}
