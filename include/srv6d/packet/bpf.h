/* What checks and runs the classic BPF programs of capture filters: two functions of libpcap. */
#pragma once

#include <pcap/pcap.h>

struct bpf_machine {
    __typeof__(bpf_validate) *validate;
    __typeof__(pcap_offline_filter) *run;
};
