/*
 * The machinery of the config's INI syntax, which knows nothing of routing. Sections and keys are declared in
 * tables (schema.h), and value types turn words into members of a section's object. Errors are collected
 * rather than fatal, so that one run names many, each with its line.
 *
 * A config is read in two passes, because a section may be used before it appears. The scan makes an object
 * for each section and holds its values as text. Then each section is filled, and then each is checked.
 */
#pragma once

#include "srv6d/config/syntax/claims.h"
#include "srv6d/config/syntax/limits.h"
#include "srv6d/config/syntax/schema.h"

struct setting {
    const struct key *key;
    line_id line;
    char *value;
};

struct section {
    const struct section_kind *kind;
    void *object;
    line_id line; /* zero for one that is there without being written */
    VECTOR(struct setting) settings;
    uint64_t given, failed; /* sets of keys */
    bool bad_title;
    /* An error hides its traits, or something else that checks depend on. */
    bool unsure;
};

typedef VECTOR(struct section *) section_list;

struct reader {
    const struct schema *schema;
    struct config *config;
    struct name_index *names;
    struct errors errors;
    struct hash_table claims;
    section_list sections[SCHEMA_KINDS_MAX]; /* in the schema's order */
    word_list words;
    line_id last_line;
    uint64_t digest, live_digest; /* hashes of the tidied lines: of most, and of those with the live key */
    size_t octets, held_octets, file_count, section_count, value_count;
    bool ignores_secrets;
    bool stopped; /* part of the text was not read, so checks of the whole would mislead */
};

void reader_init(struct reader *reader, struct config *config, struct name_index *names);
/* All but the config. */
void reader_free(struct reader *reader);
/* The sections of a kind, in the order of their objects. */
const section_list *reader_sections(const struct reader *reader, const char *kind);
struct section *reader_add_section(struct reader *reader, const struct section_kind *kind, void *object,
                                   line_id line);
/* Counts toward a limit. Past it, reports "more than MAX WHAT", stops the reader and returns false. */
bool reader_count(struct reader *reader, line_id line, size_t *count, size_t max, const char *what);
/* The same for octets that are held until the second pass. */
bool reader_hold(struct reader *reader, size_t octets);
