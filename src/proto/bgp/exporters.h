/*
 * Who uses which RD, and with which route targets, so that duplicates can be found with no walk over a table.
 * An exporter is one VRF of one far PE, as one session tells of it. All its paths share it.
 */
#pragma once

#include "srv6d/proto/bgp/path.h"

struct bgp_exporter {
    struct hash_link link;
    size_t references;
    const struct bgp_source *source;
    const char *refusal;
    struct rd rd;
    struct ip_addr next_hop;
    size_t length;
    uint8_t targets[]; /* as extended communities */
};

/* For VPN or EVPN paths from a peer, with the attributes of any one. A new reference. */
struct bgp_exporter *bgp_exporter_get(struct bgp_speaker *speaker, const struct bgp_group *group,
                                      const struct bgp_attributes *attributes);
/* Takes NULL too. */
void bgp_exporter_release(struct bgp_speaker *speaker, struct bgp_exporter *exporter);

/* One of the entry's paths that has no route target in common with `path`, and so is another VPN's. Or NULL.
 */
const struct bgp_path *bgp_entry_stranger(struct bgp_entry *entry, const struct bgp_path *path);
/* For a new path in a VPN table. If it meets a stranger, the key is kept in the speaker's `collisions`. */
void bgp_note_collision(struct bgp_speaker *speaker, struct bgp_table *table, struct bgp_entry *entry,
                        const struct bgp_path *path);
