/*
 * A config is read in two passes, because a section may be used before it appears. The scan makes an object
 * for each section and holds its values as text. Then each section is filled, and then each is checked.
 */
#pragma once

#include "srv6d/config/claims.h"
#include "srv6d/config/limits.h"
#include "srv6d/config/schema.h"

struct setting {
    const struct key *key;
    line_id line;
    char *value;
};

struct held_route {
    struct route_ending *ending;
    struct ip_prefix prefix;
    line_id line;
};

struct section {
    const struct section_kind *kind;
    void *object;
    line_id line; /* zero for one that is there without being written */
    VECTOR(struct setting) settings;
    VECTOR(struct held_route) routes;
    uint32_t given, failed; /* sets of keys */
    bool bad_title;
    /* An error hides what kind of port or SID this is, or which addresses this VRF has. */
    bool unsure;
};

struct reader {
    struct description *description;
    struct errors errors;
    struct hash_table claims, route_endings;
    VECTOR(struct section *) sections[KIND_COUNT];
    word_list words;
    line_id last_line;
    size_t octets, held_octets, file_count, section_count, value_count, route_count;
    bool stopped;      /* part of the text was not read, so checks of the whole would mislead */
    bool ports_unsure; /* an error hides which VRF a port is in */
};

void reader_init(struct reader *reader, struct description *description);
/* All but the description. */
void reader_free(struct reader *reader);
/* Counts toward a limit. Past it, reports "more than MAX WHAT", stops the reader and returns false. */
bool reader_count(struct reader *reader, line_id line, size_t *count, size_t max, const char *what);
/* The same for octets that are held until the second pass. */
bool reader_hold(struct reader *reader, size_t octets);

/* The first pass. Only a file that has a path, rather than just a name, may include others. */
void reader_scan(struct reader *reader, FILE *file, const char *name, bool has_path);

/* The section of this header, new or not. `title` is NULL for a kind that has no names. */
struct section *section_open(struct reader *reader, enum kind_id id, const char *title, line_id line);
/* Finds the key, and refuses one that is unknown, repeated or empty. */
const struct key *section_accept_key(struct reader *reader, struct section *section, const char *name,
                                     const char *value, line_id line);
void section_hold(struct section *section, const struct key *key, const char *value, line_id line);
/* Reads the held values and the defaults into the object. */
void section_fill(struct reader *reader, struct section *section);
void section_release(struct section *section);

bool section_has(const struct section *section, const char *key);
bool section_failed(const struct section *section, const char *key);
/* The key's first line, else the header's. */
line_id section_line(const struct section *section, const char *key);
/* An error at that line, which starts with the section's header. `key` may be NULL. */
__attribute__((format(printf, 4, 5))) void section_error(struct reader *reader, const struct section *section,
                                                         const char *key, const char *format, ...);

/* Gives a port its device, which it may share with earlier ports. */
void port_attach_device(struct reader *reader, struct section *section);
