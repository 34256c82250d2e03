/* A blind change: how it is drawn, what it is called, and how it is made. */
#include "score.h"

enum {
    VALUE_TRIES = 8 /* so that a key with few valid values is not changed much less often than others */
};

static const struct {
    const char *name;
    unsigned percent;
} actions[] = {
    [DELETE_LINE] = {"delete", 22},   [DELETE_SECTION] = {"delete", 8}, [CHANGE_VALUE] = {"change", 38},
    [CHANGE_DEFAULT] = {"set", 14},   [CUT_LINK] = {"link down", 3},    [SILENCE_LINK] = {"link silent", 3},
    [LOSE_FRAMES] = {"link loss", 4}, [SET_MTU] = {"link mtu", 3},      [HIDE_MTU] = {"link hidden-mtu", 2},
    [CUT_POWER] = {"node down", 3},
};

static FILE *nowhere(void)
{
    static FILE *file;
    return file ? file : (file = memory_check(fopen("/dev/null", "w")));
}

static bool draw_link_event(const struct world *world, struct change *change, uint64_t *random)
{
    const struct wire *wire = change->wire = &world->plan->wires[draw(random, world->plan->wire_count)];
    const struct plan_end *end = &wire->ends[change->end = draw(random, 2)];
    char amount[WORD_SIZE] = "";
    if (change->action == LOSE_FRAMES)
        change->amount = 1 + draw(random, chance(random, 50) ? 20 : 99);
    if (change->action == SET_MTU || change->action == HIDE_MTU)
        change->amount = chance(random, 75) ? 1200 + draw(random, 400) : 576 + draw(random, wire->mtu - 576);
    if (change->amount)
        snprintf(amount, sizeof(amount), " %u", change->amount);
    snprintf(change->kind, sizeof(change->kind), "%s, %s", actions[change->action].name,
             wire->is_core ? "core" : "site");
    snprintf(change->text, sizeof(change->text), "%s %s:%s%s", actions[change->action].name, end->node,
             end->device, amount);
    /* A host knows its own MTU, and would not send more. */
    return change->action != SET_MTU || end->router;
}

static void draw_power_cut(const struct world *world, struct change *change, uint64_t *random)
{
    change->router = &world->plan->routers[draw(random, world->plan->router_count)];
    snprintf(change->kind, sizeof(change->kind), "node down%s", change->router->ce_of ? ", CE" : "");
    snprintf(change->text, sizeof(change->text), "node down %s", change->router->name);
}

/* Every line of the network has the same chance, or else every section. */
static void draw_place(const struct world *world, struct change *change, uint64_t *random)
{
    bool wants_line = change->action == DELETE_LINE || change->action == CHANGE_VALUE;
    size_t total = 0;
    PLAN_EACH(router, world->plan->routers, world->plan->router_count)
        VECTOR_EACH(stanza, &world->documents[router_index(world, router)].stanzas) {
            size_t weight = wants_line ? (*stanza)->settings.count : 1;
            if (weight && draw(random, total += weight) < weight) {
                change->router = router;
                change->stanza = *stanza;
            }
        }
    if (!change->stanza)
        abort(); /* every router has a [node] with lines */
    if (wants_line)
        change->old = change->stanza->settings.items[draw(random, change->stanza->settings.count)];
}

/* False if an earlier change has taken the place away. */
static bool edit(struct document *document, const struct change *change)
{
    struct stanza *stanza = document_find(document, change->stanza->kind, change->stanza->title);
    if (stanza && change->action == DELETE_SECTION)
        document_remove(document, stanza);
    else if (stanza && change->action == CHANGE_DEFAULT)
        stanza_add(stanza, change->old.key, "%s", change->value);
    if (!stanza || change->action == DELETE_SECTION || change->action == CHANGE_DEFAULT)
        return stanza != NULL;
    VECTOR_EACH(setting, &stanza->settings) {
        if (strcmp(setting->key, change->old.key) != 0 || strcmp(setting->value, change->old.value) != 0)
            continue;
        if (change->action == DELETE_LINE)
            VECTOR_REMOVE(&stanza->settings, (size_t)(setting - stanza->settings.items));
        else
            memcpy(setting->value, change->value, VALUE_SIZE);
        return true;
    }
    return false;
}

/* Gives the change its `config` if that is valid. */
static bool try_edit(const char *before, struct change *change)
{
    struct document document = document_read(before);
    char *text = edit(&document, change) ? document_text(&document) : NULL;
    struct config *config =
        text ? config_read(&(struct config_source){change->router->name, text, .length = strlen(text)},
                           nowhere())
             : NULL;
    document_free(&document);
    if (!config) {
        free(text);
        return false;
    }
    config_free(config);
    change->config = text;
    return true;
}

