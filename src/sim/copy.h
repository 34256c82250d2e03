/* Work on copies of the network as it is now. Each copy is a process, so nothing that it does comes back but
 * its result. */
#pragma once

#include <jansson.h>

/* NULL if it has failed, after saying why. */
typedef json_t *copy_job(void *context, size_t index);

/* As many at once as there are cores. Gives the list of results in the order of their indexes, or NULL after
 * an error. `what` names them in the progress line. */
json_t *copies_run(size_t count, copy_job *job, void *context, const char *what);
/* The result of one, or NULL after an error. */
json_t *copy_run(copy_job *job, void *context);
