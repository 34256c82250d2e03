/* A section's `key = value` lines, from their text to its object. */
#include "settings.h"

#include "srv6d/config/syntax/section.h"
#include "srv6d/lib/text.h"

static const struct section_kind *kind_with_key(const struct schema *schema, const char *name)
{
    for (size_t id = 0; id < schema->count; id++) {
        if (kind_key(schema->kinds[id], name))
            return schema->kinds[id];
    }
    return NULL;
}

static void refuse_key(struct reader *reader, struct section *section, const char *name, line_id line)
{
    const struct section_kind *kind = section->kind, *other = kind_with_key(reader->schema, name);
    struct near_miss miss = {.word = name};
    for (size_t i = 0; i < kind->key_count; i++)
        near_miss_offer(&miss, kind->keys[i].name);
    struct foreign_hint hint = foreign_hint(kind->foreign_keys, name);
    if (*hint.text) {
        /* Our spelling starts with the key that was meant. */
        char meant[32] = "";
        sscanf(foreign_find(kind->foreign_keys, name), "'%31[a-z-]", meant);
        miss.best = kind_key(kind, meant) ? kind_key(kind, meant)->name : NULL;
    } else if (miss.best && other) {
        snprintf(hint.text, sizeof(hint.text), "; [%s] has such a key, or did you mean '%s'?", other->name,
                 miss.best);
    } else if (miss.best) {
        snprintf(hint.text, sizeof(hint.text), "; did you mean '%s'?", miss.best);
    } else if (other) {
        snprintf(hint.text, sizeof(hint.text), "; [%s] has such a key", other->name);
    }
    /* One slip, one error: the key that was meant is not reported as missing too. */
    if (miss.best)
        section->failed |= section_key_bit(section, kind_key(kind, miss.best));
    errors_add(&reader->errors, line, "unknown key '%.300s' in [%s]%s", name, kind->name, hint.text);
}

const struct key *settings_accept_key(struct reader *reader, struct section *section, const char *name,
                                      const char *value, line_id line)
{
    const struct key *key = kind_key(section->kind, name);
    if (!key) {
        refuse_key(reader, section, name, line);
        return NULL;
    }
    uint64_t bit = section_key_bit(section, key);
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

void settings_hold(struct section *section, const struct key *key, const char *value, line_id line)
{
    VECTOR_PUSH(&section->settings, (struct setting){key, line, memory_copy_text(value)});
}

/* A list goes on after a bad item, so that each one is reported. */
static bool read_items(const struct field *field, struct word_cursor *cursor)
{
    struct reader *reader = field->reader;
    const struct key *key = field->key;
    bool all_good = true;
    do {
        if (!reader_count(reader, field->line, &reader->value_count, CONFIG_VALUES_MAX, "values"))
            return false;
        if (key->type->read(field, cursor) && (key->flags & KEY_LIST || word_expect_end(cursor)))
            continue;
        errors_add(&reader->errors, field->line, "%s: %s", key->name, cursor->problem->text);
        all_good = false;
        if ((key->flags & (KEY_LIST | KEY_WORDS)) != KEY_LIST || errors_are_full(&reader->errors))
            break;
    } while (cursor->rest.count);
    return all_good;
}

static bool read_value(struct reader *reader, struct section *section, const struct setting *setting)
{
    const struct key *key = setting->key;
    struct field field = {reader, key, setting->line, section->object, (char *)section->object + key->offset};
    struct problem problem;
    char *text = words_unquote(setting->value);
    const char *whole = text;
    struct word_cursor cursor = {.rest = key->flags & KEY_TEXT ? (struct words){&whole, 1}
                                                               : words_split(text, &reader->words),
                                 .names = reader->names,
                                 .problem = &problem};
    return read_items(&field, &cursor);
}

static void read_preset(struct reader *reader, struct section *section, const struct key *key)
{
    struct field field = {reader, key, section->line, section->object, (char *)section->object + key->offset};
    struct problem problem;
    struct word_cursor cursor = {.rest = {&key->preset, 1}, .names = reader->names, .problem = &problem};
    key->type->read(&field, &cursor);
}

/* The name of the first of these traits that the section has, or NULL. */
static const char *trait_among(const struct section *section, unsigned traits)
{
    if (!traits || section->unsure)
        return NULL;
    traits &= section->kind->traits(section->object);
    return traits ? section->kind->trait_names[__builtin_ctz(traits)] : NULL;
}

static bool check_absent(struct reader *reader, const struct section *section, const struct key *key)
{
    const char *needy = trait_among(section, key->needed_by);
    if (needy)
        section_error(reader, section, NULL, "%s needs the key '%s'", needy, key->name);
    else if (key->flags & KEY_REQUIRED)
        section_error(reader, section, NULL, "the key '%s' is missing", key->name);
    return !needy && !(key->flags & KEY_REQUIRED);
}

static void fill_key(struct reader *reader, struct section *section, const struct key *key)
{
    uint64_t bit = section_key_bit(section, key);
    const char *misfit = key->flags & KEY_HARMLESS ? NULL : trait_among(section, key->unfit_for);
    bool good = true, given = false;
    VECTOR_EACH(setting, &section->settings) {
        if (setting->key != key)
            continue;
        given = true;
        if (misfit)
            errors_add(&reader->errors, setting->line, "'%s = %.300s' does not fit %s", key->name,
                       setting->value, misfit);
        good &= !misfit && read_value(reader, section, setting);
    }
    if (!given && !(section->failed & bit))
        good = check_absent(reader, section, key);
    section->given |= given ? bit : 0;
    section->failed |= good ? 0 : bit;
    if (key->preset && !misfit && !(given && good))
        read_preset(reader, section, key);
    section->unsure |= key->flags & KEY_DECIDES && section->failed & bit;
}

void settings_fill(struct reader *reader, struct section *section)
{
    for (size_t i = 0; i < section->kind->key_count; i++) {
        const struct key *key = &section->kind->keys[i];
        if (key->type && key->type->read && !(key->flags & KEY_SECRET && reader->ignores_secrets))
            fill_key(reader, section, key);
    }
}
