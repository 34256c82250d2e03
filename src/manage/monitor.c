/* The reports of the packet path as events, for `monitor` and for the history. */
#include "handlers.h"
#include "srv6d/command/object.h"
#include "srv6d/node/alarms.h"
#include "srv6d/node/events.h"
#include "srv6d/node/links.h"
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

static enum trouble word_neighbor(struct problem *text, const struct report *report, const char *port)
{
    bool answers = report->neighbor.state >= NEIGHBOR_STALE;
    problem_set(text, "neighbor %s on port %s %s%s", ip_text(&report->neighbor.address).text, port,
                answers ? "is at " : "does not answer", answers ? mac_text(&report->neighbor.mac).text : "");
    return answers ? TROUBLE_ENDS : TROUBLE_BEGINS;
}

static enum trouble word_path_mtu(struct problem *text, const struct report *report,
                                  const char *port __attribute__((unused)))
{
    if (report->path_mtu.mtu)
        problem_set(text, "the path to %s has an MTU of %u, says %s", ip6_text(&report->path_mtu.sid).text,
                    report->path_mtu.mtu, ip6_text(&report->path_mtu.from).text);
    else
        problem_set(text, "the MTU of the path to %s has expired", ip6_text(&report->path_mtu.sid).text);
    return TROUBLE_NONE;
}

static enum trouble word_frame(struct problem *text, const struct report *report, const char *port)
{
    bool is_tunnel = !IS_ZERO(&report->frame.sid);
    problem_set(text, "a frame of %u octets does not fit the MTU of %u %s %s", report->frame.length,
                report->frame.mtu, is_tunnel ? "on the way to" : "of port",
                is_tunnel ? ip6_text(&report->frame.sid).text : port);
    return TROUBLE_NONE;
}

static enum trouble word_peer(struct problem *text, const struct report *report,
                              const char *port __attribute__((unused)))
{
    problem_set(text, "the PE at %s %s the segment %s", ip6_text(&report->peer.target).text,
                report->peer.up ? "has" : "no longer answers for", esi_text(&report->peer.esi).text);
    return report->peer.up ? TROUBLE_ENDS : TROUBLE_BEGINS;
}

static const struct {
    const char *name;
    void (*describe)(json_t *event, const struct report *report);
    /* For the history. Validation is left out: it is reported only while a monitor runs. */
    enum trouble (*word)(struct problem *text, const struct report *report, const char *port);
    const char *subject; /* the field that has it */
} kinds[] = {
    [REPORT_NEIGHBOR] = {"neighbor", describe_neighbor, word_neighbor, "port"},
    [REPORT_PATH_MTU] = {"path-mtu", describe_path_mtu, word_path_mtu, "sid"},
    [REPORT_VALIDATION] = {"validation", describe_validation, NULL, NULL},
    [REPORT_FRAME_TOO_BIG] = {"frame-too-big", describe_frame, word_frame, "port"},
    [REPORT_PEER] = {"peer", describe_peer, word_peer, "target"},
};

static json_t *event_of(const struct node *node, const struct report *report)
{
    const struct port *port = router_port_by_id(node->router, report->port_id);
    json_t *event = event_new_at(node, kinds[report->kind].name, report->time);
    field_text(event, "port", port ? port->config->name : NULL);
    kinds[report->kind].describe(event, report);
    return event;
}

void management_report(void *context, const struct report *report,
                       struct bytes packet __attribute__((unused)))
{
    struct node *node = context;
    if (report->kind >= COUNT_OF(kinds) || !kinds[report->kind].word)
        return;
    json_t *event = event_of(node, report);
    struct problem text;
    struct event_summary summary = {
        .subject = field_get_text(event, kinds[report->kind].subject),
        .trouble = kinds[report->kind].word(&text, report, field_get_text(event, "port"))};
    event_keep(node, event, report->time, summary, text.text);
    json_decref(event);
    const struct port *port = router_port_by_id(node->router, report->port_id);
    if (report->kind != REPORT_NEIGHBOR || !port)
        return;
    bool *has_failed = &node->port_records[port->config->index].neighbor_has_failed;
    *has_failed |= summary.trouble == TROUBLE_BEGINS;
    if (*has_failed)
        node_review_alarms(node);
}

static void on_report(struct client *client, void *job __attribute__((unused)), const struct report *report,
                      struct bytes packet __attribute__((unused)))
{
    if (report->kind < COUNT_OF(kinds) && kinds[report->kind].name)
        client_stream(client, event_of(client->node, report));
}

void serve_monitor(const struct request *request)
{
    static const struct job_type type = {.report = on_report};
    client_start_job(request->client, &type, NEW(char));
    request->client->interest.events = true;
    interests_publish(request->client->node);
    client_send(request->client, "started", json_object());
}
