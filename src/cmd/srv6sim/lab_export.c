/* Has srv6lab parse a lab file. */
#include "lab_export.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "srv6d/lib/memory.h"
#include "srv6d/os/process/log.h"

#define READER "srv6lab"

static char *join(const char *start, int length, const char *rest)
{
    char *text;
    return memory_check(asprintf(&text, "%.*s%s", length, start, rest) < 0 ? NULL : text);
}

/* The one beside srv6sim comes first, so that a build is tried before an installed copy. For free(). */
static char *find_reader(void)
{
    char *self = realpath("/proc/self/exe", NULL);
    char *beside = self ? join(self, (int)(strrchr(self, '/') - self), "/" READER) : NULL;
    free(self);
    if (beside && access(beside, X_OK) == 0)
        return beside;
    free(beside);
    return memory_copy_text(READER);
}

/* Gives an error number. Standard input may hold the script, so the reader gets none. */
static int start_reader(const char *path, int output, pid_t *child)
{
    char *program = find_reader(), *option = join("--topo=", -1, path);
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    int error =
        posix_spawnp(child, program, &actions, NULL, (char *[]){program, option, "export", NULL}, environ);
    posix_spawn_file_actions_destroy(&actions);
    free(option);
    free(program);
    return error;
}

json_t *lab_export(const char *path)
{
    int ends[2], status = 0;
    pid_t child;
    if (pipe2(ends, O_CLOEXEC) < 0) {
        log_error("cannot make a pipe: %s", strerror(errno));
        return NULL;
    }
    FILE *output = memory_check(fdopen(ends[0], "r"));
    int error = start_reader(path, ends[1], &child);
    close(ends[1]);
    json_error_t fault;
    json_t *lab = json_loadf(output, 0, &fault);
    fclose(output);
    if (error) {
        log_error("cannot run " READER ", which reads lab files and belongs beside srv6sim or on PATH: %s",
                  strerror(error));
        return NULL;
    }
    waitpid(child, &status, 0);
    /* With status 1 it has said what is wrong. */
    if (!lab && (!WIFEXITED(status) || WEXITSTATUS(status) != 1))
        log_error("'" READER " export' did not describe %s: %s", path, fault.text);
    return lab;
}
