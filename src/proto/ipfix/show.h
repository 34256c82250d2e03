/* `show flows` */
#pragma once

#include "flow.h"
#include "srv6d/node/request.h"

void flows_show(const struct request *request, const struct flow_table *table);
