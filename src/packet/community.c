/* BGP's three kinds of community (RFC 1997, 4360, 8092), as on the wire and as people write them. */
#include "srv6d/packet/community.h"

#include <stdio.h>

#include "srv6d/lib/memory.h"
#include "srv6d/lib/text.h"
#include "srv6d/packet/headers.h"

enum {
    TYPE_LONG_AS = 2, /* types 0 to 2 are laid out as the RDs of those types */
    TYPE_OPAQUE = 3,
    SUBTYPE_TARGET = 2,
    SUBTYPE_ORIGIN = 3,
    SUBTYPE_COLOR = 11
};

/* From COMMUNITY_NO_EXPORT on. */
static const char *const well_known[] = {"no-export", "no-advertise", "no-export-subconfed"};

struct community community_at(const uint8_t *bytes, enum community_kind kind)
{
    struct community community = {.kind = kind};
    memcpy(community.bytes, bytes, kind);
    return community;
}

struct community community_of_color(uint32_t color)
{
    struct community community = {COMMUNITY_EXTENDED, {TYPE_OPAQUE, SUBTYPE_COLOR}};
    put32(community.bytes + 4, color);
    return community;
}

bool community_is_target(const uint8_t *extended)
{
    return extended[0] <= TYPE_LONG_AS && extended[1] == SUBTYPE_TARGET;
}

bool community_is_color(const uint8_t *extended)
{
    return extended[0] == TYPE_OPAQUE && extended[1] == SUBTYPE_COLOR;
}

bool community_is_site(const uint8_t *extended)
{
    return extended[0] <= TYPE_LONG_AS && extended[1] == SUBTYPE_ORIGIN;
}

static bool extended_from_text(const char *text, uint8_t subtype, struct community *community)
{
    struct rd rd;
    if (!rd_from_text(text, &rd))
        return false;
    *community = community_at(rd.bytes, COMMUNITY_EXTENDED);
    community->bytes[0] = rd.bytes[1];
    community->bytes[1] = subtype;
    return true;
}

bool target_from_text(const char *text, struct community *target)
{
    return extended_from_text(text, SUBTYPE_TARGET, target);
}

bool site_from_text(const char *text, struct community *site)
{
    return extended_from_text(text, SUBTYPE_ORIGIN, site);
}

struct address_text target_text(const struct community *target)
{
    struct rd rd = {{0, target->bytes[0]}};
    memcpy(rd.bytes + 2, target->bytes + 2, 6);
    return rd_text(&rd);
}

static bool numbers_from_text(const char *text, struct community *community)
{
    struct address_text copy;
    uint64_t numbers[3];
    size_t count = 0;
    if (snprintf(copy.text, sizeof(copy.text), "%s", text) >= (int)sizeof(copy.text))
        return false;
    for (char *rest = copy.text; rest; count++)
        if (count == COUNT_OF(numbers) || !text_to_number(strsep(&rest, ":"), UINT32_MAX, &numbers[count]))
            return false;
    if (count == 3) {
        community->kind = COMMUNITY_LARGE;
        for (size_t i = 0; i < count; i++)
            put32(community->bytes + 4 * i, (uint32_t)numbers[i]);
        return true;
    }
    if (count != 2 || numbers[0] > UINT16_MAX || numbers[1] > UINT16_MAX)
        return false;
    put32(community->bytes, (uint32_t)(numbers[0] << 16 | numbers[1]));
    return true;
}

bool community_from_text(const char *text, struct community *community)
{
    *community = (struct community){.kind = COMMUNITY_STANDARD};
    for (uint32_t i = 0; i < COUNT_OF(well_known); i++) {
        if (strcmp(text, well_known[i]) == 0) {
            put32(community->bytes, COMMUNITY_NO_EXPORT + i);
            return true;
        }
    }
    if (strncmp(text, "target:", 7) == 0)
        return target_from_text(text + 7, community);
    if (strncmp(text, "origin:", 7) == 0)
        return site_from_text(text + 7, community);
    return numbers_from_text(text, community);
}

static struct address_text extended_text(const struct community *community)
{
    struct address_text out;
    const uint8_t *bytes = community->bytes;
    if (community_is_color(bytes))
        snprintf(out.text, sizeof(out.text), "color:%u", get32(bytes + 4));
    else if (bytes[0] <= TYPE_LONG_AS && (bytes[1] == SUBTYPE_TARGET || bytes[1] == SUBTYPE_ORIGIN))
        snprintf(out.text, sizeof(out.text), "%s:%.40s", bytes[1] == SUBTYPE_TARGET ? "target" : "origin",
                 target_text(community).text);
    else
        snprintf(out.text, sizeof(out.text), "0x%08x%08x", get32(bytes), get32(bytes + 4));
    return out;
}

struct address_text community_text(const struct community *community)
{
    struct address_text out;
    const uint8_t *bytes = community->bytes;
    if (community->kind == COMMUNITY_EXTENDED)
        return extended_text(community);
    if (community->kind == COMMUNITY_LARGE)
        snprintf(out.text, sizeof(out.text), "%u:%u:%u", get32(bytes), get32(bytes + 4), get32(bytes + 8));
    else if (get32(bytes) - COMMUNITY_NO_EXPORT < COUNT_OF(well_known))
        snprintf(out.text, sizeof(out.text), "%s", well_known[get32(bytes) - COMMUNITY_NO_EXPORT]);
    else
        snprintf(out.text, sizeof(out.text), "%u:%u", get16(bytes), get16(bytes + 2));
    return out;
}
