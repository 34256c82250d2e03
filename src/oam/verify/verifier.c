/* The verifier as a whole: taking up a config, replies and turns. */
#include "state.h"

enum {
    FIRST_BUCKETS = 16,
    ARRIVALS_MAX = 4096,
    RATE_DEFAULT = 1000,
    /* With the tick, this keeps the prober from forgetting a probe that may still be answered. */
    PROBES_PER_TURN = 40
};

/* The far PE is thought to have our `rate`. The other half is for other PEs, and for `audit` and `why`. */
static const double RATE_SHARE = 0.5;
static const nanos TICK = 5 * MILLISECOND;

struct verifier *verifier_new(void)
{
    struct verifier *verifier = NEW(struct verifier);
    hash_init(&verifier->pes_by_address, FIRST_BUCKETS);
    hash_init(&verifier->sids_by_key, FIRST_BUCKETS);
    hash_init(&verifier->sids_by_id, FIRST_BUCKETS);
    return verifier;
}

void verifier_free(struct verifier *verifier)
{
    far_ends_free(verifier);
    hash_free(&verifier->pes_by_address);
    hash_free(&verifier->sids_by_key);
    hash_free(&verifier->sids_by_id);
    VECTOR_FREE(&verifier->arrivals);
    free(verifier->sweep.must_forget);
    prober_free(&verifier->prober);
    free(verifier);
}

/* The indexes of VRFs and the segments of policies may have changed, so a new round begins. */
void verifier_adopt(struct verifier *verifier, const struct router *router)
{
    const struct config *config = router->config;
    free(verifier->sweep.must_forget);
    verifier->sweep = (struct sweep){.number = verifier->sweep.number,
                                     .must_forget = memory_new(config->vrfs.count * sizeof(bool))};
    verifier->router = router;
    verifier->is_needed = false;
    VECTOR_EACH(vrf, &config->vrfs) {
        verifier->is_needed |= (*vrf)->verify != VERIFY_NO;
        verifier->sweep.must_forget[(*vrf)->index] = rib_has_verdicts(router->rib, (*vrf)->index);
    }
    verifier->interval = config->validation.interval * SECOND;
    verifier->rate_max = RATE_SHARE * (config->validation.rate ? config->validation.rate : RATE_DEFAULT);
    VECTOR_FREE(&verifier->arrivals);
    far_ends_reset(verifier);
}

void verifier_note_path(struct verifier *verifier, size_t vrf_index, const struct ip_prefix *prefix)
{
    if (verifier->arrivals.count == ARRIVALS_MAX) {
        verifier->arrivals.count = 0;
        verifier->sweep.is_wanted = true;
    }
    VECTOR_PUSH(&verifier->arrivals, (struct arrival){vrf_index, *prefix});
}

void verifier_note_reachability(struct verifier *verifier)
{
    verifier->sweep.is_wanted |= verifier->is_needed;
}

bool verifier_take(struct verifier *verifier, const struct reply *reply, nanos time)
{
    return verifier->is_needed && asking_take(verifier, reply, time);
}

nanos verifier_run(struct verifier *verifier, struct turn *turn)
{
    unsigned budget = PROBES_PER_TURN;
    nanos next = NEVER;
    sweep_take_arrivals(verifier, turn->now);
    nanos sweep_due = sweep_advance(verifier, turn->now);
    bool was_wanted = verifier->sweep.is_wanted;
    for (size_t i = 0, first = verifier->first_pe; i < verifier->pes.count; i++) {
        size_t place = (first + i) % verifier->pes.count;
        if (budget)
            verifier->first_pe = place + 1;
        next = time_earlier(next, asking_advance(verifier, verifier->pes.items[place], turn, &budget));
    }
    if (verifier->sweep.is_wanted != was_wanted)
        sweep_due = time_earlier(sweep_due, verifier->sweep.allowed);
    return time_earlier(sweep_due, next && next < turn->now + TICK ? turn->now + TICK : next);
}

const struct verify_statistics *verifier_statistics(const struct verifier *verifier)
{
    return &verifier->statistics;
}
