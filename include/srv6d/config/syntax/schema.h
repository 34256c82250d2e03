/* How sections and keys are declared. Such tables drive reading, printing, freeing and the hints in errors.
 */
#pragma once

#include <stddef.h>

#include "srv6d/config/syntax/errors.h"
#include "srv6d/config/syntax/word_cursor.h"
#include "srv6d/packet/address_text.h"

/* What a file is read into. Here it is only bytes, at the offsets that the tables give. */
struct config;
struct key;
struct reader;
struct section;

/* Where a value that is being read goes. */
struct field {
    struct reader *reader;
    const struct key *key;
    line_id line;
    void *object; /* the section's config */
    void *place;  /* the key's member of it */
};

struct value_type {
    /* Reads one value, or one item of a list. */
    bool (*read)(const struct field *field, struct word_cursor *cursor);
    /* Whole lines, and none if the value is not set. */
    void (*print)(FILE *out, const struct key *key, const void *place);
    /* NULL if the value holds no memory. */
    void (*free)(void *place);
    /* Instead of all those, for a key with too many lines to hold as text: takes each in the first pass. */
    void (*scan)(struct reader *reader, struct section *section, char *value);
};

enum key_flag {
    KEY_REQUIRED = 1 << 0,
    KEY_LIST = 1 << 1,     /* may be repeated, and holds several items */
    KEY_WORDS = 1 << 2,    /* an item has several words, so an error in one hides where the next starts */
    KEY_TEXT = 1 << 3,     /* the value is one word, spaces and all */
    KEY_DECIDES = 1 << 4,  /* the section's traits depend on it */
    KEY_HARMLESS = 1 << 5, /* where it does not fit it is accepted, has no effect and is not printed */
    KEY_INCLUDE = 1 << 6,  /* names more files to read, and has no type */
    KEY_NO_HOST = 1 << 7,  /* a prefix that makes no sense as a single address */
    KEY_QUIET = 1 << 8,    /* printed only where it differs from its preset */
    KEY_SECRET = 1 << 9,   /* a password or key, which no snapshot holds */
};

struct key {
    const char *name;
    const struct value_type *type;
    size_t offset, size; /* both zero where the type works on the whole object */
    const char *preset;  /* the default, as it would be written */
    unsigned flags;
    unsigned unfit_for, needed_by; /* sets of traits */
    uint32_t min, max;
    enum family family;
    const char *refers_to; /* a kind's name, so that two kinds can refer to each other */
    struct choices choices;
    const struct foreign_word *foreign_choices;
};

#define MEMBER(type, member) .offset = offsetof(type, member), .size = sizeof(((type *)0)->member)
#define ONE_OF(array) .choices = {(array), COUNT_OF(array)}
#define KEYS(array) .keys = (array), .key_count = COUNT_OF(array)
#define BIT(number) (1U << (number))

struct section_kind {
    const char *name;
    /* At most 64. They are read in this order, so a key may depend on those before it. */
    const struct key *keys;
    size_t key_count;
    const struct foreign_word *foreign_keys;

    size_t home;         /* the offset in a config of the one object, or of the list of them */
    size_t object_size;  /* zero where there is always one, with no name, inside the config */
    size_t index_offset; /* zero if the object has no `index` */
    size_t count_max;    /* zero if only the limit on all sections holds */
    /* There is at most one, with no name: `home` is a pointer to it, or NULL. */
    bool optional;
    /* The header may come once in every file, rather than once in all. */
    bool in_each_file;
    /* An object starts with `char *name`, or here with `uint32_t number`. */
    bool numbered;
    /* For any other title, which nothing can then refer to. The noun is as in "an address". */
    const char *title_noun;
    bool (*read_title)(struct word_cursor *cursor, void *object);
    struct address_text (*title)(const void *object);

    /* What decides which keys fit, as a bit set. Trait i is called trait_names[i] in errors. */
    unsigned (*traits)(const void *object);
    const char *const *trait_names;

    /* Kinds are filled by rising stage, for one whose keys or `finish` need another's values. */
    unsigned stage;
    /* After the section's keys: derived defaults and back-references. */
    void (*finish)(struct reader *reader, struct section *section);
    /* After every section is finished. */
    void (*check)(struct reader *reader, struct section *section);
    /* After the checks, and only for a file without errors. */
    void (*warn)(struct reader *reader, struct section *section);
    /* Is the object one that the router made, which is not printed? */
    bool (*is_derived)(const void *object);
    /* What the object holds besides its name and its keys' values. */
    void (*free)(void *object);
};

enum {
    SCHEMA_KINDS_MAX = 32
};

struct schema {
    const struct section_kind *const *kinds; /* in the order of the normal form */
    size_t count;
    const struct foreign_word *foreign_kinds;
    const struct foreign_word *foreign_lines; /* by their first words */
    const char *live_key; /* its lines can change in a running router, so they have a digest of their own */
};

/* The place in `kinds` of a name that is there. */
size_t schema_find(const struct schema *schema, const char *name);

/* Any of a config's lists of sections. */
typedef VECTOR(void *) object_list;

bool kind_has_titles(const struct section_kind *kind);
/* Of a kind that has titles. */
object_list *kind_objects(const struct section_kind *kind, const struct config *config);
/* What follows the kind in the section's header. It may live in `buffer`. */
const char *kind_title(const struct section_kind *kind, const void *object, struct address_text *buffer);
/* NULL if there is none. */
const struct key *kind_key(const struct section_kind *kind, const char *name);

/* The normal form of one section, and of all of a kind. An empty line sets each off. */
void kind_print_object(FILE *out, const struct section_kind *kind, const void *object);
void kind_print_all(FILE *out, const struct section_kind *kind, const struct config *config);

void kind_free_object(const struct section_kind *kind, void *object);
void kind_free_all(const struct section_kind *kind, struct config *config);
