/*
 * The commands of srv6ctl and the control socket. One table gives each command's words, its parameters and
 * the columns of its answer; parsing, help, completion and the layout of output all come from it. srv6ctl and
 * the node run the same parser, so a mistake gets the same message from either. No command is carried out
 * here: each feature has the handlers of its own.
 */
#pragma once

#include <stdio.h>

#include "srv6d/command/parameter.h"

enum command_id {
    COMMAND_SHOW_STATUS,
    COMMAND_SHOW_PORTS,
    COMMAND_SHOW_VRFS,
    COMMAND_SHOW_ROUTES,
    COMMAND_SHOW_SIDS,
    COMMAND_SHOW_POLICIES,
    COMMAND_SHOW_NEIGHBORS,
    COMMAND_SHOW_BFD,
    COMMAND_SHOW_LINKS,
    COMMAND_SHOW_PROBES,
    COMMAND_SHOW_PATH_MTU,
    COMMAND_SHOW_EVIS,
    COMMAND_SHOW_MACS,
    COMMAND_SHOW_ETHERNET_SEGMENTS,
    COMMAND_SHOW_VPWS,
    COMMAND_SHOW_LACP,
    COMMAND_SHOW_ISIS,
    COMMAND_SHOW_ISIS_DATABASE,
    COMMAND_SHOW_ISIS_ALGORITHMS,
    COMMAND_SHOW_TOPOLOGY,
    COMMAND_SHOW_TOPOLOGY_DOT,
    COMMAND_SHOW_BGP,
    COMMAND_SHOW_BGP_ROUTES,
    COMMAND_SHOW_BGP_ADVERTISED,
    COMMAND_SHOW_ACLS,
    COMMAND_SHOW_FLOWS,
    COMMAND_SHOW_COUNTERS,
    COMMAND_SHOW_LOG,
    COMMAND_SHOW_ALARMS,
    COMMAND_SHOW_CONFIG,
    COMMAND_ROUTE_ADD,
    COMMAND_ROUTE_DEL,
    COMMAND_SID_ADD,
    COMMAND_SID_DEL,
    COMMAND_MAC_ADD,
    COMMAND_MAC_DEL,
    COMMAND_PORT_UP,
    COMMAND_PORT_DOWN,
    COMMAND_PEER_UP,
    COMMAND_PEER_DOWN,
    COMMAND_DRAIN,
    COMMAND_UNDRAIN,
    COMMAND_CLEAR_COUNTERS,
    COMMAND_CLEAR_NEIGHBORS,
    COMMAND_CLEAR_MACS,
    COMMAND_CLEAR_PATH_MTU,
    COMMAND_CLEAR_BGP,
    COMMAND_BATCH,
    COMMAND_RELOAD,
    COMMAND_CONFIRM,
    COMMAND_SAVE,
    COMMAND_SNAPSHOT,
    COMMAND_WHY,
    COMMAND_PING,
    COMMAND_TRACEROUTE,
    COMMAND_VALIDATE,
    COMMAND_AUDIT,
    COMMAND_EXPLAIN,
    COMMAND_CAPTURE,
    COMMAND_MONITOR,
    COMMAND_METRICS,
    COMMAND_COUNT,
};

enum object_id {
    OBJECT_BEHAVIOR,
    OBJECT_ALGORITHM,
    OBJECT_ADJACENCY,
    OBJECT_VPN,
    OBJECT_EVPN_MAC,
    OBJECT_EVPN_AD,
    OBJECT_EVPN_PREFIX,
    OBJECT_EVPN_MULTICAST,
    OBJECT_COUNT,
};

enum slot_form {
    SLOT_BARE,        /* VALUE */
    SLOT_MAY_BE_BARE, /* [VALUE] */
    SLOT_REQUIRED,    /* keyword VALUE */
    SLOT_OPTIONAL,    /* [keyword VALUE] */
};

struct slot {
    enum parameter_id parameter;
    enum slot_form form;
    bool yields; /* a short form that fits another keyword too means the other */
};

static inline bool slot_is_bare(const struct slot *slot)
{
    return slot->form == SLOT_BARE || slot->form == SLOT_MAY_BE_BARE;
}

static inline bool slot_is_optional(const struct slot *slot)
{
    return slot->form == SLOT_OPTIONAL || slot->form == SLOT_MAY_BE_BARE;
}

enum {
    SLOTS_MAX = 12
};

/* A command, or an object of `validate`. Bare values come in order, and keywords anywhere among them. */
struct syntax {
    const char *name; /* one or two words; or those of an earlier command, and a third */
    const char *summary;
    struct slot slots[SLOTS_MAX + 1];
    const char *rest;              /* what the remaining words are; in brackets if there may be none */
    const char *const *rest_words; /* for completion; ends with NULL */
};

/* How srv6ctl prints an answer for a person. */
enum layout {
    LAYOUT_QUIET,
    LAYOUT_RECORD,
    LAYOUT_TABLE,
    LAYOUT_SORTED_TABLE,
    LAYOUT_LINES,
    LAYOUT_COUNTERS,
    LAYOUT_PROBES,
    LAYOUT_POLICIES,
    LAYOUT_BATCH,
    LAYOUT_RELOAD,
    LAYOUT_SAVE,
    LAYOUT_DOCUMENT, /* JSON for a person too. Each item has some of its fields, or more of one list */
    LAYOUT_WHY,
    LAYOUT_PING,
    LAYOUT_TRACE,
    LAYOUT_VALIDATE,
    LAYOUT_AUDIT,
    LAYOUT_DRAIN,
    LAYOUT_EVENTS,
    LAYOUT_PACKETS,
    LAYOUT_COUNT,
};

struct command {
    struct syntax syntax;
    enum layout layout;
    const char *list;    /* the field of the JSON document that holds the items */
    const char *columns; /* the items' fields that a table shows */
};

extern const struct command commands[COMMAND_COUNT];
extern const struct syntax object_syntax[OBJECT_COUNT];

#define EACH_SLOT(each, syntax) for (const struct slot *(each) = (syntax)->slots; (each)->parameter; (each)++)

/* May it stand in a batch? */
static inline bool command_is_edit(enum command_id id)
{
    return id >= COMMAND_ROUTE_ADD && id <= COMMAND_PORT_DOWN;
}

static inline bool command_is_stream(enum command_id id)
{
    return id == COMMAND_CAPTURE || id == COMMAND_MONITOR;
}

/* As in "[count N]". */
void slot_print(FILE *out, const struct slot *slot);
/* The name and all that may follow it, with no newline. */
void syntax_print(FILE *out, const struct syntax *syntax);
