/* Finds a SID's behavior, by asking about each in turn. */
#include "srv6d/oam/diagnose/inquiry.h"

/* Every code point, the likely ones first: no flavors before some, and services before the rest. */
static size_t list_guesses(const struct behavior_guess **list)
{
    static struct behavior_guess guesses[BEHAVIOR_COUNT << FLAVOR_COUNT];
    static size_t count;
    *list = guesses;
    if (count)
        return count;
    for (unsigned flavors = 0; flavors < 1U << FLAVOR_COUNT; flavors++) {
        for (unsigned i = 0; i < BEHAVIOR_COUNT; i++) {
            enum behavior behavior = (BEHAVIOR_END_DX6 + i) % BEHAVIOR_COUNT;
            uint16_t code_point = code_point_named(behavior_names[behavior], flavors);
            if (code_point)
                guesses[count++] = (struct behavior_guess){
                    {.type = VALIDATE_BEHAVIOR, .behavior = code_point}, behavior, flavors};
        }
    }
    return count;
}

void inquiry_guess_behavior(struct inquiry *inquiry, struct target *target)
{
    if (target->guessed_at)
        return;
    const struct behavior_guess *guesses;
    target->guessed_at = true;
    target->guesses_left = list_guesses(&guesses);
    for (size_t i = 0; i < target->guesses_left; i++)
        inquiry_ask(inquiry, (struct question){.target = target,
                                               .objects = &guesses[i].object,
                                               .object_count = 1,
                                               .is_guess = true});
}
