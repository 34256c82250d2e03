/*
 * Reading and writing the fields and TLVs of a protocol's messages, each through one bounds check. A reader
 * is a `struct bytes` that shrinks from the front, and stays as it is when what was asked for is not all
 * there. A writer notes that it has run out of room, so that its user need ask only once, at the end.
 */
#pragma once

#include <stdbool.h>

#include "srv6d/lib/bytes.h"

struct tlv {
    uint8_t type;
    struct bytes value;
};

/* Takes `length` octets off the front. False, and nothing is taken, if there are fewer. */
static inline bool bytes_take(struct bytes *from, size_t length, struct bytes *taken)
{
    if (length > from->length)
        return false;
    *taken = (struct bytes){from->data, length};
    *from = bytes_from(*from, length);
    return true;
}

/* The same for fields of a fixed size: gives where they start, or NULL. */
static inline const uint8_t *bytes_take_fixed(struct bytes *from, size_t length)
{
    struct bytes taken;
    return bytes_take(from, length, &taken) ? taken.data : NULL;
}

/* Takes a length of `width` octets, one or two, and gives the value that it counts. */
static inline bool bytes_take_counted(struct bytes *from, size_t width, struct bytes *value)
{
    struct bytes rest = *from, length;
    if (!bytes_take(&rest, width, &length) ||
        !bytes_take(&rest, width == 1 ? length.data[0] : get16(length.data), value))
        return false;
    *from = rest;
    return true;
}

/* Takes a type of one octet, a length of `width` octets, and a value. False at the end, too. */
static inline bool tlv_take(struct bytes *from, size_t width, struct tlv *tlv)
{
    struct bytes rest = *from, type;
    if (!bytes_take(&rest, 1, &type) || !bytes_take_counted(&rest, width, &tlv->value))
        return false;
    tlv->type = type.data[0];
    *from = rest;
    return true;
}

/* Finds the first TLV of a type. */
static inline bool tlv_find(struct bytes list, size_t width, uint8_t type, struct bytes *value)
{
    for (struct tlv tlv; tlv_take(&list, width, &tlv);) {
        if (tlv.type == type) {
            *value = tlv.value;
            return true;
        }
    }
    return false;
}

/* Do whole TLVs fill the list exactly? */
static inline bool tlv_list_is_whole(struct bytes list, size_t width)
{
    for (struct tlv tlv; tlv_take(&list, width, &tlv);)
        continue;
    return !list.length;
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

/* A length field whose value is still being written. */
struct open_length {
    size_t at, width;
};

static inline struct open_length write_length_open(struct writer *writer, size_t width)
{
    struct open_length open = {writer->length, width};
    write_octets(writer, (uint8_t[2]){0}, width);
    return open;
}

/* Sets the field to the count of the octets after it. A count that it cannot hold is an overflow. */
static inline void write_length_close(struct writer *writer, struct open_length open)
{
    size_t length = writer->length - open.at - open.width;
    if (writer->overflow || length >> 8 * open.width)
        writer->overflow = true;
    else if (open.width == 1)
        writer->data[open.at] = (uint8_t)length;
    else
        put16(writer->data + open.at, length);
}

static inline struct open_length write_tlv_open(struct writer *writer, size_t width, uint8_t type)
{
    write8(writer, type);
    return write_length_open(writer, width);
}

static inline void write_tlv(struct writer *writer, size_t width, uint8_t type, const void *value,
                             size_t length)
{
    struct open_length open = write_tlv_open(writer, width, type);
    write_octets(writer, value, length);
    write_length_close(writer, open);
}

static inline struct bytes written_since(const struct writer *writer, size_t start)
{
    return (struct bytes){writer->data + start, writer->length - start};
}
