#include "srv6d/config/reader.h"

#include <errno.h>

#include "srv6d/base/text.h"

/* A port's keys depend on the VPWS that names it, and those of EVIs and SIDs on their ports. */
static const enum kind_id fill_order[KIND_COUNT] = {
    KIND_NODE, KIND_ICMP, KIND_VALIDATION, KIND_LOCATOR, KIND_POLICY, KIND_SEGMENT,
    KIND_VRF,  KIND_VPWS, KIND_PORT,       KIND_EVI,     KIND_SID,
};

void reader_init(struct reader *reader, struct description *description)
{
    *reader = (struct reader){.description = description};
    hash_init(&reader->claims, 16);
    hash_init(&reader->route_endings, 16);
}

void reader_free(struct reader *reader)
{
    for (size_t id = 0; id < KIND_COUNT; id++) {
        VECTOR_EACH(section, &reader->sections[id]) {
            section_release(*section);
            free(*section);
        }
        VECTOR_FREE(&reader->sections[id]);
    }
    claims_free(&reader->claims);
    claims_free(&reader->route_endings);
    errors_free(&reader->errors);
    VECTOR_FREE(&reader->words);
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

static bool goes_on(const struct reader *reader)
{
    return !reader->stopped && !errors_are_full(&reader->errors);
}

static void fill_sections(struct reader *reader, enum kind_id id)
{
    for (size_t i = 0; i < reader->sections[id].count && goes_on(reader); i++) {
        struct section *section = reader->sections[id].items[i];
        section_fill(reader, section);
        if (section->kind->finish)
            section->kind->finish(reader, section);
    }
}

static void check_sections(struct reader *reader, enum kind_id id)
{
    for (size_t i = 0; i < reader->sections[id].count && goes_on(reader); i++) {
        struct section *section = reader->sections[id].items[i];
        if (section->kind->check)
            section->kind->check(reader, section);
    }
}

static struct description *read_stream(FILE *file, const char *name, bool has_path, FILE *errors)
{
    struct description *description = NEW(struct description);
    struct reader reader;
    reader_init(&reader, description);
    section_open(&reader, KIND_NODE, NULL, 0);
    section_open(&reader, KIND_ICMP, NULL, 0);
    section_open(&reader, KIND_VALIDATION, NULL, 0);
    section_open(&reader, KIND_VRF, "default", 0);
    reader_scan(&reader, file, name, has_path);
    fclose(file);
    for (size_t i = 0; i < KIND_COUNT; i++)
        fill_sections(&reader, fill_order[i]);
    for (size_t i = 0; i < KIND_COUNT; i++)
        check_sections(&reader, fill_order[i]);
    errors_write(&reader.errors, errors);
    if (reader.errors.found.count) {
        description_free(description);
        description = NULL;
    }
    reader_free(&reader);
    return description;
}

struct description *config_read_file(const char *path, FILE *errors)
{
    FILE *file = fopen(path, "re");
    if (file)
        return read_stream(file, path, true, errors);
    const char *cause = strerror(errno);
    char safe_path[CONFIG_PATH_OCTETS_MAX];
    text_escape(safe_path, sizeof(safe_path), path);
    fprintf(errors, "%s: cannot open the config: %s\n", safe_path, cause);
    return NULL;
}

struct description *config_read_text(const char *name, const char *text, size_t length, FILE *errors)
{
    return read_stream(memory_check(fmemopen((char *)text, length, "r")), name, false, errors);
}
