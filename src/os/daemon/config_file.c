/* `show config file`: what srv6ctl must know to compare the file or to save to it. */
#include <errno.h>
#include <sys/stat.h>

#include "srv6d/node/request.h"
#include "srv6d/os/daemon/daemon.h"

void serve_config_file(const struct request *request)
{
    const struct node *node = request->client->node;
    char *absolute = realpath(node->host.config_path, NULL);
    const char *path = absolute ? absolute : node->host.config_path;
    json_t *result = json_object();
    struct stat status;
    if (stat(path, &status) == 0) {
        field_number(result, "device", status.st_dev);
        field_set(result, "inode", json_integer((json_int_t)status.st_ino));
    } else {
        field_text(result, "unreadable", strerror(errno));
    }
    field_text(result, "path", path);
    field_number(result, "revision", node->reloads + node->edits);
    client_send(request->client, "item", string_json(path));
    client_finish(request->client, true, result);
    free(absolute);
}
