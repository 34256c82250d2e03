/* The rewriting of TCP segments. Whatever is read must be written, signed or not, and read back alike. */
#include "srv6d/dataplane/host/advertisement.h"
#include "srv6d/packet/checksum.h"
#include "srv6d/packet/tcp_segment.h"
#include "subject.h"

static void rewrite(const struct tcp_segment *segment, unsigned family, const char *password)
{
    struct tcp_form form = {
        .ends = {{.bytes = {1}, .family = (uint8_t)family}, {.bytes = {2}, .family = (uint8_t)family}, 3, 4},
        .leaves_room = password != NULL,
        .password = password};
    uint8_t *out = memory_new(TCP_HEADERS_MAX + segment->data.length);
    size_t length = tcp_segment_write(out, segment, &form), start = ip_fixed_length(family);
    struct tcp_segment copy;
    REQUIRE(!checksum_finish(
        checksum_add(checksum_pseudo(out, PROTO_TCP, length - start), out + start, length - start)));
    REQUIRE(tcp_segment_read((struct bytes){out, length}, &copy));
    REQUIRE(copy.data.length == segment->data.length && copy.header.flags == segment->header.flags);
    REQUIRE(!copy.data.length || !memcmp(copy.data.data, segment->data.data, copy.data.length));
    if (password) {
        REQUIRE(tcp_segment_verify(&copy, password) == SIGNATURE_FITS);
        REQUIRE(tcp_segment_verify(&copy, "another") == SIGNATURE_WRONG);
    }
    free(out);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct tcp_segment segment;
    struct ip_summary ip;
    if (ip_summarize((struct bytes){data, size}, &ip) && ip.protocol == PROTO_ICMP6 && icmp_of(&ip))
        advertisement_read((struct bytes){data, size}, &ip.source);
    if (!tcp_segment_read((struct bytes){data, size}, &segment))
        return 0;
    struct tcp_segment reset = tcp_segment_reset(&segment);
    struct tcp_segment slice = tcp_segment_slice(&segment, segment.data.length / 2, 10);
    tcp_segment_verify(&segment, "secret");
    rewrite(&segment, FAMILY_IP4, NULL);
    rewrite(&segment, FAMILY_IP6, "secret");
    rewrite(&slice, FAMILY_IP4, "secret");
    rewrite(&reset, FAMILY_IP6, "secret");
    return 0;
}
