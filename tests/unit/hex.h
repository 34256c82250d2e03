/* Bytes that a test spells out. */
#pragma once

#include "srv6d/packet/extension.h"

/* Pairs of hex digits, with any spaces between them. The result lasts for the next three calls. */
__attribute__((format(printf, 1, 2))) struct bytes hex(const char *format, ...);
void assert_bytes_equal(struct bytes actual, struct bytes wanted);
