/* `reload` */
#include "srv6d/node/reload.h"
#include "handlers.h"
#include "srv6d/node/events.h"
#include "srv6d/node/trial.h"
#include "srv6d/rib/build.h"

void serve_reload(const struct request *request)
{
    struct node *node = request->client->node;
    const struct node_host *host = &node->host;
    unsigned seconds = (unsigned)argument_number(request->arguments, ARG_CONFIRM, 0);
    char *errors;
    size_t length;
    FILE *out = memory_check(open_memstream(&errors, &length));
    bool reloaded = seconds ? trial_reload(node, seconds, out) : node_reload(node, out);
    fclose(out);
    memory_check(errors);
    if (reloaded) {
        json_t *result = json_object();
        field_text(result, "config", host->config_path);
        const struct reload_outcome *outcome = router_outcome(node->router);
        field_number(result, "prefixes_changed", outcome->prefixes_changed);
        field_number(result, "discarded_changes", outcome->discarded);
        describe_reload(result, node->router);
        trial_describe(result, node);
        client_finish(request->client, true, result);
    } else {
        client_fail(request->client, "the reload failed, and the old config stays in force:\n%.*s",
                    (int)(length - (length && errors[length - 1] == '\n')), errors);
    }
    free(errors);
}
