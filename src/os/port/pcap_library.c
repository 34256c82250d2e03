/* Loads libpcap on demand. */
#include "srv6d/os/port/pcap_library.h"

#include "srv6d/os/process/library.h"

struct pcap_functions libpcap;

#define AS_SYMBOL(name) {#name, (void **)&libpcap.name},

bool pcap_library_load(struct problem *problem)
{
    static const struct library_symbol symbols[] = {PCAP_FUNCTIONS(AS_SYMBOL){0}};
    /* Its makers' name for it, and Debian's. */
    static struct library library = {
        .need = "this needs libpcap", .files = {"libpcap.so.1", "libpcap.so.0.8"}, .symbols = symbols};
    return library_load(&library, problem);
}

const struct bpf_machine *pcap_library_bpf(struct problem *problem)
{
    static struct bpf_machine machine;
    if (!pcap_library_load(problem))
        return NULL;
    machine = (struct bpf_machine){libpcap.bpf_validate, libpcap.pcap_offline_filter};
    return &machine;
}
