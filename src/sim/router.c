/* The simulator's host for one node: its config, its state, its devices and its turns. */
#include "router.h"

#include "srv6d/dataplane/origin/origin.h"
#include "srv6d/dataplane/pipeline/pipeline.h"
#include "srv6d/lib/retire.h"
#include "srv6d/manage/features.h"
#include "srv6d/node/links.h"
#include "srv6d/node/reload.h"
#include "srv6d/node/request.h"
#include "srv6d/os/port/pcap_library.h"
#include "srv6d/os/process/files.h"
#include "srv6d/packet/checksum.h"

/* A turn takes some time, so that a node which always wants another cannot stop the clock. */
#define TURN_TIME (MILLISECOND / 1000)
/*
 * A protocol's frame is taken up at once, but those that follow it closely wait to be taken together, as they
 * would while a real router is busy. Going from router to router for each frame makes a flood twice as slow.
 */
#define PUNT_GAP (MILLISECOND / 4)
/* The start is at the beginning of 2026. */
#define EPOCH (1767225600 * SECOND - SIM_START)

/* The packet follows, and then padding to the alignment of the next. */
struct held_report {
    struct report report;
    size_t length;
};

static size_t padding_after(size_t length)
{
    return -length % _Alignof(struct held_report);
}

void sim_router_wake(struct sim_router *router)
{
    if (router->node)
        timer_set_by(&router->turn, router->sim->now);
}

static void hold(struct sim_router *router, const struct report *report, struct bytes packet)
{
    queue_append(&router->reports, &(struct held_report){*report, packet.length}, sizeof(struct held_report));
    if (packet.length)
        queue_append(&router->reports, packet.data, packet.length);
    queue_append(&router->reports, &(max_align_t){0}, padding_after(packet.length));
}

static void hold_report(void *router, const struct report *report, struct bytes packet)
{
    hold(router, report, packet);
    sim_router_wake(router);
}

static bool hold_punt(void *context, const struct report *report, struct bytes packet,
                      bool favored __attribute__((unused)))
{
    struct sim_router *router = context;
    nanos now = router->sim->now;
    hold(router, report, packet);
    if (router->punts_due < now)
        router->punts_due = router->punts_due + PUNT_GAP > now ? router->punts_due + PUNT_GAP : now;
    timer_set_by(&router->turn, router->punts_due);
    return true;
}

static size_t let_tap_choose(void *router, size_t count)
{
    const struct sim_tap *tap = &((struct sim_router *)router)->sim->tap;
    return tap->choose(tap->context, count);
}

static struct observer observer_of(struct sim_router *router)
{
    return (struct observer){.report = hold_report,
                             .punt = hold_punt,
                             .context = router,
                             .choose = router->sim->tap.choose ? let_tap_choose : NULL};
}

static void take_turn(void *context)
{
    struct sim_router *router = context;
    struct byte_queue reports = router->reports; /* taking them may make more */
    router->reports = (struct byte_queue){0};
    for (size_t offset = reports.start; offset < reports.end;) {
        const struct held_report *held = (const void *)(reports.bytes + offset);
        node_report(router->node, &held->report, (struct bytes){(const uint8_t *)(held + 1), held->length});
        offset += sizeof(*held) + held->length + padding_after(held->length);
    }
    free(reports.bytes);
    nanos next = node_run(router->node), earliest = router->sim->now + TURN_TIME;
    timer_set_by(&router->turn, next > earliest ? next : earliest);
    const struct sim_watcher *watcher = &router->sim->watcher;
    if (watcher->router_changed &&
        (router->node->last_change != router->change_told || router->change_told == router->sim->now)) {
        router->change_told = router->node->last_change;
        watcher->router_changed(watcher->context, router);
    }
}

static void send_output(void *context, struct forwarder *forwarder)
{
    struct sim_router *router = context;
    PACKET_LIST_DRAIN(packet, &forwarder->output) {
        if (packet->checksum_start)
            checksum_complete(packet);
        sim_end_send(router->devices.items[packet->meta.out_port->config->device->index],
                     packet_bytes(packet));
    }
    if (forwarder->needs_aging) {
        node_schedule_aging(router->node);
        sim_router_wake(router);
    }
    forwarder->needs_aging = false;
}

static struct forwarder *begin_forwarding(struct sim_router *router)
{
    struct forwarder *forwarder = router->sim->forwarder;
    forwarder->observer = observer_of(router);
    forwarder_begin(forwarder, router->node->router, router->sim->now);
    return forwarder;
}

static void take_data_plane_turn(void *context)
{
    struct sim_router *router = context;
    struct forwarder *forwarder = begin_forwarding(router);
    nanos next = node_run_data_plane(router->node, forwarder), earliest = router->sim->now + TURN_TIME;
    pipeline_run(forwarder);
    send_output(router, forwarder);
    timer_set_by(&router->data_plane_turn, next > earliest ? next : earliest);
}

