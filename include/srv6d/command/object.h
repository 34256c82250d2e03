/* Validation objects in the words of `srv6ctl validate`. */
#pragma once

#include "srv6d/command/command.h"

bool object_from_arguments(enum object_id id, const struct arguments *arguments,
                           struct validation_object *object, struct problem *problem);

struct object_text {
    char text[256];
};

/* It reads back as the same object. */
struct object_text object_text(const struct validation_object *object);

/* "passed", "malformed", "not-understood", "mismatch" or "unknown-code". */
const char *validation_code_name(unsigned code);
