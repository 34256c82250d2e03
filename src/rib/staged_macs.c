/* The static MACs of an open change. */
#include "srv6d/packet/address_text.h"
#include "staging.h"

static struct staged_macs *staged_for(struct change *change, struct evi_config *evi)
{
    VECTOR_EACH(staged, &change->macs)
        if (staged->evi == evi)
            return staged;
    size_t count = evi->macs.count;
    struct mac_config *lines = memory_copy(evi->macs.items, count * sizeof(*lines));
    VECTOR_PUSH(&change->macs, (struct staged_macs){.evi = evi, .lines = {lines, count, count}});
    return &change->macs.items[change->macs.count - 1];
}

static bool same_line(const struct mac_config *a, const struct mac_config *b)
{
    return SAME(&a->mac, &b->mac) && a->route.tag == b->route.tag && a->port == b->port &&
           SAME(&a->sid, &b->sid) && SAME(&a->esi, &b->esi) && SAME(&a->ip, &b->ip);
}

bool change_add_mac(struct change *change, struct evi_config *evi, const struct mac_config *mac,
                    struct problem *problem)
{
    const struct evi *running = &change->rib->router->evis[evi->index];
    struct staged_macs *staged = staged_for(change, evi);
    if (mac_find(running->table, (struct mac_key){mac->mac, evi_key_tag(running, mac->route.tag)}))
        VECTOR_EACH(line, &staged->lines)
            if (same_line(line, mac))
                return problem_set(problem, "EVI %u already has this line for %s", evi->number,
                                   mac_text(&mac->mac).text);
    if (staged->lines.count >= MAC_LIMIT_MAX)
        return problem_set(problem, "EVI %u has %d static MACs, which is the most", evi->number,
                           MAC_LIMIT_MAX);
    VECTOR_PUSH(&staged->lines, *mac);
    staged->lines.items[staged->lines.count - 1].from_control = true;
    return true;
}

bool change_delete_mac(struct change *change, struct evi_config *evi, const struct mac_addr *mac,
                       uint32_t tag, struct problem *problem)
{
    const struct evi *running = &change->rib->router->evis[evi->index];
    struct staged_macs *staged = staged_for(change, evi);
    struct mac_key key = {*mac, evi_key_tag(running, tag)};
    size_t before = staged->lines.count;
    for (size_t i = before; i--;) {
        const struct mac_config *line = &staged->lines.items[i];
        if (!SAME(&line->mac, mac) || evi_key_tag(running, line->route.tag) != key.tag)
            continue;
        if (!line->from_control)
            VECTOR_PUSH(&staged->from_file, key);
        VECTOR_REMOVE(&staged->lines, i);
    }
    const struct mac_entry *entry = mac_find(running->table, key);
    if (entry && !entry->is_static)
        VECTOR_PUSH(&staged->learned, key);
    else if (before == staged->lines.count)
        return problem_set(problem, "EVI %u has no MAC %s", evi->number, mac_text(mac).text);
    return true;
}

void staged_macs_commit(struct change *change)
{
    struct rib *rib = change->rib;
    VECTOR_EACH(staged, &change->macs) {
        struct evi *evi = &rib->router->evis[staged->evi->index];
        VECTOR_EACH(key, &staged->learned)
            mac_remove(evi->table, mac_find(evi->table, *key));
        VECTOR_EACH(key, &staged->from_file)
            VECTOR_PUSH(&rib->overrides.macs, (struct deleted_mac){evi->config->number, *key});
        evi->config->macs.count = 0;
        VECTOR_EACH(line, &staged->lines)
            VECTOR_PUSH(&evi->config->macs, *line);
        evi_set_static_macs(rib->router, evi);
    }
}

void staged_macs_free(struct change *change)
{
    VECTOR_EACH(staged, &change->macs) {
        VECTOR_FREE(&staged->lines);
        VECTOR_FREE(&staged->learned);
        VECTOR_FREE(&staged->from_file);
    }
    VECTOR_FREE(&change->macs);
}
