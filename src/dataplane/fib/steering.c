/* Keeps the templates that follow a policy in step with its active path. */
#include "srv6d/dataplane/fib/steering.h"

#include "srv6d/dataplane/fib/router.h"
#include "srv6d/lib/retire.h"

/* The segments and the name lie in the same block. */
struct active_path *active_path_new(const struct policy_config *policy, struct counters *counters,
                                    const struct weighted_list *lists, size_t count)
{
    size_t segment_count = 0, name_size = policy ? strlen(policy->name) + 1 : 0;
    for (size_t i = 0; i < count; i++)
        segment_count += lists[i].list.count;
    struct active_path *active = memory_new(sizeof(*active) + count * sizeof(*lists) +
                                            segment_count * sizeof(struct ip6_addr) + name_size);
    struct ip6_addr *segments = (void *)(active->lists + count);
    active->references = 1;
    if (!policy)
        return active;
    active->policy = memcpy(segments + segment_count, policy->name, name_size);
    active->counters = counters_inherit(counters);
    active->fallback = policy->fallback;
    for (; active->count < count; active->count++) {
        struct weighted_list *copy = &active->lists[active->count];
        *copy = lists[active->count];
        copy->list.policy = active->policy;
        copy->list.segments = memcpy(segments, copy->list.segments, copy->list.count * sizeof(*segments));
        segments += copy->list.count;
        active->total_weight += copy->weight;
    }
    return active;
}

static void free_active_path(void *memory)
{
    struct active_path *active = memory;
    if (active->counters)
        counters_release(active->counters);
    free(active);
}

void active_path_release(struct active_path *active)
{
    if (active && !--active->references)
        retire_with(free_active_path, active);
}

struct segment_list active_path_list(const struct active_path *active, size_t index,
                                     const struct ip6_addr *sid)
{
    const struct weighted_list *entry = &active->lists[index];
    struct segment_list list = entry->list;
    if (sid && entry->last_locator.addr.family) {
        struct ip_addr address = ip_from6(sid);
        list.count -= prefix_contains(&entry->last_locator, &address);
    }
    return list;
}

static struct steering *steering_new(struct node_state *state, const char *name)
{
    size_t size = strlen(name) + 1;
    struct steering *steering = memory_new(sizeof(*steering) + size);
    memcpy(steering->name, name, size);
    steering->references = 1;
    steering->state = state;
    steering->active = active_path_new(NULL, NULL, NULL, 0);
    CDS_INIT_LIST_HEAD(&steering->attachments);
    return steering;
}

struct steering *steering_named(struct node_state *state, const char *name)
{
    uint64_t hash = hash_text(0, name);
    HASH_EACH_MATCH(link, &state->steerings, hash) {
        struct steering *steering = caa_container_of(link, struct steering, link);
        if (strcmp(steering->name, name) == 0) {
            steering->references++;
            return steering;
        }
    }
    struct steering *steering = steering_new(state, name);
    hash_insert(&state->steerings, &steering->link, hash);
    hash_grow(&state->steerings);
    return steering;
}

struct steering *steering_by_color(struct node_state *state, uint64_t hash)
{
    struct steering *steering = steering_new(state, "");
    steering->link.hash = hash;
    return steering;
}

void steering_release(struct steering *steering)
{
    if (!steering || --steering->references)
        return;
    if (*steering->name)
        hash_remove(&steering->state->steerings, &steering->link);
    active_path_release(steering->active);
    retire(steering);
}

static struct tunnel *make_tunnel(const struct tunnel_attachment *model)
{
    const struct ip6_addr *sid = IS_ZERO(&model->sid) && model->list.count ? NULL : &model->sid;
    bool reduced = model->reduction == REDUCED_BY_POLICY ? model->list.reduced || !model->list.count
                                                         : model->reduction == REDUCED_ALWAYS;
    struct tunnel *tunnel = tunnel_new(&model->steering->state->tunnel_ends, &model->list, sid, reduced);
    tunnel->attachment = memory_copy(model, sizeof(*model));
    tunnel->is_steered = model->weight || model->drops;
    return tunnel;
}

