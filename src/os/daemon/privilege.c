/* Gives up what set-up alone needed. */
#include "privilege.h"

#include <errno.h>
#include <grp.h>
#include <pwd.h>
#include <sys/capability.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "srv6d/lib/text.h"
#include "srv6d/os/port/tun_node.h"

#define CAPABILITY(name) ((uint64_t)1 << CAP_##name)

static uint64_t capabilities_to_keep(const struct config *config)
{
    /* A reload may add a port of any type, and an interface may come late. */
    uint64_t kept = CAPABILITY(NET_ADMIN) | CAPABILITY(NET_RAW);
    const uint64_t for_xdp = CAPABILITY(BPF) | CAPABILITY(IPC_LOCK);
    /* Without `user`, a reload can do all that a start can: open any file, namespace and UDP port. */
    if (!config->node.user)
        return kept | for_xdp | CAPABILITY(SYS_ADMIN) | CAPABILITY(SYS_PTRACE) | CAPABILITY(DAC_OVERRIDE) |
               CAPABILITY(CHOWN) | CAPABILITY(NET_BIND_SERVICE);
    VECTOR_EACH(port, &config->ports)
        kept |= ((*port)->netns ? CAPABILITY(SYS_ADMIN) : 0) | ((*port)->io == IO_XDP ? for_xdp : 0);
    return kept;
}

static bool is_kept(uint64_t kept, cap_value_t capability)
{
    return kept >> capability & 1;
}

static bool become(const char *name, struct problem *problem)
{
    uint64_t number;
    const struct passwd *user = getpwnam(name);
    if (!user && text_to_number(name, UINT32_MAX - 1, &number))
        user = getpwuid((uid_t)number);
    if (!user)
        return problem_set(problem, "`user`: there is no user \"%s\"", name);
    uid_t uid = user->pw_uid;
    gid_t gid = user->pw_gid;
    if (uid == getuid() && uid == geteuid())
        return true;
    tun_node_reserve();
    if (prctl(PR_SET_KEEPCAPS, 1) < 0 || initgroups(user->pw_name, gid) < 0 || setresgid(gid, gid, gid) < 0 ||
        setresuid(uid, uid, uid) < 0)
        return problem_set(problem,
                           "cannot become the user %s: %s. That needs CAP_SETUID and CAP_SETGID: start srv6d "
                           "as root or as that user",
                           name, strerror(errno));
    prctl(PR_SET_KEEPCAPS, 0);
    return true;
}

static bool keep_only(uint64_t kept)
{
    cap_t held = memory_check(cap_get_proc()), wanted = memory_check(cap_init());
    for (cap_value_t capability = 0; capability < cap_max_bits(); capability++) {
        cap_flag_value_t permitted = CAP_CLEAR;
        cap_get_flag(held, capability, CAP_PERMITTED, &permitted);
        if (is_kept(kept, capability)) {
            cap_set_flag(wanted, CAP_PERMITTED, 1, &capability, permitted);
            cap_set_flag(wanted, CAP_EFFECTIVE, 1, &capability, permitted);
        }
    }
    bool done = cap_set_proc(wanted) == 0;
    cap_free(held);
    cap_free(wanted);
    return done;
}

bool privilege_drop(const struct config *config, struct problem *problem)
{
    uint64_t kept = capabilities_to_keep(config);
    /* This needs CAP_SETPCAP. Where that is missing, no_new_privs has the same effect. */
    for (cap_value_t capability = 0; capability < cap_max_bits(); capability++)
        if (!is_kept(kept, capability))
            prctl(PR_CAPBSET_DROP, capability);
    if (config->node.user && !become(config->node.user, problem))
        return false;
    if (!keep_only(kept) || prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) < 0)
        return problem_set(problem, "cannot drop privileges: %s", strerror(errno));
#ifdef __SANITIZE_ADDRESS__
    prctl(PR_SET_DUMPABLE, 1); /* the leak check traces its own process */
#endif
    return true;
}
