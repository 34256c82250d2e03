# Random networks under random faults, on the simulator: see docs/simulation.md.

SOAK_SECONDS ?= 60
SOAK_SEED ?= $(shell date +%s)000

$(BUILD)/obj/tests/soak/%.o: private override CFLAGS += -fno-lto
$(BUILD)/soak: private override LDLIBS += -lcmocka
$(BUILD)/soak: $(call objects,$(wildcard tests/soak/*.c) tests/unit/sim_rig.c tests/unit/snapshot_rig.c) $(if $(LTO),$(BUILD)/obj/library.o,$(ARCHIVE))
	$(link)

.PHONY: soak soak-smoke
soak: $(BUILD)/soak ## throw faults at random simulated networks for SOAK_SECONDS (60), from SOAK_SEED (new each time)
	$(Q)$< --seed $(SOAK_SEED) --seconds $(SOAK_SECONDS) --folder $(BUILD)

# The second process has its heap laid out otherwise, besides being elsewhere, and must do the same.
SOAK_SMOKE = $(BUILD)/soak --seed 1 --count 4 --digest --folder $(BUILD)
soak-smoke: $(BUILD)/soak ## soak a few fixed networks, twice, and compare all their frames
	$(Q)$(SOAK_SMOKE) >$(BUILD)/soak.out; status=$$?; cat $(BUILD)/soak.out; exit $$status
	$(Q)GLIBC_TUNABLES=glibc.malloc.tcache_count=0:glibc.malloc.mxfast=0 $(SOAK_SMOKE) | diff $(BUILD)/soak.out -
