/* The control protocol: the input is what one client sends, and each line of the answer must be JSON. */
#include <netdb.h>
#include <sys/socket.h>
#include <unistd.h>

#include "mutate.h"
#include "srv6d/base/retire.h"
#include "srv6d/control/client.h"
#include "srv6d/control/connection.h"
#include "srv6d/handlers/handlers.h"
#include "srv6d/oam/upkeep.h"
#include "subject.h"

enum {
    /* Probes and streams would go on for seconds, so the client hangs up after this many turns of the loop.
     */
    TURNS_MAX = 24
};

struct held_report {
    struct report report;
    struct bytes packet;
};

static struct router *router;
static struct forwarder *forwarder;
static struct control *control;
static VECTOR(struct held_report) reports;

static void hold_report(void *context, const struct report *report, struct bytes packet)
{
    (void)context;
    packet.data = packet.length ? memory_copy(packet.data, packet.length) : NULL;
    VECTOR_PUSH(&reports, (struct held_report){*report, packet});
}

static void deliver_reports(void)
{
    VECTOR_EACH(held, &reports) {
        control_report(control, &held->report, held->packet);
        free((void *)held->packet.data);
    }
    reports.count = 0;
}

static struct router *current_router(void *context)
{
    (void)context;
    return router;
}

static struct forwarder *begin_sending(void *context)
{
    (void)context;
    forwarder_begin(forwarder, router, time_now());
    return forwarder;
}

static void finish_sending(void *context)
{
    (void)context;
    subject_send(forwarder);
}

static void changed(void *context)
{
    upkeep_run(begin_sending(context));
    finish_sending(context);
    retire_flush();
}

static bool reload(void *context, FILE *errors)
{
    (void)context, (void)errors;
    router = subject_build(router);
    control_reloaded(control, NULL);
    return true;
}

static bool restore(void *context, struct description *description)
{
    description_free(description);
    return reload(context, NULL);
}

static void device_status(void *context, const struct device_desc *device, struct device_status *status)
{
    (void)context, (void)device;
    *status = (struct device_status){"up", "none", "device"};
}

static void collect_counters(void *context)
{
    (void)context;
}

/* With no socket in the file system: the one client is handed over directly. */
static void start_control(void)
{
    static struct isis *const no_isis;
    struct control_host host = {.loop = EV_DEFAULT,
                                .config_path = "subject.conf",
                                .handlers = handlers,
                                .isis = &no_isis,
                                .router = current_router,
                                .begin_sending = begin_sending,
                                .finish_sending = finish_sending,
                                .changed = changed,
                                .reload = reload,
                                .restore = restore,
                                .device_status = device_status,
                                .collect_counters = collect_counters};
    forwarder = forwarder_new(THREAD_CONTROL, (struct observer){.report = hold_report});
    control = NEW(struct control);
    *control = (struct control){.host = host, .started = time_now()};
}

/* A capture filter may name a host, and a fuzzer must not send its inventions to a name server. */
/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): the C library's are reserved */
int getaddrinfo(const char *name, const char *service, const struct addrinfo *hints, struct addrinfo **found)
{
    (void)name, (void)service, (void)hints, (void)found;
    return EAI_NONAME;
}

static void check_answers(struct byte_queue *answers)
{
    const char *end;
    while (queue_length(answers) &&
           (end = memchr(answers->bytes + answers->start, '\n', queue_length(answers)))) {
        size_t length = (size_t)(end - answers->bytes) - answers->start;
        json_t *answer = json_loadb(answers->bytes + answers->start, length, 0, NULL);
        REQUIRE(json_is_object(answer));
        json_decref(answer);
        queue_consume(answers, length + 1);
    }
}

static void converse(int descriptor)
{
    struct byte_queue answers = {0};
    char bytes[1 << 16];
    ssize_t length;
    for (unsigned turn = 0; turn < TURNS_MAX && control->clients.count; turn++) {
        ev_run(EV_DEFAULT, EVRUN_NOWAIT);
        deliver_reports();
        while ((length = recv(descriptor, bytes, sizeof(bytes), 0)) > 0)
            queue_append(&answers, bytes, (size_t)length);
        check_answers(&answers);
    }
    free(answers.bytes);
}

/* Whatever the commands have done to a router, `show config` must still print a valid file. */
static void renew_router(void)
{
    static unsigned inputs;
    if (inputs++ % INPUTS_PER_ROUTER)
        return;
    if (router) {
        /* The one exception: a running router does without a deleted source-sid, and a file cannot. */
        VECTOR_EACH(vrf, &router->desc->vrfs) {
            (*vrf)->source_sid = (struct ip6_addr){0};
            (*vrf)->source_vrf = NULL;
        }
        require_reading_back(router->desc);
        subject_free(router);
    }
    router = subject_build(NULL);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    int ends[2];
    renew_router();
    if (!control)
        start_control();
    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) == 0);
    connection_accept(control, ends[1]);
    REQUIRE(send(ends[0], data, size, 0) >= 0 && shutdown(ends[0], SHUT_WR) == 0);
    converse(ends[0]);
    close(ends[0]);
    if (control->clients.count)
        connection_end(control->clients.items[0]);
    deliver_reports();
    return 0;
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    return mutate_text(data, size, max_size, seed);
}
