/*
 * The config's side of allocation: it names the holder of each written and automatic value, chooses the
 * pools, and turns what the allocator answers into errors and warnings. For a `finish` of STAGE_LAST.
 */
#pragma once

#include "srv6d/config/allocation/allocator.h"
#include "srv6d/config/sections.h"

enum {
    AUTOMATIC_FUNCTION_BITS = 16,
    /* RFC 9800 5.2: in a compressed locator, what is below this is another node's CSID. */
    FIRST_LOCAL_FUNCTION = 0xe000,
    /* The local range starts with IS-IS's End.X SIDs. Those of services follow. */
    FIRST_LOCAL_SERVICE_FUNCTION = 0xf000,
};

/* Whom a value is for, as in "vrf red" or "evi 10 flood". Text from the config is escaped. */
struct holder {
    char text[4 * NAME_LENGTH_MAX + 16];
};

struct holder holder_named(const char *kind, const char *name);
struct holder holder_of_evi(const struct evi_config *evi, bool for_floods);
struct holder holder_of_ethernet_segment(const struct ethernet_segment_config *segment);

/* False after an error at `section`. The request has all but its holder. */
bool automatic_value(struct reader *reader, const struct section *section, const struct holder *holder,
                     struct allocation_request request, ip6_bits *value);
/* After it, for a service: warns if a restart could move the value. `pin` has the lines that write it. */
void automatic_warn_unpinned(struct reader *reader, const struct section *section,
                             const struct allocation_request *request, ip6_bits value, const char *pin);
/* The locator that holds the automatic SID which this holder is using, or NULL. */
const struct locator_config *automatic_present_locator(struct reader *reader, const struct holder *holder);
bool automatic_outlasts_restart(struct reader *reader);
/* Is this address written, or already given? */
bool automatic_sid_is_taken(struct reader *reader, const struct ip6_addr *address);
/* Do packets come for this locator with more CSIDs after its own? */
bool automatic_locator_is_compressed(struct reader *reader, const struct locator_config *locator);

/* Ends the allocation, and leaves its values in the config. Safe after errors. */
void automatic_finish(struct reader *reader);
