/* The ledger of a daemon's whole life, and the file in the state folder that carries it over a restart. */
#include "srv6d/os/daemon/state.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pwd.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "srv6d/config/allocation/state_format.h"
#include "srv6d/config/syntax/lines.h"
#include "srv6d/lib/memory.h"
#include "srv6d/os/process/clock.h"
#include "srv6d/os/process/replace_file.h"

#define FILE_NAME "/allocations"
#define DRAIN_NAME "/drained"
#define DRAIN_TEXT "{\"version\": 1}\n"
#define BYTE_ORDER_MARK "\ufeff"

struct path {
    char text[2 * PATH_MAX + sizeof(FILE_NAME)];
};

enum condition {
    STATE_GOOD,
    STATE_ABSENT,
    STATE_DAMAGED,
    STATE_UNREADABLE
};

static struct moment this_moment(void)
{
    return (struct moment){time_now(), time(NULL)};
}

/* The state folder with `name` after it. Empty if there is no folder. */
static struct path path_of(const struct state *state, const char *folder, const char *name)
{
    struct path path = {""};
    const char *slash = folder && *folder != '/' ? strrchr(state->config_path, '/') : NULL;
    if (folder)
        snprintf(path.text, sizeof(path.text), "%.*s%s%s", slash ? (int)(slash + 1 - state->config_path) : 0,
                 state->config_path, folder, name);
    else if (state->default_folder && strcspn(state->default_folder, ":")) /* systemd may list several */
        snprintf(path.text, sizeof(path.text), "%.*s%s", (int)strcspn(state->default_folder, ":"),
                 state->default_folder, name);
    return path;
}

/* People mend this file too, and an editor may save it with a byte-order mark or in UTF-16. For free(). */
static char *read_text(FILE *file)
{
    char *text;
    size_t length;
    struct lines lines;
    FILE *out = memory_check(open_memstream(&text, &length));
    lines_open(&lines, file);
    while (lines_next(&lines) == LINE_READ)
        fprintf(out, "%s\n",
                lines.text + (strncmp(lines.text, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK))
                                  ? 0
                                  : strlen(BYTE_ORDER_MARK)));
    lines_close(&lines);
    fclose(out);
    return memory_check(text);
}

static enum condition read_file(const char *path, struct ledger **ledger, struct problem *problem)
{
    /* Without O_NONBLOCK, opening a FIFO would wait for a writer. */
    int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (descriptor < 0 && errno == ENOENT)
        return STATE_ABSENT;
    if (descriptor < 0) {
        problem_set(problem, "cannot read the state file %s: %s", path, strerror(errno));
        return STATE_UNREADABLE;
    }
    FILE *file = memory_check(fdopen(descriptor, "r"));
    struct stat status;
    struct problem fault;
    char *text = NULL;
    bool is_foreign = fstat(descriptor, &status) < 0 || !S_ISREG(status.st_mode);
    if (is_foreign)
        problem_set(&fault, "it is not a regular file");
    else if (status.st_size > (off_t)STATE_MEBIBYTES_MAX << 20)
        problem_set(&fault, "it is past the limit of %d MiB", STATE_MEBIBYTES_MAX);
    else
        *ledger = state_format_read(text = read_text(file), this_moment(), &is_foreign, &fault);
    free(text);
    fclose(file);
    if (*ledger)
        return STATE_GOOD;
    problem_set(problem,
                is_foreign ? "cannot read the state file %s: %s" : "the state file %s is damaged: %s", path,
                fault.text);
    return is_foreign ? STATE_UNREADABLE : STATE_DAMAGED;
}

struct saved_allocations state_recall(void *context, const char *folder)
{
    struct state *state = context;
    struct path path = path_of(state, folder, FILE_NAME);
    struct saved_allocations recalled = {.outlasts_restart = *path.text};
    struct problem fault;
    /* Whatever the file holds, somebody drained this router and did not undrain it. */
    if (!state->ledger && *path.text)
        state->is_drained = access(path_of(state, folder, DRAIN_NAME).text, F_OK) == 0;
    if (!state->ledger && *path.text && read_file(path.text, &state->ledger, &fault) >= STATE_DAMAGED)
        problem_set(&recalled.problem, "%s; automatic SIDs and RDs are made from the names alone",
                    fault.text);
    if (!state->ledger)
        state->ledger = ledger_new();
    recalled.outlasts_restart &= !*recalled.problem.text;
    recalled.ledger = state->ledger;
    recalled.now = time_now();
    return recalled;
}

