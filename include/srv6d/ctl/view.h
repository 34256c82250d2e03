/* Prints an answer as it arrives, as JSON or for a person. */
#pragma once

#include "srv6d/ctl/pcapng.h"
#include "srv6d/ctl/table.h"

struct view {
    const struct invocation *invocation;
    bool json;
    size_t items;
    bool shows_progress;
    struct table table;
    struct pcapng *file; /* where packets go instead, or NULL */
    char *open_list;     /* of a document: the field that the next item may continue, or NULL */
};

void view_open(struct view *view, const struct invocation *invocation, bool json);
void view_item(struct view *view, const json_t *item);
void view_started(struct view *view, const json_t *started);
void view_progress(struct view *view, const json_t *progress);
void view_lost(struct view *view, long long count);
/* `result` or `error` may be NULL. */
void view_close(struct view *view, const json_t *result, const char *error);

/* How a layout prints for a person. Either function may be NULL. */
struct text_layout {
    void (*item)(struct view *view, const json_t *item);
    void (*result)(struct view *view, const json_t *result);
};

extern const struct text_layout text_layouts[LAYOUT_COUNT];

/* One line about the headers of a captured packet. */
void packet_summarize(FILE *out, const uint8_t *data, size_t length, bool framed);
