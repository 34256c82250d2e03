#include <pthread.h>
#include <sched.h>
#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include "srv6d/os/daemon/mailbox.h"

#include <cmocka.h>

enum {
    RECORDS = 20000
};

static size_t length_of(size_t number)
{
    return number * 7919 % 2000;
}

static void *write_records(void *box)
{
    for (size_t number = 0; number < RECORDS; number++) {
        void *room;
        while (!(room = mailbox_reserve(box, length_of(number), 0)))
            sched_yield();
        memset(room, (uint8_t)number, length_of(number));
        mailbox_commit(box);
    }
    return NULL;
}

static void records_cross_threads_whole_and_in_order(void **state)
{
    (void)state;
    struct mailbox box;
    mailbox_init(&box, 1 << 18);
    pthread_t writer;
    assert_int_equal(pthread_create(&writer, NULL, write_records, &box), 0);
    size_t length;
    for (size_t number = 0; number < RECORDS; number++) {
        const void *record;
        uint8_t expected[2000];
        while (!(record = mailbox_peek(&box, &length)))
            sched_yield();
        assert_int_equal(length, length_of(number));
        assert_int_equal(memcmp(record, memset(expected, (uint8_t)number, length), length), 0);
        mailbox_pop(&box);
    }
    pthread_join(writer, NULL);
    assert_null(mailbox_peek(&box, &length));
    mailbox_free(&box);
}

static size_t fill(struct mailbox *box, size_t spare)
{
    size_t count = 0;
    for (; mailbox_reserve(box, 112, spare); count++)
        mailbox_commit(box);
    return count;
}

static void spare_room_is_left_for_others(void **state)
{
    (void)state;
    struct mailbox box;
    mailbox_init(&box, 1024);
    assert_int_equal(fill(&box, 256), 6);
    assert_int_equal(fill(&box, 0), 2);
    mailbox_free(&box);
}

static void a_box_that_is_kept_empty_uses_only_its_beginning(void **state)
{
    (void)state;
    struct mailbox box;
    size_t length;
    mailbox_init(&box, 1 << 16);
    for (size_t i = 0; i < 1000; i++) {
        uint8_t *room = mailbox_reserve(&box, 112, 0);
        assert_in_range(room - box.bytes, 0, 8192);
        mailbox_commit(&box);
        assert_ptr_equal(mailbox_peek(&box, &length), room);
        mailbox_pop(&box);
    }
    assert_int_equal(fill(&box, 0), (1 << 16) / 128);
    mailbox_free(&box);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(records_cross_threads_whole_and_in_order),
        cmocka_unit_test(spare_room_is_left_for_others),
        cmocka_unit_test(a_box_that_is_kept_empty_uses_only_its_beginning),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
