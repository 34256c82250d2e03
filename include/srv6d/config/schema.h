/* The sections and keys of a config. These tables drive reading, printing and the hints in errors. */
#pragma once

#include <stddef.h>

#include "srv6d/config/errors.h"
#include "srv6d/config/phrase.h"
#include "srv6d/wire/address_text.h"

struct key;
struct reader;
struct section;

enum kind_id {
    KIND_NODE,
    KIND_ICMP,
    KIND_VALIDATION,
    KIND_PORT,
    KIND_LOCATOR,
    KIND_SID,
    KIND_POLICY,
    KIND_EVI,
    KIND_VPWS,
    KIND_SEGMENT,
    KIND_VRF,
    KIND_COUNT,
};

/* Where a value that is being read goes. */
struct field {
    struct reader *reader;
    const struct key *key;
    line_id line;
    void *object; /* the section's description */
    void *place;  /* the key's member of it */
};

struct value_type {
    /* Reads one value, or one item of a list. */
    bool (*read)(const struct field *field, struct phrase *phrase);
    /* Whole lines, and none if the value is not set. */
    void (*print)(FILE *out, const struct key *key, const void *place);
};

enum key_flag {
    KEY_REQUIRED = 1 << 0,
    KEY_LIST = 1 << 1,     /* may be repeated, and holds several items */
    KEY_WORDS = 1 << 2,    /* an item has several words, so an error in one hides where the next starts */
    KEY_TEXT = 1 << 3,     /* the value is one word, spaces and all */
    KEY_DECIDES = 1 << 4,  /* the section's traits depend on it */
    KEY_HARMLESS = 1 << 5, /* where it does not fit it is accepted, has no effect and is not printed */
    /* These two are acted on while the file is read, and have no type. */
    KEY_INCLUDE = 1 << 6,
    KEY_ROUTE = 1 << 7,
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
    enum kind_id refers_to;
    struct choices choices;
};

#define MEMBER(type, member) .offset = offsetof(type, member), .size = sizeof(((type *)0)->member)
#define ONE_OF(array) .choices = {(array), COUNT_OF(array)}
#define KEYS(array) .keys = (array), .key_count = COUNT_OF(array)
#define BIT(number) (1U << (number))

struct section_kind {
    const char *name;
    /* At most 32. They are read in this order, so a key may depend on those before it. */
    const struct key *keys;
    size_t key_count;

    size_t home;         /* the offset in a description of the one object, or of the list of them */
    size_t object_size;  /* zero where there is one, with no name */
    size_t index_offset; /* zero if the object has no `index` */
    size_t count_max;    /* zero if only the limit on all sections holds */
    /* For kinds whose object does not start with `char *name`. */
    bool (*read_title)(struct phrase *phrase, void *object);
    struct address_text (*title)(const void *object);

    /* What decides which keys fit, as a bit set. Trait i is called trait_names[i] in errors. */
    unsigned (*traits)(const void *object);
    const char *const *trait_names;

    /* After the section's keys: derived defaults and back-references. */
    void (*finish)(struct reader *reader, struct section *section);
    /* After every section is finished. */
    void (*check)(struct reader *reader, struct section *section);
};

extern const struct section_kind node_kind, icmp_kind, validation_kind, port_kind, locator_kind, sid_kind,
    policy_kind, evi_kind, vpws_kind, segment_kind, vrf_kind;
/* In the order of the normal form. */
extern const struct section_kind *const section_kinds[KIND_COUNT];

/* Any of a description's lists of sections. */
typedef VECTOR(void *) object_list;

object_list *kind_objects(const struct section_kind *kind, const struct description *description);
/* What follows the kind in the section's header. It may live in `buffer`. */
const char *kind_title(const struct section_kind *kind, const void *object, struct address_text *buffer);
/* NULL if there is none. */
const struct key *kind_key(const struct section_kind *kind, const char *name);
