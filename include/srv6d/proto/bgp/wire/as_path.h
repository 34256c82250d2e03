/* AS_PATH (RFC 4271 4.3). Unless a name says otherwise, a path is valid and has numbers of four octets. */
#pragma once

#include "srv6d/lib/tlv.h"
#include "srv6d/packet/extension.h"

/* RFC 7606 7.2, for numbers of `width` octets. We are in no confederation, so its segments are not valid. */
bool as_path_valid(struct bytes path, size_t width);
/* The path need not be valid. */
bool as_path_has_zero(struct bytes path, size_t width);
/* A set counts as one (RFC 4271 9.1.2.2). */
unsigned as_path_length(struct bytes path);
/* Zero if it is empty or begins with a set. */
uint32_t as_path_first(struct bytes path);
/* The first number other than `as`, with which a path usually begins. Zero if there is none. */
uint32_t as_path_after(struct bytes path, uint32_t as);
/* How often it is there. */
unsigned as_path_count(struct bytes path, uint32_t as);
void as_path_visit(struct bytes path, void (*visit)(void *context, uint32_t as), void *context);

static inline bool as_path_contains(struct bytes path, uint32_t as)
{
    return as_path_count(path, as);
}

/* Each of these writes a new path. */
void as_path_prepend(struct writer *writer, struct bytes path, uint32_t as, uint8_t times);
void as_path_replace(struct writer *writer, struct bytes path, uint32_t from, uint32_t to);
/* Leaves out the private numbers other than `kept`. */
void as_path_remove_private(struct writer *writer, struct bytes path, uint32_t kept);
/* RFC 6793 4.2.3: from an old speaker's AS_PATH, and its AS4_PATH, which may be empty. */
void as_path_widen(struct writer *writer, struct bytes narrow, struct bytes as4_path);
/* RFC 6793 4.2.2. True if a number did not fit, so that an AS4_PATH is needed. */
bool as_path_narrow(struct writer *writer, struct bytes path);

/* As in "65001 65002 {1 2}". The caller frees it. */
char *as_path_text(struct bytes path);
/* The reverse. False if the text is no path, or if the writer has no room for it. */
bool as_path_from_text(struct writer *writer, const char *text);
