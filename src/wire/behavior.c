#include "srv6d/wire/behavior.h"

#include <stdio.h>

#include "srv6d/wire/headers.h"

const char *const behavior_names[BEHAVIOR_COUNT] = {
    "End",     "End.X",   "End.T",    "End.B6.Encaps", "End.B6.Encaps.Red", "End.DX6",  "End.DX4",
    "End.DT6", "End.DT4", "End.DT46", "End.DX2",       "End.DX2V",          "End.DT2U", "End.DT2M",
};

const char *const flavor_names[FLAVOR_COUNT] = {"psp", "usp", "usd", "next-csid", "replace-csid"};

/*
 * By compression (none, NEXT-CSID, REPLACE-CSID), without and with USD. Where there is a USD code point,
 * the next three after each are the same with PSP, with USP, and with both.
 */
static const uint8_t code_points[BEHAVIOR_COUNT][3][2] = {
    [BEHAVIOR_END] = {{1, 28}, {43, 47}, {101, 128}},
    [BEHAVIOR_END_X] = {{5, 32}, {52, 56}, {105, 132}},
    [BEHAVIOR_END_T] = {{9, 36}, {85, 89}, {109, 136}},
    [BEHAVIOR_END_B6_ENCAPS] = {{14}, {93}, {114}},
    [BEHAVIOR_END_B6_ENCAPS_RED] = {{27}, {94}, {127}},
    [BEHAVIOR_END_DX6] = {{16}, {0}, {116}},
    [BEHAVIOR_END_DX4] = {{17}, {0}, {117}},
    [BEHAVIOR_END_DT6] = {{18}, {0}, {118}},
    [BEHAVIOR_END_DT4] = {{19}, {0}, {119}},
    [BEHAVIOR_END_DT46] = {{20}, {0}, {120}},
    [BEHAVIOR_END_DX2] = {{21}, {0}, {121}},
    [BEHAVIOR_END_DX2V] = {{22}, {0}, {122}},
    [BEHAVIOR_END_DT2U] = {{23}, {0}, {123}},
    [BEHAVIOR_END_DT2M] = {{24}, {0}, {124}},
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

APART uint16_t behavior_code_point(enum behavior behavior, unsigned flavors)
{
    unsigned compression = flavors / FLAVOR_NEXT_CSID;
    if (compression > 2)
        return 0;
    const uint8_t *points = code_points[behavior][compression];
    if (!points[1])
        return flavors & (FLAVOR_PSP | FLAVOR_USP | FLAVOR_USD) ? 0 : points[0];
    return (uint16_t)(points[!!(flavors & FLAVOR_USD)] + (flavors & (FLAVOR_PSP | FLAVOR_USP)));
}

static struct behavior_text name_with_flavors(enum behavior behavior, unsigned flavors)
{
    struct behavior_text out;
    size_t used = (size_t)snprintf(out.text, sizeof(out.text), "%s", behavior_names[behavior]);
    for (unsigned i = 0; i < FLAVOR_COUNT; i++)
        if (flavors & 1U << i)
            used += (size_t)snprintf(out.text + used, sizeof(out.text) - used, "+%s", flavor_names[i]);
    return out;
}

APART struct behavior_text behavior_text(uint16_t code_point)
{
    for (enum behavior behavior = 0; code_point && behavior < BEHAVIOR_COUNT; behavior++)
        for (unsigned flavors = 0; flavors < 1U << FLAVOR_COUNT; flavors++)
            if (behavior_code_point(behavior, flavors) == code_point)
                return name_with_flavors(behavior, flavors);
    struct behavior_text out = {"End.BM"};
    if (code_point != CODE_POINT_END_BM)
        snprintf(out.text, sizeof(out.text), "%u", code_point);
    return out;
}
