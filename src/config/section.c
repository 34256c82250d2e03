/* Sections in the first pass: their objects, and the text of their settings. */
#include <stdarg.h>

#include "srv6d/base/text.h"
#include "srv6d/config/names.h"
#include "srv6d/config/reader.h"

static uint32_t key_bit(const struct section *section, const struct key *key)
{
    return BIT(key - section->kind->keys);
}

static struct section *add_section(struct reader *reader, enum kind_id id, void *object, line_id line)
{
    struct section *section = NEW(struct section);
    *section = (struct section){.kind = section_kinds[id], .object = object, .line = line};
    VECTOR_PUSH(&reader->sections[id], section);
    return section;
}

/* An object with a bad title is made all the same, so that the errors in its keys are found too. */
static bool read_title(const struct section_kind *kind, const char *title, void *object,
                       struct problem *problem)
{
    struct phrase phrase = {.rest = {&title, 1}, .problem = problem};
    if (kind->read_title)
        return kind->read_title(&phrase, object);
    *(char **)object = memory_check(strndup(title, NAME_LENGTH_MAX));
    return phrase_name(&phrase);
}

static bool has_room(struct reader *reader, enum kind_id id, line_id line)
{
    const struct section_kind *kind = section_kinds[id];
    size_t count = reader->sections[id].count;
    char what[32];
    snprintf(what, sizeof(what), "[%s] sections", kind->name);
    return reader_count(reader, line, &reader->section_count, CONFIG_SECTIONS_MAX, "sections") &&
           (!kind->count_max || reader_count(reader, line, &count, kind->count_max, what));
}

static void enlist(struct description *description, const struct section_kind *kind, void *object)
{
    object_list *objects = kind_objects(kind, description);
    if (kind->index_offset)
        *(size_t *)((char *)object + kind->index_offset) = objects->count;
    VECTOR_PUSH(objects, object);
    /* SIDs come and go while the router runs, and nothing names one. */
    if (kind != &sid_kind)
        names_add(description, kind, object);
}

static struct section *open_titled(struct reader *reader, enum kind_id id, const char *written, line_id line)
{
    const struct section_kind *kind = section_kinds[id];
    struct problem problem;
    struct address_text buffer;
    void *object = memory_new(kind->object_size);
    bool good = read_title(kind, written, object, &problem);
    const char *title = kind_title(kind, object, &buffer);
    const struct claim *earlier = good ? claim_find(&reader->claims, kind, title, strlen(title)) : NULL;
    if (earlier || (line && !has_room(reader, id, line))) {
        if (!kind->read_title)
            free(*(char **)object);
        free(object);
        return earlier ? earlier->holder : NULL;
    }
    struct section *section = add_section(reader, id, object, line);
    section->bad_title = !good;
    if (good)
        claim_make(&reader->claims, kind, title, strlen(title), line, section);
    else
        errors_add(&reader->errors, line, "[%s]: %s", kind->name, problem.text);
    enlist(reader->description, kind, object);
    return section;
}

struct section *section_open(struct reader *reader, enum kind_id id, const char *title, line_id line)
{
    if (title)
        return open_titled(reader, id, title, line);
    if (reader->sections[id].count)
        return reader->sections[id].items[0];
    return add_section(reader, id, (char *)reader->description + section_kinds[id]->home, line);
}

static const struct section_kind *kind_with_key(const char *name)
{
    for (size_t id = 0; id < KIND_COUNT; id++) {
        if (kind_key(section_kinds[id], name))
            return section_kinds[id];
    }
    return NULL;
}

static void refuse_key(struct reader *reader, struct section *section, const char *name, line_id line)
{
    const struct section_kind *kind = section->kind, *other = kind_with_key(name);
    struct near_miss miss = {.word = name};
    for (size_t i = 0; i < kind->key_count; i++)
        near_miss_offer(&miss, kind->keys[i].name);
    char hint[64] = "";
    if (miss.best) {
        snprintf(hint, sizeof(hint), "; did you mean '%s'?", miss.best);
        /* One slip, one error: the key that was meant is not reported as missing too. */
        section->failed |= key_bit(section, kind_key(kind, miss.best));
    } else if (other) {
        snprintf(hint, sizeof(hint), "; [%s] has such a key", other->name);
    }
    errors_add(&reader->errors, line, "unknown key '%.300s' in [%s]%s", name, kind->name, hint);
}

const struct key *section_accept_key(struct reader *reader, struct section *section, const char *name,
                                     const char *value, line_id line)
{
    const struct key *key = kind_key(section->kind, name);
    if (!key) {
        refuse_key(reader, section, name, line);
        return NULL;
    }
    uint32_t bit = key_bit(section, key);
    if (!value[strspn(value, " ,\"'")]) {
        errors_add(&reader->errors, line, "'%s' has no value", key->name);
        section->failed |= bit;
        return NULL;
    }
    if (section->given & bit && !(key->flags & KEY_LIST)) {
        bool in_file = reader->errors.spans.count;
        errors_add(&reader->errors, line, "'%s' is given twice, here as '%.300s'%s%s", key->name, value,
                   in_file ? "; it is first at " : "",
                   in_file ? errors_line_text(&reader->errors, section_line(section, key->name)).text : "");
        return NULL;
    }
    section->given |= bit;
    return key;
}

void section_hold(struct section *section, const struct key *key, const char *value, line_id line)
{
    VECTOR_PUSH(&section->settings, (struct setting){key, line, memory_copy_text(value)});
}

void section_release(struct section *section)
{
    VECTOR_EACH(setting, &section->settings)
        free(setting->value);
    VECTOR_FREE(&section->settings);
    VECTOR_FREE(&section->routes);
}

bool section_has(const struct section *section, const char *key)
{
    return (section->given | section->failed) & key_bit(section, kind_key(section->kind, key));
}

bool section_failed(const struct section *section, const char *key)
{
    return section->failed & key_bit(section, kind_key(section->kind, key));
}

line_id section_line(const struct section *section, const char *key)
{
    VECTOR_EACH(setting, &section->settings) {
        if (key && !strcmp(setting->key->name, key))
            return setting->line;
    }
    return section->line;
}

void section_error(struct reader *reader, const struct section *section, const char *key, const char *format,
                   ...)
{
    struct problem problem;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(problem.text, sizeof(problem.text), format, arguments);
    va_end(arguments);
    struct address_text buffer;
    const char *title = section->bad_title ? "" : kind_title(section->kind, section->object, &buffer);
    errors_add(&reader->errors, section_line(section, key), "[%s%s%s]: %s", section->kind->name,
               *title ? " " : "", title, problem.text);
}
