/* The keys `segments` and `path` of a [policy]. Each works on the whole policy_config. */
#pragma once

#include "srv6d/config/sections.h"

extern const struct value_type policy_segments_value, policy_path_value;
