/* Draws a sketch and its caption. */
#include "picture.h"

#include <math.h>

#include "layout.h"
#include "sketch.h"
#include "srv6d/lib/text.h"

/* In pixels. A glyph's width is a guess that is wide enough for the usual sans-serif fonts. */
#define GLYPH 7.6
#define MARGIN 28.0
#define LINE_HEIGHT 20.0
#define WIDTH_MIN 920.0
#define HEAD_HEIGHT 84.0
#define EDGE_MIN 96.0
#define MARK_ZOOM_MAX 1.4
#define NODE_HEIGHT 24.0

#define INK "#1f2933"
#define GREY "#66737f"

enum {
    SAFE_SIZE = 8192
};

static const struct style {
    const char *color, *tint, *legend;
} styles[] = {
    [MARK_NONE] = {"#a9b4be", "#ffffff", NULL},       [MARK_CHANGED] = {"#1f2933", "#fff3b0", "changed"},
    [MARK_GAINED] = {"#7b3fb8", "#ecdffa", "gained"}, [MARK_CUT] = {"#e07000", "#ffe2bf", "affected"},
    [MARK_FAILED] = {"#c8102e", "#c8102e", "fails"},
};

struct canvas {
    FILE *out;
    struct sketch sketch;
    struct point *places;
    double width, zoom; /* the second enlarges the words of a wide picture, which is seen scaled down */
};

static void print_escaped(FILE *out, const char *text, size_t length)
{
    for (const char *end = text + length; text < end; text++)
        if (strchr("<>&\"", *text))
            fprintf(out, "&#%d;", *text);
        else
            fputc(*text, out);
}

static void print_text(FILE *out, struct point at, const char *attributes, const char *text)
{
    char safe[SAFE_SIZE];
    text_escape(safe, sizeof(safe), text);
    fprintf(out, "<text x=\"%.1f\" y=\"%.1f\" %s>", at.x, at.y, attributes);
    print_escaped(out, safe, strlen(safe));
    fputs("</text>\n", out);
}

static void print_badge(FILE *out, struct point at, size_t number)
{
    if (number)
        fprintf(out,
                "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"10\" fill=\"" INK
                "\" stroke=\"#fff\" stroke-width=\"1.5\"/>"
                "<text x=\"%.1f\" y=\"%.1f\" fill=\"#fff\" font-size=\"11\" font-weight=\"bold\" "
                "text-anchor=\"middle\">%zu</text>\n",
                at.x, at.y, at.x, at.y + 4, number);
}

static double node_width(const struct sketch_node *node)
{
    return GLYPH * (double)strlen(node->label) + 18;
}

static void print_box(FILE *out, struct point at, double width, const struct sketch_node *node)
{
    const struct style *style = &styles[node->mark];
    bool is_plain_pe = node->shape == SHAPE_PE && !node->mark;
    fprintf(out,
            "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.0f\" rx=\"%d\" fill=\"%s\" stroke=\"%s\" "
            "stroke-width=\"%s\"%s/>\n",
            at.x - width / 2, at.y - NODE_HEIGHT / 2, width, NODE_HEIGHT,
            node->shape == SHAPE_SITE     ? 12
            : node->shape == SHAPE_BRIDGE ? 0
                                          : 5,
            is_plain_pe ? "#d7e8fa" : style->tint,
            is_plain_pe  ? "#2a6fb5"
            : node->mark ? style->color
                         : GREY,
            node->mark ? "2.5" : "1.2", node->shape == SHAPE_BRIDGE ? " stroke-dasharray=\"3 2\"" : "");
}

static void print_node(FILE *out, struct point at, const struct sketch_node *node)
{
    print_box(out, at, node_width(node), node);
    print_text(out, (struct point){at.x, at.y + 4.5},
               node->mark == MARK_FAILED ? "text-anchor=\"middle\" fill=\"#fff\" font-weight=\"bold\""
                                         : "text-anchor=\"middle\"",
               node->label);
    print_badge(out, (struct point){at.x + node_width(node) / 2 + 2, at.y - NODE_HEIGHT / 2 - 2},
                node->number);
}

