/* Steering by color (RFC 9256 8.4), and the policies that it makes on demand (8.5). */
#include "candidate.h"
#include "next_hop.h"

struct color_key {
    uint32_t colors[ROUTE_COLORS_MAX];
    uint8_t count;
    struct ip_addr next_hop;
};

struct color_steering {
    struct hash_link link;
    size_t references;
    struct rib *rib;
    struct color_key key;
    struct policy *policies[ROUTE_COLORS_MAX]; /* by color; NULL where it has none */
    struct steering *steering;
};

static uint64_t hash_of(uint32_t color, const struct ip_addr *endpoint)
{
    return ip6_hash(color, &endpoint->v6);
}

void policy_index_color(struct rib *rib, struct policy *policy)
{
    hash_insert(&rib->policies.by_color, &policy->by_color,
                hash_of(policy->config->color.value, &policy->endpoint));
    hash_grow(&rib->policies.by_color);
}

static struct policy *find_policy(const struct rib *rib, uint32_t color, const struct ip_addr *endpoint)
{
    uint64_t hash = hash_of(color, endpoint);
    HASH_EACH_MATCH(link, &rib->policies.by_color, hash) {
        struct policy *policy = caa_container_of(link, struct policy, by_color);
        if (policy->config->color.value == color && SAME(&policy->endpoint, endpoint))
            return policy;
    }
    return NULL;
}

static const struct policy_config *find_template(const struct rib *rib, uint32_t color)
{
    const struct policy *template = find_policy(rib, color, &(struct ip_addr){0});
    return template ? template->config : NULL;
}

static void enlist(struct rib *rib, struct policy *policy)
{
    VECTOR_PUSH(&rib->policies.all, policy);
    policy_index_color(rib, policy);
}

static void find_policies(struct color_steering *colored)
{
    struct rib *rib = colored->rib;
    const struct color_key *key = &colored->key;
    for (size_t i = 0; i < key->count; i++) {
        struct policy *policy = find_policy(rib, key->colors[i], &key->next_hop);
        const struct policy_config *template = policy ? NULL : find_template(rib, key->colors[i]);
        if (template) {
            enlist(rib, policy = policy_new(rib, template, &key->next_hop));
            policy_review(rib, policy);
        }
        if (policy)
            policy->users++;
        colored->policies[i] = policy;
    }
}

static void release_policy(struct rib *rib, struct policy *policy)
{
    policy_list *all = &rib->policies.all;
    if (!policy || --policy->users || !policy->is_on_demand)
        return;
    size_t place = all->count - 1;
    while (all->items[place] != policy)
        place--;
    VECTOR_REMOVE(all, place);
    hash_remove(&rib->policies.by_color, &policy->by_color);
    policy_free(rib, policy);
}

/* The highest color whose policy is valid, or else drops (RFC 9256 8.8.3), or else is there. Or NULL. */
static struct active_path *choose(const struct color_steering *colored)
{
    struct active_path *dropping = NULL, *highest = NULL;
    for (size_t i = 0; i < colored->key.count; i++) {
        struct active_path *active = colored->policies[i] ? colored->policies[i]->active : NULL;
        if (active && active->count)
            return active;
        if (active && !dropping && active->fallback == FALLBACK_DROP)
            dropping = active;
        highest = highest ? highest : active;
    }
    return dropping ? dropping : highest;
}

/* Routes that begin or cease to be dropped are among those that depend on the next hop. */
static void follow(struct color_steering *colored)
{
    struct rib *rib = colored->rib;
    struct active_path *active = choose(colored);
    bool dropped = color_steering_drops(colored);
    if (active) {
        steering_set(colored->steering, active);
    } else if (colored->steering->active->policy) {
        active = active_path_new(NULL, NULL, NULL, 0);
        steering_set(colored->steering, active);
        active_path_release(active);
    }
    if (dropped == color_steering_drops(colored) || !colored->references)
        return;
    struct next_hop *next_hop = next_hop_get(rib, rib->by_index[0], &colored->key.next_hop);
    dependencies_mark(rib, &next_hop->dependents);
    next_hop_release(rib, next_hop);
    rib->underlay_changed = true;
    rib->policies.drop_changes++;
}

void color_steerings_follow(struct rib *rib)
{
    RIB_EACH(struct color_steering, colored, &rib->policies.colorings)
        follow(colored);
}

void color_steerings_adopt(struct rib *rib, const policy_list *on_demand)
{
    VECTOR_EACH(each, on_demand) {
        struct policy *policy = *each;
        uint32_t color = policy->config->color.value;
        const struct policy_config *template = find_template(rib, color);
        if (!template || strcmp(template->name, policy->config->name) != 0 ||
            find_policy(rib, color, &policy->endpoint)) {
            policy_free(rib, policy);
            continue;
        }
        policy_reconfigure(rib, policy, template);
        enlist(rib, policy);
    }
    VECTOR_EACH(policy, &rib->policies.all)
        (*policy)->users = 0;
    RIB_EACH(struct color_steering, colored, &rib->policies.colorings)
        find_policies(colored);
    rib->policies.colors_due = true;
}

struct color_steering *color_steering_get(struct rib *rib, const uint32_t *colors, size_t count,
                                          const struct ip_addr *next_hop)
{
    struct hash_table *table = &rib->policies.colorings;
    struct color_key key;
    memset(&key, 0, sizeof(key));
    memcpy(key.colors, colors, count * sizeof(*colors));
    key.count = (uint8_t)count;
    key.next_hop = *next_hop;
    uint64_t hash = hash_bytes(0, &key, sizeof(key));
    HASH_EACH_MATCH(link, table, hash)
        if (SAME(&caa_container_of(link, struct color_steering, link)->key, &key))
            return color_steering_share(caa_container_of(link, struct color_steering, link));
    struct color_steering *colored = NEW(struct color_steering);
    memcpy(&colored->key, &key, sizeof(key));
    colored->rib = rib;
    colored->steering = steering_by_color(rib->router->state, hash);
    find_policies(colored);
    follow(colored);
    hash_insert(table, &colored->link, hash);
    hash_grow(table);
    return color_steering_share(colored);
}

struct color_steering *color_steering_share(struct color_steering *colored)
{
    if (colored)
        colored->references++;
    return colored;
}

void color_steering_release(struct color_steering *colored)
{
    if (!colored || --colored->references)
        return;
    hash_remove(&colored->rib->policies.colorings, &colored->link);
    for (size_t i = 0; i < colored->key.count; i++)
        release_policy(colored->rib, colored->policies[i]);
    steering_release(colored->steering);
    free(colored);
}

struct steering *color_steering_of(const struct color_steering *colored)
{
    return colored ? colored->steering : NULL;
}

bool color_steering_drops(const struct color_steering *colored)
{
    return colored && steering_drops_by(colored->steering, colored->steering->active, true);
}
