/* One section while it is read: its object, and what checks ask about its keys. */
#pragma once

#include "srv6d/config/syntax/reader.h"

/* The section of this header, new or not. `title` is NULL for a kind that has none. */
struct section *section_open(struct reader *reader, const struct section_kind *kind, const char *title,
                             line_id line);

bool section_has(const struct section *section, const char *key);
bool section_failed(const struct section *section, const char *key);
/* The key's first line, else the header's. */
line_id section_line(const struct section *section, const char *key);
/* An error at that line, which starts with the section's header. `key` may be NULL. */
__attribute__((format(printf, 4, 5))) void section_error(struct reader *reader, const struct section *section,
                                                         const char *key, const char *format, ...);
/* The same for what loads, but can hardly be meant. Say the likely fix. */
__attribute__((format(printf, 4, 5))) void section_warning(struct reader *reader,
                                                           const struct section *section, const char *key,
                                                           const char *format, ...);

/* The key's member of `given` and `failed`. */
static inline uint64_t section_key_bit(const struct section *section, const struct key *key)
{
    return (uint64_t)1 << (key - section->kind->keys);
}