void sim_router_send_icmp(struct sim_router *router, struct vrf *vrf, struct ip_fields fields,
                          struct bytes message)
{
    struct forwarder *forwarder = begin_forwarding(router);
    struct packet *packet = origin_new(forwarder, fields.source.family, message.length);
    memcpy(origin_payload(packet, fields.source.family), message.data, message.length);
    origin_seal(forwarder, packet, fields);
    origin_send(forwarder, packet, vrf, NULL);
    pipeline_run(forwarder);
    send_output(router, forwarder);
}

static bool is_in_use(const struct sim_router *router, const struct sim_end *end)
{
    return router->node && router->node->router && end->index < router->devices.count &&
           router->devices.items[end->index] == end;
}

static void receive(struct sim_end *end, struct bytes frame)
{
    struct sim_router *router = end->plug.owner;
    if (!is_in_use(router, end))
        return;
    struct forwarder *forwarder = begin_forwarding(router);
    struct packet *packet = forwarder_packet(forwarder, frame.length);
    memcpy(packet->data, frame.data, frame.length);
    pipeline_receive(forwarder, end->index, &packet, 1);
    send_output(router, forwarder);
}

struct sim_router *sim_router_at(const struct sim_end *end)
{
    return end->plug.receive == receive ? end->plug.owner : NULL;
}

static void link_changed(struct sim_end *end)
{
    struct sim_router *router = end->plug.owner;
    if (is_in_use(router, end))
        node_follow_devices(router->node, &end->index, 1);
    sim_router_wake(router);
}

static void plug_in(struct sim_router *router, struct sim_end *end)
{
    end->plug = (struct sim_plug){receive, link_changed, router};
    end->is_unpowered = !router->node;
    VECTOR_PUSH(&router->ends, end);
}

static struct sim_end *end_for(struct sim_router *router, const char *device)
{
    VECTOR_EACH(end, &router->ends)
        if (!strcmp((*end)->device, device))
            return *end;
    struct sim_end *end =
        sim_link_new(router->sim, router->name, device, NULL, NULL, SIM_MTU_DEFAULT, SIM_DELAY_DEFAULT)->ends;
    plug_in(router, end);
    return end;
}

static nanos now(void *context)
{
    return ((struct sim_router *)context)->sim->now;
}

static nanos epoch(void *context __attribute__((unused)))
{
    return EPOCH;
}

static uint64_t random_bits(void *context)
{
    return sim_random(&((struct sim_router *)context)->random);
}

static void write_log(void *context, enum log_level level, const char *text)
{
    struct sim_router *router = context;
    const struct sim_observer *observer = &router->sim->observer;
    if (level != LEVEL_DETAIL) {
        snprintf(router->last_logged, sizeof(router->last_logged), "%s", text);
        router->logged_at = router->sim->now;
    }
    /* What a node says as it is taken apart, a power cut would not let it say. */
    if (observer->log && !router->is_losing_power)
        observer->log(observer->context, router, level, text);
}

static struct link_status link_of(void *context, const struct device_config *device)
{
    const struct sim_end *end = ((struct sim_router *)context)->devices.items[device->index];
    return (struct link_status){.is_present = true,
                                .is_set_up = true,
                                .has_carrier = sim_link_has_carrier(end->link),
                                .mtu = end->mtu,
                                .name = end->device,
                                .io = "simulated"};
}

static void wake(void *router)
{
    sim_router_wake(router);
}

static void wake_data_plane(void *context)
{
    struct sim_router *router = context;
    timer_set_by(&router->data_plane_turn, router->sim->now);
}

static struct saved_allocations recall(void *context, const char *folder)
{
    const struct sim_router *router = context;
    return (struct saved_allocations){router->ledger, router->sim->now,
                                      .outlasts_restart = folder || router->has_state_directory};
}

static bool was_drained(void *context)
{
    return ((const struct sim_router *)context)->is_drained;
}

static bool keep_drained(void *context, bool is_drained, struct problem *problem)
{
    struct sim_router *router = context;
    router->is_drained = is_drained;
    return !is_drained || router->node->router->config->node.state || router->has_state_directory ||
           problem_set(problem, "[node] has no 'state'");
}

static struct config *read_config(void *context, FILE *errors)
{
    struct sim_router *router = context;
    router->config.recall = recall;
    router->config.context = router;
    struct config *config = config_read(&router->config, errors);
    if (config && router->amend)
        router->amend(router, config);
    return config;
}

static void commit(void *context, struct config *config)
{
    struct sim_router *router = context;
    struct ledger *earlier = router->ledger;
    router->ledger = ledger_advance(earlier, config->allocations, router->sim->now);
    ledger_free(earlier);
    router->devices.count = 0;
    VECTOR_EACH(device, &config->devices) {
        struct sim_end *end = end_for(router, (*device)->name);
        end->index = (*device)->index;
        VECTOR_PUSH(&router->devices, end);
    }
    router->sim->last_event = router->sim->now;
    timer_soon(&router->sim->sites_timer);
}

