/* Fetches the running config, for `show config diff` and `save`. */
#include "srv6d/ctl/running_config.h"
#include "srv6d/os/process/files.h"
#include "srv6d/os/process/host_name.h"

#include <errno.h>
#include <sys/stat.h>

enum {
    ATTEMPTS = 3
};

static bool fetch_text(struct running_config *config, struct connection *connection, struct problem *problem)
{
    free(config->text);
    FILE *out = memory_check(open_memstream(&config->text, &config->length));
    json_t *result = connection_ask(connection, "show config", out, problem);
    bool fetched = result;
    fclose(out);
    memory_check(config->text);
    json_decref(result);
    return fetched;
}

/* The daemon lists a little at a time, so a change in between could be there by half. */
bool running_config_fetch(struct running_config *config, struct connection *connection,
                          struct problem *problem)
{
    *config = (struct running_config){.file = connection_ask(connection, "show config file", NULL, problem)};
    for (unsigned attempt = 0; config->file && attempt < ATTEMPTS; attempt++) {
        long long revision = field_get_number(config->file, "revision");
        if (!fetch_text(config, connection, problem))
            return false;
        json_decref(config->file);
        config->file = connection_ask(connection, "show config file", NULL, problem);
        if (config->file && field_get_number(config->file, "revision") == revision)
            return true;
    }
    return config->file &&
           problem_set(problem, "the running config changed while it was read, %d times in a row", ATTEMPTS);
}

void running_config_free(struct running_config *config)
{
    free(config->text);
    json_decref(config->file);
}

const char *running_config_path(const struct running_config *config, struct problem *problem)
{
    const char *path = field_get_text(config->file, "path");
    const char *error = field_get_text(config->file, "unreadable");
    struct stat here;
    int failure = stat(path, &here) < 0 ? errno : 0;
    if (*error)
        problem_set(problem, "the daemon cannot find its file %s: %s", path, error);
    else if (failure && failure != ENOENT)
        problem_set(problem, "cannot reach %s: %s", path, strerror(failure));
    else if (failure || here.st_dev != (dev_t)field_get_number(config->file, "device") ||
             here.st_ino != (ino_t)field_get_number(config->file, "inode"))
        problem_set(problem,
                    "%s is another file for the daemon than it is here; run srv6ctl in its container", path);
    else
        return path;
    return NULL;
}

struct config *config_read_source_or_say(const struct config_source *source, struct problem *errors)
{
    *errors = (struct problem){0};
    FILE *out = memory_check(fmemopen(errors->text, sizeof(errors->text) - 1, "w"));
    struct config *config = config_read(source, out);
    fclose(out);
    char *end = strrchr(errors->text, '\n');
    if (end)
        *end = '\0';
    return config;
}

struct config *config_read_or_say(const char *path, const char *text, struct problem *errors)
{
    return config_read_source_or_say(&(struct config_source){path, text, text ? strlen(text) : 0,
                                                             .files = &process_files,
                                                             .host_name = host_name_get().text},
                                     errors);
}
