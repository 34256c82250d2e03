/* The words of a value, taken one at a time. Whatever returns false or NULL has set the problem. */
#pragma once

#include "srv6d/config/syntax/addresses.h"
#include "srv6d/config/syntax/foreign.h"
#include "srv6d/config/syntax/words.h"
#include "srv6d/lib/problem.h"

struct word_cursor {
    struct words rest;
    const char *word;               /* the last one taken */
    const struct name_index *names; /* needed only where a word names a section */
    struct problem *problem;
};

/* `what` names the word for when it is missing, as in "an address". */
const char *word_take(struct word_cursor *cursor, const char *what);
/* Quotes the last word, and goes on as the format says. Always false. */
__attribute__((format(printf, 2, 3))) bool word_refuse(struct word_cursor *cursor, const char *format, ...);
/* Adds a near miss, unless it is NULL, to the problem. Always false. */
bool word_suggest(struct word_cursor *cursor, const char *meant);
/* After a refusal: gives our spelling instead, if the last word is in the table. Always false. */
bool word_translate(struct word_cursor *cursor, const struct foreign_word *table);
/* Takes the next word if it is this keyword. It sets no problem. */
bool word_take_if(struct word_cursor *cursor, const char *keyword);
bool word_expect_end(struct word_cursor *cursor);

/* Keywords, in any letter case. A value is its place in `names`, which may have gaps. */
struct choices {
    const char *const *names;
    size_t count;
};

#define CHOICES(array) ((struct choices){(array), COUNT_OF(array)})

bool word_take_choice(struct word_cursor *cursor, struct choices choices, unsigned *choice);
/* Takes a keyword that is not yet in the bit set `seen`, and adds it. */
bool word_take_option(struct word_cursor *cursor, struct choices choices, unsigned *seen, unsigned *option);
/* Is there a next word, and not an address that starts the list's next entry? */
bool word_is_option(const struct word_cursor *cursor);

bool word_take_number(struct word_cursor *cursor, uint32_t min, uint32_t max, uint32_t *number);
/* Printable UTF-8 of at most `length_max` octets, which the printer can quote. */
const char *word_take_text(struct word_cursor *cursor, size_t length_max);

/* Below, FAMILY_NONE accepts either family. An address is unicast, and a network has no host bits. */
bool word_take_address(struct word_cursor *cursor, enum family family, struct ip_addr *address);
bool word_take_network(struct word_cursor *cursor, enum family family, struct ip_prefix *prefix);
bool word_take_link_address(struct word_cursor *cursor, struct ip_prefix *address);
/* Refuses an IPv4 address that was just taken if a netmask follows it, and takes that too. */
bool word_expect_no_netmask(struct word_cursor *cursor, const struct ip_prefix *taken);
/* Was the prefix just taken written with no length, though it ends in zeros as a network does? */
bool word_lacks_length(const struct word_cursor *cursor, const struct ip_prefix *taken);
bool word_take_sid(struct word_cursor *cursor, struct ip6_addr *sid);
/* SID[/LEN]. The length is zero if it is left out. */
bool word_take_sid_prefix(struct word_cursor *cursor, struct ip6_addr *sid, uint8_t *length);
bool word_take_mac(struct word_cursor *cursor, struct mac_addr *mac);
bool word_take_rd(struct word_cursor *cursor, struct optional_rd *rd);
bool word_take_esi(struct word_cursor *cursor, struct esi *esi);
