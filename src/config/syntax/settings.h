/* A section's `key = value` lines, from their text to its object. */
#pragma once

#include "srv6d/config/syntax/reader.h"

/* Finds the key, and refuses one that is unknown, repeated or empty. */
const struct key *settings_accept_key(struct reader *reader, struct section *section, const char *name,
                                      const char *value, line_id line);
void settings_hold(struct section *section, const struct key *key, const char *value, line_id line);
/* Reads the held values and the defaults into the object. */
void settings_fill(struct reader *reader, struct section *section);
