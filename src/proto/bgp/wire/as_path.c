/* AS_PATH (RFC 4271 4.3). */
#include "srv6d/proto/bgp/wire/as_path.h"

#include <stdio.h>

#include "srv6d/proto/bgp/wire/open.h"

enum {
    AS_SET = 1,
    AS_SEQUENCE = 2
};

struct as_segment {
    uint8_t type, count;
    struct bytes numbers;
};

static bool take_segment(struct bytes *path, size_t width, struct as_segment *segment)
{
    struct bytes rest = *path, head;
    if (!bytes_take(&rest, 2, &head) || !bytes_take(&rest, head.data[1] * width, &segment->numbers))
        return false;
    segment->type = head.data[0];
    segment->count = head.data[1];
    *path = rest;
    return true;
}

static uint32_t number_at(const struct as_segment *segment, size_t index)
{
    return get32(segment->numbers.data + 4 * index);
}

static void write_head(struct writer *writer, uint8_t type, size_t count)
{
    write8(writer, type);
    write8(writer, count);
}

bool as_path_valid(struct bytes path, size_t width)
{
    for (struct as_segment segment; take_segment(&path, width, &segment);)
        if (!segment.count || (segment.type != AS_SET && segment.type != AS_SEQUENCE))
            return false;
    return !path.length;
}

bool as_path_has_zero(struct bytes path, size_t width)
{
    for (struct as_segment segment; take_segment(&path, width, &segment);)
        for (struct bytes number; bytes_take(&segment.numbers, width, &number);)
            if (!(width == 4 ? get32(number.data) : get16(number.data)))
                return true;
    return false;
}

static unsigned length_of(struct bytes path, size_t width)
{
    unsigned length = 0;
    for (struct as_segment segment; take_segment(&path, width, &segment);)
        length += segment.type == AS_SET ? 1 : segment.count;
    return length;
}

unsigned as_path_length(struct bytes path)
{
    return length_of(path, 4);
}

uint32_t as_path_first(struct bytes path)
{
    return path.length && path.data[0] == AS_SEQUENCE ? get32(path.data + 2) : 0;
}

uint32_t as_path_after(struct bytes path, uint32_t as)
{
    for (struct as_segment segment; take_segment(&path, 4, &segment);)
        for (size_t i = 0; i < segment.count; i++)
            if (number_at(&segment, i) != as)
                return number_at(&segment, i);
    return 0;
}

unsigned as_path_count(struct bytes path, uint32_t as)
{
    unsigned count = 0;
    for (struct as_segment segment; take_segment(&path, 4, &segment);)
        for (size_t i = 0; i < segment.count; i++)
            count += number_at(&segment, i) == as;
    return count;
}

void as_path_visit(struct bytes path, void (*visit)(void *context, uint32_t as), void *context)
{
    for (struct as_segment segment; take_segment(&path, 4, &segment);)
        for (size_t i = 0; i < segment.count; i++)
            visit(context, number_at(&segment, i));
}

/* RFC 4271 5.1.2. */
void as_path_prepend(struct writer *writer, struct bytes path, uint32_t as, uint8_t times)
{
    bool joins = path.length && path.data[0] == AS_SEQUENCE && path.data[1] + times <= UINT8_MAX;
    write_head(writer, AS_SEQUENCE, times + (joins ? path.data[1] : 0U));
    while (times--)
        write32(writer, as);
    write_bytes(writer, joins ? bytes_from(path, 2) : path);
}

void as_path_replace(struct writer *writer, struct bytes path, uint32_t from, uint32_t to)
{
    for (struct as_segment segment; take_segment(&path, 4, &segment);) {
        write_head(writer, segment.type, segment.count);
        for (size_t i = 0; i < segment.count; i++)
            write32(writer, number_at(&segment, i) == from ? to : number_at(&segment, i));
    }
}

static bool is_private(uint32_t as)
{
    return (as >= 64512 && as < UINT16_MAX) || (as >= 4200000000 && as < UINT32_MAX);
}

void as_path_remove_private(struct writer *writer, struct bytes path, uint32_t kept)
{
    for (struct as_segment segment; take_segment(&path, 4, &segment);) {
        uint32_t numbers[UINT8_MAX];
        size_t count = 0;
        for (size_t i = 0; i < segment.count; i++)
            if (number_at(&segment, i) == kept || !is_private(number_at(&segment, i)))
                numbers[count++] = number_at(&segment, i);
        if (count)
            write_head(writer, segment.type, count);
        for (size_t i = 0; i < count; i++)
            write32(writer, numbers[i]);
    }
}

void as_path_widen(struct writer *writer, struct bytes narrow, struct bytes as4_path)
{
    unsigned wanted = length_of(narrow, 2);
    if (as_path_length(as4_path) > wanted)
        as4_path.length = 0;
    wanted -= as_path_length(as4_path);
    for (struct as_segment segment; wanted && take_segment(&narrow, 2, &segment);) {
        unsigned count = segment.type == AS_SET || segment.count < wanted ? segment.count : wanted;
        wanted -= segment.type == AS_SET ? 1 : count;
        /* Where two sequences meet, they become one. */
        struct as_segment joined = {0};
        if (!wanted && segment.type == AS_SEQUENCE && as_path_first(as4_path) &&
            count + as4_path.data[1] <= UINT8_MAX)
            take_segment(&as4_path, 4, &joined);
        write_head(writer, segment.type, count + joined.count);
        for (size_t i = 0; i < count; i++)
            write32(writer, get16(segment.numbers.data + 2 * i));
        write_bytes(writer, joined.numbers);
    }
    write_bytes(writer, as4_path);
}

bool as_path_narrow(struct writer *writer, struct bytes path)
{
    bool lost = false;
    for (struct as_segment segment; take_segment(&path, 4, &segment);) {
        write_head(writer, segment.type, segment.count);
        for (size_t i = 0; i < segment.count; i++) {
            uint32_t as = number_at(&segment, i);
            write16(writer, as > UINT16_MAX ? BGP_AS_TRANS : as);
            lost |= as > UINT16_MAX;
        }
    }
    return lost;
}

char *as_path_text(struct bytes path)
{
    size_t size = path.length * 3 + 1, used = 0;
    char *text = memory_new(size);
    for (struct as_segment segment; take_segment(&path, 4, &segment);) {
        bool set = segment.type == AS_SET;
        for (size_t i = 0; i < segment.count; i++)
            used += (size_t)snprintf(text + used, size - used, "%s%s%u%s", used ? " " : "",
                                     set && i == 0 ? "{" : "", number_at(&segment, i),
                                     set && i + 1 == segment.count ? "}" : "");
    }
    return text;
}

bool as_path_from_text(struct writer *writer, const char *text)
{
    uint8_t *head = NULL; /* of the segment that the next number may join */
    bool in_set = false;
    while (*(text += strspn(text, " ")) && !writer->overflow) {
        bool opens = *text == '{' && !in_set;
        char *end;
        unsigned long long as = strtoull(text + opens, &end, 10);
        if (end == text + opens || as > UINT32_MAX)
            return false;
        in_set |= opens;
        if (opens || !head || head[1] == UINT8_MAX) {
            head = writer->data + writer->length;
            write_head(writer, in_set ? AS_SET : AS_SEQUENCE, 0);
        }
        write32(writer, (uint32_t)as);
        if (!writer->overflow)
            head[1]++;
        bool closes = *end == '}' && in_set;
        head = closes ? NULL : head;
        in_set &= !closes;
        text = end + closes;
    }
    return !in_set && !writer->overflow;
}
