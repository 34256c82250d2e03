# Each tests/unit/test_NAME.c is one cmocka program. The folder's other C files are shared by all of them.

UNIT_SOURCES := $(wildcard tests/unit/test_*.c)
UNIT_SUPPORT := $(call objects,$(filter-out $(UNIT_SOURCES),$(wildcard tests/unit/*.c)))
UNIT_TESTS := $(patsubst tests/unit/%.c,$(BUILD)/unit/%,$(UNIT_SOURCES))

# Link-time optimization is done once for all the programs, and their own files do without it.
UNIT_LIBRARY := $(if $(LTO),$(BUILD)/obj/library.o,$(ARCHIVE))
$(BUILD)/obj/tests/unit/%.o: private override CFLAGS += -fno-lto -O1

$(BUILD)/obj/library.o: $(call objects,$(filter-out %/main.c,$(SOURCES)))
	$(call say,LD,$@)
	$(Q)$(CC) $(CFLAGS) -r $(if $(findstring clang,$(CC)),,-flinker-output=nolto-rel) -o $@ $^

$(BUILD)/unit/%: private override LDLIBS += -lcmocka
$(BUILD)/unit/%: $(BUILD)/obj/tests/unit/%.o $(UNIT_SUPPORT) $(UNIT_LIBRARY)
	$(link)

.PHONY: unit unit-programs
unit-programs: $(UNIT_TESTS)

unit: $(UNIT_TESTS) ## run the unit tests alone
	$(Q)printf '%s\n' $^ | xargs -n1 -P$(JOBS) sh -c 'report=$$($$0 2>&1); status=$$?; printf "%s\n" "$$report"; [ $$status = 0 ]'
