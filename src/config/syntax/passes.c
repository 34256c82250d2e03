/* Reading a file from start to end, or one section from a command's words. */
#include "srv6d/config/syntax/passes.h"

#include "scan.h"
#include "settings.h"
#include "srv6d/config/syntax/section.h"

typedef void section_step(struct reader *reader, struct section *section);

static void fill(struct reader *reader, struct section *section)
{
    settings_fill(reader, section);
    if (section->kind->finish)
        section->kind->finish(reader, section);
}

static void check(struct reader *reader, struct section *section)
{
    if (section->kind->check)
        section->kind->check(reader, section);
}

static void warn(struct reader *reader, struct section *section)
{
    if (section->kind->warn)
        section->kind->warn(reader, section);
}

static void visit_kind(struct reader *reader, const section_list *sections, section_step *step)
{
    for (size_t i = 0; i < sections->count && !reader->stopped && !errors_are_full(&reader->errors); i++)
        step(reader, sections->items[i]);
}

static void visit_by_stage(struct reader *reader, section_step *step)
{
    const struct schema *schema = reader->schema;
    for (size_t stage = 0, visited = 0; visited < schema->count; stage++) {
        for (size_t id = 0; id < schema->count; id++) {
            if (schema->kinds[id]->stage != stage)
                continue;
            visit_kind(reader, &reader->sections[id], step);
            visited++;
        }
    }
}

void passes_read_file(struct reader *reader, FILE *file, const char *name, const struct config_files *files,
                      struct file_facts facts)
{
    for (size_t id = 0; id < reader->schema->count; id++) {
        if (!reader->schema->kinds[id]->object_size)
            section_open(reader, reader->schema->kinds[id], NULL, 0);
    }
    scan_first_file(reader, file, name, files, facts);
    visit_by_stage(reader, fill);
    visit_by_stage(reader, check);
    if (!reader->errors.found.count)
        visit_by_stage(reader, warn);
}

static void hold_word(struct reader *reader, struct section *section, const char *word)
{
    char *name = memory_copy_text(word), *value = strchr(name, '=');
    if (value) {
        *value++ = '\0';
        const struct key *key = settings_accept_key(reader, section, name, value, 0);
        if (key)
            settings_hold(section, key, value, 0);
    } else {
        errors_add(&reader->errors, 0, "'%.300s' is not KEY=VALUE%s", word,
                   foreign_hint(section->kind->foreign_keys, word).text);
    }
    free(name);
}

void passes_read_words(struct reader *reader, const struct section_kind *kind, void *object,
                       struct words words)
{
    struct section *section = reader_add_section(reader, kind, object, 0);
    for (size_t i = 0; i < words.count; i++)
        hold_word(reader, section, words.items[i]);
    fill(reader, section);
    check(reader, section);
}
