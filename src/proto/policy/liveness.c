/* Watches the paths of policies that have `liveness`, each with a session of seamless BFD. */
#include "liveness.h"

#include "srv6d/packet/address_text.h"

struct aim {
    struct sbfd_target target;
    const struct sr_router *router; /* NULL if it is in another area */
};

/* The router where the last of a container's SIDs leaves a packet. NULL unless that SID is announced. */
static const struct sr_router *far_end_of(const struct sr_database *database, struct ip6_addr container)
{
    const struct sr_sid *sid;
    while ((sid = sr_find_sid(database, &container))) {
        container = sr_sid_remainder(sid, &container);
        if (IS_ZERO(&container))
            return sid->neighbor ? sid->neighbor : sid->owner;
    }
    return NULL;
}

/* The packet ends at a router's address, which takes the place of a last segment at that router. */
static bool find_aim(const struct sr_database *database, const struct policy *policy,
                     const struct policy_path *path, struct aim *aim, struct problem *problem)
{
    struct segment_list list = policy_path_list(policy, path).list;
    struct ip_addr last = ip_from6(&list.segments[list.count - 1]);
    const struct sr_router *owner = sr_owner(database, &last), *far_end = far_end_of(database, last.v6);
    const struct sr_sid *sid = sr_find_sid(database, &last.v6);
    *aim = (struct aim){.target.interval = policy->config->liveness_interval,
                        .target.trial = path->trial,
                        .router = policy->endpoint.family ? sr_owner(database, &policy->endpoint)
                                  : far_end               ? far_end
                                                          : owner};
    if (aim->router && !IS_ZERO(&aim->router->address))
        aim->target.address = aim->router->address;
    else if (policy->endpoint.family == FAMILY_IP6)
        aim->target.address = policy->endpoint.v6;
    else
        return problem_set(problem,
                           "liveness needs an IPv6 'endpoint': IS-IS gives no address for the path's end");
    aim->target.discriminator = aim->router && aim->router->discriminator
                                    ? aim->router->discriminator
                                    : sbfd_discriminator(&aim->target.address);
    /* A SID that is not announced may be a service's, which lets nothing pass. */
    list.count -= owner && owner == aim->router && (!far_end || (path->computed && !sid->neighbor));

    struct ip6_addr packed[POLICY_SEGMENTS_MAX + 1];
    bool replaces = list.compression == COMPRESS_REPLACE_CSID;
    size_t count = segment_list_pack(&list, replaces ? &aim->target.address : NULL, packed);
    if (replaces && (!count || !SAME(&packed[count - 1], &aim->target.address)))
        return problem_set(problem,
                           "no address can follow this REPLACE-CSID list, so liveness cannot watch it");
    count -= replaces;
    aim->target.segment_count = (uint32_t)count;
    memcpy(aim->target.segments, packed, count * sizeof(*packed));
    return true;
}

void liveness_follow(struct rib *rib, struct sbfd *sbfd)
{
    static const enum path_liveness verdicts[] = {
        [SBFD_STARTING] = LIVENESS_UNPROVEN, [SBFD_UP] = LIVENESS_UP, [SBFD_DOWN] = LIVENESS_DOWN};
    const struct sr_database *database = policies_database(rib);
    struct problem ignored;
    struct aim aim;
    VECTOR_EACH(each, policies_of(rib)) {
        struct policy *policy = *each;
        if (!database || policy->state == POLICY_IDLE)
            continue;
        VECTOR_EACH(path, &policy->paths)
            if (!path->obstacle && policy_path_is_watched(policy, path))
                policy_set_liveness(rib, policy, path,
                                    find_aim(database, policy, path, &aim, &ignored)
                                        ? verdicts[sbfd_watch(sbfd, &aim.target)]
                                        : LIVENESS_DOWN);
    }
    sbfd_sweep(sbfd);
}

void liveness_explain(const struct rib *rib, const struct policy *policy, const struct policy_path *path,
                      struct problem *reason)
{
    struct aim aim;
    if (!find_aim(policies_database(rib), policy, path, &aim, reason))
        return;
    struct address_text address = ip6_text(&aim.target.address);
    const char *name = aim.router ? aim.router->name : address.text;
    if (!policy->config->liveness)
        problem_set(reason, "IS-IS has announced %s as unreachable, and %s has not answered along it since",
                    prefix_text(&path->lost).text, name);
    else if (path->liveness == LIVENESS_UNPROVEN)
        problem_set(reason, "its liveness is not proven yet: %s has to answer along it", name);
    else
        problem_set(reason, "its liveness fails: %s does not answer along it%s", name,
                    aim.router && !aim.router->discriminator ? ", and announces no S-BFD discriminator" : "");
}
