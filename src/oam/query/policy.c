/* What the answers about a service say of the SR policy that steers its packets to the host. */
#include "answer.h"

void describe_policy(json_t *answer, const struct active_path *active, bool drops)
{
    if (!active || !active->policy || (!active->count && !drops) || field_has(answer, "policy"))
        return;
    json_t *policy = json_object();
    field_text(policy, "name", active->policy);
    field_text(policy, "state", drops ? "down" : "up");
    for (size_t i = 0; i < active->count; i++) {
        const struct segment_list *list = &active->lists[i].list;
        for (size_t k = 0; k < list->count; k++) {
            struct address_text segment = ip6_text(&list->segments[k]);
            if (json_array_size(json_object_get(policy, "segments")) < LIST_ITEMS_MAX &&
                !list_has_text(policy, "segments", segment.text))
                field_append(policy, "segments", json_string(segment.text));
        }
    }
    field_set(answer, "policy", policy);
}

void describe_tunnels_policy(json_t *answer, const struct tunnel *tunnel)
{
    describe_policy(answer, tunnel_active_path(tunnel), tunnel_drops(tunnel));
}
