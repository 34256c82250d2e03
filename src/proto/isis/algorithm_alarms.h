/* The alarms of flexible algorithms: definitions that disagree, and an algorithm that this router has left.
 */
#pragma once

#include "srv6d/node/node.h"
#include "srv6d/proto/isis/instance.h"

void isis_raise_algorithm_alarms(const struct isis *isis, struct alarm_list *list);
