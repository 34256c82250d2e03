# Each tests/fuzz/fuzz_NAME.c is one libFuzzer program. The folder's other C files are shared by all of them.
# What a run finds is saved as $(FUZZ_BUILD)/NAME-crash-*; give that file to the program to see it again.

FUZZ_SOURCES := $(wildcard tests/fuzz/fuzz_*.c)
FUZZERS ?= $(patsubst tests/fuzz/fuzz_%.c,%,$(FUZZ_SOURCES))
FUZZ_SECONDS ?= 600
FUZZ_SMOKE_RUNS ?= 3950
FUZZ_BUILD := $(BUILD)/fuzz

$(BUILD)/fuzz_%: private override LDFLAGS += -fsanitize=fuzzer -Wl,--wrap=hash_init
$(BUILD)/fuzz_answers: private override LDLIBS += -Wl,--wrap=json_loadb
$(BUILD)/fuzz_%: $(BUILD)/obj/tests/fuzz/fuzz_%.o \
		$(call objects,$(filter-out $(FUZZ_SOURCES),$(wildcard tests/fuzz/*.c))) $(ARCHIVE)
	$(link)

# $(call run_fuzzers,CORPUS FOLDER,OPTIONS). Leaks are looked for at the exit, and not after each input.
run_fuzzers = printf '%s\n' $(FUZZERS) | xargs -n1 -P$(JOBS) sh -c 'name=$$0; \
	log=$(FUZZ_BUILD)/$$name.log; mkdir -p $(1)/$$name; \
	$(FUZZ_BUILD)/fuzz_$$name $(2) -max_len=8192 -timeout=60 -detect_leaks=0 -len_control=0 \
		-artifact_prefix=$(FUZZ_BUILD)/$$name- $(1)/$$name $(FUZZ_BUILD)/seeds/$$name 2>$$log \
		|| { tail -n 80 $$log; exit 1; }; \
	echo "$$name: $$(grep DONE $$log)"'

.PHONY: fuzz fuzz-smoke fuzzers
fuzzers:
	$(Q)$(MAKE) --no-print-directory BUILD=$(FUZZ_BUILD) CC=clang SANITIZE=address,undefined,fuzzer-no-link \
		$(FUZZERS:%=$(FUZZ_BUILD)/fuzz_%)
	$(Q)rm -rf $(FUZZ_BUILD)/seeds && $(PYTHON) -B tests/fuzz/seeds.py $(FUZZ_BUILD)/seeds

fuzz: fuzzers ## run each of FUZZERS (all) for FUZZ_SECONDS (600), and keep its corpus; needs clang
	$(Q)$(call run_fuzzers,$(FUZZ_BUILD)/corpus,-max_total_time=$(FUZZ_SECONDS))

fuzz-smoke: fuzzers ## run each fuzzer briefly, from a fixed seed
	$(Q)rm -rf $(FUZZ_BUILD)/smoke
	$(Q)$(call run_fuzzers,$(FUZZ_BUILD)/smoke,-seed=1 -runs=$(FUZZ_SMOKE_RUNS))
