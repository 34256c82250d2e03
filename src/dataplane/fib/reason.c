/* Every reason to drop or ignore a packet, and the other outcomes that the node counts. */
#include "srv6d/dataplane/fib/reason.h"

#define AS_TEXT(id, name, help) {name, help},

const struct reason_text reason_texts[REASON_COUNT] = {DROP_REASONS(AS_TEXT) OUTCOMES(AS_TEXT)
                                                           IGNORED_REASONS(AS_TEXT)};
