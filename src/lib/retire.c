/* Memory that a worker may still be reading. */
#include "srv6d/lib/retire.h"

#include <pthread.h>

#include "srv6d/lib/shared.h"
#include "srv6d/lib/vector.h"

struct retiree {
    void (*release)(void *);
    void *memory;
};

struct retired {
    VECTOR(struct retiree) all;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct retired *waiting;

void retire_with(void (*release)(void *), void *memory)
{
    pthread_mutex_lock(&lock);
    if (!waiting)
        SHARED_SET(waiting, NEW(struct retired));
    VECTOR_PUSH(&waiting->all, (struct retiree){release, memory});
    pthread_mutex_unlock(&lock);
}

void retire(void *memory)
{
    retire_with(free, memory);
}

bool retire_is_pending(void)
{
    return SHARED_GET(waiting);
}

struct retired *retire_take(void)
{
    pthread_mutex_lock(&lock);
    struct retired *list = waiting;
    SHARED_SET(waiting, NULL);
    pthread_mutex_unlock(&lock);
    return list;
}

void retire_free(struct retired *list)
{
    if (!list)
        return;
    VECTOR_EACH(retiree, &list->all)
        retiree->release(retiree->memory);
    VECTOR_FREE(&list->all);
    free(list);
}

void retire_flush(void)
{
    while (retire_is_pending())
        retire_free(retire_take());
}