/* Starts a path that bows out by a share of its length, and gives its middle. */
static struct point print_curve(const struct canvas *canvas, const struct sketch_line *line, double bow)
{
    bool is_turned = line->ends[0] > line->ends[1];
    struct point from = canvas->places[line->ends[is_turned]], to = canvas->places[line->ends[!is_turned]];
    struct point middle = {(from.x + to.x) / 2, (from.y + to.y) / 2},
                 aside = {(to.y - from.y) * bow, (from.x - to.x) * bow};
    fprintf(canvas->out, "<path d=\"M%.1f %.1fQ%.1f %.1f %.1f %.1f\" fill=\"none\" stroke=\"%s\" ", from.x,
            from.y, middle.x + 2 * aside.x, middle.y + 2 * aside.y, to.x, to.y, styles[line->mark].color);
    return (struct point){middle.x + aside.x, middle.y + aside.y};
}

/* Links between the same two nodes bow out to alternate sides. */
static double bow_of(const struct sketch *sketch, const struct sketch_line *line)
{
    double before = 0, all = 0;
    VECTOR_EACH(other, &sketch->links)
        if ((other->ends[0] == line->ends[0] && other->ends[1] == line->ends[1]) ||
            (other->ends[0] == line->ends[1] && other->ends[1] == line->ends[0])) {
            before += other < line;
            all++;
        }
    return (before - (all - 1) / 2) * fmin(0.16, 0.5 / all);
}

static void print_links(const struct canvas *canvas, bool marked)
{
    VECTOR_EACH(line, &canvas->sketch.links) {
        if (!line->mark == marked)
            continue;
        struct point middle = print_curve(canvas, line, bow_of(&canvas->sketch, line));
        fprintf(canvas->out, "stroke-width=\"%s\"/>\n", marked ? "5" : "1.8");
        print_badge(canvas->out, middle, line->number);
    }
}

static void print_pair_count(FILE *out, struct point at, const struct sketch_node *node)
{
    double width = 7.0 * (double)snprintf(NULL, 0, "%zu pairs", node->pairs) + 6;
    fprintf(
        out,
        "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"15\" rx=\"3\" fill=\"#fff\" opacity=\"0.85\"/>"
        "<text x=\"%.1f\" y=\"%.1f\" fill=\"%s\" font-size=\"11\" font-weight=\"bold\" "
        "text-anchor=\"middle\">%zu pair%s</text>\n",
        at.x - width / 2, at.y + 14, width, at.x, at.y + 26, styles[node->mark].color, node->pairs,
        node->pairs == 1 ? "" : "s");
}

/* In a large network it is enlarged, or it would not be found. */
static void print_marked_node(const struct canvas *canvas, const struct sketch_node *node)
{
    struct point at = canvas->places[node - canvas->sketch.nodes.items];
    fprintf(canvas->out, "<g transform=\"translate(%.1f %.1f) scale(%.2f)\">\n", at.x, at.y,
            fmin(canvas->zoom, MARK_ZOOM_MAX));
    if (node->pairs && !canvas->sketch.pairs.count)
        print_pair_count(canvas->out, (struct point){0}, node);
    print_node(canvas->out, (struct point){0}, node);
    fputs("</g>\n", canvas->out);
}

static void print_network(const struct canvas *canvas)
{
    const struct sketch *sketch = &canvas->sketch;
    print_links(canvas, false);
    VECTOR_EACH(line, &sketch->pairs) {
        print_curve(canvas, line, line->mark == MARK_GAINED ? -0.1 : 0.1);
        fprintf(canvas->out, "stroke-dasharray=\"7 5\" %s/>\n",
                sketch->pairs.count > 12 ? "stroke-width=\"1.3\" opacity=\"0.45\"" : "stroke-width=\"2.2\"");
    }
    print_links(canvas, true);
    VECTOR_EACH(node, &sketch->nodes)
        if (!node->mark)
            print_node(canvas->out, canvas->places[node - sketch->nodes.items], node);
    VECTOR_EACH(node, &sketch->nodes)
        if (node->mark)
            print_marked_node(canvas, node);
}

