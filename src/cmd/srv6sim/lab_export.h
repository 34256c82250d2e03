/* Lab files have one parser, and it is srv6lab's. */
#pragma once

#include <jansson.h>

/* What `srv6lab export` prints for a lab file or its folder. NULL after an error on stderr. */
json_t *lab_export(const char *path);
