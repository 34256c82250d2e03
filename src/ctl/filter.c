/* Compiles a capture's filter expression to BPF. */
#include <pcap/pcap.h>

#include "srv6d/ctl/commands.h"

enum {
    SNAP_LENGTH = 262144
};

static bool compile_for(int link_type, const char *expression, json_t *filter, const char *key,
                        struct problem *problem)
{
    pcap_t *handle = memory_check(pcap_open_dead(link_type, SNAP_LENGTH));
    struct bpf_program program;
    bool compiled = pcap_compile(handle, &program, expression, true, PCAP_NETMASK_UNKNOWN) == 0;
    if (compiled) {
        for (const struct bpf_insn *step = program.bf_insns; step < program.bf_insns + program.bf_len; step++)
            field_append(filter, key,
                         json_pack("[iiiI]", step->code, step->jt, step->jf, (json_int_t)step->k));
        pcap_freecode(&program);
    } else {
        problem_set(problem, "bad filter '%s': %s", expression, pcap_geterr(handle));
    }
    pcap_close(handle);
    return compiled;
}

json_t *filter_compile(struct words words, struct problem *problem)
{
    char *expression = words_join(words);
    json_t *filter = json_object();
    bool for_ip = compile_for(DLT_RAW, expression, filter, "ip", problem);
    bool for_frames = compile_for(DLT_EN10MB, expression, filter, "ethernet", problem);
    free(expression);
    if (for_ip || for_frames)
        return filter;
    json_decref(filter);
    return NULL;
}
