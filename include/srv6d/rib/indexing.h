/* Keeps the indexes of very large tables up with their changes, a slice at a time. */
#pragma once

#include "srv6d/dataplane/fib/router.h"

/* Notes a VRF whose tables have just been published. */
void rib_note_indexing(struct rib *rib, const struct vrf *vrf);
bool rib_needs_indexing(const struct rib *rib);
/* About a millisecond's work. Not during a reload: the old router must be gone. */
void rib_index_slice(struct rib *rib);
/* All of the slices at once. */
void rib_index_all(struct rib *rib);
