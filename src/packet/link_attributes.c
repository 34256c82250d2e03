#include "srv6d/packet/link_attributes.h"

const char *const metric_type_names[METRIC_TYPE_COUNT] = {
    [METRIC_IGP] = "igp", [METRIC_DELAY] = "delay", [METRIC_TE] = "te"};
