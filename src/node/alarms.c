/*
 * Gathers the features' alarms. Some of them have no event and no time of their own, such as a locator that
 * two routers announce. For those the node takes one look a moment after any change, compares it with its
 * last, and records what has begun and ended. With no change there is no timer.
 */
#include "srv6d/node/alarms.h"

#include <stdarg.h>

#include "srv6d/node/events.h"

/* What comes and goes within this, as a network converges, is not worth a line. */
#define LOOK_DELAY SECOND
/* Some begin or end with no event, as when an EVI fills up. A router that is awake anyway then finds out. */
#define LOOK_AGAIN (60 * SECOND)

enum {
    /* The looks get at most this share of the control loop, however large the network is. */
    TIME_SHARE = 200
};

struct raised {
    const char *kind;
    char *subject, *text;
    nanos since;
};

struct alarm_list {
    VECTOR(struct raised) raised;
};

struct alarm_watch {
    struct alarm_list seen; /* at the last look, of those with SINCE_FIRST_SEEN */
    struct timer timer;
    nanos suspected_at; /* when the timer was set */
    nanos looked_at, pause, change_heeded;
};

void alarm_raise(struct alarm_list *list, const char *kind, const char *subject, nanos since,
                 const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);
    VECTOR_PUSH(&list->raised,
                (struct raised){kind, memory_copy_text(subject), memory_copy_text(text), since});
}

static void release(struct raised *alarm)
{
    free(alarm->subject);
    free(alarm->text);
}

static void free_list(struct alarm_list *list)
{
    VECTOR_EACH(alarm, &list->raised)
        release(alarm);
    VECTOR_FREE(&list->raised);
}

static int compare_names(const void *left, const void *right)
{
    const struct raised *a = left, *b = right;
    int order = strcmp(a->kind, b->kind);
    return order ? order : strverscmp(a->subject, b->subject);
}

static int compare_whole(const void *left, const void *right)
{
    const struct raised *a = left, *b = right;
    int order = compare_names(a, b);
    return order ? order : strcmp(a->text, b->text);
}

static const struct raised *find(const struct alarm_list *list, const struct raised *alarm)
{
    return list->raised.count
               ? bsearch(alarm, list->raised.items, list->raised.count, sizeof(*alarm), compare_names)
               : NULL;
}

/* Sorted. One fault may be seen in several ways, as by IS-IS and by BGP, and is then one alarm. */
static struct alarm_list gather(const struct node *node, bool only_first_seen)
{
    struct alarm_list all = {0}, kept = {0};
    NODE_TELL(node, alarms, &all);
    if (all.raised.count)
        qsort(all.raised.items, all.raised.count, sizeof(struct raised), compare_whole);
    VECTOR_EACH(alarm, &all.raised) {
        if ((only_first_seen && alarm->since != SINCE_FIRST_SEEN) ||
            (kept.raised.count && !compare_names(alarm, &kept.raised.items[kept.raised.count - 1])))
            release(alarm);
        else
            VECTOR_PUSH(&kept.raised, *alarm);
    }
    VECTOR_FREE(&all.raised);
    return kept;
}

void node_review_alarms(const struct node *node)
{
    struct alarm_watch *watch = node->alarm_watch;
    if (timer_is_set(&watch->timer))
        return;
    watch->suspected_at = node_now(node);
    timer_set(&watch->timer, watch->suspected_at + LOOK_DELAY + watch->pause);
}

/* One that no look has seen yet gets the time that the next will give it. */
static nanos first_seen(const struct node *node, const struct raised *alarm)
{
    const struct raised *known = find(&node->alarm_watch->seen, alarm);
    if (known)
        return known->since;
    node_review_alarms(node);
    return node->alarm_watch->suspected_at;
}

void node_alarms(const struct node *node, alarm_visitor *visit, void *context)
{
    struct alarm_list list = gather(node, false);
    VECTOR_EACH(each, &list.raised) {
        nanos since = each->since == SINCE_FIRST_SEEN ? first_seen(node, each) : each->since;
        visit(context, &(struct alarm){each->kind, each->subject, since, each->text});
    }
    free_list(&list);
}

static void record(struct node *node, const struct raised *alarm, bool begins)
{
    json_t *event = event_new(node, "alarm");
    field_text(event, "kind", alarm->kind);
    field_text(event, "subject", alarm->subject);
    field_text(event, "state", begins ? "raised" : "cleared");
    field_text(event, "reason", alarm->text);
    event_record(
        node, event,
        (struct event_summary){.subject = alarm->subject, .trouble = begins ? TROUBLE_BEGINS : TROUBLE_ENDS},
        "%s: %s", begins ? "alarm" : "alarm cleared", alarm->text);
}

static void look(void *context)
{
    struct node *node = context;
    struct alarm_watch *watch = node->alarm_watch;
    watch->looked_at = node_now(node);
    struct alarm_list present = gather(node, true);
    watch->pause = (node_now(node) - watch->looked_at) * TIME_SHARE;
    VECTOR_EACH(alarm, &watch->seen.raised)
        if (!find(&present, alarm))
            record(node, alarm, false);
    VECTOR_EACH(alarm, &present.raised) {
        const struct raised *known = find(&watch->seen, alarm);
        alarm->since = known ? known->since : watch->suspected_at;
        if (!known)
            record(node, alarm, true);
    }
    free_list(&watch->seen);
    watch->seen = present;
    watch->change_heeded = node->last_change;
}

void alarm_watch_run(struct node *node)
{
    struct alarm_watch *watch = node->alarm_watch;
    if (watch->change_heeded != node->last_change)
        node_review_alarms(node);
    if (!timer_is_set(&watch->timer) && node_now(node) >= watch->looked_at + LOOK_AGAIN + watch->pause) {
        watch->suspected_at = node_now(node);
        look(node);
    }
}

struct alarm_watch *alarm_watch_new(struct node *node)
{
    struct alarm_watch *watch = NEW(struct alarm_watch);
    watch->timer = timer_new(&node->timers, look, node);
    return watch;
}

void alarm_watch_stop(struct alarm_watch *watch)
{
    timer_stop(&watch->timer);
    watch->pause = NEVER / 2;
}

void alarm_watch_free(struct alarm_watch *watch)
{
    timer_stop(&watch->timer);
    free_list(&watch->seen);
    free(watch);
}
