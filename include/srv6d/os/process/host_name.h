/* The name of the machine that the program runs on. */
#pragma once

#include <limits.h>
#include <unistd.h>

struct host_name {
    char text[HOST_NAME_MAX + 1];
};

static inline struct host_name host_name_get(void)
{
    struct host_name name = {""};
    gethostname(name.text, sizeof(name.text) - 1);
    return name;
}
