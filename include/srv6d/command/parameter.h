/* The values that commands take: how each is written, and what it may be. */
#pragma once

#include "srv6d/lib/limits.h"
#include "srv6d/lib/problem.h"
#include "srv6d/lib/time.h"
#include "srv6d/packet/validation.h"

enum parameter_id {
    ARG_NONE,
    ARG_VRF,
    ARG_EVI,
    ARG_VPWS,
    ARG_PORT,
    ARG_PORT_OR_DROPS,
    ARG_NODE,
    ARG_FILE,
    ARG_WRITE,
    ARG_SAVED_FILE,
    ARG_FORCE,
    ARG_DIFF,
    ARG_WHICH_FILE,
    ARG_CONFIRM,
    ARG_ALL,
    ARG_SINCE,
    ARG_EVENT_KIND,
    ARG_ORIGIN,
    ARG_PEER,
    ARG_SOFT,
    ARG_ADDRESS_OR_PREFIX,
    ARG_TARGET,
    ARG_PROBE_SOURCE,
    ARG_FLOW,
    ARG_DSCP,
    ARG_HOST,
    ARG_FROM_HOST,
    ARG_TCP,
    ARG_UDP,
    ARG_AGO,
    ARG_DOT,
    ARG_DONT_FRAGMENT,
    ARG_PATHS,
    ARG_ADDRESS,
    ARG_SID,
    ARG_SID_PREFIX,
    ARG_SEGMENTS,
    ARG_COUNT,
    ARG_SIZE,
    ARG_INTERVAL,
    ARG_TIMEOUT,
    ARG_ICMP,
    ARG_HOP_LIMIT,
    ARG_SOURCE,
    ARG_DESTINATION,
    ARG_SOURCE_MAC,
    ARG_DESTINATION_MAC,
    ARG_PROTOCOL,
    ARG_SOURCE_PORT,
    ARG_DESTINATION_PORT,
    ARG_ESTABLISHED,
    ARG_ACL,
    ARG_TOP,
    ARG_BEHAVIOR,
    ARG_ALGORITHM,
    ARG_ISIS,
    ARG_OSPF,
    ARG_LOCAL,
    ARG_REMOTE,
    ARG_ADJACENCY,
    ARG_FROM,
    ARG_TO,
    ARG_RD,
    ARG_PREFIX,
    ARG_MAC,
    ARG_IP,
    ARG_TAG,
    ARG_TAG_OR_MAX,
    ARG_ESI,
    ARG_GATEWAY,
    PARAMETER_COUNT,
};

/* Says whether the text fits. `problem` is for a reason that is better than "is not ...". */
typedef bool value_check(const char *text, struct problem *problem);

struct parameter {
    const char *keyword;
    const char *placeholder; /* NULL: the keyword stands alone */
    const char *expected;    /* completes "... is not" */
    value_check *check;
    uint64_t least, most;     /* of a number, if `most` is not zero */
    const char *const *words; /* that are accepted too; ends with NULL */
};

extern const struct parameter parameters[PARAMETER_COUNT];

bool parameter_accepts(const struct parameter *parameter, const char *text, struct problem *problem);

/* What was written for each parameter, or NULL. All of it has been accepted. */
struct arguments {
    const char *values[PARAMETER_COUNT];
};

uint64_t argument_number(const struct arguments *arguments, enum parameter_id id, uint64_t otherwise);
nanos argument_duration(const struct arguments *arguments, enum parameter_id id, nanos otherwise);
/* FAMILY_NONE if it is absent, or is no IP address. */
struct ip_addr argument_address(const struct arguments *arguments, enum parameter_id id);
bool argument_is(const struct arguments *arguments, enum parameter_id id, const char *word);

struct segments_argument {
    struct ip6_addr items[POLICY_SEGMENTS_MAX];
    size_t count;
};

struct segments_argument argument_segments(const struct arguments *arguments);

/* NAME[+FLAVOR...], or the number itself. */
bool code_point_from_text(const char *text, uint16_t *code_point, struct problem *problem);
/* An address, or a 32-bit link identifier, which is held as an IPv4 address. */
bool interface_id_from_text(const char *text, struct ip_addr *id);
/* The protocol whose form the id has, or IGP_ANY if it has neither. */
enum igp igp_id_from_text(const char *text, struct igp_id *id);
