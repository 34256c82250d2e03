#include "subject.h"

#include "../unit/config_text.h"
#include "srv6d/dataplane/forward/shaping.h"
#include "srv6d/dataplane/pipeline/pipeline.h"
#include "srv6d/lib/retire.h"
#include "srv6d/packet/checksum.h"
#include "srv6d/packet/super_packet.h"
#include "srv6d/rib/build.h"

enum {
    LINK_MTU = 1500,
    BUCKETS_MAX = 16,
    FRAME_OVERHEAD_MAX = sizeof(struct ethernet) + 2 * sizeof(struct vlan_tag),
};

/* Built in, so that a fuzzer runs from any folder. */

__asm__(".pushsection .rodata\n"
        ".globl subject_config\n"
        "subject_config: .incbin \"tests/fuzz/subject.conf\"\n"
        ".byte 0\n"
        ".popsection");

/* The linker sends calls here. A sanitizer pays for every bucket, and long chains are a better test. */
void __real_hash_init(struct hash_table *table, size_t buckets);
void __wrap_hash_init(struct hash_table *table, size_t buckets);

void __wrap_hash_init(struct hash_table *table, size_t buckets)
{
    __real_hash_init(table, buckets < BUCKETS_MAX ? buckets : BUCKETS_MAX);
}

void subject_fail(const char *condition)
{
    fprintf(stderr, "this does not hold: %s\n", condition);
    abort();
}

struct router *subject_build(struct router *previous)
{
    struct config *config = config_read_text("subject.conf", subject_config, strlen(subject_config), stderr);
    REQUIRE(config);
    struct router *router = router_build(config, previous);
    VECTOR_EACH(port, &config->ports) {
        if ((*port)->device)
            port_set_link(&router->ports[(*port)->index], true, LINK_MTU);
    }
    if (previous)
        subject_free(previous);
    return router;
}

void subject_free(struct router *router)
{
    router_free(router);
    retire_flush();
}

/* Copies go to buffers of the exact size, so that the sanitizer sees any stray access. */
static void check_sendable(struct packet *packet)
{
    const struct port *port = packet->meta.out_port;
    REQUIRE(port && port->config->device && port_is_up(port));
    REQUIRE(packet->data >= packet->buffer && packet->length <= PACKET_LENGTH_MAX + PACKET_HEADROOM);
    REQUIRE(gso_state_fits(packet));
    REQUIRE(gso_wire_length(packet) <= port->mtu + (port->framed ? FRAME_OVERHEAD_MAX : 0));
    free(memory_copy(packet->data, packet->length));
    if (!packet->segment_size) {
        checksum_complete(packet);
        return;
    }
    uint8_t *segment = memory_new(gso_wire_length(packet));
    gso_write_segment(packet, port->framed, 0, segment);
    gso_write_segment(packet, port->framed, gso_segment_count(packet) - 1, segment);
    free(segment);
}

void subject_send(struct forwarder *forwarder)
{
    pipeline_run(forwarder);
    shaping_run(forwarder);
    PACKET_LIST_DRAIN(packet, &forwarder->output)
        check_sendable(packet);
}

static char *normal_form(const struct config *config)
{
    char *text;
    size_t length;
    FILE *out = memory_check(open_memstream(&text, &length));
    config_print(out, config);
    fclose(out);
    return text;
}

void require_reading_back(const struct config *config)
{
    char *first = normal_form(config);
    struct config *again = config_read_text("normal form", first, strlen(first), stderr);
    REQUIRE(again);
    char *second = normal_form(again);
    REQUIRE(!strcmp(first, second));
    config_free(again);
    free(first);
    free(second);
}

struct sim_router *subject_start(struct sim *sim, const char *name, const char *config)
{
    struct sim_router *router = sim_router_new(sim, name);
    sim_router_set_config(router, name, config);
    REQUIRE(sim_router_power_on(router, stderr));
    return router;
}

void require_sound_frame(void *context, const struct sim_end *from, struct bytes frame)
{
    (void)context, (void)from;
    REQUIRE(frame.length && frame.length <= PACKET_LENGTH_MAX);
}

void require_json_lines(struct client *client)
{
    const struct byte_queue *answers = &client->output;
    while (queue_length(answers)) {
        const char *start = answers->bytes + answers->start,
                   *end = memchr(start, '\n', queue_length(answers));
        REQUIRE(end);
        json_t *answer = json_loadb(start, (size_t)(end - start), 0, NULL);
        REQUIRE(json_is_object(answer));
        json_decref(answer);
        client_take_output(client, (size_t)(end - start) + 1);
    }
}
