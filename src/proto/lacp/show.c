/* LACP's command, alarms and metrics. */
#include <inttypes.h>

#include "srv6d/node/alarms.h"
#include "srv6d/node/listing.h"
#include "srv6d/node/metric_text.h"
#include "srv6d/packet/address_text.h"
#include "state.h"

static void describe_flags(json_t *item, const char *key, unsigned state)
{
    static const char *const names[] = {"active",     "short-timeout", "aggregates", "in-sync",
                                        "collecting", "distributing",  "defaulted",  "expired"};
    field_set(item, key, json_array());
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (state >> i & 1)
            field_append(item, key, string_json(names[i]));
}

static bool list_link(struct listing *listing, const struct router *router __attribute__((unused)))
{
    const struct lacp *lacp = client_instance(listing->client);
    if (!lacp || listing->index >= lacp->links.count)
        return true;
    const struct lacp_link *link = &lacp->links.items[listing->index];
    const struct lacp_end *actor = &link->machine.actor, *partner = &link->machine.partner;
    json_t *item = json_object();
    field_text(item, "device", link->name);
    VECTOR_EACH(port, &link->device->ports)
        field_append(item, "ports", string_json((*port)->name));
    field_text(item, "segment", link->segment ? link->segment->name : NULL);
    field_text(item, "state", link->state ? link->state : "down");
    field_text(item, "reason", link->reason);
    field_text(item, "system", mac_text(&actor->system).text);
    field_number(item, "key", get16(&actor->key));
    field_number(item, "port_number", get16(&actor->port));
    describe_flags(item, "flags", actor->state);
    if (link->machine.hearing != PARTNER_UNKNOWN) {
        field_text(item, "partner_system", mac_text(&partner->system).text);
        field_number(item, "partner_key", get16(&partner->key));
        field_number(item, "partner_port_number", get16(&partner->port));
        describe_flags(item, "partner_flags", partner->state);
    }
    field_number(item, "received", link->received);
    field_number(item, "sent", link->sent);
    field_number(item, "falls", link->falls);
    listing_send(listing, item);
    return true;
}

void serve_lacp(const struct request *request)
{
    const struct lacp *lacp = client_instance(request->client);
    listing_start(request, list_link, 0, lacp ? lacp->links.count : 0);
}

void lacp_raise_alarms(void *context, struct alarm_list *list)
{
    VECTOR_EACH(link, &((const struct lacp *)context)->links)
        if (link->is_faulty)
            alarm_raise(list, "lacp-down", link->name, link->changed_at, "device %s is not in the bundle: %s",
                        link->name, link->reason);
}

void metrics_print_lacp(FILE *out, const void *instance, const struct router *router __attribute__((unused)))
{
    static const char *const families[][2] = {
        {"lacp_bundled", "Whether the device is in the customer's bundle, and in service"},
        {"lacp_falls_total", "Times that the device left the bundle"},
        {"lacp_received_total", "LACP PDUs received"},
        {"lacp_sent_total", "LACP PDUs sent"},
    };
    for (size_t i = 0; i < COUNT_OF(families); i++) {
        metric_print_head(out, families[i][0], families[i][1]);
        VECTOR_EACH(link, &((const struct lacp *)instance)->links) {
            const uint64_t values[] = {link->state && !link->reason, link->falls, link->received, link->sent};
            fprintf(out, "srv6d_%s", families[i][0]);
            metric_print_label(out, "{device", link->name, "}");
            fprintf(out, " %" PRIu64 "\n", values[i]);
        }
    }
}
