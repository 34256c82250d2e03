# Each tests/unit/test_NAME.c is one cmocka program. The folder's other C files are shared by all of them.

UNIT_SOURCES := $(wildcard tests/unit/test_*.c)
UNIT_SUPPORT := $(call objects,$(filter-out $(UNIT_SOURCES),$(wildcard tests/unit/*.c)))
UNIT_TESTS := $(patsubst tests/unit/%.c,$(BUILD)/unit/%,$(UNIT_SOURCES))

$(BUILD)/unit/%: private override LDLIBS += -lcmocka
$(BUILD)/unit/%: $(BUILD)/obj/tests/unit/%.o $(UNIT_SUPPORT) $(ARCHIVE)
	$(link)

.PHONY: unit
unit: $(UNIT_TESTS) ## run the unit tests alone
	$(Q)status=0; for test in $^; do $$test || status=1; done; exit $$status
