/* The words of a value, taken one at a time. Whatever returns false or NULL has set the problem. */
#pragma once

#include "srv6d/config/config.h"

typedef VECTOR(const char *) word_list;

struct phrase {
    struct words rest;
    const char *word; /* the last one taken */
    const struct description *description;
    struct problem *problem;
};

/* Takes off, in place, a pair of quotes that holds all of the text. */
char *value_unquote(char *text);
/* Cuts the text, in place, at spaces and commas outside quotes. The result lives in `list`. */
struct words value_split(char *text, word_list *list);

/* `what` names the word for when it is missing, as in "an address". */
const char *phrase_take(struct phrase *phrase, const char *what);
/* Quotes the last word, and goes on as the format says. Always false. */
__attribute__((format(printf, 2, 3))) bool phrase_refuse(struct phrase *phrase, const char *format, ...);
/* Adds a near miss, unless it is NULL, to the problem. Always false. */
bool phrase_suggest(struct phrase *phrase, const char *meant);
bool phrase_end(struct phrase *phrase);

/* Keywords, in any letter case. A value is its place in `names`, which may have gaps. */
struct choices {
    const char *const *names;
    size_t count;
};

#define CHOICES(array) ((struct choices){(array), COUNT_OF(array)})

bool phrase_choice(struct phrase *phrase, struct choices choices, unsigned *choice);
/* Takes a keyword that is not yet in the bit set `seen`, and adds it. */
bool phrase_option(struct phrase *phrase, struct choices choices, unsigned *seen, unsigned *option);
/* Is there a next word, and not an address that starts the list's next entry? */
bool phrase_has_option(const struct phrase *phrase);

bool phrase_number(struct phrase *phrase, uint32_t min, uint32_t max, uint32_t *number);
/* Printable UTF-8 of at most `length_max` octets, which the printer can quote. */
const char *phrase_text(struct phrase *phrase, size_t length_max);

/* Below, FAMILY_NONE accepts either family. An address is unicast, and a network has no host bits. */
bool phrase_address(struct phrase *phrase, enum family family, struct ip_addr *address);
bool phrase_network(struct phrase *phrase, enum family family, struct ip_prefix *prefix);
bool phrase_link_address(struct phrase *phrase, struct ip_prefix *address);
bool phrase_sid(struct phrase *phrase, struct ip6_addr *sid);
/* SID[/LEN]. The length is zero if it is left out. */
bool phrase_sid_prefix(struct phrase *phrase, struct ip6_addr *sid, uint8_t *length);
bool phrase_mac(struct phrase *phrase, struct mac_addr *mac);
bool phrase_rd(struct phrase *phrase, struct optional_rd *rd);
bool phrase_esi(struct phrase *phrase, struct esi *esi);
