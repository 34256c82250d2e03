/* Reading a file from start to end, or one section from a command's words. */
#pragma once

#include "srv6d/config/syntax/files.h"
#include "srv6d/config/syntax/reader.h"

/* Without `files`, it is a text that has just a name, and may include nothing. */
void passes_read_file(struct reader *reader, FILE *file, const char *name, const struct config_files *files,
                      struct file_facts facts);
/* Fills, finishes and checks an object that is in no list of the config, from KEY=VALUE words. */
void passes_read_words(struct reader *reader, const struct section_kind *kind, void *object,
                       struct words words);
