/* The router that the packet and control fuzzers work on, with every feature turned on. */
#pragma once

#include "sim/router.h"
#include "srv6d/dataplane/forward/forwarder.h"
#include "srv6d/node/session.h"

enum {
    /* A router costs far more than an input does. So a fault that needs earlier inputs may not recur alone.
     */
    INPUTS_PER_ROUTER = 64
};

/* Stops the fuzzer, as a crash does. */
#define REQUIRE(condition) ((condition) ? (void)0 : subject_fail(#condition))

__attribute__((noreturn)) void subject_fail(const char *condition);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

extern const char subject_config[];

/* With every link up. State carries over from `previous`, which is freed. */
struct router *subject_build(struct router *previous);
void subject_free(struct router *router);
/* Runs the pipeline, and checks what a device would be given. */
void subject_send(struct forwarder *forwarder);
/* The normal form must be accepted, and be its own normal form. */
void require_reading_back(const struct config *config);

/* A whole router, in the simulator. */
struct sim_router *subject_start(struct sim *sim, const char *name, const char *config);
/* For the simulator's observer. */
void require_sound_frame(void *context, const struct sim_end *from, struct bytes frame);
/* Takes what the client has been answered. */
void require_json_lines(struct client *client);

/* Plays an input of packets, whose format seeds.py describes, mostly into the core's or customers' ports. */
void packets_play(const uint8_t *data, size_t size, bool from_core);
