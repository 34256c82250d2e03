/* Cuts aligned blocks into objects of one size, so that an object's address leads to its block. */
#include "srv6d/lib/slab.h"

#include <assert.h>
#include <malloc.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <urcu/list.h>

#include "srv6d/lib/memory.h"

/* AddressSanitizer can only watch what malloc() gives. */
#if defined(__has_feature)
#define IS_WATCHED __has_feature(address_sanitizer)
#elif defined(__SANITIZE_ADDRESS__)
#define IS_WATCHED 1
#else
#define IS_WATCHED 0
#endif

enum {
    GRAIN = 8,
    SLAB_ALIGNMENT = 16 << 10,
    SLAB_SIZE = SLAB_ALIGNMENT - 16 /* with malloc()'s own header, so that one slab can follow another */
};

struct slab {
    struct cds_list_head link; /* while it has room */
    void *freed;               /* each of these begins with a pointer to the next */
    uint16_t size, used;       /* of an object, and how many are */
    uint16_t fresh;            /* the offset of what has never been used */
};

/* The slabs that have room, by the size of their objects. */
static struct cds_list_head with_room[SLAB_OBJECT_MAX / GRAIN + 1];

static bool is_full(const struct slab *slab)
{
    return !slab->freed && slab->fresh + slab->size > SLAB_SIZE;
}

static struct slab *slab_with_room(size_t grains)
{
    struct cds_list_head *list = &with_room[grains];
    if (!list->next)
        CDS_INIT_LIST_HEAD(list);
    if (cds_list_empty(list)) {
        struct slab *slab = memory_check(memalign(SLAB_ALIGNMENT, SLAB_SIZE));
        *slab = (struct slab){.size = (uint16_t)(grains * GRAIN), .fresh = sizeof(*slab)};
        cds_list_add(&slab->link, list);
    }
    return cds_list_first_entry(list, struct slab, link);
}

void *slab_new(size_t size)
{
    assert(size && size <= SLAB_OBJECT_MAX);
    if (IS_WATCHED)
        return memory_new(size);
    struct slab *slab = slab_with_room((size + GRAIN - 1) / GRAIN);
    void *object = slab->freed;
    if (object) {
        memcpy(&slab->freed, object, sizeof(slab->freed));
    } else {
        object = (char *)slab + slab->fresh;
        slab->fresh += slab->size;
    }
    slab->used++;
    if (is_full(slab))
        cds_list_del(&slab->link);
    return memset(object, 0, size);
}

/* An empty slab stays if no other has room, or one object that comes and goes would cost a slab each time. */
void slab_free(void *object)
{
    if (IS_WATCHED) {
        free(object);
        return;
    }
    struct slab *slab = (struct slab *)((char *)object - (uintptr_t)object % SLAB_ALIGNMENT);
    if (is_full(slab))
        cds_list_add_tail(&slab->link, &with_room[slab->size / GRAIN]);
    memcpy(object, &slab->freed, sizeof(slab->freed));
    slab->freed = object;
    if (!--slab->used && slab->link.next != slab->link.prev) {
        cds_list_del(&slab->link);
        free(slab);
    }
}
