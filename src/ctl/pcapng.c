/* libpcap reads pcapng but cannot write it. Numbers are in this host's order, as the format allows. */
#include "srv6d/ctl/pcapng.h"

#include <errno.h>
#include <unistd.h>

enum {
    BLOCK_SECTION = 0x0a0d0d0a,
    BLOCK_INTERFACE = 1,
    BLOCK_PACKET = 6,
    BYTE_ORDER_MAGIC = 0x1a2b3c4d,
    OPTION_END = 0,
    OPTION_COMMENT = 1,
    OPTION_INTERFACE_NAME = 2,
    OPTION_PACKET_FLAGS = 2,
    OPTION_PACKETS_LOST = 4,
    FLAG_INBOUND = 1,
    FLAG_OUTBOUND = 2,
    LINK_ETHERNET = 1,
    LINK_RAW = 101,
    SNAP_LENGTH = 262144,
};

struct block {
    FILE *body;
    char *bytes;
    size_t length;
};

static void put_padded(struct block *block, const void *bytes, size_t length)
{
    fwrite(bytes, 1, length, block->body);
    fwrite("\0\0\0", 1, -length % 4, block->body);
}

static void put_word(struct block *block, uint32_t word)
{
    put_padded(block, &word, sizeof(word));
}

static void put_halves(struct block *block, uint16_t first, uint16_t second)
{
    put_padded(block, (uint16_t[]){first, second}, 2 * sizeof(uint16_t));
}

static void put_option(struct block *block, uint16_t code, const void *value, size_t length)
{
    put_halves(block, code, length);
    put_padded(block, value, length);
}

static void block_open(struct block *block)
{
    block->body = memory_check(open_memstream(&block->bytes, &block->length));
}

static void block_write(struct block *block, uint32_t type, FILE *out)
{
    put_halves(block, OPTION_END, 0);
    fclose(block->body);
    uint32_t head[] = {type, block->length + 3 * sizeof(uint32_t)};
    fwrite(head, sizeof(head), 1, out);
    fwrite(memory_check(block->bytes), block->length, 1, out);
    fwrite(&head[1], sizeof(head[1]), 1, out);
    free(block->bytes);
}

bool pcapng_open(struct pcapng *file, const char *path, struct problem *problem)
{
    bool piped = !strcmp(path, "-");
    if (piped && isatty(STDOUT_FILENO))
        return problem_set(problem, "-w - writes binary data; pipe it into tshark or Wireshark");
    *file = (struct pcapng){.out = piped ? stdout : fopen(path, "wbe"), .path = path};
    if (!file->out)
        return problem_set(problem, "cannot write %s: %s", path, strerror(errno));
    file->interfaces = json_object();
    struct block block;
    block_open(&block);
    put_word(&block, BYTE_ORDER_MAGIC);
    put_halves(&block, 1, 0);
    put_padded(&block, &(int64_t){-1}, sizeof(int64_t)); /* the section's length is not known */
    block_write(&block, BLOCK_SECTION, file->out);
    return true;
}

uint32_t pcapng_interface(struct pcapng *file, const json_t *about)
{
    const char *port = field_get_text(about, "port"), *link = field_get_text(about, "link");
    char key[NAME_LENGTH_MAX + 16];
    snprintf(key, sizeof(key), "%s %s", link, port);
    if (!json_object_get(file->interfaces, key)) {
        field_number(file->interfaces, key, json_object_size(file->interfaces));
        struct block block;
        block_open(&block);
        put_halves(&block, strcmp(link, "ethernet") ? LINK_RAW : LINK_ETHERNET, 0);
        put_word(&block, SNAP_LENGTH);
        if (*port)
            put_option(&block, OPTION_INTERFACE_NAME, port, strlen(port));
        block_write(&block, BLOCK_INTERFACE, file->out);
    }
    return field_get_number(file->interfaces, key);
}

static unsigned digit_value(char digit)
{
    return (digit & 0x0f) + (digit > '9' ? 9 : 0);
}

uint8_t *packet_item_bytes(const json_t *packet, size_t *length)
{
    const char *hex = field_get_text(packet, "data");
    *length = strlen(hex) / 2;
    uint8_t *bytes = memory_new(*length);
    for (size_t i = 0; i < *length; i++)
        bytes[i] = digit_value(hex[2 * i]) << 4 | digit_value(hex[2 * i + 1]);
    return bytes;
}

void pcapng_write(struct pcapng *file, const json_t *packet)
{
    const char *reason = field_get_text(packet, "reason");
    uint64_t time = field_get_number(packet, "time_us");
    size_t length;
    uint8_t *data = packet_item_bytes(packet, &length);
    struct block block;
    block_open(&block);
    put_word(&block, pcapng_interface(file, packet));
    put_word(&block, time >> 32);
    put_word(&block, time);
    put_word(&block, length);
    put_word(&block, field_get_number(packet, "length"));
    put_padded(&block, data, length);
    uint32_t flags = strcmp(field_get_text(packet, "direction"), "in") ? FLAG_OUTBOUND : FLAG_INBOUND;
    if (*reason)
        put_option(&block, OPTION_COMMENT, reason, strlen(reason));
    else
        put_option(&block, OPTION_PACKET_FLAGS, &flags, sizeof(flags));
    if (file->lost)
        put_option(&block, OPTION_PACKETS_LOST, &file->lost, sizeof(file->lost));
    file->lost = 0;
    block_write(&block, BLOCK_PACKET, file->out);
    free(data);
}

bool pcapng_close(struct pcapng *file, struct problem *problem)
{
    /* Readers refuse a file that describes no interface. */
    if (!json_object_size(file->interfaces))
        pcapng_interface(file, NULL);
    json_decref(file->interfaces);
    if (file->out == stdout)
        return true;
    bool failed = ferror(file->out);
    return (fclose(file->out) == 0 && !failed) ||
           problem_set(problem, "cannot write %s: %s", file->path, strerror(errno));
}
