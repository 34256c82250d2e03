/*
 * Originates our own LSPs at each level, and those of the pseudonodes that we speak for (RFC 1142 7.3.4
 * to 7.3.10). Whenever something that they say may have changed, all fragments are written afresh and
 * compared with those in the database. Only one that differs, is due for a refresh, or has been superseded by
 * a copy from before a restart gets a new sequence number, and one that has become empty is purged. Changes
 * in quick succession are held back, ever longer.
 */
#pragma once

#include "srv6d/proto/isis/instance.h"

/* Issues the fragments that have changed or are due for a refresh, and purges those no longer needed. */
void isis_originate(struct isis *isis, nanos now);
