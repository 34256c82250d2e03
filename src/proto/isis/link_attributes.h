/*
 * A link's attributes in LSPs. We write them for SR policies, repair paths and flexible algorithms together,
 * in the application-specific form (RFC 9479), and read the older form too (RFC 5305, 7308, 8570). Risk
 * groups come in TLVs of their own (RFC 5307, 6119), which may lie in another fragment than their link.
 */
#pragma once

#include "srv6d/proto/isis/content.h"

/* An extended administrative group. False if it has one above AFFINITY_MAX. */
bool isis_affinities_read(struct affinity_set *set, struct bytes value);
/* As a sub-TLV of this type, unless the set is empty. */
void isis_affinities_write(struct writer *out, uint8_t type, const struct affinity_set *set);

/* From all the sub-TLVs of a link. NULL if they have none. */
struct link_attributes *isis_attributes_read(struct bytes subs);
/* The sub-TLV that has all but the risk groups. */
void isis_attributes_write(struct writer *out, const struct link_attributes *attributes);

/* From a TLV of any of the three types. */
void isis_risks_read(struct isis_content *content, uint8_t type, struct bytes value);
/* The values of the TLVs ISIS_TLV_SRLGS and ISIS_TLV_APPLICATION_SRLGS. The second points to the first. */
void isis_risks_write(struct writer *out, const struct isis_link *link);
void isis_risks_write_pointer(struct writer *out, const struct isis_link *link);
