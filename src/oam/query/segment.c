/* The topic "segment": this PE's port on one Ethernet segment, for a VLAN. */
#include "answer.h"
#include "srv6d/dataplane/fib/signalled.h"
#include "srv6d/proto/evpn/evpn.h"

void answer_segment(const struct answering *answering)
{
    const struct config *config = answering->router->config;
    const struct port_config *found = NULL;
    struct esi esi;
    if (!esi_from_text(field_get_text(answering->question, "esi"), &esi))
        return;
    VECTOR_EACH(segment, &config->segments)
        VECTOR_EACH(port, &(*segment)->ports)
            if (SAME(&(*segment)->esi, &esi) &&
                (!found || (*port)->vlan == field_get_number(answering->question, "vlan")))
                found = *port;
    if (!found)
        return;
    json_t *site = json_object();
    describe_bridged_port(answering, site, &answering->router->ports[found->index]);
    if (found->evi && found->vlan == field_get_number(answering->question, "vlan"))
        field_number(site, "evi", found->evi->number);
    if (found->evi)
        describe_flood_sid(answering->router, answering->router->ports[found->index].evi, site);
    const struct vpws *vpws = answering->router->ports[found->index].vpws;
    const struct vpws_remotes *remotes = vpws ? SHARED_GET(vpws->remotes) : NULL;
    const struct evpn_wire_status *status =
        vpws ? evpn_wire_status(answering->router->state->evpn, vpws->config) : NULL;
    if (status && !vpws->tunnel && !(remotes && remotes->count))
        field_text(site, "no_far_end", status->cause);
    field_set(answering->answer, "site", site);
}
