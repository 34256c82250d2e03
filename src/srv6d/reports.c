#include "srv6d/srv6d/reports.h"

enum {
    REPORTS_SIZE = 2 << 20,
    /* A busy capture must not crowd out replies and events. */
    KEPT_FROM_CAPTURES = 256 << 10,
    DELIVERIES_MAX = 256,
};

void reports_init(struct reports *reports)
{
    *reports = (struct reports){0};
    mailbox_init(&reports->box, REPORTS_SIZE);
}

void reports_free(struct reports *reports)
{
    mailbox_free(&reports->box);
}

static void post(void *context, const struct report *report, struct bytes packet)
{
    struct reports *reports = context;
    struct report *copy = mailbox_reserve(&reports->box, sizeof(*report) + packet.length,
                                          packet.length ? KEPT_FROM_CAPTURES : 0);
    reports->fresh = true;
    if (!copy) {
        __atomic_add_fetch(&reports->lost, 1, __ATOMIC_RELAXED);
        return;
    }
    *copy = *report;
    if (packet.length)
        memcpy(copy + 1, packet.data, packet.length);
    mailbox_commit(&reports->box);
}

struct observer reports_observer(struct reports *reports)
{
    return (struct observer){.report = post, .context = reports};
}

uint64_t reports_take_lost(struct reports *reports)
{
    return __atomic_exchange_n(&reports->lost, 0, __ATOMIC_RELAXED);
}

bool reports_deliver(struct reports *reports, struct observer to)
{
    for (size_t i = 0; i < DELIVERIES_MAX; i++) {
        size_t length;
        const struct report *report = mailbox_peek(&reports->box, &length);
        if (!report)
            return false;
        to.report(to.context, report,
                  (struct bytes){(const uint8_t *)(report + 1), length - sizeof(*report)});
        mailbox_pop(&reports->box);
    }
    return true;
}
