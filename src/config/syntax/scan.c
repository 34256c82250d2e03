/*
 * The first pass over a file. inih splits a setting into key and value. It would cut long lines, join
 * indented ones, and hide line numbers and headers, so it is fed one tidied line at a time, without headers.
 */
#include "scan.h"

#include <errno.h>
#include <ini.h>

#include "include.h"
#include "settings.h"
#include "srv6d/config/syntax/section.h"

static void scan_file(struct scan *scan, FILE *file);

static void scan_error(struct scan *scan, const char *fault, const char *text)
{
    errors_add(&scan->reader->errors, scan->reader->last_line, "'%.300s' %s", text, fault);
}

static void open_section(struct scan *scan, const struct section_kind *kind, const char *title)
{
    struct reader *reader = scan->reader;
    scan->section = section_open(reader, kind, title, reader->last_line);
    if (!scan->section)
        return;
    line_id *first = kind->in_each_file ? &scan->own_header : &scan->section->line;
    if (*first && *first != reader->last_line) {
        errors_add(&reader->errors, reader->last_line, "section [%s%s%s] is given twice; it is first at %s",
                   kind->name, title ? " " : "", title ? title : "",
                   errors_line_text(&reader->errors, *first).text);
        scan->section->given = 0;
    }
    if (!*first)
        *first = reader->last_line;
    if (!scan->section->line)
        scan->section->line = reader->last_line;
}

static bool read_header(struct word_cursor *cursor, const struct schema *schema, unsigned *id,
                        const char **title)
{
    const char *names[SCHEMA_KINDS_MAX];
    for (size_t i = 0; i < schema->count; i++)
        names[i] = schema->kinds[i]->name;
    if (!word_take_choice(cursor, (struct choices){names, schema->count}, id))
        return word_translate(cursor, schema->foreign_kinds);
    const struct section_kind *kind = schema->kinds[*id];
    if (kind_has_titles(kind)) {
        *title = word_take(cursor, kind->title_noun ? kind->title_noun
                                   : kind->numbered ? "a number"
                                                    : "a name");
        if (!*title)
            return false;
    }
    return word_expect_end(cursor);
}

static void scan_header(struct scan *scan, char *text)
{
    struct reader *reader = scan->reader;
    char *close = strrchr(text, ']');
    if (!close || close[1])
        scan_error(scan, close ? "has text after its ']'" : "lacks its closing ']'", text);
    if (close)
        *close = '\0';
    struct problem problem;
    struct word_cursor cursor = {.rest = words_split(text + 1, &reader->words), .problem = &problem};
    unsigned id;
    const char *title = NULL;
    scan->section = NULL;
    scan->after_header = true;
    if (read_header(&cursor, reader->schema, &id, &title))
        open_section(scan, reader->schema->kinds[id], title);
    else
        errors_add(&reader->errors, reader->last_line, "section header: %s", problem.text);
}

static void scan_included(struct scan *includer, const char *path, line_id line)
{
    struct reader *reader = includer->reader;
    struct scan scan = {.reader = reader,
                        .includer = includer,
                        .name = path,
                        .files = includer->files,
                        .section = includer->section};
    FILE *file = include_open(&scan, line);
    if (!file)
        return;
    scan_file(&scan, file);
    if (!reader->stopped)
        errors_start_span(&reader->errors, reader->last_line + 1, includer->name, includer->line_number + 1);
    fclose(file);
}

static void scan_include(struct scan *scan, char *value)
{
    line_id line = scan->reader->last_line;
    word_list patterns = {0};
    struct problem problem;
    struct word_cursor cursor = {.rest = words_split(value, &patterns), .problem = &problem};
    while (cursor.rest.count && !scan->reader->stopped) {
        path_list paths = include_take_pattern(scan, &cursor, line);
        VECTOR_EACH(path, &paths) {
            if (!scan->reader->stopped)
                scan_included(scan, *path, line);
            free(*path);
        }
        VECTOR_FREE(&paths);
    }
    VECTOR_FREE(&patterns);
}

static void scan_setting(struct scan *scan, const char *name, char *value)
{
    struct reader *reader = scan->reader;
    if (!scan->section) {
        if (!scan->after_header)
            errors_add(&reader->errors, reader->last_line,
                       "'%.300s' comes before any section; put a header such as [%s] above it", name,
                       reader->schema->kinds[0]->name);
        return;
    }
    const struct key *key = settings_accept_key(reader, scan->section, name, value, reader->last_line);
    if (!key)
        return;
    if (key->flags & KEY_INCLUDE)
        scan_include(scan, value);
    else if (key->type->scan)
        key->type->scan(reader, scan->section, value);
    else if (reader_hold(reader, strlen(value) + 2 * sizeof(struct setting)))
        settings_hold(scan->section, key, value, reader->last_line);
}

