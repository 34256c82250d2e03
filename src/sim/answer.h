/* The three questions, and what their answers have in common. */
#pragma once

#include "event.h"
#include "matrix.h"

/* Each fills the answer in, and gives the exit status that it calls for. After an error the answer is empty.
 */
enum exit_status answer_check(struct network *network, json_t *answer);
enum exit_status answer_what_if(struct network *network, struct words events, json_t *answer);
enum exit_status answer_failures(struct network *network, json_t *answer);

/* Lets the network settle and tries its pairs. Sets `settled`, `sites` and the counts. NULL after an error.
 */
struct matrix *answer_begin(struct network *network, json_t *answer);
/* Its two halves. The first is false after an error. */
bool answer_settle(struct network *network, json_t *answer);
struct matrix *answer_try_pairs(struct network *network, const touched_list *touched, json_t *answer);
/* Takes `settled` back: the network keeps changing, as the problem says. */
void answer_unsettle(json_t *answer, const struct problem *problem);
bool answer_is_settled(const json_t *answer);
/* After an error. */
enum exit_status answer_abandon(json_t *answer);
/* To a hundredth of a millisecond, and the pair that has it, if any does. */
void answer_set_gap(json_t *answer, nanos gap, const struct pair *pair);
/* Adds a sentence to `unmodelled`, unless that has it. */
__attribute__((format(printf, 2, 3))) void network_assume(struct network *network, const char *format, ...);
/* What the matrix has had to assume or leave out. */
void network_note_limits(struct network *network, const struct matrix *matrix);
