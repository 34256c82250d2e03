/* The value of `key`. No error quotes a word of it, since a secret may stand in the wrong place. */
#include "srv6d/proto/isis/config/key.h"

#include "srv6d/config/syntax/values.h"

static const char *const algorithm_names[] = {
    [ISIS_HMAC_MD5] = "hmac-md5",         [ISIS_HMAC_SHA_1] = "hmac-sha-1",
    [ISIS_HMAC_SHA_224] = "hmac-sha-224", [ISIS_HMAC_SHA_256] = "hmac-sha-256",
    [ISIS_HMAC_SHA_384] = "hmac-sha-384", [ISIS_HMAC_SHA_512] = "hmac-sha-512"};

static bool read_key(const struct field *field, struct word_cursor *cursor)
{
    isis_key_list *keys = field->place;
    struct isis_key key = {0};
    unsigned algorithm;
    if (!word_take_number(cursor, 0, UINT16_MAX, &key.id))
        return problem_set(cursor->problem,
                           "it must start with an id from 0 to 65535: write ID ALGORITHM SECRET");
    if (!word_take_choice(cursor, CHOICES(algorithm_names), &algorithm))
        return problem_set(cursor->problem, "its algorithm must be hmac-md5, hmac-sha-1, hmac-sha-224, "
                                            "hmac-sha-256, hmac-sha-384 or hmac-sha-512");
    const char *secret = word_take_text(cursor, ISIS_SECRET_LENGTH_MAX);
    if (!secret || cursor->rest.count)
        return problem_set(
            cursor->problem,
            "it must end with a secret of 1 to %d printable octets, in quotes if that has a space or a comma",
            ISIS_SECRET_LENGTH_MAX);
    VECTOR_EACH(earlier, keys)
        if (earlier->id == key.id)
            return problem_set(cursor->problem, "the id %u is given twice", key.id);
    if (keys->count == ISIS_KEYS_MAX)
        return problem_set(cursor->problem, "there can be at most %d keys", ISIS_KEYS_MAX);
    key.algorithm = algorithm;
    snprintf(key.secret, sizeof(key.secret), "%s", secret);
    VECTOR_PUSH(keys, key);
    return true;
}

static void print_keys(FILE *out, const struct key *key, const void *place)
{
    VECTOR_EACH(each, (const isis_key_list *)place) {
        const char *quote = strchr(each->secret, '"') ? "'" : "\"";
        key_print(out, key, "%u %s %s%s%s", each->id, algorithm_names[each->algorithm], quote, each->secret,
                  quote);
    }
}

const struct value_type isis_keys_value = {.read = read_key, .print = print_keys, .free = value_free_list};
