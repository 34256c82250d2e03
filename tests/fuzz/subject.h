/* The router that the packet and control fuzzers work on, with every feature turned on. */
#pragma once

#include "srv6d/dataplane/forward/forwarder.h"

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

/* Plays an input of packets, whose format seeds.py describes, mostly into the core's or customers' ports. */
void packets_play(const uint8_t *data, size_t size, bool from_core);
