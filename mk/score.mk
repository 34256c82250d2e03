# How often `why` is right about changes that nobody chose: see docs/why-score.md.

SCORE_FLAGS ?= --harmful 10000 --jobs $(shell nproc)

$(BUILD)/obj/tests/score/%.o: private override CFLAGS += -fno-lto
$(BUILD)/score: private override LDLIBS += -lcmocka
$(BUILD)/score: $(call objects,$(wildcard tests/score/*.c) tests/soak/plan.c tests/soak/areas.c tests/soak/configs.c tests/unit/sim_rig.c) \
		$(if $(LTO),$(BUILD)/obj/library.o,$(ARCHIVE))
	$(link)

.PHONY: score score-smoke
score: $(BUILD)/score ## grade `why` on 10,000 harmful random changes, or as SCORE_FLAGS say
	$(Q)$< $(SCORE_FLAGS)

score-smoke: $(BUILD)/score ## grade `why` on a few fixed networks
	$(Q)$< --count 4 --changes 30 --misses
	$(Q)$< --count 2 --changes 15 --misses --mode limited
	$(Q)for id in $$(grep -o '^[a-z][^ ]*' tests/score/hard-cases); do \
		$< --case $$id --folder $(BUILD)/case | grep -aE "^(right|unknown|ok|unsure) $$id " >/dev/null || \
			{ echo "why is wrong about $$id: see \`$< --case $$id\`"; exit 1; }; \
	done
