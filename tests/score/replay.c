/* For looking into one case: its files for srv6sim, and commands at its routers. */
#include <sys/stat.h>

#include "score.h"
#include "sim/console.h"

static void write_config(const char *folder, const char *name, const char *suffix, const char *text)
{
    FILE *file = lab_file_create(folder, name, suffix);
    fputs(text, file);
    fclose(file);
}

static void write_hosts(FILE *script, const struct world *world)
{
    VECTOR_EACH(site, &world->sim->sites) {
        if (!(*site)->is_pinned)
            continue;
        fprintf(script, "host %s %s", (*site)->router->name, (*site)->port);
        VECTOR_EACH(address, &(*site)->addresses)
            fprintf(script, " %s", prefix_text(address).text);
        fputc('\n', script);
    }
}

void replay_write(const struct world *world, const struct score_case *drawn, const char *question)
{
    const char *folder = drawn->folder;
    mkdir(folder, 0777); /* if that fails, so does the first file */
    FILE *lab = lab_file_create(folder, "score", ".clab.yml"),
         *script = lab_file_create(folder, "script", "");
    plan_write_lab(world->plan, lab);
    fclose(lab);
    PLAN_EACH(router, world->plan->routers, world->plan->router_count) {
        char *text = document_text(&world->documents[router_index(world, router)]);
        write_config(folder, router->name, ".conf", text);
        free(text);
    }
    write_hosts(script, world);
    fprintf(script, "settle\n");
    PLAN_EACH(change, drawn->changes, drawn->change_count) {
        const char *suffix = change == drawn->changes ? "-1.conf" : "-2.conf";
        /* srv6sim has no event for a hidden MTU. */
        fprintf(script, "%s%s\n", change->config || change->action == HIDE_MTU ? "# " : "", change->text);
        if (!change->config)
            continue;
        write_config(folder, change->router->name, suffix, change->config);
        fprintf(script, "config %1$s %2$s/%1$s%3$s\n", change->router->name, folder, suffix);
    }
    fprintf(script, "wait 30\n%s%s\n", *question ? "ctl " : "", question);
    fclose(script);
}

void replay_command(const struct world *world, const char *line)
{
    struct tokens tokens = tokens_of(line);
    const char *items[COUNT_OF(tokens.items)];
    struct console console = {0};
    struct problem problem;
    for (size_t i = 0; i < tokens.count; i++)
        items[i] = tokens.items[i];
    struct sim_router *router = sim_router_named(world->sim, tokens.items[0]);
    printf("\n> %s\n", line);
    if (!router)
        printf("There is no such router.\n");
    else if (!console_check(&console, (struct words){items + 1, tokens.count - 1}, &problem))
        printf("%s\n", problem.text);
    else
        console_run(&console, router, (struct words){items + 1, tokens.count - 1});
}