void state_make_folder(const struct state *state, const char *folder, const char *user)
{
    struct path path = path_of(state, folder, "");
    const struct passwd *owner = user ? getpwnam(user) : NULL;
    if (*path.text && mkdir(path.text, S_IRWXU) == 0 && owner &&
        lchown(path.text, owner->pw_uid, owner->pw_gid) < 0)
        rmdir(path.text);
}

static void leave_folder(struct state *state)
{
    if (state->folder)
        close(state->lock);
    free(state->folder);
    state->folder = NULL;
    state->is_saved = false;
}

static bool is_same_folder(const struct state *state, const char *folder)
{
    struct stat named, locked;
    return state->folder && stat(folder, &named) == 0 && fstat(state->lock, &locked) == 0 &&
           named.st_dev == locked.st_dev && named.st_ino == locked.st_ino;
}

/* What the folder holds is never lost: a damaged file gets a copy, and one that cannot be read is left alone.
 */
static bool may_replace(const char *path, struct problem *notice, struct problem *problem)
{
    struct ledger *ledger = NULL;
    enum condition condition = read_file(path, &ledger, problem);
    ledger_free(ledger);
    char *copy = condition == STATE_DAMAGED ? file_keep_copy(path, problem) : NULL;
    if (copy)
        problem_set(notice, "the damaged state file is kept as %s", copy);
    free(copy);
    return condition < STATE_DAMAGED || *notice->text;
}

static bool enter_folder(struct state *state, const char *folder, const char *path, struct problem *notice,
                         struct problem *problem)
{
    int lock = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (lock < 0)
        return problem_set(problem, "cannot open the state folder %s: %s", folder, strerror(errno));
    if (flock(lock, LOCK_EX | LOCK_NB) < 0 && errno == EWOULDBLOCK)
        problem_set(problem, "another srv6d keeps its state in %s", folder);
    else if (may_replace(path, notice, problem))
        state->folder = memory_copy_text(folder);
    state->lock = lock;
    if (!state->folder)
        close(lock);
    return state->folder;
}

static bool save(struct state *state, const char *written, struct problem *notice, struct problem *problem)
{
    struct path folder = path_of(state, written, ""), path = path_of(state, written, FILE_NAME);
    if (!is_same_folder(state, folder.text))
        leave_folder(state);
    if (!*folder.text || (state->is_saved && access(path.text, F_OK) == 0))
        return true;
    state_make_folder(state, written, NULL);
    if (!state->folder && !enter_folder(state, folder.text, path.text, notice, problem))
        return false;
    char *text = state_format_write(state->ledger, this_moment());
    state->is_saved = file_replace(path.text, text, strlen(text), problem);
    free(text);
    return state->is_saved;
}

bool state_keep_drained(struct state *state, bool is_drained, struct problem *problem)
{
    struct path path;
    state->is_drained = is_drained;
    if (!state->folder && *state->trouble.text)
        return problem_set(problem, "%s", state->trouble.text);
    if (!state->folder)
        return !is_drained || problem_set(problem, "[node] has no 'state'");
    snprintf(path.text, sizeof(path.text), "%s" DRAIN_NAME, state->folder);
    if (is_drained)
        return access(path.text, F_OK) == 0 ||
               file_replace(path.text, DRAIN_TEXT, strlen(DRAIN_TEXT), problem);
    if (unlink(path.text) == 0)
        fsync(state->lock);
    else if (errno != ENOENT)
        return problem_set(problem, "cannot remove %s: %s", path.text, strerror(errno));
    return true;
}

bool state_commit(struct state *state, const char *folder, const struct ledger *in_use,
                  struct problem *problem)
{
    struct ledger *next = ledger_advance(state->ledger, in_use, time_now());
    struct problem fault;
    state->is_saved = state->is_saved && ledger_equals(next, state->ledger);
    ledger_free(state->ledger);
    state->ledger = next;
    *problem->text = '\0';
    if (!save(state, folder, problem, &fault))
        problem_set(problem, "the state is not saved, so a restart may change automatic SIDs and RDs: %s",
                    fault.text);
    else if (state->folder &&
             !state_keep_drained(state, state->is_drained, &fault)) /* the folder may be new */
        problem_set(problem, "a restart may begin or end a drain: %s", fault.text);
    state->trouble = *problem;
    return !*problem->text;
}

void state_free(struct state *state)
{
    leave_folder(state);
    ledger_free(state->ledger);
}
