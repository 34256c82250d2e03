/* A stream of packets. The client compiles the filter, because libpcap may look names up and so block. */
#include "handlers.h"
#include "srv6d/node/events.h"
#include "srv6d/packet/bpf.h"

enum {
    FILTER_INSTRUCTIONS_MAX = 4096
};

struct capture {
    char *port_name; /* NULL for drops */
    uint64_t wanted, seen;
    const struct bpf_machine *machine; /* NULL without a filter */
    struct bpf_program programs[2];    /* for bare IP, and for frames; an empty one matches nothing */
};

static bool read_instruction(json_t *value, struct bpf_insn *instruction)
{
    json_int_t code, if_true, if_false, constant;
    if (json_unpack(value, "[IIII!]", &code, &if_true, &if_false, &constant) < 0 ||
        (uint64_t)code > UINT16_MAX || (uint64_t)if_true > UINT8_MAX || (uint64_t)if_false > UINT8_MAX ||
        (uint64_t)constant > UINT32_MAX)
        return false;
    *instruction = (struct bpf_insn){code, if_true, if_false, constant};
    return true;
}

/* bpf_validate() lets through backward jumps, which may never end, and codes that abort the interpreter. */
static bool is_safe(const struct bpf_insn *instruction)
{
    unsigned code = instruction->code;
    if (code == (BPF_JMP | BPF_JA))
        return instruction->k < FILTER_INSTRUCTIONS_MAX;
    if (code == (BPF_ALU | BPF_LSH | BPF_K) || code == (BPF_ALU | BPF_RSH | BPF_K))
        return instruction->k < 32;
    if (code > UINT8_MAX)
        return false;
    switch (BPF_CLASS(code)) {
    case BPF_LD:
        if (BPF_MODE(code) == BPF_ABS || BPF_MODE(code) == BPF_IND)
            return BPF_SIZE(code) == BPF_W || BPF_SIZE(code) == BPF_H || BPF_SIZE(code) == BPF_B;
        return code == (BPF_LD | BPF_IMM) || code == (BPF_LD | BPF_MEM) || code == (BPF_LD | BPF_LEN);
    case BPF_LDX:
        return code == (BPF_LDX | BPF_IMM) || code == (BPF_LDX | BPF_MEM) || code == (BPF_LDX | BPF_LEN) ||
               code == (BPF_LDX | BPF_MSH | BPF_B);
    case BPF_ALU:
        return code != (BPF_ALU | BPF_NEG | BPF_X);
    case BPF_JMP:
        return BPF_OP(code) != BPF_JA;
    default:
        return code == BPF_ST || code == BPF_STX || code == (BPF_RET | BPF_K) || code == (BPF_RET | BPF_A) ||
               code == (BPF_MISC | BPF_TAX) || code == (BPF_MISC | BPF_TXA);
    }
}

static bool read_program(const struct bpf_machine *machine, const json_t *list, struct bpf_program *program)
{
    size_t length = json_array_size(list);
    if (!list)
        return true;
    if (!length || length > FILTER_INSTRUCTIONS_MAX)
        return false;
    program->bf_len = length;
    program->bf_insns = memory_new(length * sizeof(struct bpf_insn));
    for (size_t i = 0; i < length; i++)
        if (!read_instruction(json_array_get(list, i), &program->bf_insns[i]) ||
            !is_safe(&program->bf_insns[i]))
            return false;
    return machine->validate(program->bf_insns, (int)length);
}

static bool read_filter(const struct request *request, struct capture *capture, struct problem *problem)
{
    const json_t *filter = json_object_get(request->message, "filter");
    if (request->arguments->values[ARG_WRITE])
        return problem_set(problem, "the daemon writes no file: -w is for srv6ctl");
    if (!filter)
        return !request->invocation.rest.count ||
               problem_set(problem, "the daemon takes a filter only as compiled programs, in \"filter\"");
    capture->machine = request->client->node->host.load_bpf(problem);
    if (!capture->machine)
        return false;
    return (json_is_object(filter) &&
            read_program(capture->machine, json_object_get(filter, "ip"), &capture->programs[false]) &&
            read_program(capture->machine, json_object_get(filter, "ethernet"), &capture->programs[true])) ||
           problem_set(problem,
                       "the filter is not a valid BPF program of up to %d instructions without loops",
                       FILTER_INSTRUCTIONS_MAX);
}

