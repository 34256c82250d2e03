/* Many paths, VRFs and SIDs: the right one is chosen, and the work that the speaker counts follows the
 * change. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

#include "bgp_rig.h"
#include "srv6d/packet/address_text.h"
#include "srv6d/proto/bgp/routes.h"

#include <cmocka.h>

enum {
    FIRST_PE = 0x10,
    SLICE_WORK_MAX = 5 * 8192
};

static int set_up(void **state)
{
    (void)state;
    rig_configure("");
    return 0;
}

static struct far_end *establish_pe(unsigned number)
{
    char address[32];
    snprintf(address, sizeof(address), "fd00::%x", number);
    return far_establish(address, 0);
}

static void offer(struct far_end *pe, unsigned first, unsigned count, unsigned as, unsigned med)
{
    char attributes[80];
    snprintf(attributes, sizeof(attributes), "400101 00 400206 0201 %08x 800404 %08x", as, med);
    far_announce(pe, first, count, attributes);
}

/* Puts a route that leads nowhere over a prefix of the core, or takes it off. */
static void cut_off(const char *text, bool cut)
{
    struct ip_prefix prefix;
    assert_true(prefix_from_text(text, &prefix));
    struct candidate *nowhere = rib_candidate(
        rig.router->rib, "default", &(struct learned_path){.origin = ORIGIN_ISIS, .rank = RANK_IGP});
    rib_set(rig.router->rib, "default", &prefix, ORIGIN_ISIS, &nowhere, cut);
    candidate_release(rig.router->rib, nowhere);
}

static void cut_off_pe(unsigned number, bool cut)
{
    char locator[32];
    snprintf(locator, sizeof(locator), "5f00:0:%x::/48", number);
    cut_off(locator, cut);
}

/* A bit for each PE, from FIRST_PE on, that packets of the VRF take to a route of far_announce(). */
static unsigned pes_taken(const struct vrf *vrf, unsigned number)
{
    struct ip_addr address = {.bytes = {11, number >> 8, number & 0xff, 1}, .family = FAMILY_IP4};
    const struct route *route = vrf_lookup(vrf, &address);
    unsigned pes = 0;
    for (size_t i = 0;
         route && i < route->count && path_order(route->paths[i]) == path_order(route->paths[0]); i++)
        pes |= 1U << (get16(path_sid(route->paths[i])->bytes + 4) - FIRST_PE);
    return pes;
}

static struct bgp_entry *entry_in(const struct bgp_table *table, unsigned number)
{
    uint32_t found = bgp_table_find(table, (uint8_t[]){24, 11, number >> 8, number & 0xff, 0});
    return found ? bgp_table_at(table, found) : NULL;
}

static unsigned bit_of(const struct bgp_path *path)
{
    return path ? 1U << (get16(bgp_path_sid(path).bytes + 4) - FIRST_PE) : 0;
}

/* The best path is the first of those that packets take, and just those have no reason to be unused. */
static void assert_taken(const struct bgp_vrf *vrf, unsigned number, unsigned pes)
{
    struct bgp_entry *entry = entry_in(&vrf->tables[0], number);
    unsigned used = 0;
    assert_int_equal(pes_taken(vrf->running, number), pes);
    assert_int_equal(bit_of(entry ? bgp_entry_best(entry) : NULL), pes & -pes);
    for (size_t i = 0; entry && i < entry->count; i++)
        if (!bgp_path_why_unused(rig.speaker, &vrf->tables[0], entry, bgp_entry_paths(entry)[i]))
            used |= bit_of(bgp_entry_paths(entry)[i]);
    assert_int_equal(used, pes);
}

/* RFC 4271 9.1.2. */
static void an_unusable_path_beats_none_by_its_med(void **state)
{
    (void)state;
    struct bgp_vrf *red = bgp_vrf_named(rig.speaker, "red");
    offer(establish_pe(FIRST_PE), 0, 1, 65100, 10);
    offer(establish_pe(FIRST_PE + 1), 0, 1, 65100, 0);
    offer(establish_pe(FIRST_PE + 2), 0, 1, 65200, 20);
    for (unsigned round = 0; round < 4; round++) {
        cut_off_pe(FIRST_PE + 1, round % 2);
        rig_pass(0);
        assert_taken(red, 0, round % 2 ? 1 | 4 : 2 | 4);
    }
}

