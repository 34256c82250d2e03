/*
 * What changes elsewhere in the domain, as events: links between other routers, their overload bits and
 * locators, and which of them can be reached.
 *
 * When a router's LSP first changes after an SPF, what all its fragments said before is noted. After the next
 * SPF that is compared with what they say now. So the work follows the change, and a link that only moves
 * from one fragment to another is no news. Both levels are taken together.
 */
#pragma once

#include "srv6d/node/node.h"
#include "srv6d/proto/isis/instance.h"

/* A system id whose LSPs keep changing their host name. */
struct isis_renaming {
    isis_id id;
    char names[2][64];
    unsigned count;
    nanos last;
};

/* All zero is an empty one. */
struct isis_news {
    VECTOR(struct isis_claims) before; /* by id */
    VECTOR(isis_id) reached;           /* by the last SPF, in order */
    VECTOR(struct isis_renaming) renamings;
    /* While the database is first filled, all in it is new. So good news is told only from this time on. */
    nanos learned_at;
    bool has_reached_any;
};

/* `lsp` has taken the place of `old`, which may be NULL, and says something else. */
void isis_news_note(struct isis_news *news, const struct isis *isis, const struct isis_lsp *old,
                    const struct isis_lsp *lsp, nanos now);
/* After each SPF. */
void isis_news_tell(struct isis_news *news, const struct isis *isis, struct node *node);
/* Does it change too often for an operator's doing, so that two routers must have the id? */
bool isis_renaming_is_contest(const struct isis_renaming *renaming, nanos now);
void isis_news_free(struct isis_news *news);
