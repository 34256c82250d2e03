/* An answer in words for a person. The text and the picture's caption are the same lines. */
#pragma once

#include "srv6d/lib/vector.h"
#include "srv6d/sim/question.h"

enum line_kind {
    LINE_HEADLINE,
    LINE_FAILURE, /* of `failures`, with the lines of its pairs after it */
    LINE_LOST,
    LINE_GAINED,
    LINE_FINDING,
    LINE_MOVED,
    LINE_NOTE,
    LINE_UNMODELLED,
};

struct answer_line {
    enum line_kind kind;
    char *service; /* or NULL */
    char *text;    /* not yet safe for a terminal */
};

typedef VECTOR(struct answer_line) answer_lines;

/* Never more than a screen or two. */
answer_lines wording_of(enum question_kind kind, const json_t *answer);
void wording_free(answer_lines *lines);
void wording_print(FILE *out, const answer_lines *lines);
/* "LOST" and so on, or an empty text. */
const char *wording_label(enum line_kind kind);

/* How many pairs a failure cuts that have no site on what has failed. */
size_t failure_harm(const json_t *failure);
/* Those that cut such a pair or do not settle, the worst first. For json_decref(). */
json_t *failures_that_hurt(const json_t *answer);
