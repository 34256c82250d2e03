/* srv6ctl at a simulated router: the same grammar, requests and wording, with no socket between. */
#pragma once

#include "router.h"
#include "srv6d/ctl/connection.h"

enum {
    /* Of virtual time, for one `wait` and for one answer. */
    WAIT_SECONDS_MAX = 86400
};

struct console {
    bool json, has_stdin;
    VECTOR(struct session *) streams; /* they go on while the script does */
    bool is_answering;                /* so the streams hold their lines back */
};

/* Would srv6ctl send these arguments, and can a simulation do what they ask? */
bool console_check(const struct console *console, struct words words, struct problem *problem);
/* Runs the network until the answer is printed, or until a stream has started. The words have been checked.
 */
enum exit_status console_run(struct console *console, struct sim_router *router, struct words words);
/* Ends a router's streams before it loses power, or with NULL all. False if any of them failed. */
bool console_end_streams(struct console *console, const struct sim_router *router);
