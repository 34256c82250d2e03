# make bench [PARTS='tun tcp'] [BENCH_FLAGS='--rounds 3']. docs/performance.md explains the parts.

BENCH_TOOLS := $(patsubst tests/bench/%.c,$(BUILD)/bench/%,$(wildcard tests/bench/*.c))

$(BENCH_TOOLS): $(BUILD)/bench/%: $(BUILD)/obj/tests/bench/%.o $(ARCHIVE)
	$(link)

# Forwarding and learning are compared with this commit's, where the clone has it.
RELEASE ?= 621de3f
RELEASE_TOOL = $(if $(shell git cat-file -t $(RELEASE) 2>/dev/null),$(BUILD)/release-$(RELEASE)/build/bench/from_memory)

$(BUILD)/release-%/build/bench/from_memory:
	$(Q)mkdir -p $(BUILD)/release-$* && git archive $* | tar -xC $(BUILD)/release-$*
	$(Q)$(MAKE) -s $(SUBMAKE_FLAGS) -C $(BUILD)/release-$* BUILD=build say= build/srv6d build/bench/from_memory

.PHONY: bench
bench: all $(BENCH_TOOLS) $(RELEASE_TOOL) ## measure speed and memory beside the baselines; writes JSON and SVG
	$(Q)scripts/need-packages demo bench
	$(Q)SRV6D_BUILD=$(abspath $(BUILD)) PYTHONPATH=src:tests/net:tests/interop $(PYTHON) \
		tests/bench/bench.py --out $(BUILD)/bench $(addprefix --release ,$(RELEASE_TOOL)) $(BENCH_FLAGS) $(PARTS)
