/* The control loop's own packets: they pass its forwarder, and the first worker sends them. */
#include "srv6d/daemon/daemon.h"
#include "srv6d/oam/pipeline.h"

struct forwarder *sender_begin(void *context)
{
    struct daemon *daemon = context;
    forwarder_begin(daemon->forwarder, daemon->router, time_now());
    return daemon->forwarder;
}

void sender_finish(void *context)
{
    struct daemon *daemon = context;
    pipeline_run(daemon->forwarder);
    worker_post(daemon->workers[0], &daemon->forwarder->output);
    wakeup_if_needed(&daemon->wakeup, daemon->forwarder, &daemon->reports);
}
