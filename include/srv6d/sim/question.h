/*
 * `check`, `what-if` and `failures`. Each lets the network settle, and finds out who reaches whom by
 * forwarding packets (sim/walk.h). Its answer is one JSON document, from which the text and the picture are
 * made.
 */
#pragma once

#include "srv6d/config/syntax/words.h"
#include "srv6d/sim/network.h"

enum question_kind {
    QUESTION_CHECK,
    QUESTION_WHAT_IF,
    QUESTION_FAILURES,
    QUESTION_COUNT
};

struct sim_question {
    enum question_kind kind;
    struct words events; /* with "and" between them */
    bool json;
    const char *picture; /* a path, or NULL */
};

/* Prints the answer, and gives an exit status as srv6ctl's. The network is of no use afterwards. */
int question_answer(struct network *network, const struct sim_question *question);
