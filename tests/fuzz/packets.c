/* Turns a fuzzer's input into packets, and into the things that happen between them. */
#include "repair.h"
#include "srv6d/dataplane/pipeline/aging.h"
#include "srv6d/dataplane/pipeline/pipeline.h"
#include "srv6d/lib/retire.h"
#include "srv6d/packet/super_packet.h"
#include "subject.h"

static const char separator[4] = "NEXT";

enum {
    CORE_DEVICES = 2,
    RECORDS_MAX = 24,
};

/* The lower bits are those of enum repair. */
enum record_flag {
    OTHER_SIDE = 1 << 3,
    JOINS_NEXT = 1 << 4, /* waits for the next record, to make a batch on that one's device */
};

/* Single values of an octet, so that these slow things stay rare. */
enum record_event {
    EVENT_FLAP = 0xf1,
    EVENT_RELOAD,
    EVENT_REHEARSAL,
    EVENT_STRAY_CHECKSUM,
};

struct record {
    uint8_t device, flags, event;
    /* The fourth power of the first in microseconds, the square of the second in octets, and eight times the
     * third. */
    uint8_t wait, padding, segment_size;
    uint8_t bytes[];
};

struct play {
    struct router *router;
    struct forwarder *forwarder;
    nanos now;
    bool from_core;
    unsigned inputs;
    struct packet *batch[RECORDS_MAX];
    size_t batch_count;
};

static void on_report(void *context, const struct report *report, struct bytes packet)
{
    (void)context, (void)report;
    if (packet.length)
        free(memory_copy(packet.data, packet.length));
}

static void on_explain(void *context, const char *stage, const char *text)
{
    (void)context;
    REQUIRE(*stage && *text);
}

static struct packet *make_packet(const struct record *record, size_t given, bool framed)
{
    size_t length = given + (size_t)record->padding * record->padding;
    struct packet *packet = NEW(struct packet);
    packet->length = length < PACKET_LENGTH_MAX ? length : PACKET_LENGTH_MAX;
    packet->buffer = memory_new(PACKET_HEADROOM + packet->length);
    packet->data = packet->buffer + PACKET_HEADROOM;
    memcpy(packet->data, record->bytes, given < packet->length ? given : packet->length);
    repair_packet(packet, framed, record->flags);
    /* Whoever writes to a tun or tap device may say that the checksum starts anywhere. */
    if (record->event == EVENT_STRAY_CHECKSUM && packet->checksum_start && record->wait < packet->length)
        packet->checksum_start = packet->data + record->wait;
    packet->segment_size = packet->checksum_start ? 8 * record->segment_size : 0;
    if (!gso_state_fits(packet)) {
        packet->checksum_start = NULL;
        packet->segment_size = 0;
    }
    return packet;
}

static void free_batch(struct play *play)
{
    while (play->batch_count--) {
        free(play->batch[play->batch_count]->buffer);
        free(play->batch[play->batch_count]);
    }
    play->batch_count = 0;
}

static void pass_time(struct play *play, const struct record *record, size_t device)
{
    if (record->event == EVENT_RELOAD)
        play->router = subject_build(play->router);
    play->now += (nanos)record->wait * record->wait * record->wait * record->wait * 1000;
    forwarder_begin(play->forwarder, play->router, play->now);
    struct port *port = play->router->attachments[device].first;
    if (record->event == EVENT_FLAP && port_set_link(port, !port->carrier, 0))
        aging_port_changed(play->forwarder, port);
    if (record->wait)
        aging_run(play->forwarder);
    subject_send(play->forwarder);
}

static void play_record(struct play *play, const struct record *record, size_t length)
{
    size_t customer_devices = play->router->config->devices.count - CORE_DEVICES;
    if (!customer_devices)
        abort();
    bool core = play->from_core != !!(record->flags & OTHER_SIDE);
    size_t device = core ? record->device % CORE_DEVICES : CORE_DEVICES + record->device % customer_devices;
    bool framed = play->router->attachments[device].first->framed;
    play->batch[play->batch_count++] = make_packet(record, length, framed);
    if (record->flags & JOINS_NEXT)
        return;
    pass_time(play, record, device);
    play->forwarder->observer.explain = record->event == EVENT_REHEARSAL ? on_explain : NULL;
    forwarder_begin(play->forwarder, play->router, play->now);
    pipeline_receive(play->forwarder, device, play->batch, play->batch_count);
    subject_send(play->forwarder);
    play->forwarder->observer.explain = NULL;
    free_batch(play);
    retire_flush();
}

static void begin_input(struct play *play)
{
    if (!play->forwarder)
        play->forwarder = forwarder_new(0, (struct observer){.report = on_report});
    if (play->inputs++ % INPUTS_PER_ROUTER == 0) {
        if (play->router)
            subject_free(play->router);
        play->router = subject_build(NULL);
        play->now = 0;
    }
    play->now += MILLISECOND;
    for (size_t i = 0; i < play->router->config->devices.count; i++)
        port_set_link(play->router->attachments[i].first, true, 0);
    play->router->state->drop_watchers = play->router->state->monitors = play->router->ports[0].watchers = 1;
}

void packets_play(const uint8_t *data, size_t size, bool from_core)
{
    static struct play play;
    play.from_core = from_core;
    begin_input(&play);
    for (size_t count = 0; size && count < RECORDS_MAX; count++) {
        const uint8_t *end = memmem(data, size, separator, sizeof(separator));
        size_t length = end ? (size_t)(end - data) : size;
        if (length >= sizeof(struct record))
            play_record(&play, (const struct record *)data, length - sizeof(struct record));
        length += end ? sizeof(separator) : 0;
        data += length;
        size -= length;
    }
    free_batch(&play);
}
