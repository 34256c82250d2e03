/* The state of a config that is being read: its sections, and the text that it holds. */
#include "srv6d/config/syntax/reader.h"

#include "srv6d/config/syntax/names.h"

void reader_init(struct reader *reader, struct config *config, struct name_index *names)
{
    *reader = (struct reader){.schema = names_schema(names), .config = config, .names = names};
    hash_init(&reader->claims, 16);
}

static void free_section(struct section *section)
{
    VECTOR_EACH(setting, &section->settings)
        free(setting->value);
    VECTOR_FREE(&section->settings);
    free(section);
}

void reader_free(struct reader *reader)
{
    for (size_t id = 0; id < reader->schema->count; id++) {
        VECTOR_EACH(section, &reader->sections[id])
            free_section(*section);
        VECTOR_FREE(&reader->sections[id]);
    }
    claims_free(&reader->claims);
    errors_free(&reader->errors);
    VECTOR_FREE(&reader->words);
}

const section_list *reader_sections(const struct reader *reader, const char *kind)
{
    return &reader->sections[schema_find(reader->schema, kind)];
}

struct section *reader_add_section(struct reader *reader, const struct section_kind *kind, void *object,
                                   line_id line)
{
    struct section *section = NEW(struct section);
    *section = (struct section){.kind = kind, .object = object, .line = line};
    VECTOR_PUSH(&reader->sections[schema_find(reader->schema, kind->name)], section);
    return section;
}

bool reader_count(struct reader *reader, line_id line, size_t *count, size_t max, const char *what)
{
    if (++*count <= max)
        return true;
    if (!reader->stopped)
        errors_add(&reader->errors, line, "the config is past the limit of %zu %s", max, what);
    reader->stopped = true;
    return false;
}

bool reader_hold(struct reader *reader, size_t octets)
{
    reader->held_octets += octets;
    size_t whole_mebibytes = reader->held_octets >> 20;
    return reader_count(reader, reader->last_line, &whole_mebibytes, CONFIG_HELD_MEBIBYTES_MAX,
                        "MiB of memory for values and different route endings");
}
