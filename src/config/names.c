#include "srv6d/config/names.h"

#include "srv6d/base/text.h"

enum {
    /* So that a file full of errors and sections is still refused at once. */
    NEAR_MISS_CANDIDATES_MAX = 4096
};

/* Open addressing, at most half full. */
struct name_index {
    size_t size, count;
    struct name_slot {
        const struct section_kind *kind;
        void *object;
    } slots[];
};

/* The slot that holds the name, or the empty one where it would go. */
static struct name_slot *find_slot(struct name_index *index, const struct section_kind *kind,
                                   const char *title)
{
    struct address_text buffer;
    for (uint64_t i = hash_bytes(kind->home, title, strlen(title));; i++) {
        struct name_slot *slot = &index->slots[i & (index->size - 1)];
        if (!slot->kind || (slot->kind == kind && !strcmp(kind_title(kind, slot->object, &buffer), title)))
            return slot;
    }
}

static void insert(struct name_index *index, struct name_slot slot)
{
    struct address_text buffer;
    *find_slot(index, slot.kind, kind_title(slot.kind, slot.object, &buffer)) = slot;
    index->count++;
}

static struct name_index *grow(struct name_index *old)
{
    size_t size = old ? 2 * old->size : 32;
    struct name_index *index = memory_new(sizeof(*index) + size * sizeof(struct name_slot));
    index->size = size;
    for (size_t i = 0; old && i < old->size; i++) {
        if (old->slots[i].kind)
            insert(index, old->slots[i]);
    }
    free(old);
    return index;
}

void names_add(struct description *description, const struct section_kind *kind, void *object)
{
    if (!description->names || 2 * description->names->count >= description->names->size)
        description->names = grow(description->names);
    insert(description->names, (struct name_slot){kind, object});
}

void *names_find(const struct description *description, const struct section_kind *kind, const char *title)
{
    return description->names ? find_slot(description->names, kind, title)->object : NULL;
}

/* A name must stay one word wherever it is printed, with no need of quotes. */
const char *phrase_name(struct phrase *phrase)
{
    const char *name = phrase_text(phrase, NAME_LENGTH_MAX);
    if (!name)
        return NULL;
    bool odd_blank =
        strstr(name, "\u00a0") || strstr(name, "\u200b") || strstr(name, "\u202f") || strstr(name, "\ufeff");
    if (!odd_blank && !strpbrk(name, " ,\"'[]=") && !strchr("#;", *name))
        return name;
    phrase_refuse(phrase, "cannot be a name: a name has no space, comma, quote, bracket or '=', and does not "
                          "start with '#' or ';'");
    return NULL;
}

static void refuse_name(struct phrase *phrase, const struct section_kind *kind)
{
    const object_list *objects = kind_objects(kind, phrase->description);
    struct near_miss miss = {.word = phrase->word};
    for (size_t i = 0; !kind->title && i < objects->count && i < NEAR_MISS_CANDIDATES_MAX; i++)
        near_miss_offer(&miss, *(char **)objects->items[i]);
    phrase_refuse(phrase, "is unknown: there is no [%s %.255s]", kind->name, phrase->word);
    phrase_suggest(phrase, miss.best);
}

void *phrase_section(struct phrase *phrase, const struct section_kind *kind)
{
    const char *title = phrase_take(phrase, "a name");
    if (!title)
        return NULL;
    while (kind == &evi_kind && title[0] == '0' && title[1])
        title++;
    void *object = names_find(phrase->description, kind, title);
    if (!object)
        refuse_name(phrase, kind);
    return object;
}

struct port_desc *phrase_routed_port(struct phrase *phrase)
{
    struct port_desc *port = phrase_section(phrase, &port_kind);
    if (!port || port->vrf)
        return port;
    phrase_refuse(phrase, "belongs to %s, so nothing can be routed to it", port->evi ? "an EVI" : "a VPWS");
    return NULL;
}

static void *find(const struct description *description, const struct section_kind *kind, const char *name,
                  struct problem *problem)
{
    if (!problem)
        return names_find(description, kind, name);
    struct phrase phrase = {.rest = {&name, 1}, .description = description, .problem = problem};
    return phrase_section(&phrase, kind);
}

struct vrf_desc *config_find_vrf(const struct description *description, const char *name,
                                 struct problem *problem)
{
    return find(description, &vrf_kind, name, problem);
}

struct port_desc *config_find_port(const struct description *description, const char *name,
                                   struct problem *problem)
{
    return find(description, &port_kind, name, problem);
}

struct policy_desc *config_find_policy(const struct description *description, const char *name,
                                       struct problem *problem)
{
    return find(description, &policy_kind, name, problem);
}

struct evi_desc *config_find_evi(const struct description *description, const char *number,
                                 struct problem *problem)
{
    return find(description, &evi_kind, number, problem);
}
