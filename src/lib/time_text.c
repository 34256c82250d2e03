/* The calendar is reckoned here because gmtime() reads the zone's file, and a node makes no system call. */
#include "srv6d/lib/time_text.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "srv6d/lib/memory.h"

#define MINUTE (60 * SECOND)
#define HOUR (60 * MINUTE)
#define DAY (24 * HOUR)
#define DURATION_MAX (3653 * DAY)

static unsigned days_in_month(unsigned year, unsigned month)
{
    static const uint8_t days[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    return days[month] + (month == 1 && year % 4 == 0 && (year % 100 != 0 || year % 400 == 0));
}

struct time_text time_text(nanos since_1970)
{
    unsigned day = (unsigned)(since_1970 / DAY), year = 1970, month = 0;
    while (day >= days_in_month(year, month)) {
        day -= days_in_month(year, month);
        month = (month + 1) % 12;
        year += !month;
    }
    struct time_text out;
    snprintf(out.text, sizeof(out.text), "%04hu-%02u-%02hhuT%02u:%02u:%02u.%03uZ", (uint16_t)year, month + 1,
             (uint8_t)(day + 1), (unsigned)(since_1970 / HOUR % 24), (unsigned)(since_1970 / MINUTE % 60),
             (unsigned)(since_1970 / SECOND % 60), (unsigned)(since_1970 / MILLISECOND % 1000));
    return out;
}

/* Zero if the text starts with none. */
static nanos take_unit(const char **text)
{
    static const struct {
        const char *name;
        nanos length;
    } units[] = {{"ms", MILLISECOND}, {"s", SECOND}, {"m", MINUTE}, {"h", HOUR}, {"d", DAY}};
    for (size_t i = 0; i < COUNT_OF(units); i++)
        if (!strncasecmp(*text, units[i].name, strlen(units[i].name))) {
            *text += strlen(units[i].name);
            return units[i].length;
        }
    return 0;
}

bool duration_from_text(const char *text, nanos *duration)
{
    *duration = 0;
    for (const char *rest = text;;) {
        const char *digits = rest;
        uint64_t number = 0;
        for (; *rest >= '0' && *rest <= '9' && number <= DURATION_MAX; rest++)
            number = 10 * number + (uint64_t)(*rest - '0');
        if (rest == digits)
            return false;
        nanos unit = digits == text && !*rest ? SECOND : take_unit(&rest);
        if (!unit || number > (DURATION_MAX - *duration) / unit)
            return false;
        *duration += number * unit;
        if (!*rest)
            return true;
    }
}
