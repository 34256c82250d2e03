/* `show config file`: what srv6ctl must know to compare the file or to save to it. */
#include <errno.h>
#include <sys/stat.h>

#include "srv6d/show/show.h"

void serve_config_file(const struct request *request)
{
    const struct control *control = request->client->control;
    char *absolute = realpath(control->host.config_path, NULL);
    const char *path = absolute ? absolute : control->host.config_path;
    json_t *result = json_object();
    struct stat status;
    if (stat(path, &status) == 0) {
        field_number(result, "device", status.st_dev);
        field_set(result, "inode", json_integer((json_int_t)status.st_ino));
    } else {
        field_text(result, "unreadable", strerror(errno));
    }
    field_text(result, "path", path);
    field_number(result, "revision", control->reloads + control->edits);
    client_send(request->client, "item", string_json(path));
    client_finish(request->client, true, result);
    free(absolute);
}

void serve_in_srv6ctl(const struct request *request)
{
    client_refuse(request->client,
                  "srv6ctl does this itself, with its user's rights to the file; ask for 'show config'");
}