static void an_unusable_path_takes_none_of_max_paths(void **state)
{
    (void)state;
    for (unsigned pe = 0; pe < 10; pe++)
        offer(establish_pe(FIRST_PE + pe), 0, 1, 65100, 0);
    rig_pass(0);
    assert_taken(bgp_vrf_named(rig.speaker, "red"), 0, 0xff);
    cut_off_pe(FIRST_PE, true);
    rig_pass(0);
    assert_taken(bgp_vrf_named(rig.speaker, "red"), 0, 0x1fe);
}

/* VRFs v0 and on import red's target, but for those whose bit is set in `left_out`. */
static void configure_importers(unsigned count, uint64_t left_out, const char *more)
{
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    for (unsigned i = 0; i < count; i++)
        fprintf(out, "[vrf v%u]\nimport-target = 65000:%u\n", i, i < 64 && left_out >> i & 1 ? 7 : 100);
    fputs(more, out);
    fclose(out);
    rig_configure(text);
    free(text);
}

static struct bgp_vrf *importer(unsigned number)
{
    char name[16];
    snprintf(name, sizeof(name), "v%u", number);
    return bgp_vrf_named(rig.speaker, name);
}

enum {
    MODEL_PES = 8,
    MODEL_PREFIXES = 3,
    MODEL_VRFS = 12
};

struct model {
    struct far_end *pes[MODEL_PES];
    struct modelled_path {
        unsigned as, med; /* no AS: no path */
    } paths[MODEL_PES][MODEL_PREFIXES];
    unsigned cut, left_out;
};

/* RFC 4271 9.1.2.2 c, in its own pseudo-code. */
static unsigned survivors(const struct model *model, unsigned prefix)
{
    unsigned usable = 0;
    for (unsigned pe = 0; pe < MODEL_PES; pe++)
        usable |= model->paths[pe][prefix].as && !(model->cut >> pe & 1) ? 1U << pe : 0;
    unsigned left = usable;
    for (unsigned m = 0; m < MODEL_PES; m++)
        for (unsigned n = 0; n < MODEL_PES; n++)
            if (usable >> n & 1 && model->paths[m][prefix].as == model->paths[n][prefix].as &&
                model->paths[n][prefix].med < model->paths[m][prefix].med)
                left &= ~(1U << m);
    return left;
}

static void change_at_random(struct model *model, unsigned *seed)
{
    unsigned pe = rand_r(seed) % MODEL_PES, prefix = rand_r(seed) % MODEL_PREFIXES, what = rand_r(seed) % 40;
    struct modelled_path *path = &model->paths[pe][prefix];
    if (what == 0) {
        model->left_out = rand_r(seed) % 2 ? rand_r(seed) : 0;
        model->left_out |= rand_r(seed) % 4 ? 0 : ~3U;
        configure_importers(MODEL_VRFS, model->left_out, "");
    } else if (what == 1) {
        far_hang_up(model->pes[pe]);
        model->pes[pe] = establish_pe(FIRST_PE + pe);
        memset(model->paths[pe], 0, sizeof(model->paths[pe]));
    } else if (what < 5) {
        model->cut ^= 1U << pe;
        cut_off_pe(FIRST_PE + pe, model->cut >> pe & 1);
    } else if (what < 12) { /* leaves a route in some of its VRFs */
        bgp_import(rig.speaker, &(size_t){1 + rand_r(seed) % 20});
    } else if (what < 20) {
        far_withdraw(model->pes[pe], prefix);
        path->as = 0;
    } else {
        *path = (struct modelled_path){65100 + rand_r(seed) % 3, rand_r(seed) % 4};
        offer(model->pes[pe], prefix, 1, path->as, path->med);
    }
    far_deliver(model->pes[pe]);
}

static void after_any_changes_every_vrf_takes_what_the_rfc_chooses(void **state)
{
    (void)state;
    struct model model = {0};
    unsigned seed = 1;
    configure_importers(MODEL_VRFS, 0, "");
    for (unsigned pe = 0; pe < MODEL_PES; pe++)
        model.pes[pe] = establish_pe(FIRST_PE + pe);
    for (unsigned round = 0; round < 600; round++) {
        for (unsigned changes = 1 + rand_r(&seed) % 30; changes--;)
            change_at_random(&model, &seed);
        rig_pass(50 * MILLISECOND);
        for (unsigned prefix = 0; prefix < MODEL_PREFIXES; prefix++)
            for (unsigned vrf = 0; vrf < MODEL_VRFS; vrf++)
                assert_taken(importer(vrf), prefix,
                             model.left_out >> vrf & 1 ? 0 : survivors(&model, prefix));
    }
}

