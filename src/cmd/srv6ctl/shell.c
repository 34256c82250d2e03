/* srv6ctl alone on a terminal: a prompt with history, completion and `?`. */
#include "shell.h"

#include <errno.h>
#include <histedit.h>
#include <locale.h>
#include <signal.h>
#include <strings.h>
#include <sys/wait.h>
#include <unistd.h>
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>
#endif

#include "local.h"
#include "srv6d/lib/text.h"
#include "srv6d/os/process/log.h"

enum {
    HISTORY_LINES = 1000,
    PROMPT_NAME_SIZE = 64,
};

struct shell {
    const char *socket_path;
    EditLine *editor;
    History *history;
    char *history_path; /* or NULL */
    char prompt[PROMPT_NAME_SIZE + sizeof("> ")];
    bool line_is_given_up;
};

/* The words before the cursor. The last is the one being typed, and may be empty. */
struct typed {
    char *text;
    const char *items[COMMAND_WORDS_MAX];
    struct words words;
    char *candidates; /* for the last word, one a line */
};

static struct shell *shell_of(EditLine *editor)
{
    void *shell;
    el_get(editor, EL_CLIENTDATA, &shell);
    return shell;
}

static char *prompt_of(EditLine *editor)
{
    return shell_of(editor)->prompt;
}

/* False within quotes or a comment. Call typed_free() either way. */
static bool typed_read(struct typed *typed, EditLine *editor)
{
    const LineInfo *line = el_line(editor);
    size_t length = (size_t)(line->cursor - line->buffer);
    struct problem ignored;
    *typed = (struct typed){.text = memory_check(strndup(line->buffer, length))};
    if (strchr(typed->text, '#') || !command_split(typed->text, typed->items, &typed->words, &ignored) ||
        typed->words.count == COMMAND_WORDS_MAX)
        return false;
    if (!length || line->cursor[-1] == ' ')
        typed->items[typed->words.count++] = "";
    FILE *out = memory_check(open_memstream(&typed->candidates, &length));
    completions_print(out, typed->words, shell_of(editor)->socket_path);
    fclose(out);
    return typed->words.count;
}

static void typed_free(struct typed *typed)
{
    free(typed->text);
    free(typed->candidates);
}

static void print_candidates(const char *candidates)
{
    for (; *candidates; candidates++)
        if (*candidates != '\n')
            putchar(*candidates);
        else
            fputs(candidates[1] ? "  " : "\n", stdout);
}

/* How much all the lines have in common, in whole characters. */
static size_t common_length(const char *lines)
{
    size_t common = strcspn(lines, "\n");
    for (const char *other = lines; *other; other = strchr(other, '\n') + 1)
        while (strncmp(lines, other, common) != 0 || (common && (lines[common] & 0xc0) == 0x80))
            common--;
    return common;
}

static void replace_word(EditLine *editor, const char *word, const char *by, size_t length, bool is_whole)
{
    char *text = memory_check(strndup(by, length));
    el_deletestr(editor, (int)mbstowcs(NULL, word, 0));
    el_insertstr(editor, text);
    if (is_whole && text[length - 1] != '=')
        el_insertstr(editor, " ");
    free(text);
}

static unsigned char complete_word(EditLine *editor, const char *word, const char *candidates)
{
    size_t common = common_length(candidates);
    bool is_only = !strchr(candidates, '\n')[1];
    if (is_only || common > strlen(word)) {
        replace_word(editor, word, candidates, common, is_only);
        return CC_REFRESH;
    }
    putchar('\n');
    print_candidates(candidates);
    return CC_REDISPLAY;
}

static unsigned char on_tab(EditLine *editor, int key __attribute__((unused)))
{
    struct typed typed;
    unsigned char outcome = typed_read(&typed, editor) && *typed.candidates
                                ? complete_word(editor, typed.items[typed.words.count - 1], typed.candidates)
                                : CC_REFRESH_BEEP;
    typed_free(&typed);
    return outcome;
}

/* Within a word, what it may become. Between words, the usage as well. */
static void print_help(struct typed *typed)
{
    struct words whole = {typed->items, typed->words.count - 1};
    struct invocation invocation;
    struct parse_state state;
    struct problem problem;
    bool in_word = *typed->items[whole.count];
    if (!command_parse(whole, &invocation, &state, &problem) && !state.ran_out)
        log_error("%s", problem.text);
    if (!in_word && !state.syntax)
        help_print_commands(stdout, state.group);
    else if (state.syntax)
        help_print_near(stdout, &state);
    if (!in_word && !state.group)
        puts("  exit                          leave the shell");
    if (in_word || state.syntax)
        print_candidates(typed->candidates);
}

static unsigned char on_question_mark(EditLine *editor, int key __attribute__((unused)))
{
    struct typed typed;
    bool asks = typed_read(&typed, editor);
    if (asks) {
        puts("?");
        print_help(&typed);
    } else {
        el_insertstr(editor, "?");
    }
    typed_free(&typed);
    return asks ? CC_REDISPLAY : CC_REFRESH;
}

static unsigned char on_control_c(EditLine *editor, int key __attribute__((unused)))
{
    shell_of(editor)->line_is_given_up = true;
    return CC_NEWLINE;
}

