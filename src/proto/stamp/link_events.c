/* A link's events and alarms. */
#include "link_events.h"

#include <inttypes.h>

#include "neighbor.h"
#include "srv6d/command/field.h"
#include "srv6d/node/events.h"
#include "srv6d/packet/address_text.h"

struct problem link_neighbor_text(const struct stamp_link *link)
{
    const struct port *port = stamp_link_port(link); /* a reload may just have removed it */
    const char *name = port ? link_neighbor_name(link->node, port) : NULL;
    struct problem text;
    problem_set(&text, "%s", name ? name : ip_text(&link->end.neighbor).text);
    return text;
}

static struct problem loss_text(const struct stamp_link *link)
{
    struct stamp_summary summary = stamp_window_summary(&link->window);
    struct problem finding, text;
    if (!link->penalty.is_active)
        problem_set(&finding, "is lossy, says that neighbor");
    else if (loss_exceeds(link->settings.max_loss, 2 * link->window.lost))
        problem_set(&finding, "has lost %" PRIu64 " of the last %" PRIu64 " probes%s", summary.lost,
                    summary.sent,
                    summary.lost_there && !summary.lost_back   ? ", on the way there"
                    : summary.lost_back && !summary.lost_there ? ", on the way back"
                                                               : "");
    else
        problem_set(&finding, "was lossy, and must stay quiet for %" PRIu64 " s",
                    link->penalty.quiet_time / SECOND);
    problem_set(&text, "the link to %s on port %s %s%s", link_neighbor_text(link).text, link->port_name,
                finding.text, stamp_link_is_penalized(link) ? "; it has the highest metric" : "");
    return text;
}

static struct problem silence_text(const struct stamp_link *link)
{
    struct problem text;
    problem_set(&text,
                "%s on port %s does not answer STAMP, so the link is not measured; "
                "give its port 'measure = yes' too",
                link_neighbor_text(link).text, link->port_name);
    return text;
}

static json_t *link_event(const struct stamp_link *link, const char *kind, const char *state)
{
    json_t *event = event_new(link->node, kind);
    field_text(event, "port", link->port_name);
    field_text(event, "neighbor", link_neighbor_text(link).text);
    field_text(event, "state", state);
    return event;
}

static struct event_summary summary_of(const struct stamp_link *link, bool begins)
{
    return (struct event_summary){.subject = link->port_name,
                                  .trouble = begins ? TROUBLE_BEGINS : TROUBLE_ENDS};
}

void link_announce_loss(const struct stamp_link *link)
{
    json_t *event = link_event(link, "link-loss", link->is_lossy ? "lossy" : "restored");
    if (!link->is_lossy) {
        event_record(link->node, event, summary_of(link, false),
                     "the link to %s on port %s no longer counts as lossy", link_neighbor_text(link).text,
                     link->port_name);
        return;
    }
    field_text(event, "found_by", link->penalty.is_active ? "self" : "neighbor");
    if (link->penalty.is_active) {
        struct stamp_summary summary = stamp_window_summary(&link->window);
        field_set(event, "loss", json_real((double)summary.lost / (double)summary.sent));
        field_number(event, "quiet_seconds", link->penalty.quiet_time / SECOND);
    }
    event_record(link->node, event, summary_of(link, true), "%s", loss_text(link).text);
}

void link_announce_reflector(const struct stamp_link *link)
{
    if (link->state == LINK_NO_REFLECTOR)
        event_record(link->node, link_event(link, "link-reflector", "missing"), summary_of(link, true), "%s",
                     silence_text(link).text);
    else if (link->state == LINK_MEASURED)
        event_record(link->node, link_event(link, "link-reflector", "found"), summary_of(link, false),
                     "%s on port %s answers STAMP now", link_neighbor_text(link).text, link->port_name);
    else
        event_record(link->node, link_event(link, "link-reflector", "forgotten"), summary_of(link, false),
                     "port %s no longer waits for that neighbor to answer STAMP", link->port_name);
}

void link_raise_alarms(const struct stamp_link *link, struct alarm_list *list)
{
    if (!port_is_up(stamp_link_port(link)))
        return;
    if (link->is_lossy)
        alarm_raise(list, "link-lossy", link->port_name, link->lossy_since, "%s", loss_text(link).text);
    if (link->state == LINK_NO_REFLECTOR && link->is_up)
        alarm_raise(list, "link-unmeasured", link->port_name, link->state_since, "%s",
                    silence_text(link).text);
}