static bool try_values(const struct world *world, const char *before, struct change *change, uint64_t *random)
{
    const struct section_kind *kind = config_schema.kinds[schema_find(&config_schema, change->stanza->kind)];
    const struct key *key = change->action == CHANGE_VALUE ? kind_key(kind, change->old.key)
                                                           : &kind->keys[draw(random, kind->key_count)];
    if (change->action == CHANGE_DEFAULT) {
        /* Only a key that has a value though it is not written: a default, a choice or a number. */
        if (stanza_find(change->stanza, key->name) || key->flags & KEY_TEXT ||
            !(key->preset || key->choices.count || key->max))
            return false;
        snprintf(change->old.key, sizeof(change->old.key), "%s", key->name);
        snprintf(change->old.value, sizeof(change->old.value), "%s", key->preset ? key->preset : "");
    }
    for (unsigned i = 0; i < VALUE_TRIES; i++) {
        value_draw(world, &world->documents[router_index(world, change->router)], key, change->old.value,
                   change->value, random);
        if (strcmp(change->value, change->old.value) != 0 && try_edit(before, change))
            return true;
    }
    return false;
}

static void name_edit(struct change *change)
{
    const struct stanza *stanza = change->stanza;
    const char *action = actions[change->action].name, *key = change->old.key;
    snprintf(change->kind, sizeof(change->kind), "[%s]%s%s: %s", stanza->kind, *key ? " " : "", key, action);
    snprintf(change->text, sizeof(change->text), "%s: %s [%s%s%s]%s%s%s%s%s%s", change->router->name, action,
             stanza->kind, *stanza->title ? " " : "", stanza->title, *key ? " " : "", key,
             *change->old.value ? " = " : "", change->old.value, *change->value ? " -> " : "", change->value);
}

static bool draw_edit(const struct world *world, const struct change *earlier, struct change *change,
                      uint64_t *random)
{
    draw_place(world, change, random);
    char *before = earlier && earlier->config && earlier->router == change->router
                       ? memory_copy_text(earlier->config)
                       : document_text(&world->documents[router_index(world, change->router)]);
    bool is_valid = change->action == CHANGE_VALUE || change->action == CHANGE_DEFAULT
                        ? try_values(world, before, change, random)
                        : try_edit(before, change);
    free(before);
    name_edit(change);
    return is_valid;
}

struct change change_draw(const struct world *world, const struct change *earlier, uint64_t *random)
{
    enum action action = 0;
    for (unsigned lot = draw(random, 100); lot >= actions[action].percent; action++)
        lot -= actions[action].percent;
    for (;;) {
        struct change change = {.action = action};
        if (action == CUT_POWER)
            draw_power_cut(world, &change, random);
        if (action == CUT_POWER || (action >= CUT_LINK ? draw_link_event(world, &change, random)
                                                       : draw_edit(world, earlier, &change, random)))
            return change;
    }
}

static struct bad_end *bad_end_for(struct world *world, struct sim_end *end)
{
    VECTOR_EACH(bad, &world->bad_ends)
        if (bad->end == end)
            return bad;
    VECTOR_PUSH(&world->bad_ends, (struct bad_end){.end = end});
    world->sim->last_event = world->sim->now;
    return &world->bad_ends.items[world->bad_ends.count - 1];
}

static void change_link(struct world *world, const struct change *change)
{
    struct sim_link *link = world->sim->links.items[change->wire - world->plan->wires];
    struct sim_end *end = &link->ends[change->end];
    if (change->action == LOSE_FRAMES)
        bad_end_for(world, end)->loss = change->amount * (SIM_LOSS_SCALE / 100);
    else if (change->action == HIDE_MTU)
        bad_end_for(world, end)->hidden_mtu = change->amount;
    else if (change->action == SET_MTU)
        sim_end_set_mtu(end, change->amount);
    else
        sim_link_set_state(link, change->action == CUT_LINK ? LINK_DOWN : LINK_SILENT);
}

bool change_apply(struct world *world, const struct change *change)
{
    if (change->wire) {
        change_link(world, change);
        return true;
    }
    struct sim_router *router = running(world, change->router);
    if (change->action == CUT_POWER) {
        sim_router_power_off(router);
        return true;
    }
    sim_router_set_config(router, router->name, change->config);
    world->sim->last_event = world->sim->now;
    return !router->node || sim_router_reload(router, nowhere());
}