static void name_prompt(struct shell *shell)
{
    char name[PROMPT_NAME_SIZE] = "srv6ctl";
    struct connection connection;
    struct problem problem;
    if (connection_open(&connection, shell->socket_path, &problem)) {
        connection_limit_wait(&connection);
        json_t *status = connection_ask(&connection, "show status", NULL, &problem);
        if (status)
            text_escape(name, sizeof(name), field_get_text(status, "name"));
        json_decref(status);
        connection_close(&connection);
    } else {
        log_error("%s", problem.text);
    }
    snprintf(shell->prompt, sizeof(shell->prompt), "%s> ", name);
}

static void open_history(struct shell *shell)
{
    const char *chosen = getenv("SRV6CTL_HISTORY"), *home = getenv("HOME");
    HistEvent event;
    shell->history = memory_check(history_init());
    history(shell->history, &event, H_SETSIZE, HISTORY_LINES);
    history(shell->history, &event, H_SETUNIQUE, 1);
    if (chosen)
        shell->history_path = *chosen ? memory_copy_text(chosen) : NULL;
    else if (home && asprintf(&shell->history_path, "%s/.srv6ctl_history", home) < 0)
        shell->history_path = NULL;
    if (shell->history_path)
        history(shell->history, &event, H_LOAD, shell->history_path);
}

static void remember(struct shell *shell, const char *line)
{
    HistEvent event;
    history(shell->history, &event, H_ENTER, line);
    if (shell->history_path)
        history(shell->history, &event, H_SAVE, shell->history_path);
}

/* libedit copies the name and the help, and never frees the copies. */
static void bind_key(EditLine *editor, const char *key, const char *name, const char *help,
                     unsigned char (*action)(EditLine *, int))
{
#ifdef __SANITIZE_ADDRESS__
    __lsan_disable();
#endif
    el_set(editor, EL_ADDFN, name, help, action);
#ifdef __SANITIZE_ADDRESS__
    __lsan_enable();
#endif
    el_set(editor, EL_BIND, key, name, NULL);
}

static void open_editor(struct shell *shell)
{
    setlocale(LC_CTYPE, "");
    EditLine *editor = shell->editor = memory_check(el_init("srv6ctl", stdin, stdout, stderr));
    el_set(editor, EL_CLIENTDATA, shell);
    el_set(editor, EL_EDITOR, "emacs");
    el_set(editor, EL_SIGNAL, 1);
    el_set(editor, EL_PROMPT, prompt_of);
    el_set(editor, EL_HIST, history, shell->history);
    el_set(editor, EL_BIND, "^R", "em-inc-search-prev", NULL);
    el_set(editor, EL_BIND, "^W", "ed-delete-prev-word", NULL);
    el_source(editor, NULL);
    bind_key(editor, "^I", "complete", "Complete a word", on_tab);
    bind_key(editor, "?", "help", "Say what may follow", on_question_mark);
    /* While a line is edited Ctrl-C is a key, for libedit misses a signal that comes between two reads. */
    el_set(editor, EL_SETTY, "-d", "-intr", NULL);
    bind_key(editor, "^C", "give-up", "Discard the line", on_control_c);
}

/* Ctrl-C then ends the command just as it does outside the shell. */
static void run_apart(struct words words, shell_command *run, void *context)
{
    fflush(NULL);
    pid_t child = fork();
    if (child == 0) {
        signal(SIGINT, SIG_DFL);
        _exit(run(context, words));
    }
    int status = 0;
    while (child > 0 && waitpid(child, &status, 0) < 0 && errno == EINTR)
        continue;
    if (child < 0)
        log_error("cannot run the command: %s", strerror(errno));
    else if (WIFSIGNALED(status))
        printf("\n%s\n", strsignal(WTERMSIG(status)));
}

static bool is_exit_command(struct words words)
{
    return words.count == 1 && (!strcasecmp(words.items[0], "exit") || !strcasecmp(words.items[0], "quit"));
}

/* False if the line ends the shell. */
static bool run_line(struct shell *shell, const char *line, shell_command *run, void *context)
{
    char *text = memory_copy_text(line);
    const char *items[COMMAND_WORDS_MAX];
    struct words words;
    struct problem problem;
    bool good = command_split(text, items, &words, &problem), goes_on = !good || !is_exit_command(words);
    if (goes_on && (words.count || !good))
        remember(shell, line);
    if (!good)
        log_error("%s", problem.text);
    else if (words.count && goes_on)
        run_apart(words, run, context);
    free(text);
    return goes_on;
}

static void on_interrupt(int number __attribute__((unused)))
{
}

int shell_run(const char *socket_path, shell_command *run, void *context)
{
    struct shell shell = {.socket_path = socket_path};
    name_prompt(&shell);
    open_history(&shell);
    open_editor(&shell);
    sigaction(SIGINT, &(struct sigaction){.sa_handler = on_interrupt}, NULL);
    for (bool goes_on = true; goes_on;) {
        int length;
        shell.line_is_given_up = false;
        const char *line = el_gets(shell.editor, &length);
        if (line && !shell.line_is_given_up) {
            goes_on = run_line(&shell, line, run, context);
        } else {
            goes_on = shell.line_is_given_up || (length < 0 && errno == EINTR);
            putchar('\n');
        }
    }
    el_end(shell.editor);
    history_end(shell.history);
    free(shell.history_path);
    return EXIT_GOOD;
}
