# make bench [PARTS='tun tcp'] [BENCH_FLAGS='--rounds 3']. docs/performance.md explains the parts.

BENCH_TOOLS := $(patsubst tests/bench/%.c,$(BUILD)/bench/%,$(wildcard tests/bench/*.c))

$(BENCH_TOOLS): $(BUILD)/bench/%: $(BUILD)/obj/tests/bench/%.o $(ARCHIVE)
	$(link)

.PHONY: bench
bench: all $(BENCH_TOOLS) ## measure speed and memory beside the baselines; writes JSON and SVG
	$(Q)scripts/need-packages demo bench
	$(Q)SRV6D_BUILD=$(abspath $(BUILD)) PYTHONPATH=src:tests/net $(PYTHON) tests/bench/bench.py \
		--out $(BUILD)/bench $(BENCH_FLAGS) $(PARTS)
