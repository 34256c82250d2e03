/* The function that serves each command that changes or does something, and the feature's other hooks. */
#pragma once

#include "srv6d/node/request.h"

handler serve_edit, serve_clear, serve_batch;
handler serve_reload;

handler serve_capture, serve_monitor;

/* The state of both is the node. The first keeps the packet path's events in the history. */
void management_report(void *context, const struct report *report, struct bytes packet);
void management_alarms(void *context, struct alarm_list *list);
