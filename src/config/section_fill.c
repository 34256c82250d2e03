/* Sections in the second pass: from the text of their settings to their objects. */
#include "srv6d/config/reader.h"

/* A list goes on after a bad item, so that each one is reported. */
static bool read_items(const struct field *field, struct phrase *phrase)
{
    struct reader *reader = field->reader;
    const struct key *key = field->key;
    bool all_good = true;
    do {
        if (!reader_count(reader, field->line, &reader->value_count, CONFIG_VALUES_MAX, "values"))
            return false;
        if (key->type->read(field, phrase) && (key->flags & KEY_LIST || phrase_end(phrase)))
            continue;
        errors_add(&reader->errors, field->line, "%s: %s", key->name, phrase->problem->text);
        all_good = false;
        if ((key->flags & (KEY_LIST | KEY_WORDS)) != KEY_LIST || errors_are_full(&reader->errors))
            break;
    } while (phrase->rest.count);
    return all_good;
}

static bool read_value(struct reader *reader, struct section *section, const struct setting *setting)
{
    const struct key *key = setting->key;
    struct field field = {reader, key, setting->line, section->object, (char *)section->object + key->offset};
    struct problem problem;
    char *text = value_unquote(setting->value);
    const char *whole = text;
    struct phrase phrase = {.rest = key->flags & KEY_TEXT ? (struct words){&whole, 1}
                                                          : value_split(text, &reader->words),
                            .description = reader->description,
                            .problem = &problem};
    return read_items(&field, &phrase);
}

static void read_preset(struct reader *reader, struct section *section, const struct key *key)
{
    struct field field = {reader, key, section->line, section->object, (char *)section->object + key->offset};
    struct problem problem;
    struct phrase phrase = {
        .rest = {&key->preset, 1}, .description = reader->description, .problem = &problem};
    key->type->read(&field, &phrase);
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
    uint32_t bit = BIT(key - section->kind->keys);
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

void section_fill(struct reader *reader, struct section *section)
{
    for (size_t i = 0; i < section->kind->key_count; i++) {
        if (section->kind->keys[i].type)
            fill_key(reader, section, &section->kind->keys[i]);
    }
}
