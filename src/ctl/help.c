/* Help texts, from the command table. */
#include "srv6d/command/socket.h"
#include "srv6d/ctl/commands.h"

enum {
    SUMMARY_COLUMN = 32
};

static void print_entry(FILE *out, const struct syntax *syntax)
{
    char *usage;
    size_t length;
    FILE *line = memory_check(open_memstream(&usage, &length));
    syntax_print(line, syntax);
    fclose(line);
    if (length + 4 > SUMMARY_COLUMN)
        fprintf(out, "  %s\n%*s%s\n", usage, SUMMARY_COLUMN, "", syntax->summary);
    else
        fprintf(out, "  %-*s%s\n", SUMMARY_COLUMN - 2, usage, syntax->summary);
    free(usage);
}

static void print_objects(FILE *out)
{
    fputs("\nAn OBJECT is one of:\n", out);
    for (size_t i = 0; i < OBJECT_COUNT; i++)
        print_entry(out, &object_syntax[i]);
}

void help_print_commands(FILE *out, const char *group)
{
    for (size_t i = 0; i < COMMAND_COUNT; i++)
        if (command_in_group(commands[i].syntax.name, group))
            print_entry(out, &commands[i].syntax);
}

static void print_group(FILE *out, const char *group)
{
    fputs("usage: srv6ctl [-s SOCKET] [--json] COMMAND...\n\n", out);
    help_print_commands(out, group);
}

void help_print_all(FILE *out)
{
    print_group(out, NULL);
    print_objects(out);
    fputs("\nOptions:\n"
          "  -s, --socket SOCKET           else $SRV6D_SOCKET, else " CONTROL_SOCKET_DEFAULT "\n"
          "  -j, --json                    one JSON document; for capture and monitor, one a line\n"
          "  -h, --help                    this text; after a command, its usage\n"
          "  -V, --version\n"
          "\nWith no command, on a terminal, srv6ctl is a shell."
          "\nAny unique start of a word will do. Exit status: 0 good, 1 failure or a negative answer, 2 "
          "usage.\n",
          out);
}

/* The commands' first words, which is all that fits beside an error. */
static void print_groups(FILE *out)
{
    fputs("usage: srv6ctl [-s SOCKET] [--json] COMMAND...\ncommands:", out);
    for (size_t i = 0; i < COMMAND_COUNT; i++) {
        const char *name = commands[i].syntax.name;
        if (!i || !command_in_group(name, commands[i - 1].syntax.name))
            fprintf(out, " %.*s", (int)strcspn(name, " "), name);
    }
    fputs("\nsrv6ctl --help says more.\n", out);
}

void help_print_near(FILE *out, const struct parse_state *state)
{
    if (!state->group) {
        print_groups(out);
    } else if (!state->syntax) {
        print_group(out, state->group);
    } else {
        bool validates = state->group == commands[COMMAND_VALIDATE].syntax.name;
        const struct syntax *syntax = validates ? &commands[COMMAND_VALIDATE].syntax : state->syntax;
        fputs("usage: srv6ctl ", out);
        syntax_print(out, syntax);
        fprintf(out, "\n       %s\n", syntax->summary);
        if (validates)
            print_objects(out);
    }
}

void help_print_about(FILE *out, struct words words)
{
    struct invocation invocation;
    struct parse_state state;
    struct problem ignored;
    command_parse(words, &invocation, &state, &ignored);
    if (state.group)
        help_print_near(out, &state);
    else
        help_print_all(out);
}
