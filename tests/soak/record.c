/* What repeats a failure in srv6sim. It is written as the run goes, so that a crash leaves it too. */
#include <stdarg.h>
#include <sys/stat.h>

#include "soak.h"

static void write_config(const struct soak *soak, const char *name, const char *text)
{
    FILE *file = lab_file_create(soak->folder, name, ".conf");
    fputs(text, file);
    fclose(file);
}

void record_start(struct soak *soak)
{
    if (!soak->folder)
        return;
    mkdir(soak->folder, 0777); /* if that fails, so does the first file */
    FILE *lab = lab_file_create(soak->folder, "soak", ".clab.yml");
    plan_write_lab(soak->plan, lab);
    fclose(lab);
    PLAN_EACH(router, soak->plan->routers, soak->plan->router_count) {
        char *text = plan_config(soak->plan, router);
        write_config(soak, router->name, text);
        free(text);
    }
    soak->script = lab_file_create(soak->folder, "script", "");
    soak->script_time = SIM_START;
    setlinebuf(soak->script);
}

void record_line(struct soak *soak, const char *format, ...)
{
    if (!soak->script)
        return;
    nanos now = soak->network->sim->now;
    if (now > soak->script_time)
        fprintf(soak->script, "wait %.9g\n", (double)(now - soak->script_time) / SECOND);
    soak->script_time = now;
    va_list arguments;
    va_start(arguments, format);
    vfprintf(soak->script, format, arguments);
    va_end(arguments);
    fputc('\n', soak->script);
}

void record_config(struct soak *soak, const struct plan_router *router, const char *text)
{
    if (!soak->folder)
        return;
    char name[2 * NAME_SIZE];
    snprintf(name, sizeof(name), "%s-%u", router->name, ++soak->configs_written);
    write_config(soak, name, text);
    record_line(soak, "config %s %s/%s.conf", router->name, soak->folder, name);
}

void network_fail(const struct network *network, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    printf("seed %llu, at %.3f s%s: ", (unsigned long long)network->soak->seed,
           (double)(network->sim->now - SIM_START) / SECOND, network->is_fresh ? " of a fresh start" : "");
    vprintf(format, arguments);
    va_end(arguments);
    printf("\n");
    fflush(NULL);
    _Exit(1); /* what is still allocated is no leak */
}
