/*
 * All events are in one list, by time. Each is also in the queue of its source, which is a kind and a
 * subject. A kind keeps its sources in a heap, with the one that must next give up an event on top.
 */
#include "srv6d/node/history.h"

#include <stdbool.h>
#include <urcu/list.h>

#include "srv6d/lib/hash.h"
#include "srv6d/lib/vector.h"

struct entry {
    struct past_event event;
    struct cds_list_head by_time;
    struct entry *newer; /* of the same source */
    char texts[];
};

struct source {
    struct hash_link link;
    const char *kind; /* its kind's own copy */
    struct entry *oldest, *newest;
    size_t count, place; /* the second: in the heap */
    char subject[];
};

struct kind {
    char *name;
    size_t count;
    VECTOR(struct source *) heap;
};

struct history {
    struct cds_list_head by_time;
    size_t count;
    VECTOR(struct kind) kinds;
    struct hash_table sources;
};

struct history *history_new(void)
{
    struct history *history = NEW(struct history);
    CDS_INIT_LIST_HEAD(&history->by_time);
    hash_init(&history->sources, 16);
    return history;
}

void history_free(struct history *history)
{
    struct entry *entry, *next;
    cds_list_for_each_entry_safe(entry, next, &history->by_time, by_time) free(entry);
    VECTOR_EACH(kind, &history->kinds) {
        VECTOR_EACH(source, &kind->heap)
            free(*source);
        VECTOR_FREE(&kind->heap);
        free(kind->name);
    }
    VECTOR_FREE(&history->kinds);
    hash_free(&history->sources);
    free(history);
}

static bool yields_before(const struct source *a, const struct source *b)
{
    return a->count != b->count ? a->count > b->count : a->oldest->event.time < b->oldest->event.time;
}

static void swap(struct kind *kind, struct source *a, struct source *b)
{
    size_t place = a->place;
    kind->heap.items[a->place = b->place] = a;
    kind->heap.items[b->place = place] = b;
}

static void sift_up(struct kind *kind, struct source *source)
{
    while (source->place && yields_before(source, kind->heap.items[(source->place - 1) / 2]))
        swap(kind, source, kind->heap.items[(source->place - 1) / 2]);
}

static void sift_down(struct kind *kind, struct source *source)
{
    struct source **heap = kind->heap.items;
    for (size_t child; (child = 2 * source->place + 1) < kind->heap.count;) {
        child += child + 1 < kind->heap.count && yields_before(heap[child + 1], heap[child]);
        if (!yields_before(heap[child], source))
            return;
        swap(kind, source, heap[child]);
    }
}

static void drop_one(struct history *history)
{
    struct kind *kind = history->kinds.items;
    VECTOR_EACH(other, &history->kinds)
        if (other->count > kind->count)
            kind = other;
    struct source *source = kind->heap.items[0];
    struct entry *entry = source->oldest;
    source->oldest = entry->newer;
    cds_list_del(&entry->by_time);
    free(entry);
    history->count--;
    kind->count--;
    if (!--source->count) {
        swap(kind, source, kind->heap.items[--kind->heap.count]);
        hash_remove(&history->sources, &source->link);
        free(source);
    }
    if (kind->heap.count)
        sift_down(kind, kind->heap.items[0]);
}

static struct kind *kind_of(struct history *history, const char *name)
{
    VECTOR_EACH(kind, &history->kinds)
        if (!strcmp(kind->name, name))
            return kind;
    VECTOR_PUSH(&history->kinds, (struct kind){.name = memory_copy_text(name)});
    return &history->kinds.items[history->kinds.count - 1];
}

static struct source *source_of(struct history *history, struct kind *kind, const char *subject)
{
    uint64_t hash = hash_text(hash_text(0, kind->name), subject);
    HASH_EACH_MATCH(link, &history->sources, hash) {
        struct source *source = caa_container_of(link, struct source, link);
        if (source->kind == kind->name && !strcmp(source->subject, subject))
            return source;
    }
    size_t size = strlen(subject) + 1;
    struct source *source = memory_new(sizeof(*source) + size);
    source->kind = kind->name;
    source->place = kind->heap.count;
    memcpy(source->subject, subject, size);
    VECTOR_PUSH(&kind->heap, source);
    hash_insert(&history->sources, &source->link, hash);
    hash_grow(&history->sources);
    return source;
}

static const struct past_event *event_at(const struct history *history, const struct cds_list_head *place)
{
    return place == &history->by_time ? NULL : &caa_container_of(place, struct entry, by_time)->event;
}

/* The last place before `time`, which is the list's head if there is none. It is mostly near the end. */
static struct cds_list_head *place_before(const struct history *history, nanos time)
{
    struct cds_list_head *place = history->by_time.prev;
    while (place != &history->by_time && event_at(history, place)->time >= time)
        place = place->prev;
    return place;
}

void history_add(struct history *history, const struct past_event *event)
{
    struct kind *kind = kind_of(history, event->kind);
    struct source *source = source_of(history, kind, event->subject);
    size_t text_size = strlen(event->text) + 1, fields_size = strlen(event->fields) + 1;
    struct entry *entry = memory_new(sizeof(*entry) + text_size + fields_size);
    entry->event = (struct past_event){
        .time = event->time,
        .kind = kind->name,
        .subject = source->subject,
        .trouble = event->trouble,
        .text = memcpy(entry->texts, event->text, text_size),
        .fields = memcpy(entry->texts + text_size, event->fields, fields_size),
    };
    /* A worker's report may have waited in its queue while the control loop made later events. */
    cds_list_add(&entry->by_time, place_before(history, event->time + 1));
    *(source->count++ ? &source->newest->newer : &source->oldest) = entry;
    source->newest = entry;
    kind->count++;
    sift_up(kind, source);
    if (++history->count > HISTORY_EVENTS_MAX)
        drop_one(history);
}

const struct past_event *history_first(const struct history *history, nanos since)
{
    return event_at(history, place_before(history, since)->next);
}

const struct past_event *history_next(const struct history *history, const struct past_event *event)
{
    return event_at(history, caa_container_of(event, struct entry, event)->by_time.next);
}

json_t *past_event_fields(const struct past_event *event)
{
    return memory_check(json_loads(event->fields, 0, NULL));
}
