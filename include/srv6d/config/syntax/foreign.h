/* Other routers' words, each with our spelling of it. They are refused, so that a config has one form. */
#pragma once

/* A table of these ends with a row of zeros, and may be NULL. */
struct foreign_word {
    const char *theirs; /* with '|' between them */
    const char *ours;   /* follows "write" */
};

struct foreign_hint {
    char text[160];
};

/* Our spelling of the word or words that the text starts with, in any letter case. Or NULL. */
const char *foreign_find(const struct foreign_word *table, const char *text);
/* That as the end of an error, "; here, write ...", or empty. */
struct foreign_hint foreign_hint(const struct foreign_word *table, const char *text);