static bool shows(const struct sketch *sketch, const struct sketch_node *like)
{
    VECTOR_EACH(node, &sketch->nodes)
        if (like->mark ? node->mark == like->mark : node->shape == like->shape)
            return true;
    VECTOR_EACH(line, &sketch->links)
        if (like->mark && line->mark == like->mark)
            return true;
    return false;
}

static bool shows_pair(const struct sketch *sketch, enum mark mark)
{
    VECTOR_EACH(line, &sketch->pairs)
        if (line->mark == mark)
            return true;
    return false;
}

static void print_legend(const struct canvas *canvas, double y)
{
    static const char *const shapes[] = {
        [SHAPE_ROUTER] = "router", [SHAPE_PE] = "PE", [SHAPE_BRIDGE] = "LAN", [SHAPE_SITE] = "site"};
    const struct sketch *sketch = &canvas->sketch;
    double x = MARGIN;
    for (size_t i = 0; i < COUNT_OF(shapes) + MARK_FAILED; i++) {
        struct sketch_node key = {.shape = i < COUNT_OF(shapes) ? i : SHAPE_ROUTER,
                                  .mark = i < COUNT_OF(shapes) ? MARK_NONE : i - COUNT_OF(shapes) + 1};
        key.label = (char *)(key.mark ? styles[key.mark].legend : shapes[i]);
        if (!shows(sketch, &key))
            continue;
        print_node(canvas->out, (struct point){x + node_width(&key) / 2, y}, &key);
        x += node_width(&key) + 10;
    }
    for (enum mark mark = MARK_GAINED; mark <= MARK_CUT; mark++)
        if (shows_pair(sketch, mark)) {
            fprintf(
                canvas->out,
                "<path d=\"M%.1f %.1fh32\" stroke=\"%s\" stroke-width=\"2.2\" stroke-dasharray=\"7 5\"/>\n",
                x + 6, y, styles[mark].color);
            print_text(canvas->out, (struct point){x + 44, y + 4.5}, "",
                       mark == MARK_CUT ? "cut pair" : "gained pair");
            x += 124;
        }
}

/* Breaks the text at blanks. Gives the height of what follows. With no `out` it only measures. */
static double print_wrapped(FILE *out, struct point at, double width, const char *attributes,
                            const char *text)
{
    size_t most = (size_t)((width - at.x - MARGIN) / (GLYPH * 0.92));
    for (; *text; at.y += LINE_HEIGHT) {
        const char *blank = strlen(text) > most ? memrchr(text, ' ', most) : NULL;
        size_t length = blank                 ? (size_t)(blank - text)
                        : strlen(text) > most ? strcspn(text, " ")
                                              : strlen(text);
        char *part = memory_check(strndup(text, length));
        if (out)
            print_text(out, at, attributes, part);
        free(part);
        text += length + strspn(text + length, " ");
    }
    return at.y;
}

