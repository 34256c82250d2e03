#include "rib_model.h"

#include "srv6d/packet/address_text.h"

const char *const model_vrfs[MODEL_VRFS] = {"default", "red"};
const char *const model_sids[2] = {"5f00:0:2:e000::", "5f00:0:3:e000::"};

/* Shortest first. */
const char *const model_prefixes[MODEL_VRFS][MODEL_PREFIXES] = {
    {"::/0", "5f00::/16", "fd00::/16", "5f00:0:2::/47", "5f00:0:2::/48", "fd00:8::/64", "fd00:9::/64"},
    {"0.0.0.0/0", "10.0.0.0/8", "10.0.0.0/9", "10.1.0.0/16", "10.1.0.0/20", "10.1.0.0/24", "10.1.0.7/32"},
};

const struct option model_options[MODEL_VRFS][MODEL_OPTIONS] = {
    {
        {ORIGIN_STATIC, 1, 1 << 0, .line = "port p0"},
        {ORIGIN_STATIC, 1, TO_NOWHERE, .line = "blackhole"},
        {ORIGIN_STATIC, 255, 1 << 2, .line = "port p2 backup"},
        {ORIGIN_ISIS, 115, 1 << 0, .next_hop = "fe80::1", .rank = RANK_IGP},
        {ORIGIN_ISIS, 115, 1 << 1, .next_hop = "fe80::1", .rank = RANK_IGP},
        {ORIGIN_BGP, 20, 1 << 2, .next_hop = "fe80::2", .rank = RANK_EXTERNAL, .gated = true},
        {ORIGIN_BGP, 200, .next_hop = "fd00:8::1", .rank = RANK_INTERNAL},
        {ORIGIN_BGP, 200, .next_hop = "fd00:9::1", .rank = RANK_INTERNAL},
    },
    {
        {ORIGIN_STATIC, 1, TO_SID_A, .line = "sid 5f00:0:2:e000::"},
        {ORIGIN_STATIC, 1, TO_SID_B, .line = "sid 5f00:0:3:e000::"},
        {ORIGIN_STATIC, 255, TO_NOWHERE, .line = "blackhole backup"},
        {ORIGIN_BGP, 20, TO_SID_B, .next_hop = "fd00:9::1", .rank = RANK_EXTERNAL},
        {ORIGIN_BGP, 200, TO_SID_A, .next_hop = "fd00:8::1", .rank = RANK_INTERNAL, .gated = true},
        {ORIGIN_BGP, 200, TO_SID_B, .next_hop = "fd00:8::1", .rank = RANK_INTERNAL},
        {ORIGIN_BGP, 201, TO_SID_A, .next_hop = "fd00:9::1", .rank = RANK_INTERNAL, .preference = 1},
        {ORIGIN_BGP, 201, TO_SID_B, .next_hop = "fd00:9::1", .rank = RANK_INTERNAL, .preference = 1},
    },
};

/* The addresses that are being resolved, innermost first. */
struct trail {
    const char *address;
    const struct trail *outer;
};

static struct verdict look_up(const struct model *model, unsigned vrf, const struct ip_addr *address,
                              const struct trail *trail);

static unsigned ports_toward(const struct model *model, const char *text, const struct trail *trail)
{
    struct ip_addr address;
    for (const struct trail *step = trail; step; step = step->outer)
        if (!strcmp(step->address, text))
            return 0;
    ip_from_text(text, &address);
    return look_up(model, CORE, &address, &(struct trail){text, trail}).to & ~TO_NOWHERE;
}

/* Zero if it is not usable. */
static unsigned leads_to(const struct model *model, const struct option *option, const struct trail *trail)
{
    if (option->gated && model->gate_closed)
        return 0;
    if (!option->to)
        return ports_toward(model, option->next_hop, trail);
    if (option->to < TO_SID_A) {
        int port = __builtin_ctz(option->to);
        return model->carrier[port] && !model->disabled[port] ? option->to : 0;
    }
    bool reaches =
        option->to == TO_NOWHERE || (ports_toward(model, model_sids[option->to == TO_SID_B], trail) &&
                                     (!option->next_hop || ports_toward(model, option->next_hop, trail)));
    return reaches ? option->to : 0;
}

static struct verdict look_up(const struct model *model, unsigned vrf, const struct ip_addr *address,
                              const struct trail *trail)
{
    for (int index = MODEL_PREFIXES - 1; index >= 0; index--) {
        struct ip_prefix prefix;
        struct verdict verdict = {index, 0};
        unsigned best = UINT32_MAX;
        bool is_written = false;
        prefix_from_text(model_prefixes[vrf][index], &prefix);
        for (unsigned i = 0; prefix_contains(&prefix, address) && i < MODEL_OPTIONS; i++) {
            const struct option *option = &model_options[vrf][i];
            if (!(model->running[vrf][index] >> i & 1))
                continue;
            is_written |= option->origin == ORIGIN_STATIC;
            unsigned to = leads_to(model, option, trail);
            if (!to || option->distance > best)
                continue;
            verdict.to = option->distance == best ? verdict.to | to : to;
            best = option->distance;
        }
        if (verdict.to || is_written)
            return verdict;
    }
    return (struct verdict){-1, 0};
}

struct verdict model_lookup(const struct model *model, unsigned vrf, const struct ip_addr *address)
{
    return look_up(model, vrf, address, NULL);
}

void model_print_file(FILE *out, const struct model *model, unsigned turn)
{
    fputs("[node]\naddress = 2001:db8::1\n", out);
    for (unsigned i = 0; i < MODEL_PORTS; i++)
        fprintf(out, "[port p%u]\ntype = tun\n", (i + turn) % MODEL_PORTS);
    if (turn % 2)
        fputs("[vrf unused]\n", out);
    fputs("[port site]\ntype = tun\nvrf = red\n", out);
    for (unsigned vrf = 0; vrf < MODEL_VRFS; vrf++) {
        fprintf(out, "[vrf %s]\n", model_vrfs[vrf]);
        for (unsigned index = 0; index < MODEL_PREFIXES; index++)
            for (unsigned i = 0; i < MODEL_OPTIONS; i++)
                if (model->file[vrf][index] >> i & 1)
                    fprintf(out, "route = %s %s\n", model_prefixes[vrf][index], model_options[vrf][i].line);
    }
}
