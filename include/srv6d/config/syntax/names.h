/* Sections by name, in constant time. */
#pragma once

#include "srv6d/config/syntax/schema.h"

struct name_index *names_new(const struct schema *schema, const struct config *config);
void names_free(struct name_index *index);
const struct schema *names_schema(const struct name_index *index);

/* A kind is given by its name, as in "vrf". */
void names_add(struct name_index *index, const char *kind, void *object);
void *names_find(const struct name_index *index, const char *kind, const char *title);

/* The name in a section's header. */
const char *word_take_name(struct word_cursor *cursor);
/* The object of the section that the next word names. */
void *word_take_section(struct word_cursor *cursor, const char *kind_name);
