/* The config reader. What it accepts must read back the same and build a router; the rest gets an error. */
#include "../unit/config_text.h"
#include "mutate.h"
#include "srv6d/dataplane/pipeline/aging.h"
#include "srv6d/rib/build.h"
#include "subject.h"

/* As far as the daemon goes before the first packet: ports come up and announce themselves. */
static void start_router(struct config *config)
{
    static struct forwarder *forwarder;
    if (!forwarder)
        forwarder = forwarder_new(0, (struct observer){0});
    struct router *router = router_build(config, NULL);
    for (size_t i = 0; i < config->ports.count; i++) {
        forwarder_begin(forwarder, router, SECOND);
        if (config->ports.items[i]->device)
            port_set_link(&router->ports[i], true, 1500);
        aging_port_changed(forwarder, &router->ports[i]);
        aging_run(forwarder);
        subject_send(forwarder);
    }
    subject_free(router);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *errors;
    size_t errors_length;
    FILE *out = memory_check(open_memstream(&errors, &errors_length));
    struct config *config = config_read_text("input", (const char *)data, size, out);
    fclose(out);
    REQUIRE(!config != !errors_length);
    for (size_t i = 0; i < errors_length; i++)
        REQUIRE((uint8_t)errors[i] >= ' ' || errors[i] == '\n');
    free(errors);
    if (config) {
        require_reading_back(config);
        start_router(config);
    }
    return 0;
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    return mutate_text(data, size, max_size, seed);
}