/* REPLACE-CSID cannot carry every list to every SID. A learned SID may be such a one, and is then dropped. */
static void install(struct tunnel_attachment model)
{
    struct steering *steering = model.steering;
    const struct ip6_addr *sid = IS_ZERO(&model.sid) ? NULL : &model.sid;
    struct ip6_addr packed[POLICY_SEGMENTS_MAX + 1];
    struct tunnel *first = NULL;
    model.active = steering->active;
    model.drops = false;
    for (size_t i = model.active->count; i--;) {
        model.list = active_path_list(model.active, i, sid);
        model.weight = model.active->lists[i].weight;
        model.sibling = first;
        if (model.list.compression != COMPRESS_REPLACE_CSID || segment_list_pack(&model.list, sid, packed))
            first = make_tunnel(&model);
    }
    if (!first) {
        model.list = (struct segment_list){0};
        model.weight = 0;
        model.sibling = NULL;
        model.drops = model.active->count || steering_drops_by(steering, model.active, sid);
        first = make_tunnel(&model);
    }
    cds_list_add_tail(&first->attachment->link, &steering->attachments);
    SHARED_SET(*model.place, first);
}

static void uninstall(struct node_state *state, struct tunnel *tunnel)
{
    cds_list_del(&tunnel->attachment->link);
    for (struct tunnel *next; tunnel; tunnel = next) {
        next = tunnel->attachment->sibling;
        retire(tunnel->attachment);
        tunnel_free(&state->tunnel_ends, tunnel);
    }
}

/* Each new template comes before the old one goes, so a learned path MTU stays. */
void steering_set(struct steering *steering, struct active_path *active)
{
    struct active_path *before = steering->active;
    if (before == active)
        return;
    active->references++;
    SHARED_SET(steering->active, active);
    while (!cds_list_empty(&steering->attachments)) {
        const struct tunnel_attachment *oldest =
            cds_list_first_entry(&steering->attachments, struct tunnel_attachment, link);
        if (oldest->active == active)
            break;
        struct tunnel *old = *oldest->place;
        install(*oldest);
        uninstall(steering->state, old);
    }
    active_path_release(before);
}

void steering_attach(struct steering *steering, struct tunnel **place, const struct ip6_addr *sid,
                     enum reduction reduction)
{
    steering->references++;
    struct tunnel_attachment model = {.steering = steering, .place = place, .reduction = reduction};
    if (sid)
        model.sid = *sid;
    install(model);
}

void steering_attach_named(struct node_state *state, const char *name, struct tunnel **place,
                           const struct ip6_addr *sid, enum reduction reduction)
{
    struct steering *steering = steering_named(state, name);
    steering_attach(steering, place, sid, reduction);
    steering_release(steering);
}

void steering_detach(struct node_state *state, struct tunnel *tunnel)
{
    if (!tunnel || !tunnel->attachment) {
        tunnel_free(&state->tunnel_ends, tunnel);
        return;
    }
    struct steering *steering = tunnel->attachment->steering;
    uninstall(state, tunnel);
    steering_release(steering);
}

struct segment_list steering_list(const struct steering *steering, const struct ip6_addr *sid)
{
    return steering && steering->active->count ? active_path_list(steering->active, 0, sid)
                                               : (struct segment_list){0};
}

const struct active_path *bridged_path(const struct node_state *state, const struct ip6_addr *sid)
{
    const struct tunnel_end *end = tunnel_end_find(&state->tunnel_ends, sid);
    return end && end->steering ? end->steering->active : NULL;
}

const struct tunnel *tunnel_numbered(const struct tunnel *first, unsigned *number)
{
    const struct tunnel *tunnel = first;
    while (--*number && tunnel && (tunnel = tunnel_sibling(tunnel)))
        continue;
    return *number ? NULL : tunnel;
}

unsigned tunnel_count(const struct tunnel *first)
{
    unsigned count = 1;
    while (first && (first = tunnel_sibling(first)))
        count++;
    return count;
}

size_t segment_list_overhead(const struct segment_list *list, const struct ip6_addr *sid)
{
    struct ip6_addr packed[POLICY_SEGMENTS_MAX + 1];
    uint8_t header[TUNNEL_HEADER_MAX];
    size_t count = segment_list_pack(list, sid, packed);
    return count ? tunnel_write_header(header, packed, count, list->reduced || !list->count) : 0;
}

bool tunnel_leads_to(const struct tunnel *tunnel, const struct tunnel_end *end)
{
    while (tunnel && tunnel->end != end)
        tunnel = tunnel_sibling(tunnel);
    return tunnel;
}
