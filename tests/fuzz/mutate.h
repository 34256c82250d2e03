/* Changes to text that leave it well-formed more often than changes to its octets do. */
#pragma once

#include <stddef.h>
#include <stdint.h>

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed);

/* Replaces, adds or deletes a line or a word, or leaves the change to libFuzzer. Returns the new size. */
size_t mutate_text(uint8_t *data, size_t size, size_t max_size, unsigned seed);