/* Runs the router to the end of its work, and no turn may be long. */
static void finish_in_slices(void)
{
    nanos end = rig.sim->now + SECOND;
    sim_router_wake(rig.simulated);
    for (uint64_t before = rig.speaker->work; sim_step(rig.sim, end); before = rig.speaker->work)
        assert_in_range(rig.speaker->work - before, 0, SLICE_WORK_MAX);
}

static uint64_t work_since(uint64_t *mark)
{
    uint64_t done = rig.speaker->work - *mark;
    *mark = rig.speaker->work;
    return done;
}

static void the_lowest_of_three_hundred_meds_wins_and_few_paths_stand_by(void **state)
{
    (void)state;
    struct far_end *last = NULL;
    for (unsigned pe = 0; pe < 300; pe++) {
        offer(last = establish_pe(FIRST_PE + pe), 0, 20, 65100, 1000 - pe);
        far_deliver(last);
    }
    finish_in_slices();
    assert_int_equal(rig_pe_for("11.0.19.1"), FIRST_PE + 299);
    assert_int_equal(
        vrf_lookup(&rig.router->vrfs[1], &(struct ip_addr){.bytes = {11}, .family = FAMILY_IP4})->count, 8);
    far_hang_up(last);
    for (unsigned pe = 280; pe < 299; pe++)
        cut_off_pe(FIRST_PE + pe, true);
    finish_in_slices();
    assert_int_equal(rig_pe_for("11.0.19.1"), FIRST_PE + 279);
}

static void a_change_costs_what_it_touches_however_many_vrfs_import(void **state)
{
    (void)state;
    enum {
        VRFS = 200,
        ROUTES = 1000
    };
    uint64_t mark = 0;
    configure_importers(VRFS, 0, "");
    struct far_end *pe = establish_pe(FIRST_PE);
    size_t from_red = importer(0)->running->route_counts[0];
    work_since(&mark);
    far_announce_table(pe, 0, ROUTES, PLAIN);
    far_deliver(pe);
    assert_in_range(work_since(&mark), ROUTES, 2 * ROUTES);
    finish_in_slices();
    assert_int_equal(importer(VRFS - 1)->running->route_counts[0], from_red + ROUTES);
    assert_in_range(work_since(&mark), VRFS * ROUTES, 10 * VRFS * ROUTES);

    /* The rib is asked again for the next hop and the SID. */
    configure_importers(VRFS, 0, "");
    assert_in_range(work_since(&mark), 0, 20);
    configure_importers(VRFS, 0, "[policy unrelated]\nsegments = 5f00:0:9::\n[vrf idle]\n");
    assert_in_range(work_since(&mark), 0, 20);
    configure_importers(VRFS + 1, 0, "");
    finish_in_slices();
    assert_int_equal(importer(VRFS)->running->route_counts[0], from_red + ROUTES);
    assert_in_range(work_since(&mark), ROUTES, 20 * ROUTES);

    far_hang_up(pe);
    finish_in_slices();
    assert_int_equal(importer(VRFS)->tables[0].count, from_red);
}

static void a_route_with_two_targets_goes_to_the_vrfs_of_both(void **state)
{
    (void)state;
    static const char *const targets[] = {"c01010 0002fde800000064 0002fde800000007",
                                          "c01008 0002fde800000007"};
    configure_importers(20, 0x5555, "");
    struct far_end *pe = establish_pe(FIRST_PE);
    for (size_t i = 0; i < 2 * COUNT_OF(targets); i++) {
        char attributes[100];
        snprintf(attributes, sizeof(attributes), PLAIN " %s", targets[i % 2]);
        far_announce(pe, 0, 1, attributes);
        rig_pass(0);
        for (unsigned vrf = 0; vrf < 20; vrf++)
            assert_taken(importer(vrf), 0, i % 2 ? 0x5555 >> vrf & 1 : 1);
    }
}

static void routes_that_flap_faster_than_they_are_imported_fill_no_queue(void **state)
{
    (void)state;
    configure_importers(50, 0, "");
    struct far_end *pe = establish_pe(FIRST_PE);
    for (unsigned round = 0; round < 1000; round++) {
        offer(pe, 0, 1, 65100, round);
        offer(pe, 1 + round, 1, 65100, 0);
        far_withdraw(pe, 1 + round);
    }
    far_deliver(pe);
    assert_int_equal(rig.speaker->imports.count, 1);
}

