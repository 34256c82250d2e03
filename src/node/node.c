/* What a node does for its features. */
#include "srv6d/node/node.h"

#include <stdarg.h>

#include "srv6d/dataplane/pipeline/pipeline.h"

void node_log(const struct node *node, enum log_level level, const char *format, ...)
{
    char text[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);
    node->host.log(node->host.context, level, text);
}

struct forwarder *node_begin_sending(struct node *node)
{
    forwarder_begin(node->forwarder, node->router, node_now(node));
    return node->forwarder;
}

void node_finish_sending(struct node *node)
{
    pipeline_run(node->forwarder);
    node->host.send(node->host.context, node->forwarder);
}

void *node_instance(const struct node *node, const struct feature *feature)
{
    for (size_t i = 0; i < node->feature_count; i++)
        if (node->features[i] == feature && feature->instance)
            return feature->instance(node->states[i]);
    return NULL;
}

void node_schedule_aging(struct node *node)
{
    timer_set_by(&node->aging_timer, node->last_aging + AGING_PAUSE);
}
