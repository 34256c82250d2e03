/* `show topology`, as items or as Graphviz. One node is a step, and the database may change between two. */
#include "show.h"
#include "srv6d/packet/address_text.h"
#include "srv6d/proto/isis/show_fields.h"
#include "srv6d/proto/isis/topology.h"

/* Reads the next node that is reached. The caller frees its content. */
static bool next_node(struct listing *listing, struct isis_node *node)
{
    const struct isis *isis = client_instance(listing->client);
    isis_id *first = listing->notes;
    if (!isis_node_read(isis, *first, node))
        return false;
    *first = node->id + 1;
    return true;
}

static bool list_node(struct listing *listing, const struct router *router __attribute__((unused)))
{
    const struct isis *isis = client_instance(listing->client);
    struct isis_node node;
    if (!next_node(listing, &node))
        return true;
    json_t *item = json_object();
    field_set(item, "name", isis_name_json(isis, node.id));
    field_text(item, "system_id", isis_node_text(node.id).text);
    field_flag(item, "overload", node.overload);
    field_text(item, "level", isis_level_names[node.levels]);
    field_isis_content(item, isis, &node.content);
    listing_send(listing, item);
    isis_content_free(&node.content);
    return false;
}

static void print_label(FILE *out, const struct isis *isis, const struct isis_node *node)
{
    json_t *name = isis_name_json(isis, node->id);
    for (const char *text = json_string_value(name); *text; text++) {
        if (*text == '&') /* which would start an entity */
            fputs("&amp;", out);
        else
            fprintf(out, "%s%c", strchr("\"\\", *text) ? "\\" : "", *text);
    }
    json_decref(name);
    VECTOR_EACH(locator, &node->content.locators)
        fprintf(out, "\\n%s", prefix_text(&locator->prefix).text);
}

/* The link by which the neighbor leads back, or NULL. */
static const struct isis_link *reverse_link(const struct isis_database *database, isis_id from,
                                            const struct isis_link *link)
{
    for (size_t i = isis_database_place(database, link->neighbor);
         i < database->lsps.count && isis_id_node(database->lsps.items[i]->id) == link->neighbor; i++)
        VECTOR_EACH(back, &database->lsps.items[i]->content.links)
            if (back->neighbor == from &&
                (!back->local_id || !link->remote_id || back->local_id == link->remote_id))
                return back;
    return NULL;
}

static bool is_repeated(const struct isis_content *content, const struct isis_link *link)
{
    for (const struct isis_link *earlier = content->links.items; earlier < link; earlier++)
        if (earlier->neighbor == link->neighbor && earlier->topology != link->topology &&
            earlier->local_id == link->local_id)
            return true;
    return false;
}

/* A link is drawn once, from its end with the lower id. One that only this end announces is dashed. */
static void print_link(FILE *out, const struct isis *isis, const struct isis_node *node,
                       const struct isis_link *link)
{
    const struct isis_link *back = NULL;
    ISIS_EACH_LEVEL(level, isis)
        back = back ? back : reverse_link(&level->database, node->id, link);
    if ((back && link->neighbor < node->id) || is_repeated(&node->content, link))
        return;
    fprintf(out, "    \"%s\" -- \"%s\" [label=\"%u", isis_node_text(node->id).text,
            isis_node_text(link->neighbor).text, link->metric);
    if (back && back->metric != link->metric)
        fprintf(out, "/%u", back->metric);
    fputs(back ? "\"];\n" : "\", style=dashed];\n", out);
}

static void print_node(FILE *out, const struct isis *isis, const struct isis_node *node)
{
    fprintf(out, "    \"%s\" [label=\"", isis_node_text(node->id).text);
    print_label(out, isis, node);
    fprintf(out, "\", shape=%s%s%s];\n", isis_id_is_pseudonode(node->id) ? "ellipse" : "box",
            node->is_self ? ", penwidth=2" : "", node->overload ? ", style=dashed" : "");
    VECTOR_EACH(link, &node->content.links)
        print_link(out, isis, node, link);
}

static bool draw_node(struct listing *listing, const struct router *router __attribute__((unused)))
{
    struct text_lines lines;
    struct isis_node node;
    text_lines_open(&lines);
    if (!listing->position++)
        fputs("graph topology {\n", lines.out);
    bool found = next_node(listing, &node);
    if (found) {
        print_node(lines.out, client_instance(listing->client), &node);
        isis_content_free(&node.content);
    } else {
        fputs("}\n", lines.out);
    }
    text_lines_send(&lines, listing->client);
    return !found;
}

static void start(const struct request *request, listing_step *step)
{
    if (request_isis(request, client_instance(request->client)))
        listing_start(request, step, 0, 1)->notes = NEW(isis_id);
}

void serve_topology(const struct request *request)
{
    start(request, list_node);
}

void serve_topology_dot(const struct request *request)
{
    start(request, draw_node);
}
