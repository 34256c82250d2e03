/* A run of octets that lies elsewhere, and numbers in network order at any alignment. */
#pragma once

#include <endian.h>
#include <stdint.h>
#include <string.h>

struct bytes {
    const uint8_t *data;
    size_t length;
};

/* What follows the first `offset` octets, which are there. */
static inline struct bytes bytes_from(struct bytes bytes, size_t offset)
{
    return (struct bytes){bytes.data + offset, bytes.length - offset};
}

static inline uint16_t get16(const void *field)
{
    uint16_t value;
    memcpy(&value, field, sizeof(value));
    return be16toh(value);
}

static inline uint32_t get32(const void *field)
{
    uint32_t value;
    memcpy(&value, field, sizeof(value));
    return be32toh(value);
}

static inline void put16(void *field, size_t value)
{
    memcpy(field, &(uint16_t){htobe16((uint16_t)value)}, sizeof(uint16_t));
}

static inline void put32(void *field, uint32_t value)
{
    memcpy(field, &(uint32_t){htobe32(value)}, sizeof(uint32_t));
}
