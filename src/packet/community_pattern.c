/* A community with `*` in place of some of its numbers. */
#include "srv6d/packet/community_pattern.h"

#include <stdio.h>

#include "srv6d/packet/headers.h"

enum {
    WILD_ALL = 0xff, /* a lone `*` */
    TYPE_ADDRESS = 1,
    TYPE_LONG_AS = 2
};

bool community_pattern_from_text(const char *text, struct community_pattern *pattern)
{
    struct address_text plain;
    bool is_extended = !strncmp(text, "target:", 7) || !strncmp(text, "origin:", 7);
    *pattern = (struct community_pattern){.model.kind = COMMUNITY_STANDARD, .wild = WILD_ALL};
    if (!strcmp(text, "*"))
        return true;
    pattern->wild = 0;
    if (snprintf(plain.text, sizeof(plain.text), "%s%s", text,
                 is_extended && !strcmp(text + 7, "*") ? ":*" : "") >= (int)sizeof(plain.text))
        return false;
    char *field = plain.text + (is_extended ? 7 : 0);
    for (unsigned i = 0; i < 3 && *field; i++) {
        size_t length = strcspn(field, ":");
        if (length == 1 && *field == '*') {
            *field = '1';
            pattern->wild |= 1U << i;
        }
        field += length + (field[length] == ':');
    }
    return community_from_text(plain.text, &pattern->model);
}

struct address_text community_pattern_text(const struct community_pattern *pattern)
{
    if (pattern->wild == WILD_ALL)
        return (struct address_text){"*"};
    struct address_text out = community_text(&pattern->model);
    char *field = out.text + (pattern->model.kind == COMMUNITY_EXTENDED ? 7 : 0);
    for (unsigned wild = pattern->wild; wild; wild >>= 1, field += strcspn(field, ":") + 1)
        *field = wild & 1 ? '*' : *field;
    return out;
}

/* An address differs from every AS. */
static uint64_t number_at(const struct community *community, size_t place)
{
    const uint8_t *bytes = community->bytes;
    if (community->kind != COMMUNITY_EXTENDED)
        return community->kind == COMMUNITY_LARGE ? get32(bytes + 4 * place) : get16(bytes + 2 * place);
    if (!bytes[0])
        return place ? get32(bytes + 4) : get16(bytes + 2);
    return place ? get16(bytes + 6) : (uint64_t)(bytes[0] == TYPE_ADDRESS) << 32 | get32(bytes + 2);
}

bool community_pattern_matches(const struct community_pattern *pattern, const struct community *community)
{
    const struct community *model = &pattern->model;
    if (!pattern->wild)
        return SAME(model, community);
    if (pattern->wild == WILD_ALL)
        return community->kind == COMMUNITY_STANDARD || community->kind == COMMUNITY_LARGE;
    if (community->kind != model->kind ||
        (model->kind == COMMUNITY_EXTENDED &&
         (community->bytes[0] > TYPE_LONG_AS || community->bytes[1] != model->bytes[1])))
        return false;
    for (size_t i = 0; i < (model->kind == COMMUNITY_LARGE ? 3 : 2); i++)
        if (!(pattern->wild >> i & 1) && number_at(model, i) != number_at(community, i))
            return false;
    return true;
}

bool community_pattern_covers(const struct community_pattern *pattern, const struct community_pattern *other)
{
    return !(other->wild & ~pattern->wild) && community_pattern_matches(pattern, &other->model);
}
