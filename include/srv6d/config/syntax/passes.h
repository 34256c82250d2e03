/* Reading a file from start to end, or one section from a command's words. */
#pragma once

#include "srv6d/config/syntax/reader.h"

/* Only a file that has a path, rather than just a name, may include others. */
void passes_read_file(struct reader *reader, FILE *file, const char *name, bool has_path);
/* Fills, finishes and checks an object that is in no list of the config, from KEY=VALUE words. */
void passes_read_words(struct reader *reader, const struct section_kind *kind, void *object,
                       struct words words);
