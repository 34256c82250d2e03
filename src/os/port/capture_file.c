/* Capture files in the place of devices. */
#include "srv6d/os/port/capture_file.h"

#include <errno.h>
#include <pcap/sll.h>
#include <stdlib.h>

#include "srv6d/dataplane/forward/forwarder.h"
#include "srv6d/lib/memory.h"
#include "srv6d/os/port/pcap_library.h"

enum {
    SNAPSHOT_LENGTH = 262144,
    LOOPBACK_HEADER_LENGTH = 4,
    PPP_HEADER_LENGTH = 4,
    PPP_ALL_STATIONS = 0xff,
};

/* Where a link type's header has its fields. An offset is negative if there is no such field. */
struct link_format {
    int link_type;
    unsigned length;
    int type, source, destination;
};

static const struct link_format formats[] = {
    {DLT_EN10MB, sizeof(struct ethernet), offsetof(struct ethernet, type), offsetof(struct ethernet, source),
     0},
    {DLT_LINUX_SLL, SLL_HDR_LEN, offsetof(struct sll_header, sll_protocol),
     offsetof(struct sll_header, sll_addr), -1},
    {DLT_LINUX_SLL2, SLL2_HDR_LEN, offsetof(struct sll2_header, sll2_protocol),
     offsetof(struct sll2_header, sll2_addr), -1},
    {DLT_RAW, 0, -1, -1, -1},
    {DLT_IPV4, 0, -1, -1, -1},
    {DLT_IPV6, 0, -1, -1, -1},
    {DLT_NULL, LOOPBACK_HEADER_LENGTH, -1, -1, -1},
    {DLT_PPP, PPP_HEADER_LENGTH, -1, -1, -1},
    {DLT_LOOP, LOOPBACK_HEADER_LENGTH, -1, -1, -1},
};

struct capture_reader {
    pcap_t *file;
    const char *path;
    const struct link_format *format;
    struct captured packet;
};

struct capture_writer {
    struct queue queue;
    pcap_t *format;
    pcap_dumper_t *file;
    char *path;
    const nanos *clock;
};

struct capture_reader *capture_reader_open(const char *path, struct problem *problem)
{
    char error[PCAP_ERRBUF_SIZE];
    if (!pcap_library_load(problem))
        return NULL;
    pcap_t *file = libpcap.pcap_open_offline_with_tstamp_precision(path, PCAP_TSTAMP_PRECISION_NANO, error);
    if (!file) {
        bool has_path = strncmp(error, path, strlen(path)) == 0 && error[strlen(path)] == ':';
        problem_set(problem, "%s%s%s", has_path ? "" : path, has_path ? "" : ": ", error);
        return NULL;
    }
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        if (formats[i].link_type == libpcap.pcap_datalink(file))
            return memory_copy(&(struct capture_reader){.file = file, .path = path, .format = &formats[i]},
                               sizeof(struct capture_reader));
    problem_set(problem, "%s: the link type is %s, and not Ethernet, raw IP, PPP or Linux cooked", path,
                libpcap.pcap_datalink_val_to_description_or_dlt(libpcap.pcap_datalink(file)));
    libpcap.pcap_close(file);
    return NULL;
}

void capture_reader_close(struct capture_reader *reader)
{
    if (reader)
        libpcap.pcap_close(reader->file);
    free(reader);
}

static void read_link_header(const struct link_format *format, const uint8_t *bytes, struct captured *packet)
{
    struct ethernet *header = &packet->header;
    if (format->type >= 0)
        memcpy(&header->type, bytes + format->type, sizeof(header->type));
    else
        put16(&header->type,
              packet->length && ip_version(packet->payload) == FAMILY_IP4 ? ETHER_IP4 : ETHER_IP6);
    if (format->source >= 0)
        memcpy(&header->source, bytes + format->source, sizeof(header->source));
    if (format->destination >= 0)
        memcpy(&header->destination, bytes + format->destination, sizeof(header->destination));
    else if (IS_ZERO(&header->source))
        header->source = PLACEHOLDER_MAC;
}

bool capture_reader_next(struct capture_reader *reader, const struct captured **packet,
                         struct problem *problem)
{
    struct pcap_pkthdr *record;
    const uint8_t *bytes;
    int result = libpcap.pcap_next_ex(reader->file, &record, &bytes);
    *packet = result == 1 ? &reader->packet : NULL;
    if (result != 1)
        return result == PCAP_ERROR_BREAK ||
               problem_set(problem, "%s: %s", reader->path, libpcap.pcap_geterr(reader->file));
    size_t header = reader->format->length;
    /* RFC 1662 3.2: the address and control octets may be left out. */
    if (reader->format->link_type == DLT_PPP && record->caplen && bytes[0] != PPP_ALL_STATIONS)
        header -= 2;
    reader->packet = (struct captured){
        .time = (uint32_t)record->ts.tv_sec * SECOND + (uint32_t)record->ts.tv_usec, .payload = bytes};
    if (record->caplen < header)
        return true;
    reader->packet.whole = record->caplen >= record->len;
    reader->packet.payload += header;
    reader->packet.length = record->caplen - header;
    read_link_header(reader->format, bytes, &reader->packet);
    return true;
}

/* Without offloads, each message is one part. */
static void write_messages(struct queue *queue, struct uring *uring, struct message *messages, size_t count)
{
    (void)uring;
    struct capture_writer *writer = (struct capture_writer *)queue;
    struct timeval time = {(time_t)(*writer->clock / SECOND), (suseconds_t)(*writer->clock % SECOND / 1000)};
    for (size_t i = 0; i < count; i++) {
        struct pcap_pkthdr record = {time, (uint32_t)messages[i].length, (uint32_t)messages[i].length};
        libpcap.pcap_dump((uint8_t *)writer->file, &record, messages[i].parts->iov_base);
    }
}

static void close_writer(struct queue *queue)
{
    struct capture_writer *writer = (struct capture_writer *)queue;
    if (writer->file)
        libpcap.pcap_dump_close(writer->file);
    libpcap.pcap_close(writer->format);
    free(writer->path);
    free(writer);
}

struct queue *capture_writer_open(const char *path, bool framed, const nanos *clock, struct problem *problem)
{
    static const struct queue_ops ops = {.send = write_messages, .close = close_writer};
    if (!pcap_library_load(problem))
        return NULL;
    struct capture_writer *writer = NEW(struct capture_writer);
    writer->queue = (struct queue){.ops = &ops, .fd = -1, .framed = framed};
    writer->format = memory_check(libpcap.pcap_open_dead(framed ? DLT_EN10MB : DLT_RAW, SNAPSHOT_LENGTH));
    writer->path = memory_copy_text(path);
    writer->clock = clock;
    writer->file = libpcap.pcap_dump_open(writer->format, path);
    if (writer->file)
        return &writer->queue;
    problem_set(problem, "cannot write %s", libpcap.pcap_geterr(writer->format));
    close_writer(&writer->queue);
    return NULL;
}

bool capture_writer_flush(struct queue *queue, struct problem *problem)
{
    struct capture_writer *writer = (struct capture_writer *)queue;
    return (libpcap.pcap_dump_flush(writer->file) == 0 && !ferror(libpcap.pcap_dump_file(writer->file))) ||
           problem_set(problem, "cannot write %s: %s", writer->path, strerror(errno));
}
