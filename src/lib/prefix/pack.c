/* Packs a draft into the node that readers see. */
#include "draft.h"

#include "srv6d/lib/slab.h"

enum {
    CELLS_MAX = 2 * 256 + 255, /* longer prefixes can hide all but those of eight bits */
    NO_CELL = UINT16_MAX,
};

/* A pass over the values of a node's octet, which stops only where a member or a child starts or ends. */
struct sweep {
    const struct prefix_draft *draft;
    size_t members_passed, branches_passed;
    struct draft_member *covering[9]; /* the longest last; there is at most one of each length */
    size_t covering_count;
};

/* Where some neighboring octets lead, up to but not including `end`. */
struct stretch {
    struct draft_member *member;
    const struct prefix_node *child;
    unsigned end;
};

static void end_by(struct stretch *stretch, unsigned octet)
{
    stretch->end = octet < stretch->end ? octet : stretch->end;
}

static struct stretch sweep_to(struct sweep *sweep, unsigned octet)
{
    const struct prefix_draft *draft = sweep->draft;
    struct stretch stretch = {.end = 256};
    while (sweep->covering_count &&
           octet_after(sweep->covering[sweep->covering_count - 1]->member.end) <= octet)
        sweep->covering_count--;
    /* In their order a prefix comes after all that cover it. */
    for (; sweep->members_passed < draft->members.count; sweep->members_passed++) {
        struct draft_member *next = &draft->members.items[sweep->members_passed];
        if (next->member.end.octet > octet) {
            end_by(&stretch, next->member.end.octet);
            break;
        }
        next->member.cell = NO_CELL;
        sweep->covering[sweep->covering_count++] = next;
    }
    if (sweep->covering_count) {
        stretch.member = sweep->covering[sweep->covering_count - 1];
        end_by(&stretch, octet_after(stretch.member->member.end));
    }
    if (sweep->branches_passed < draft->branches.count) {
        const struct branch *next = &draft->branches.items[sweep->branches_passed];
        bool reached = next->octet == octet;
        stretch.child = reached ? next->node : NULL;
        sweep->branches_passed += reached;
        end_by(&stretch, next->octet + reached);
    }
    return stretch;
}

/* Fills in the slots, and tells each member that shows in one where its value is. */
static void write_slots(const struct prefix_draft *draft, struct dense_node *node, const void **cells)
{
    struct sweep sweep = {.draft = draft};
    size_t width = 1U << node->head.has_children, at = 0;
    for (unsigned octet = 0; octet < 256;) {
        struct stretch stretch = sweep_to(&sweep, octet);
        const void *value = stretch.member ? stretch.member->value : NULL;
        if (!octet || value != cells[at] || stretch.child != cells[at + 1]) {
            node->runs[octet / 64] |= (uint64_t)1 << octet % 64;
            at = node->slot_count++ * width;
            cells[at] = value;
            cells[at + 1] = stretch.child;
        }
        if (stretch.member)
            stretch.member->member.cell = (uint16_t)at;
        octet = stretch.end;
    }
    for (size_t word = 1; word < COUNT_OF(node->runs); word++)
        node->head.runs_before[word] =
            (uint8_t)(node->head.runs_before[word - 1] + __builtin_popcountll(node->runs[word - 1]));
    node->cell_count = (uint16_t)(node->slot_count * width);
}

static const struct prefix_node *pack_dense(struct prefix_draft *draft, const struct prefix_node *head)
{
    struct dense_node model = {.head = *head};
    const void *cells[CELLS_MAX];
    write_slots(draft, &model, cells);
    VECTOR_EACH(each, &draft->members)
        if (each->member.cell == NO_CELL)
            cells[each->member.cell = model.cell_count++] = each->value;

    size_t cells_size = model.cell_count * sizeof(*cells);
    struct dense_node *node =
        memory_resize(NULL, sizeof(model) + cells_size + head->member_count * sizeof(struct prefix_member));
    *node = model;
    struct prefix_member *member = mempcpy(node->cells, cells, cells_size);
    VECTOR_EACH(each, &draft->members)
        *member++ = each->member;
    return &node->head;
}

static const struct prefix_node *pack_sparse(const struct prefix_draft *draft, const struct prefix_node *head)
{
    struct sparse_node *node = slab_new(sizeof(*node) + head->member_count * sizeof(*node->cells));
    node->head = *head;
    for (size_t i = 0; i < SPARSE_MEMBERS_MAX; i++) {
        size_t member = i < head->member_count ? i : 0;
        node->head.ends[i] = draft->members.items[member].member.end;
        node->cells[member] = draft->members.items[member].value;
    }
    return &node->head;
}

const struct prefix_node *prefix_draft_pack(struct prefix_draft *draft, bool has_children)
{
    struct prefix_node head = {.key = draft->key,
                               .depth = draft->depth,
                               .has_children = has_children,
                               .is_sparse = !has_children && draft->members.count <= SPARSE_MEMBERS_MAX,
                               .member_count = (uint16_t)draft->members.count};
    return head.is_sparse ? pack_sparse(draft, &head) : pack_dense(draft, &head);
}

void prefix_node_free(void *node)
{
    if (((struct prefix_node *)node)->is_sparse)
        slab_free(node);
    else
        free(node);
}
