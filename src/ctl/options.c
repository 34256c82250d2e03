/* Reads srv6ctl's options. */
#include "srv6d/ctl/options.h"

#include <getopt.h>

static bool add_word(struct ctl_options *options, const char *word, struct problem *problem)
{
    if (options->words.count == COMMAND_WORDS_MAX)
        return problem_set(problem, "a command has at most %d words", COMMAND_WORDS_MAX);
    options->items[options->words.count++] = word;
    return true;
}

bool ctl_options_read(int count, char **arguments, struct ctl_options *options, bool *complete,
                      struct problem *problem)
{
    static const struct option known[] = {
        {"socket", required_argument, NULL, 's'},
        {"json", no_argument, NULL, 'j'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        {"complete", no_argument, NULL, 'C'},
        {"dot", no_argument, NULL, 'D'},
        {0},
    };
    options->words = (struct words){.items = options->items};
    optind = 0;
    for (int letter;
         !*complete && (letter = getopt_long(count, arguments, "-:s:w:jhV", known, NULL)) != -1;) {
        if (letter == ':')
            return problem_set(problem, "option '%s' needs a value", arguments[optind - 1]);
        if (letter == '?')
            return optopt ? problem_set(problem, "unknown option '-%c'", optopt)
                          : problem_set(problem, "unknown option '%s'", arguments[optind - 1]);
        if ((letter == 1 || letter == 'D') && !add_word(options, letter == 1 ? optarg : "dot", problem))
            return false;
        options->socket_path = letter == 's' ? optarg : options->socket_path;
        options->capture_path = letter == 'w' ? optarg : options->capture_path;
        options->json |= letter == 'j';
        options->help |= letter == 'h';
        options->version |= letter == 'V';
        *complete = letter == 'C';
    }
    while (optind < count)
        if (!add_word(options, arguments[optind++], problem))
            return false;
    return true;
}
