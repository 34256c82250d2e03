/* Finds and prints sections and keys by the tables that declare them. */
#include "srv6d/config/syntax/schema.h"

#include <strings.h>

size_t schema_find(const struct schema *schema, const char *name)
{
    size_t id = 0;
    while (strcmp(schema->kinds[id]->name, name) != 0)
        id++;
    return id;
}

bool kind_has_titles(const struct section_kind *kind)
{
    return kind->object_size && !kind->optional;
}

static bool has_name(const struct section_kind *kind)
{
    return kind_has_titles(kind) && !kind->numbered && !kind->title;
}

object_list *kind_objects(const struct section_kind *kind, const struct config *config)
{
    return (object_list *)((const char *)config + kind->home);
}

const char *kind_title(const struct section_kind *kind, const void *object, struct address_text *buffer)
{
    if (!kind_has_titles(kind))
        return "";
    if (has_name(kind))
        return *(char *const *)object;
    if (kind->numbered)
        snprintf(buffer->text, sizeof(buffer->text), "%u", *(const uint32_t *)object);
    else
        *buffer = kind->title(object);
    return buffer->text;
}

const struct key *kind_key(const struct section_kind *kind, const char *name)
{
    /* From the end, where a key with very many lines belongs. */
    for (size_t i = kind->key_count; i--;) {
        if (!strcasecmp(kind->keys[i].name, name))
            return &kind->keys[i];
    }
    return NULL;
}

/* Of a kind without titles. NULL for an optional one that is not there. */
static void *only_object(const struct section_kind *kind, const struct config *config)
{
    char *home = (char *)config + kind->home;
    return kind->optional ? *(void **)home : home;
}

static void print_unless_preset(FILE *out, const struct key *key, const void *place)
{
    char line[128] = "", preset[sizeof line];
    FILE *trial = fmemopen(line, sizeof line - 1, "w");
    if (trial) {
        key->type->print(trial, key, place);
        fclose(trial);
    }
    snprintf(preset, sizeof preset, "%s = %s\n", key->name, key->preset);
    if (strcmp(line, preset) != 0)
        key->type->print(out, key, place);
}

void kind_print_object(FILE *out, const struct section_kind *kind, const void *object)
{
    struct address_text buffer;
    const char *title = kind_title(kind, object, &buffer);
    unsigned traits = kind->traits ? kind->traits(object) : 0;
    /* The section that every file may start with starts the normal form. */
    fprintf(out, "%s[%s%s%s]\n", kind->in_each_file ? "" : "\n", kind->name, *title ? " " : "", title);
    for (const struct key *key = kind->keys; key < kind->keys + kind->key_count; key++) {
        if (!key->type || !key->type->print || key->unfit_for & traits)
            continue;
        const void *place = (const char *)object + key->offset;
        if (key->flags & KEY_QUIET)
            print_unless_preset(out, key, place);
        else
            key->type->print(out, key, place);
    }
}

void kind_print_all(FILE *out, const struct section_kind *kind, const struct config *config)
{
    if (!kind_has_titles(kind)) {
        if (only_object(kind, config))
            kind_print_object(out, kind, only_object(kind, config));
        return;
    }
    VECTOR_EACH(object, kind_objects(kind, config)) {
        if (!kind->is_derived || !kind->is_derived(*object))
            kind_print_object(out, kind, *object);
    }
}

void kind_free_object(const struct section_kind *kind, void *object)
{
    if (!object)
        return;
    for (const struct key *key = kind->keys; key < kind->keys + kind->key_count; key++) {
        if (key->type && key->type->free)
            key->type->free((char *)object + key->offset);
    }
    if (kind->free)
        kind->free(object);
    if (has_name(kind))
        free(*(char **)object);
    if (kind->object_size)
        free(object);
}

void kind_free_all(const struct section_kind *kind, struct config *config)
{
    if (!kind_has_titles(kind)) {
        kind_free_object(kind, only_object(kind, config));
        return;
    }
    object_list *objects = kind_objects(kind, config);
    VECTOR_EACH(object, objects)
        kind_free_object(kind, *object);
    VECTOR_FREE(objects);
}
