/* Endpoint behaviors and flavors, with their names and IANA code points (RFC 8986 10.2, RFC 9800 12). */
#include "srv6d/packet/behavior.h"

#include <stdio.h>
#include <strings.h>

#include "srv6d/packet/headers.h"

const char *const behavior_names[BEHAVIOR_COUNT] = {
    "End",     "End.X",   "End.T",    "End.B6.Encaps", "End.B6.Encaps.Red", "End.DX6",  "End.DX4",
    "End.DT6", "End.DT4", "End.DT46", "End.DX2",       "End.DX2V",          "End.DT2U", "End.DT2M",
};

const char *const flavor_names[FLAVOR_COUNT] = {"psp", "usp", "usd", "next-csid", "replace-csid"};

/* The rows of the table go on past enum behavior, for what other routers announce and srv6d does not do. */
enum {
    ROW_END_BM = BEHAVIOR_COUNT,
    ROW_END_LBS,
    ROW_END_XLBS,
    ROW_RFC_8754, /* this and the next do not say what the SID does */
    ROW_OPAQUE,
    ROW_COUNT
};

static const char *const other_names[ROW_COUNT - BEHAVIOR_COUNT] = {"End.BM", "End.LBS", "End.XLBS",
                                                                    "RFC8754", "Opaque"};

/*
 * By compression (none, NEXT-CSID, REPLACE-CSID), without and with USD. Where there is a USD code point,
 * the next three after each are the same with PSP, with USP, and with both. The services with NEXT-CSID,
 * 60 to 68, are in IANA's registry and in no RFC: routers with micro-SIDs call them uDT46, uDT2M and so on.
 */
static const uint16_t code_points[ROW_COUNT][3][2] = {
    [BEHAVIOR_END] = {{1, 28}, {43, 47}, {101, 128}},
    [BEHAVIOR_END_X] = {{5, 32}, {52, 56}, {105, 132}},
    [BEHAVIOR_END_T] = {{9, 36}, {85, 89}, {109, 136}},
    [BEHAVIOR_END_B6_ENCAPS] = {{14}, {93}, {114}},
    [BEHAVIOR_END_B6_ENCAPS_RED] = {{27}, {94}, {127}},
    [BEHAVIOR_END_DX6] = {{16}, {60}, {116}},
    [BEHAVIOR_END_DX4] = {{17}, {61}, {117}},
    [BEHAVIOR_END_DT6] = {{18}, {62}, {118}},
    [BEHAVIOR_END_DT4] = {{19}, {63}, {119}},
    [BEHAVIOR_END_DT46] = {{20}, {64}, {120}},
    [BEHAVIOR_END_DX2] = {{21}, {65}, {121}},
    [BEHAVIOR_END_DX2V] = {{22}, {66}, {122}},
    [BEHAVIOR_END_DT2U] = {{23}, {67}, {123}},
    [BEHAVIOR_END_DT2M] = {{24}, {68}, {124}},
    [ROW_END_BM] = {{15}, {95}, {115}},
    [ROW_END_LBS] = {{0}, {96}, {140}},
    [ROW_END_XLBS] = {{0}, {97}, {141}},
    [ROW_RFC_8754] = {{32767}},
    [ROW_OPAQUE] = {{65535}},
};

bool behavior_carries(enum behavior behavior, uint8_t protocol)
{
    switch (behavior) {
    case BEHAVIOR_END_DX6:
    case BEHAVIOR_END_DT6:
        return protocol == PROTO_IP6;
    case BEHAVIOR_END_DX4:
    case BEHAVIOR_END_DT4:
        return protocol == PROTO_IP4;
    case BEHAVIOR_END_DT46:
        return protocol == PROTO_IP4 || protocol == PROTO_IP6;
    default:
        return behavior_is_service(behavior) && protocol == PROTO_ETHERNET;
    }
}

static uint16_t code_point_in_row(unsigned row, unsigned flavors)
{
    unsigned compression = flavors / FLAVOR_NEXT_CSID;
    if (compression > 2)
        return 0;
    const uint16_t *points = code_points[row][compression];
    if (!points[1])
        return flavors & (FLAVOR_PSP | FLAVOR_USP | FLAVOR_USD) ? 0 : points[0];
    return (uint16_t)(points[!!(flavors & FLAVOR_USD)] + (flavors & (FLAVOR_PSP | FLAVOR_USP)));
}

/* RFC 9800 4.1: a service SID needs no flavor of its own to end a NEXT-CSID container, so ours have none. */
APART uint16_t behavior_code_point(enum behavior behavior, unsigned flavors)
{
    return behavior_is_service(behavior) && flavors & FLAVOR_NEXT_CSID ? 0
                                                                       : code_point_in_row(behavior, flavors);
}

/* ROW_COUNT if the table does not have it. */
static unsigned find_row(uint16_t code_point, unsigned *flavors)
{
    for (unsigned row = 0; row < ROW_COUNT; row++) {
        for (unsigned compression = 0; compression < 3; compression++) {
            const uint16_t *points = code_points[row][compression];
            unsigned run = points[1] ? 4 : 1;
            for (unsigned usd = 0; usd < 2 && points[usd]; usd++) {
                if (code_point < points[usd] || code_point >= points[usd] + run)
                    continue;
                *flavors =
                    compression * FLAVOR_NEXT_CSID | usd * FLAVOR_USD | (unsigned)(code_point - points[usd]);
                return row;
            }
        }
    }
    *flavors = 0;
    return ROW_COUNT;
}

struct code_point_meaning code_point_meaning(uint16_t code_point)
{
    unsigned flavors, row = find_row(code_point, &flavors);
    return (struct code_point_meaning){.is_known = row < ROW_RFC_8754,
                                       .behavior = row < BEHAVIOR_COUNT ? (enum behavior)row : BEHAVIOR_COUNT,
                                       .flavors = flavors};
}

static const char *row_name(unsigned row)
{
    return row < BEHAVIOR_COUNT ? behavior_names[row] : other_names[row - BEHAVIOR_COUNT];
}

APART struct behavior_text behavior_text(uint16_t code_point)
{
    struct behavior_text out;
    unsigned flavors, row = find_row(code_point, &flavors);
    if (row == ROW_COUNT) {
        snprintf(out.text, sizeof(out.text), "%u", code_point);
        return out;
    }
    size_t used = (size_t)snprintf(out.text, sizeof(out.text), "%s", row_name(row));
    for (unsigned i = 0; i < FLAVOR_COUNT; i++)
        if (flavors & 1U << i)
            used += (size_t)snprintf(out.text + used, sizeof(out.text) - used, "+%s", flavor_names[i]);
    return out;
}

uint16_t code_point_named(const char *name, unsigned flavors)
{
    for (unsigned row = 0; row < ROW_COUNT; row++)
        if (!strcasecmp(name, row_name(row)))
            return code_point_in_row(row, flavors);
    return 0;
}