static double print_caption(FILE *out, const answer_lines *lines, double y, double width)
{
    size_t failures = 0;
    VECTOR_EACH(line, lines) {
        const char *label = wording_label(line->kind);
        bool is_failure = line->kind == LINE_FAILURE, is_remark = line->kind == LINE_UNMODELLED;
        if (line->kind == LINE_HEADLINE)
            continue;
        y += is_failure || (line->kind >= LINE_NOTE && line[-1].kind != line->kind) ? 8 : 0;
        if (out && is_failure)
            print_badge(out, (struct point){MARGIN + 10, y - 4.5}, ++failures);
        double indent = MARGIN + (is_failure || (*label && failures) ? 28 : 0);
        if (out && *label) {
            enum mark mark = line->kind == LINE_GAINED  ? MARK_GAINED
                             : line->kind == LINE_MOVED ? MARK_CHANGED
                                                        : MARK_CUT;
            char *attributes =
                sim_text("font-weight=\"bold\" font-size=\"12\" fill=\"%s\"", styles[mark].color);
            print_text(out, (struct point){indent, y}, attributes, label);
            free(attributes);
        }
        char *text = sim_text("%s%s%s",
                              is_remark       ? "unmodelled: "
                              : line->service ? line->service
                                              : "",
                              line->service ? ": " : "", line->text);
        y = print_wrapped(out, (struct point){*label ? MARGIN + 76 : indent, y}, width,
                          is_failure  ? "font-weight=\"bold\""
                          : is_remark ? "fill=\"" GREY "\""
                                      : "",
                          text);
        free(text);
    }
    return y;
}

/* Turns the layout into pixels, and gives the height that it takes. */
static double place_nodes(struct canvas *canvas)
{
    const struct sketch *sketch = &canvas->sketch;
    struct layout_edge *edges = memory_new((sketch->links.count + 1) * sizeof(*edges));
    for (size_t i = 0; i < sketch->links.count; i++)
        edges[i] = (struct layout_edge){{sketch->links.items[i].ends[0], sketch->links.items[i].ends[1]}};
    canvas->places = layout_place(sketch->nodes.count, edges, sketch->links.count);
    free(edges);
    struct point size = {0};
    double widest = 0;
    for (size_t i = 0; i < sketch->nodes.count; i++) {
        size = (struct point){fmax(size.x, canvas->places[i].x), fmax(size.y, canvas->places[i].y)};
        widest = fmax(widest, node_width(&sketch->nodes.items[i]));
    }
    double border = MARGIN + widest / 2 + 12;
    double scale = fmax(fmax(1.65 * widest, EDGE_MIN), fmin(130, (WIDTH_MIN - 2 * border) / fmax(size.x, 1)));
    canvas->width = fmax(WIDTH_MIN, size.x * scale + 2 * border);
    canvas->zoom = fmax(1, canvas->width / 1200);
    double top = HEAD_HEIGHT * canvas->zoom + 2 * NODE_HEIGHT, left = (canvas->width - size.x * scale) / 2;
    for (size_t i = 0; i < sketch->nodes.count; i++)
        canvas->places[i] =
            (struct point){left + canvas->places[i].x * scale, top + canvas->places[i].y * scale};
    return top + size.y * scale + 2 * NODE_HEIGHT;
}

void picture_print(FILE *out, const struct network *network, const json_t *answer, const answer_lines *lines)
{
    size_t numbered = 0;
    VECTOR_EACH(line, lines)
        numbered += line->kind == LINE_FAILURE;
    struct canvas canvas = {.out = out, .sketch = sketch_of(network, answer, numbered)};
    double bottom = place_nodes(&canvas), top = bottom / canvas.zoom + LINE_HEIGHT,
           text_width = canvas.width / canvas.zoom;
    double height = (print_caption(NULL, lines, top, text_width) + 8) * canvas.zoom;
    fprintf(
        out,
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%.0f\" height=\"%.0f\" viewBox=\"0 0 %.0f %.0f\" "
        "font-family=\"Helvetica, Arial, sans-serif\" font-size=\"13\" fill=\"" INK "\">\n"
        "<rect width=\"100%%\" height=\"100%%\" fill=\"#fff\"/>\n",
        canvas.width, height, canvas.width, height);
    print_network(&canvas);
    fprintf(out, "<g transform=\"scale(%.3f)\">\n", canvas.zoom);
    print_text(out, (struct point){MARGIN, 36}, "font-size=\"17\" font-weight=\"bold\"", lines->items->text);
    print_legend(&canvas, 64);
    print_caption(out, lines, top, text_width);
    fputs("</g>\n</svg>\n", out);
    free(canvas.places);
    sketch_free(&canvas.sketch);
}
