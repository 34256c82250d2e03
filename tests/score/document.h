/* A config as sections and lines, to be edited and written out. It reads only what the plan writes. */
#pragma once

#include "srv6d/lib/vector.h"

enum {
    WORD_SIZE = 48,
    VALUE_SIZE = 128
};

struct key_line {
    char key[WORD_SIZE], value[VALUE_SIZE];
};

struct stanza {
    char kind[WORD_SIZE], title[WORD_SIZE]; /* the second may be empty */
    VECTOR(struct key_line) settings;
};

struct document {
    VECTOR(struct stanza *) stanzas;
};

struct document document_read(const char *text);
/* For free(). */
char *document_text(const struct document *document);
void document_free(struct document *document);

/* NULL if there is none. */
struct stanza *document_find(const struct document *document, const char *kind, const char *title);
/* Finds or adds the section of a header, such as "port eth1". */
__attribute__((format(printf, 2, 3))) struct stanza *document_open(struct document *document,
                                                                   const char *format, ...);
void document_remove(struct document *document, const struct stanza *stanza);

/* The key's first line, or NULL. */
struct key_line *stanza_find(const struct stanza *stanza, const char *key);
__attribute__((format(printf, 3, 4))) void stanza_add(struct stanza *stanza, const char *key,
                                                      const char *format, ...);
