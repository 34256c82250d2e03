/* Sections by name, in constant time. */
#include "srv6d/config/syntax/names.h"

#include "srv6d/lib/hash.h"
#include "srv6d/lib/limits.h"
#include "srv6d/lib/text.h"

enum {
    /* So that a file full of errors and sections is still refused at once. */
    NEAR_MISS_CANDIDATES_MAX = 4096
};

/* Open addressing, at most half full. */
struct name_index {
    const struct schema *schema;
    const struct config *config;
    size_t size, count;
    struct name_slot {
        const struct section_kind *kind;
        void *object;
    } * slots;
};

/* The slot that holds the name, or the empty one where it would go. */
static struct name_slot *find_slot(const struct name_index *index, const struct section_kind *kind,
                                   const char *title)
{
    struct address_text buffer;
    for (uint64_t i = hash_text(kind->home, title);; i++) {
        struct name_slot *slot = &index->slots[i & (index->size - 1)];
        if (!slot->kind || (slot->kind == kind && !strcmp(kind_title(kind, slot->object, &buffer), title)))
            return slot;
    }
}

static void insert(struct name_index *index, struct name_slot slot)
{
    struct address_text buffer;
    *find_slot(index, slot.kind, kind_title(slot.kind, slot.object, &buffer)) = slot;
}

static void grow(struct name_index *index)
{
    struct name_index old = *index;
    index->size = old.size ? 2 * old.size : 32;
    index->slots = memory_new(index->size * sizeof(struct name_slot));
    for (size_t i = 0; i < old.size; i++) {
        if (old.slots[i].kind)
            insert(index, old.slots[i]);
    }
    free(old.slots);
}

struct name_index *names_new(const struct schema *schema, const struct config *config)
{
    struct name_index *index = NEW(struct name_index);
    *index = (struct name_index){.schema = schema, .config = config};
    grow(index);
    return index;
}

void names_free(struct name_index *index)
{
    if (index)
        free(index->slots);
    free(index);
}

const struct schema *names_schema(const struct name_index *index)
{
    return index->schema;
}

static const struct section_kind *find_kind(const struct name_index *index, const char *name)
{
    return index->schema->kinds[schema_find(index->schema, name)];
}

void names_add(struct name_index *index, const char *kind, void *object)
{
    if (2 * ++index->count > index->size)
        grow(index);
    insert(index, (struct name_slot){find_kind(index, kind), object});
}

void *names_find(const struct name_index *index, const char *kind, const char *title)
{
    return find_slot(index, find_kind(index, kind), title)->object;
}

/* A name must stay one word wherever it is printed, with no need of quotes. */
const char *word_take_name(struct word_cursor *cursor)
{
    const char *name = word_take_text(cursor, NAME_LENGTH_MAX);
    if (!name)
        return NULL;
    bool odd_blank =
        strstr(name, "\u00a0") || strstr(name, "\u200b") || strstr(name, "\u202f") || strstr(name, "\ufeff");
    if (!odd_blank && !strpbrk(name, " ,\"'[]=") && !strchr("#;", *name))
        return name;
    word_refuse(cursor, "cannot be a name: a name has no space, comma, quote, bracket or '=', and does not "
                        "start with '#' or ';'");
    return NULL;
}

static void refuse_name(struct word_cursor *cursor, const struct section_kind *kind)
{
    const object_list *objects = kind_objects(kind, cursor->names->config);
    struct near_miss miss = {.word = cursor->word};
    for (size_t i = 0; !kind->numbered && i < objects->count && i < NEAR_MISS_CANDIDATES_MAX; i++)
        near_miss_offer(&miss, *(char **)objects->items[i]);
    word_refuse(cursor, "is unknown: there is no [%s %.255s]", kind->name, cursor->word);
    word_suggest(cursor, miss.best);
}

void *word_take_section(struct word_cursor *cursor, const char *kind_name)
{
    const struct section_kind *kind = find_kind(cursor->names, kind_name);
    const char *title = word_take(cursor, "a name");
    if (!title)
        return NULL;
    while (kind->numbered && title[0] == '0' && title[1])
        title++;
    void *object = find_slot(cursor->names, kind, title)->object;
    if (!object)
        refuse_name(cursor, kind);
    return object;
}
