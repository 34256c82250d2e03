/*
 * Writes the TLVs of our own LSPs, one entry a call. An entry is built apart, and then joins the fragment's
 * last TLV if that is of its kind and has room, or starts a new one. Each function that returns false has
 * found the fragment full and added nothing, so the caller can try again with the next fragment.
 */
#pragma once

#include "srv6d/proto/isis/content.h"

/* What must be in fragment zero. It always fits there. */
void isis_write_identity(struct isis_writer *lsp, const struct isis_area *area, bool multi_topology,
                         bool overload, const struct isis_content *content);
/* A pseudonode's link to a router on its LAN. */
bool isis_write_lan_member(struct isis_writer *lsp, isis_id member);
bool isis_write_address(struct isis_writer *lsp, const struct ip_addr *address);
/* `content` is ours, as for the identity. */
bool isis_write_definition(struct isis_writer *lsp, const struct isis_content *content,
                           const struct isis_definition *definition);
/* With its attributes, and at most 1 + ALGORITHMS_MAX SIDs. */
bool isis_write_link(struct isis_writer *lsp, const struct isis_link *link);
/* Takes one SID or none: an entry is repeated for more (RFC 9352 7.2). */
bool isis_write_locator(struct isis_writer *lsp, const struct isis_locator *locator,
                        const struct isis_sid *sid);
bool isis_write_prefix(struct isis_writer *lsp, const struct isis_prefix *prefix);
