#include "hex.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "srv6d/lib/memory.h"

#include <cmocka.h>

struct bytes hex(const char *format, ...)
{
    static uint8_t rooms[4][4096];
    static size_t turn;
    uint8_t *room = rooms[turn++ % COUNT_OF(rooms)];
    char text[2 * sizeof(*rooms)];
    va_list arguments;
    va_start(arguments, format);
    assert_in_range(vsnprintf(text, sizeof(text), format, arguments), 0, sizeof(text) - 1);
    va_end(arguments);
    size_t length = 0;
    for (const char *next = text; *(next += strspn(next, " ")); next += 2) {
        assert_true(strspn(next, "0123456789abcdef") >= 2);
        room[length++] = (uint8_t)strtoul((char[]){next[0], next[1], 0}, NULL, 16);
    }
    return (struct bytes){room, length};
}

void assert_bytes_equal(struct bytes actual, struct bytes wanted)
{
    assert_int_equal(actual.length, wanted.length);
    assert_memory_equal(actual.data, wanted.data, wanted.length);
}
