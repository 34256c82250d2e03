/* Reading and writing the fields of a message, each through one bounds check. */
#pragma once

#include "srv6d/packet/extension.h"
#include "srv6d/packet/headers.h"

/* Takes `length` octets off the front. False, and nothing is taken, if there are fewer. */
static inline bool octets_take(struct bytes *from, size_t length, struct bytes *taken)
{
    if (length > from->length)
        return false;
    *taken = (struct bytes){from->data, length};
    *from = bytes_from(*from, length);
    return true;
}

/* Takes a length of one or two octets, and gives the value that it counts. */
static inline bool octets_take_counted(struct bytes *from, size_t width, struct bytes *value)
{
    struct bytes length;
    return octets_take(from, width, &length) &&
           octets_take(from, width == 1 ? length.data[0] : get16(length.data), value);
}

/* A type of one octet, a length of `width` octets, and a value. */
static inline bool octets_take_tlv(struct bytes *from, size_t width, uint8_t *type, struct bytes *value)
{
    struct bytes first;
    if (!octets_take(from, 1, &first))
        return false;
    *type = first.data[0];
    return octets_take_counted(from, width, value);
}

/* What does not fit is left out, and sets `overflow`. */
struct writer {
    uint8_t *data;
    size_t length, capacity;
    bool overflow;
};

#define WRITER_ON(array) ((struct writer){.data = (array), .capacity = sizeof(array)})

static inline void write_octets(struct writer *writer, const void *octets, size_t length)
{
    if (length > writer->capacity - writer->length) {
        writer->overflow = true;
    } else if (length) {
        memcpy(writer->data + writer->length, octets, length);
        writer->length += length;
    }
}

static inline void write_bytes(struct writer *writer, struct bytes bytes)
{
    write_octets(writer, bytes.data, bytes.length);
}

static inline void write8(struct writer *writer, size_t value)
{
    write_octets(writer, &(uint8_t){(uint8_t)value}, 1);
}

static inline void write16(struct writer *writer, size_t value)
{
    write_octets(writer, &(uint16_t){htobe16((uint16_t)value)}, 2);
}

static inline void write32(struct writer *writer, uint32_t value)
{
    write_octets(writer, &(uint32_t){htobe32(value)}, 4);
}

static inline struct bytes written_since(const struct writer *writer, size_t start)
{
    return (struct bytes){writer->data + start, writer->length - start};
}
