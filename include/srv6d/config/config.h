/*
 * From config text to a checked config (model.h), and back to its normal form. Each kind of section has a
 * file with a table of its keys and the checks among them; a protocol's sections lie in its own folder. The
 * machinery that reads those tables is in syntax/. A config that is returned has every default filled in and
 * every reference resolved. One with errors is not returned at all.
 */
#pragma once

#include <stdio.h>

#include "srv6d/config/allocation/ledger.h"
#include "srv6d/config/model.h"
#include "srv6d/config/syntax/files.h"
#include "srv6d/config/syntax/words.h"
#include "srv6d/lib/problem.h"

struct config_source {
    const char *name; /* the path of the file, unless there is a `text` */
    const char *text;
    size_t length;
    const char *host_name; /* the default of `name`; NULL for "srv6d" */
    /* Tells which automatic values are in use already. Without it, they follow from the config alone. */
    recall_function *recall;
    void *context;
    const struct config_files *files; /* needed unless there is a `text` */
    bool ignores_secrets;             /* it is read as if it had no password or key */
};

/* NULL after writing every error to `errors`, one `FILE:LINE: what is wrong` a line. */
/* The warnings of a config that has no errors are left in its config. */
struct config *config_read(const struct config_source *source, FILE *errors);

/* The normal form, which reads back the same. */
void config_print(FILE *out, const struct config *config);

/*
 * The same in pieces, for a running router, whose routes are in its tables: all but the VRFs, and then for
 * each VRF its section without routes, followed by a line for each route.
 */
void config_print_head(FILE *out, const struct config *config);
void config_print_vrf(FILE *out, const struct vrf_config *vrf);
void config_print_route(FILE *out, const struct ip_prefix *prefix, const struct route_target *target);
/* What follows the prefix, with no newline. */
void config_print_route_target(FILE *out, const struct route_target *target);
/* Does this line of the normal form hold a password or key? */
bool config_line_is_secret(const char *line);

/* Sections by name. NULL with a problem that suggests the near miss; `problem` may be NULL. */
struct vrf_config *config_find_vrf(const struct config *config, const char *name, struct problem *problem);
struct port_config *config_find_port(const struct config *config, const char *name, struct problem *problem);
struct acl_config *config_find_acl(const struct config *config, const char *name, struct problem *problem);
struct policy_config *config_find_policy(const struct config *config, const char *name,
                                         struct problem *problem);
struct vpws_config *config_find_vpws(const struct config *config, const char *name, struct problem *problem);
struct evi_config *config_find_evi(const struct config *config, const char *number, struct problem *problem);

/* The file's grammar and checks, for changes at run time. None of these alters the config. */
bool config_read_route(const struct config *config, const struct vrf_config *vrf, struct words words,
                       struct ip_prefix *prefix, struct route_target *target, struct problem *problem);
/* ADDR[/LEN] KEY=VALUE... The result is for sid_config_free(). */
struct sid_config *config_read_sid(const struct config *config, struct words words, struct problem *problem);
/* The value of an EVI's `mac` key. */
bool config_read_mac(const struct config *config, const struct evi_config *evi, struct words words,
                     struct mac_config *mac, struct problem *problem);