/* A node's own packets are sent at once, so nothing that is in flight points into a router. */
static void switch_router(void *context __attribute__((unused)))
{
    retire_flush();
}

static void serve_config_file(const struct request *request)
{
    const struct node *node = request->client->node;
    json_t *result = json_object();
    field_text(result, "path", node->host.config_path);
    field_number(result, "revision", node->reloads + node->edits);
    client_send(request->client, "item", string_json(node->host.config_path));
    client_finish(request->client, true, result);
}

static struct node_host host_of(struct sim_router *router)
{
    return (struct node_host){
        .context = router,
        .config_path = router->config.name,
        .pid = 1,
        .now = now,
        .epoch = epoch,
        .random = random_bits,
        .log = write_log,
        .was_drained = was_drained,
        .keep_drained = keep_drained,
        .observer = observer_of(router),
        .send = send_output,
        .link = link_of,
        .wake = wake,
        .wake_data_plane = wake_data_plane,
        .tcp = sim_tcp_host,
        .tcp_context = &router->transport,
        .read_config = read_config,
        .commit = commit,
        .switch_router = switch_router,
        .load_bpf = pcap_library_bpf,
        .serve_config_file = serve_config_file,
    };
}

struct sim_router *sim_router_new(struct sim *sim, const char *name)
{
    struct sim_router *router = NEW(struct sim_router);
    *router = (struct sim_router){.sim = sim,
                                  .name = memory_copy_text(name),
                                  .index = sim->routers.count,
                                  .ledger = ledger_new(),
                                  .features = all_features,
                                  .random = hash_text(sim->seed, name)};
    router->config = (struct config_source){.host_name = router->name, .files = &process_files};
    router->turn = timer_new(&sim->timers, take_turn, router);
    router->data_plane_turn = timer_new(&sim->timers, take_data_plane_turn, router);
    VECTOR_EACH(link, &sim->links)
        for (size_t i = 0; i < COUNT_OF((*link)->ends); i++)
            if (!strcmp((*link)->ends[i].node, name))
                plug_in(router, &(*link)->ends[i]);
    VECTOR_PUSH(&sim->routers, router);
    return router;
}

void sim_router_free(struct sim_router *router)
{
    ledger_free(router->ledger);
    VECTOR_FREE(&router->ends);
    VECTOR_FREE(&router->devices);
    free((char *)router->config.name);
    free((char *)router->config.text);
    free(router->name);
    free(router);
}

struct sim_router *sim_router_named(const struct sim *sim, const char *name)
{
    VECTOR_EACH(router, &sim->routers)
        if (!strcmp((*router)->name, name))
            return *router;
    return NULL;
}

void sim_router_set_config(struct sim_router *router, const char *path, const char *text)
{
    struct config_source before = router->config;
    router->config.name = memory_copy_text(path);
    router->config.text = text ? memory_copy_text(text) : NULL;
    router->config.length = text ? strlen(text) : 0;
    if (router->node)
        router->node->host.config_path = router->config.name;
    free((char *)before.name);
    free((char *)before.text);
}

bool sim_router_power_on(struct sim_router *router, FILE *errors)
{
    if (router->node)
        return true;
    struct config *config = read_config(router, errors);
    if (!config)
        return false;
    struct node_host host = host_of(router);
    struct problem problem;
    router->node = node_new(&host, router->features);
    free(router->node->forwarder->arena);
    router->node->forwarder->arena = router->sim->control_forwarder->arena;
    sim_transport_init(&router->transport, router->node, &router->sim->timers, &router->turn);
    VECTOR_EACH(end, &router->ends)
        sim_end_set_power(*end, true);
    if (!node_prepare(router->node, config, &problem))
        abort(); /* only a host's resources can fail there, and the simulator's do not */
    node_commit(router->node, config);
    sim_router_wake(router);
    return true;
}

void sim_router_power_off(struct sim_router *router)
{
    struct node *node = router->node;
    if (!node)
        return;
    if (!node->router->config->node.state && !router->has_state_directory) {
        ledger_free(router->ledger);
        router->ledger = ledger_new();
        router->is_drained = false;
    }
    router->is_losing_power = true;
    VECTOR_EACH(end, &router->ends)
        sim_end_set_power(*end, false);
    node_stop(node);
    node->forwarder->arena = NULL;
    node_free(node);
    retire_flush();
    router->node = NULL;
    router->is_losing_power = false;
    timer_stop(&router->turn);
    timer_stop(&router->data_plane_turn);
    queue_consume(&router->reports, queue_length(&router->reports));
}

bool sim_router_reload(struct sim_router *router, FILE *errors)
{
    bool done = node_reload(router->node, errors);
    sim_router_wake(router);
    return done;
}
