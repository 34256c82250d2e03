/* Where paths came from. */
#include "srv6d/proto/bgp/path.h"

struct bgp_source *bgp_source_new(const struct bgp_source *model)
{
    struct bgp_source *source = memory_copy(model, sizeof(*model));
    source->references = 1;
    source->name = model->name ? memory_copy_text(model->name) : NULL;
    source->port = model->port ? memory_copy_text(model->port) : NULL;
    source->gate = gate_new();
    return source;
}

void bgp_source_release(struct bgp_source *source)
{
    if (--source->references)
        return;
    gate_release(source->gate);
    free(source->name);
    free(source->port);
    free(source);
}
