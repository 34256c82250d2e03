/* The metrics of `[vrf] verify`. */
#pragma once

#include <stdio.h>

#include "srv6d/dataplane/fib/router.h"

void metrics_print_verify(FILE *out, const void *instance, const struct router *router);