static bool passes(const struct capture *capture, const struct report *report, struct bytes packet)
{
    const struct bpf_program *program = &capture->programs[report->packet.framed];
    struct pcap_pkthdr header = {.caplen = packet.length, .len = report->packet.length};
    return !capture->machine || (program->bf_len && capture->machine->run(program, &header, packet.data));
}

static json_t *hex_value(struct bytes packet)
{
    static const char digits[] = "0123456789abcdef";
    char *text = memory_resize(NULL, 2 * packet.length);
    for (size_t i = 0; i < packet.length; i++) {
        text[2 * i] = digits[packet.data[i] >> 4];
        text[2 * i + 1] = digits[packet.data[i] & 0x0f];
    }
    json_t *value = json_stringn_nocheck(text, 2 * packet.length);
    free(text);
    return value;
}

static json_t *describe_packet(const struct node *node, const struct report *report, struct bytes packet)
{
    const struct port *port = router_port_by_id(node->router, report->port_id);
    bool dropped = report->kind == REPORT_PACKET_DROPPED;
    json_t *item = json_object();
    field_time(item, node, report->time);
    field_text(item, "direction", dropped ? "drop" : report->kind == REPORT_PACKET_IN ? "in" : "out");
    field_text(item, "port", port ? port->config->name : NULL);
    field_text(item, "reason", dropped ? reason_texts[report->packet.reason].name : NULL);
    field_text(item, "link", report->packet.framed ? "ethernet" : "ip");
    field_number(item, "length", report->packet.length);
    field_set(item, "data", hex_value(packet));
    return item;
}

static void on_report(struct client *client, void *job, const struct report *report, struct bytes packet)
{
    struct capture *capture = job;
    bool on_port = report->kind == REPORT_PACKET_IN || report->kind == REPORT_PACKET_OUT;
    bool wanted = capture->port_name ? on_port && report->port_id == client->interest.port_id
                                     : report->kind == REPORT_PACKET_DROPPED;
    if (!wanted || !passes(capture, report, packet))
        return;
    if (client_stream_is_full(client)) {
        client_lose(client, 1);
        return;
    }
    client_stream(client, describe_packet(client->node, report, packet));
    if (++capture->seen == capture->wanted)
        client_finish(client, true, NULL);
}

static const struct port *find_port(struct client *client, const char *name)
{
    const struct router *router = client->node->router;
    struct problem problem;
    const struct port_config *config = config_find_port(router->config, name, &problem);
    if (!config) {
        client_fail(client, "%s", problem.text);
        return NULL;
    }
    client->interest.port_id = router->ports[config->index].id;
    return &router->ports[config->index];
}

static void on_reload(struct client *client, void *job)
{
    const struct capture *capture = job;
    if (capture->port_name)
        find_port(client, capture->port_name);
}

static void release(void *job)
{
    struct capture *capture = job;
    free(capture->port_name);
    free(capture->programs[0].bf_insns);
    free(capture->programs[1].bf_insns);
}

void serve_capture(const struct request *request)
{
    static const struct job_type type = {.report = on_report, .reloaded = on_reload, .release = release};
    struct client *client = request->client;
    struct capture *capture = NEW(struct capture);
    struct problem problem;
    client_start_job(client, &type, capture);
    capture->wanted = argument_number(request->arguments, ARG_COUNT, 0);
    if (!read_filter(request, capture, &problem)) {
        client_refuse(client, problem.text);
        return;
    }
    const struct port *port = NULL;
    client->interest.drops = argument_is(request->arguments, ARG_PORT_OR_DROPS, "drops");
    if (!client->interest.drops) {
        capture->port_name = memory_copy_text(request->arguments->values[ARG_PORT_OR_DROPS]);
        port = find_port(client, capture->port_name);
        if (!port)
            return;
        if (capture->machine && !capture->programs[port->framed].bf_len) {
            client_fail(client, "the filter does not fit %s, which carries %s", capture->port_name,
                        port->framed ? "Ethernet" : "bare IP");
            return;
        }
    }
    interests_publish(client->node);
    json_t *started = json_object();
    field_text(started, "port", capture->port_name);
    field_text(started, "link", !port ? NULL : port->framed ? "ethernet" : "ip");
    client_send(client, "started", started);
}
