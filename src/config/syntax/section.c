/* One section while it is read: its object, and what checks ask about its keys. */
#include "srv6d/config/syntax/section.h"

#include <stdarg.h>

#include "srv6d/config/syntax/names.h"
#include "srv6d/lib/limits.h"

/* An object with a bad title is made all the same, so that the errors in its keys are found too. */
static bool read_title(const struct section_kind *kind, const char *title, void *object,
                       struct problem *problem)
{
    struct word_cursor cursor = {.rest = {&title, 1}, .problem = problem};
    if (kind->read_title)
        return kind->read_title(&cursor, object);
    if (kind->numbered)
        return word_take_number(&cursor, 0, UINT32_MAX, object);
    *(char **)object = memory_check(strndup(title, NAME_LENGTH_MAX));
    return word_take_name(&cursor);
}

static bool has_room(struct reader *reader, const struct section_kind *kind, line_id line)
{
    size_t count = reader_sections(reader, kind->name)->count;
    char what[32];
    snprintf(what, sizeof(what), "[%s] sections", kind->name);
    return reader_count(reader, line, &reader->section_count, CONFIG_SECTIONS_MAX, "sections") &&
           (!kind->count_max || reader_count(reader, line, &count, kind->count_max, what));
}

static void enlist(struct reader *reader, const struct section_kind *kind, void *object)
{
    object_list *objects = kind_objects(kind, reader->config);
    if (kind->index_offset)
        *(size_t *)((char *)object + kind->index_offset) = objects->count;
    VECTOR_PUSH(objects, object);
    if (!kind->read_title)
        names_add(reader->names, kind->name, object);
}

static struct section *open_titled(struct reader *reader, const struct section_kind *kind,
                                   const char *written, line_id line)
{
    struct problem problem;
    struct address_text buffer;
    void *object = memory_new(kind->object_size);
    bool good = read_title(kind, written, object, &problem);
    const char *title = kind_title(kind, object, &buffer);
    const struct claim *earlier = good ? claim_find(&reader->claims, kind, title, strlen(title)) : NULL;
    if (earlier || (line && !has_room(reader, kind, line))) {
        kind_free_object(kind, object);
        return earlier ? earlier->holder : NULL;
    }
    struct section *section = reader_add_section(reader, kind, object, line);
    section->bad_title = !good;
    if (good)
        claim_make(&reader->claims, kind, title, strlen(title), line, section);
    else
        errors_add(&reader->errors, line, "[%s]: %s", kind->name, problem.text);
    enlist(reader, kind, object);
    return section;
}

struct section *section_open(struct reader *reader, const struct section_kind *kind, const char *title,
                             line_id line)
{
    if (title)
        return open_titled(reader, kind, title, line);
    const section_list *sections = reader_sections(reader, kind->name);
    if (sections->count)
        return sections->items[0];
    void *object = (char *)reader->config + kind->home;
    if (kind->optional)
        object = *(void **)object = memory_new(kind->object_size);
    return reader_add_section(reader, kind, object, line);
}

bool section_has(const struct section *section, const char *key)
{
    return (section->given | section->failed) & section_key_bit(section, kind_key(section->kind, key));
}

bool section_failed(const struct section *section, const char *key)
{
    return section->failed & section_key_bit(section, kind_key(section->kind, key));
}

line_id section_line(const struct section *section, const char *key)
{
    VECTOR_EACH(setting, &section->settings) {
        if (key && !strcmp(setting->key->name, key))
            return setting->line;
    }
    return section->line;
}

/* The section's header, and then the text. */
__attribute__((format(printf, 2, 0))) static struct problem describe(const struct section *section,
                                                                     const char *format, va_list arguments)
{
    struct problem problem;
    struct address_text buffer;
    const char *title = section->bad_title ? "" : kind_title(section->kind, section->object, &buffer);
    size_t used = (size_t)snprintf(problem.text, sizeof(problem.text), "[%s%s%.300s]: ", section->kind->name,
                                   *title ? " " : "", title);
    vsnprintf(problem.text + used, sizeof(problem.text) - used, format, arguments);
    return problem;
}

void section_error(struct reader *reader, const struct section *section, const char *key, const char *format,
                   ...)
{
    va_list arguments;
    va_start(arguments, format);
    errors_add(&reader->errors, section_line(section, key), "%s", describe(section, format, arguments).text);
    va_end(arguments);
}

void section_warning(struct reader *reader, const struct section *section, const char *key,
                     const char *format, ...)
{
    line_id line = section_line(section, key);
    if (!errors_count_warning(&reader->errors, line, format))
        return;
    va_list arguments;
    va_start(arguments, format);
    errors_add_warning(&reader->errors, line, "%s", describe(section, format, arguments).text);
    va_end(arguments);
}