/* inih has only the start of a long line, and takes ':' for '=' too, so the value comes from our copy. */
static int on_setting(void *user, const char *section, const char *name, const char *value)
{
    (void)section, (void)value;
    struct scan *scan = user;
    char *rest = scan->lines.text + strlen(name);
    rest += *rest == ' ';
    if (*name && *rest == '=') {
        scan->awaits_inih = false;
        scan_setting(scan, name, rest + 1 + (rest[1] == ' '));
    }
    return 1;
}

static void report_unreadable(struct scan *scan, enum line_status status)
{
    struct errors *errors = &scan->reader->errors;
    line_id line = scan->reader->last_line;
    if (status == LINE_TOO_LONG)
        errors_add(errors, line, "the line is longer than the limit of %d octets", CONFIG_LINE_OCTETS_MAX);
    else if (status == LINE_NOT_TEXT)
        errors_add(errors, line, "the line has a NUL character, so this is not a text file");
    else
        errors_add(errors, line, "cannot read the file: %s", strerror(errno));
    scan->reader->stopped = true;
}

static bool check_size(struct reader *reader, line_id line, size_t more_octets)
{
    size_t whole_mebibytes = (reader->octets + more_octets - (more_octets > 0)) >> 20;
    return reader_count(reader, line, &whole_mebibytes, CONFIG_MEBIBYTES_MAX, "MiB in size");
}

static bool next_line(struct scan *scan)
{
    struct reader *reader = scan->reader;
    if (reader->stopped || errors_are_full(&reader->errors))
        return false;
    enum line_status status = lines_next(&scan->lines);
    if (status == LINE_END_OF_FILE)
        return false;
    reader->last_line++;
    scan->line_number++;
    if (status != LINE_READ)
        report_unreadable(scan, status);
    size_t fresh = scan->lines.octets - scan->counted_octets;
    if (fresh && check_size(reader, reader->last_line, fresh)) {
        reader->octets += fresh;
        scan->counted_octets += fresh;
    }
    return !reader->stopped;
}

static void refuse_line(struct scan *scan, const char *text)
{
    struct reader *reader = scan->reader;
    struct foreign_hint hint = foreign_hint(reader->schema->foreign_lines, text);
    char first[32] = "";
    sscanf(text, "%31[^ :]", first);
    const struct key *key = scan->section ? kind_key(scan->section->kind, first) : NULL;
    if (key)
        snprintf(hint.text, sizeof(hint.text), "; here, write '%s = ...'", key->name);
    errors_add(&reader->errors, reader->last_line,
               "'%.300s' is neither 'key = value' nor a [section] header%s", text, hint.text);
}

static void digest_line(struct reader *reader, const struct lines *lines)
{
    const char *key = reader->schema->live_key;
    size_t length = strcspn(lines->text, " =");
    bool is_live = key && length == strlen(key) && !memcmp(lines->text, key, length);
    /* The other digest tells which section a live line is in. */
    uint64_t *digest = is_live ? &reader->live_digest : &reader->digest;
    *digest = hash_bytes(hash_mix(*digest, lines->length + (is_live ? reader->digest : 0)), lines->text,
                         lines->length);
}

/* inih's source of lines. */
static char *feed_setting(char *buffer, int size, void *user)
{
    struct scan *scan = user;
    struct lines *lines = &scan->lines;
    if (scan->awaits_inih)
        refuse_line(scan, lines->text);
    while (next_line(scan)) {
        bool is_closed = lines_tidy(lines);
        if (lines->length)
            digest_line(scan->reader, lines);
        if (!is_closed) {
            scan_error(scan, "has a quote that is not closed", lines->text);
        } else if (*lines->text == '[') {
            scan_header(scan, lines->text);
        } else if (*lines->text) {
            /* inih gets the line only through its '=': it is slow on a value, and we use our own copy. */
            size_t length = strcspn(lines->text, "=") + 1;
            *(char *)mempcpy(buffer, lines->text, length < (size_t)size ? length : (size_t)size - 1) = '\0';
            scan->awaits_inih = true;
            return buffer;
        }
    }
    return NULL;
}

static void scan_file(struct scan *scan, FILE *file)
{
    struct reader *reader = scan->reader;
    errors_start_span(&reader->errors, reader->last_line + 1, scan->name, 1);
    if (scan->facts.is_directory) {
        errors_add(&reader->errors, reader->last_line + 1, "this is a directory, not a config file");
        reader->stopped = true;
    } else if (check_size(reader, reader->last_line + 1, scan->facts.size)) {
        lines_open(&scan->lines, file);
        ini_parse_stream(feed_setting, scan, on_setting, scan);
        lines_close(&scan->lines);
    }
}

void scan_first_file(struct reader *reader, FILE *file, const char *name, const struct config_files *files,
                     struct file_facts facts)
{
    struct scan scan = {.reader = reader, .name = name, .files = files, .facts = facts};
    reader->file_count = 1;
    scan_file(&scan, file);
}