/* The function of a route's SID is its number plus one. */
static struct far_end *learn_a_sid_each(unsigned count)
{
    struct far_end *pe = establish_pe(FIRST_PE);
    for (unsigned n = 0; n < count; n++)
        far_send(pe, BGP_UPDATE,
                 hex("0000 0068 900e 002c 000180 18 0000000000000000 fd000000000000000000000000000010 00"
                     "70 000031 0000fde800000010 %06x " PLAIN " c01008 0002fde800000064"
                     "c0281c 050019 00 010015 00 5f0000000010%04x0000000000000000 00001400",
                     0x0b0000 + n, n + 1));
    far_deliver(pe);
    finish_in_slices();
    return pe;
}

static void routes_that_differ_only_in_their_sids_share_the_rest(void **state)
{
    (void)state;
    struct far_end *pe = learn_a_sid_each(100);
    struct bgp_vrf *red = bgp_vrf_named(rig.speaker, "red");
    const struct bgp_path *first = bgp_entry_best(entry_in(&red->tables[0], 0));
    for (unsigned n = 0; n < 100; n++) {
        const struct bgp_path *path = bgp_entry_best(entry_in(&red->tables[0], n));
        struct ip6_addr sid = {{0x5f, 0, 0, 0, 0, FIRST_PE, 0, (uint8_t)(n + 1)}};
        struct ip_addr host = {.bytes = {11, 0, (uint8_t)n, 1}, .family = FAMILY_IP4};
        struct bgp_draft draft;
        struct bgp_service passed_on;
        assert_ptr_equal(path->group, first->group);
        assert_ptr_equal(path->attributes, first->attributes);
        assert_int_equal(bgp_paths_have_same_attributes(path, first), n == 0);
        assert_memory_equal(&vrf_lookup(red->running, &host)->paths[0]->tunnel->destination, &sid,
                            sizeof(sid));
        bgp_path_open_draft(path, &draft);
        assert_null(
            prefix_sid_read(draft.parts[PART_PREFIX_SID], &(struct ip6_addr){0}, BGP_VPNV4, 0, &passed_on));
        assert_memory_equal(&passed_on.sid, &sid, sizeof(sid));
    }
    /* The last to be installed leaves nothing behind either. */
    size_t ends = rig.router->state->tunnel_ends.count;
    far_withdraw(pe, 99);
    rig_pass(0);
    assert_int_equal(rig.router->state->tunnel_ends.count, ends - 1);
}

static void a_change_of_the_underlay_costs_the_same_with_a_sid_for_each_route(void **state)
{
    (void)state;
    uint64_t mark = 0;
    learn_a_sid_each(5000);
    work_since(&mark);
    cut_off("5f00:0:77::/48", true);
    finish_in_slices();
    assert_in_range(work_since(&mark), 1, 20);

    /* A route among the SIDs still counts for just those that it covers. */
    struct bgp_vrf *red = bgp_vrf_named(rig.speaker, "red");
    for (unsigned round = 1; round <= 2; round++) {
        cut_off("5f00:0:10:100::/60", round % 2);
        finish_in_slices();
        for (unsigned n = 0; n < 5000; n++)
            assert_taken(red, n, !(round % 2 && (n + 1) >> 4 == 0x10));
    }
}

#define RIGGED(test) cmocka_unit_test_setup_teardown(test, set_up, rig_tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIGGED(an_unusable_path_beats_none_by_its_med),
        RIGGED(an_unusable_path_takes_none_of_max_paths),
        RIGGED(after_any_changes_every_vrf_takes_what_the_rfc_chooses),
        RIGGED(the_lowest_of_three_hundred_meds_wins_and_few_paths_stand_by),
        RIGGED(a_change_costs_what_it_touches_however_many_vrfs_import),
        RIGGED(a_route_with_two_targets_goes_to_the_vrfs_of_both),
        RIGGED(routes_that_flap_faster_than_they_are_imported_fill_no_queue),
        RIGGED(routes_that_differ_only_in_their_sids_share_the_rest),
        RIGGED(a_change_of_the_underlay_costs_the_same_with_a_sid_for_each_route),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
