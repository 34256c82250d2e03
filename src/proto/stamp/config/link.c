/* A port's keys `measure`, `measure-interval` and `max-loss`. */
#include <strings.h>

#include "srv6d/config/sections.h"

enum {
    PARTS_PER_PERCENT = STAMP_LOSS_SCALE / 100,
    /* Milliseconds. With this, a window of probes and the wait for the last one's answer take 15 seconds. */
    PROMPT_INTERVAL_MAX = 140,
};

/* As in "5", "0.25" or "5%". */
static bool percent_from_text(const char *text, uint16_t *parts)
{
    static const char digits[] = "0123456789";
    size_t whole = strspn(text, digits), decimals = text[whole] == '.' ? strspn(text + whole + 1, digits) : 0;
    const char *end = text + whole + (decimals ? 1 + decimals : 0);
    if (!whole || whole > 2 || decimals > 2 || (*end && strcmp(end, "%") != 0))
        return false;
    *parts = 0;
    for (const char *at = text; at < end; at++)
        if (*at != '.')
            *parts = (uint16_t)(*parts * 10 + (*at - '0'));
    for (; decimals < 2; decimals++)
        *parts *= 10;
    return true;
}

static bool read_loss_limit(const struct field *field, struct word_cursor *cursor)
{
    struct loss_limit *limit = field->place;
    const char *word = word_take(cursor, "a percentage");
    if (!word)
        return false;
    *limit = (struct loss_limit){.given = strcasecmp(word, "none") != 0};
    return !limit->given || percent_from_text(word, &limit->parts) ||
           word_refuse(cursor, "is not 'none' or a percentage from 0 to 99.99, such as 5");
}

static void print_loss_limit(FILE *out, const struct key *key, const void *place)
{
    const struct loss_limit *limit = place;
    if (limit->given)
        key_print(out, key, "%g", (double)limit->parts / PARTS_PER_PERCENT);
}

const struct value_type loss_limit_value = {.read = read_loss_limit, .print = print_loss_limit};

void stamp_warn_port(struct reader *reader, const struct section *section)
{
    const struct port_config *port = section->object;
    if (!port->stamp.max_loss.given)
        return;
    if (!port->stamp.measure)
        section_warning(reader, section, "max-loss", "'max-loss' has no effect without 'measure = yes'");
    else if (port->isis.mode != ISIS_ACTIVE)
        section_warning(reader, section, "max-loss",
                        "without 'isis = yes', 'max-loss' raises an alarm and moves no traffic");
    else if (port->stamp.interval > PROMPT_INTERVAL_MAX)
        section_warning(
            reader, section, "measure-interval",
            "'max-loss' judges the last %d probes, so at this interval it may take %u seconds to act",
            STAMP_LINK_WINDOW, STAMP_LINK_WINDOW * port->stamp.interval / 1000 + 1);
}
