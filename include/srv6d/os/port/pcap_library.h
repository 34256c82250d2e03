/* libpcap, which the daemon loads only for a replay or a filter: with all that it needs, it takes a megabyte.
 */
#pragma once

#include <pcap/pcap.h>

#include "srv6d/lib/problem.h"
#include "srv6d/packet/bpf.h"

#define PCAP_FUNCTIONS(X)                      \
    X(bpf_validate)                            \
    X(pcap_close)                              \
    X(pcap_datalink)                           \
    X(pcap_datalink_val_to_description_or_dlt) \
    X(pcap_dump)                               \
    X(pcap_dump_close)                         \
    X(pcap_dump_file)                          \
    X(pcap_dump_flush)                         \
    X(pcap_dump_open)                          \
    X(pcap_geterr)                             \
    X(pcap_next_ex)                            \
    X(pcap_offline_filter)                     \
    X(pcap_open_dead)                          \
    X(pcap_open_offline_with_tstamp_precision)

#define AS_PCAP_POINTER(name) __typeof__(name) *(name);

/* Filled by pcap_library_load(). */
extern struct pcap_functions {
    PCAP_FUNCTIONS(AS_PCAP_POINTER)
} libpcap;

bool pcap_library_load(struct problem *problem);

/* The same for a node's host. NULL with a problem. */
const struct bpf_machine *pcap_library_bpf(struct problem *problem);
