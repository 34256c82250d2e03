/* The types of value that several keys share. */
#pragma once

#include "srv6d/config/syntax/claims.h"
#include "srv6d/config/syntax/schema.h"

/* Any integer, enum or bool member. A number below the key's `min`, or a nameless choice, is not set. */
extern const struct value_type number_value, boolean_value, choice_value;
extern const struct value_type text_value;
/* Text of the form HOST:PORT. */
extern const struct value_type udp_endpoint_value, tcp_endpoint_value;
/* A pointer to a section of the kind that the key `refers_to`. */
extern const struct value_type reference_value, numbered_reference_value;

/* These heed the key's `family`. All zero is not set. */
extern const struct value_type address_value, network_value, sid_value, mac_value, rd_value, esi_value;
extern const struct value_type router_id_value, system_id_value;
/* An address_list, and two kinds of prefix_list. An item that is repeated counts once. */
extern const struct value_type addresses_value, networks_value, link_addresses_value;

/* The `free` of a type whose member is a `char *`, or a VECTOR of plain items. */
void value_free_text(void *place);
void value_free_list(void *place);

/* One line: the key, and the value that the format gives. */
__attribute__((format(printf, 3, 4))) void key_print(FILE *out, const struct key *key, const char *format,
                                                     ...);
void key_print_text(FILE *out, const struct key *key, const char *text);
/* " rd RD", if it is given. */
void option_print_rd(FILE *out, const struct optional_rd *rd);

/* The network that an address with no length most likely stands for: 10.2.0.0/16 for 10.2.0.0. */
struct address_text prefix_text_guessed(const struct ip_addr *address);
/* As word_take_network(), with a warning where the length seems forgotten. */
bool field_take_network(const struct field *field, struct word_cursor *cursor, enum family family,
                        struct ip_prefix *prefix);

/* The earlier claim on these bytes within the field's member, or NULL after making this one. */
const struct claim *field_claim(const struct field *field, const void *bytes, size_t length);
/* Refuses the last word because of an earlier line. `what` reads as in "already has a neighbor entry". */
bool field_refuse_repeat(const struct field *field, struct word_cursor *cursor, const char *what,
                         const struct claim *earlier);
