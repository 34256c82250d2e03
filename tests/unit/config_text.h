/* Reads a config from a text alone, for the unit tests and the fuzzers. */
#pragma once

#include "srv6d/config/config.h"

static inline struct config *config_read_text(const char *name, const char *text, size_t length, FILE *errors)
{
    return config_read(&(struct config_source){.name = name, .text = text, .length = length}, errors);
}
