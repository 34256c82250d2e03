/*
 * `show config diff` and `save`. srv6ctl reads and writes the files itself, so that whoever may use the
 * socket gains none of the daemon's rights, and the daemon only lists its config as for any client.
 */
#pragma once

#include "srv6d/config/config.h"
#include "srv6d/ctl/view.h"

struct running_config {
    char *text;
    size_t length;
    json_t *file; /* the result of `show config file` */
};

/* As it was at one moment. Call running_config_free() whatever the result. */
bool running_config_fetch(struct running_config *config, struct connection *connection,
                          struct problem *problem);
void running_config_free(struct running_config *config);
/* The daemon's file. NULL if that path means another file here, as outside the daemon's container. */
const char *running_config_path(const struct running_config *config, struct problem *problem);

/* Reads a file or, with `text`, that under the file's name. NULL with the errors, one a line. */
struct config *config_read_or_say(const char *path, const char *text, struct problem *errors);

/* The same for any source. */
struct config *config_read_source_or_say(const struct config_source *source, struct problem *errors);

/* Shows how the running config differs from a file, closes the view, and gives the exit status. */
int config_diff_show(struct view *view, struct running_config *running, const struct config_source *file);
/* The same, with the daemon's file as this process sees it. */
int config_diff_run(struct connection *connection, struct view *view);
