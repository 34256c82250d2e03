/* A config as sections and lines. */
#include "document.h"

#include <stdarg.h>
#include <stdio.h>

struct stanza *document_find(const struct document *document, const char *kind, const char *title)
{
    VECTOR_EACH(stanza, &document->stanzas)
        if (!strcmp((*stanza)->kind, kind) && !strcmp((*stanza)->title, title))
            return *stanza;
    return NULL;
}

struct stanza *document_open(struct document *document, const char *format, ...)
{
    char header[VALUE_SIZE];
    struct stanza wanted = {0};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(header, sizeof(header), format, arguments);
    va_end(arguments);
    sscanf(header, "%47[^] ] %47[^]]", wanted.kind, wanted.title);
    if (!document_find(document, wanted.kind, wanted.title))
        VECTOR_PUSH(&document->stanzas, memory_copy(&wanted, sizeof(wanted)));
    return document_find(document, wanted.kind, wanted.title);
}

void document_remove(struct document *document, const struct stanza *stanza)
{
    size_t index = 0;
    while (document->stanzas.items[index] != stanza)
        index++;
    VECTOR_FREE(&document->stanzas.items[index]->settings);
    free(document->stanzas.items[index]);
    VECTOR_REMOVE(&document->stanzas, index);
}

struct key_line *stanza_find(const struct stanza *stanza, const char *key)
{
    VECTOR_EACH(setting, &stanza->settings)
        if (!strcmp(setting->key, key))
            return setting;
    return NULL;
}

void stanza_add(struct stanza *stanza, const char *key, const char *format, ...)
{
    struct key_line setting;
    va_list arguments;
    snprintf(setting.key, sizeof(setting.key), "%s", key);
    va_start(arguments, format);
    vsnprintf(setting.value, sizeof(setting.value), format, arguments);
    va_end(arguments);
    VECTOR_PUSH(&stanza->settings, setting);
}

struct document document_read(const char *text)
{
    struct document document = {0};
    struct stanza *stanza = NULL;
    char *copy = memory_copy_text(text);
    for (char *rest = copy, *line; (line = strsep(&rest, "\n"));) {
        char *equals = strstr(line, " = ");
        if (*line == '[') {
            stanza = document_open(&document, "%s", line + 1);
        } else if (equals && stanza) {
            *equals = '\0';
            stanza_add(stanza, line, "%s", equals + strlen(" = "));
        }
    }
    free(copy);
    return document;
}

char *document_text(const struct document *document)
{
    char *text;
    size_t length;
    FILE *out = memory_check(open_memstream(&text, &length));
    VECTOR_EACH(stanza, &document->stanzas) {
        fprintf(out, "[%s%s%s]\n", (*stanza)->kind, *(*stanza)->title ? " " : "", (*stanza)->title);
        VECTOR_EACH(setting, &(*stanza)->settings)
            fprintf(out, "%s = %s\n", setting->key, setting->value);
        fputc('\n', out);
    }
    fclose(out);
    return text;
}

void document_free(struct document *document)
{
    while (document->stanzas.count)
        document_remove(document, document->stanzas.items[document->stanzas.count - 1]);
    VECTOR_FREE(&document->stanzas);
}
