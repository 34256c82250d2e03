/* `reload confirm SECONDS`: a config on trial, and the rollback to what ran before it. */
#pragma once

#include "srv6d/node/request.h"

/* As the host's reload. A trial that is under way gets the new time, and keeps its way back. */
bool trial_reload(struct node *node, unsigned seconds, FILE *errors);
/* `confirm_seconds`, the time that is left, while there is a trial. */
void trial_describe(json_t *object, const struct node *node);
handler serve_confirm;
