/* `monitor`: the reports of the packet path, as events. */
#include "handlers.h"
#include "srv6d/command/object.h"
#include "srv6d/node/events.h"
#include "srv6d/packet/address_text.h"

static void describe_neighbor(json_t *event, const struct report *report)
{
    field_address(event, "address", &report->neighbor.address);
    if (report->neighbor.state >= NEIGHBOR_STALE)
        field_text(event, "mac", mac_text(&report->neighbor.mac).text);
    field_text(event, "state", neighbor_state_name(report->neighbor.state));
}

static void describe_path_mtu(json_t *event, const struct report *report)
{
    field_sid(event, "sid", &report->path_mtu.sid);
    field_text(event, "state", report->path_mtu.mtu ? "learned" : "expired");
    if (report->path_mtu.mtu)
        field_number(event, "mtu", report->path_mtu.mtu);
    field_sid(event, "from", &report->path_mtu.from);
}

static void describe_validation(json_t *event, const struct report *report)
{
    const struct validation_object *asked = &report->validation.asked;
    unsigned code = report->validation.code;
    field_sid(event, "from", &report->validation.from);
    field_sid(event, "target", &report->validation.target);
    if (code == VALIDATION_PASSED || code == VALIDATION_MISMATCH)
        field_text(event, "asked", object_text(asked).text);
    else if (asked->type)
        field_number(event, "c_type", asked->type);
    field_text(event, "result", validation_code_name(code));
    if (code != VALIDATION_PASSED && report->validation.holds[0])
        field_text(event, "holds", report->validation.holds);
}

static void describe_frame(json_t *event, const struct report *report)
{
    field_sid(event, "sid", &report->frame.sid);
    field_number(event, "length", report->frame.length);
    field_number(event, "mtu", report->frame.mtu);
}

static void describe_peer(json_t *event, const struct report *report)
{
    field_sid(event, "target", &report->peer.target);
    field_esi(event, "esi", &report->peer.esi);
    field_text(event, "state", report->peer.up ? "up" : "down");
}

static void on_report(struct client *client, void *job __attribute__((unused)), const struct report *report,
                      struct bytes packet __attribute__((unused)))
{
    static const struct {
        const char *name;
        void (*describe)(json_t *event, const struct report *report);
    } kinds[] = {
        [REPORT_NEIGHBOR] = {"neighbor", describe_neighbor},
        [REPORT_PATH_MTU] = {"path-mtu", describe_path_mtu},
        [REPORT_VALIDATION] = {"validation", describe_validation},
        [REPORT_FRAME_TOO_BIG] = {"frame-too-big", describe_frame},
        [REPORT_PEER] = {"peer", describe_peer},
    };
    if (report->kind >= COUNT_OF(kinds) || !kinds[report->kind].name)
        return;
    const struct port *port = router_port_by_id(client->node->router, report->port_id);
    json_t *event = event_new_at(client->node, kinds[report->kind].name, report->time);
    field_text(event, "port", port ? port->config->name : NULL);
    kinds[report->kind].describe(event, report);
    client_stream(client, event);
}

void serve_monitor(const struct request *request)
{
    static const struct job_type type = {.report = on_report};
    client_start_job(request->client, &type, NEW(char));
    request->client->interest.events = true;
    interests_publish(request->client->node);
    client_send(request->client, "started", json_object());
}
