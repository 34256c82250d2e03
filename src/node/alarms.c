/* Gathers the features' alarms. */
#include "srv6d/node/alarms.h"

#include <stdarg.h>

struct raised {
    const char *kind;
    char *subject, *text;
    nanos since;
};

struct alarm_list {
    VECTOR(struct raised) raised;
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

static int compare(const void *left, const void *right)
{
    const struct raised *a = left, *b = right;
    int order = strcmp(a->kind, b->kind);
    return order ? order : strcmp(a->subject, b->subject);
}

void node_alarms(struct node *node, alarm_visitor *visit, void *context)
{
    struct alarm_list list = {0};
    NODE_TELL(node, alarms, &list);
    if (list.raised.count)
        qsort(list.raised.items, list.raised.count, sizeof(struct raised), compare);
    VECTOR_EACH(each, &list.raised) {
        nanos since = time_earlier(each->since, node_now(node));
        visit(context, &(struct alarm){each->kind, each->subject, since, each->text});
        free(each->subject);
        free(each->text);
    }
    VECTOR_FREE(&list.raised);
}
