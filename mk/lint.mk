# The linters. `make -k lint` runs them all, whatever the first ones find.

C_FILES = $(sort $(shell find src include tests -name '*.[ch]'))
with_interpreter = $(shell grep -rlIE '^.!.*$(1)' .ci contrib scripts tests debian 2>/dev/null)
PYTHON_SCRIPTS = $(filter contrib/% scripts/%,$(call with_interpreter,/python3$$))
SHELL_SCRIPTS = $(call with_interpreter,[/ ](ba)?sh$$) $(shell find contrib -name '*.bash' 2>/dev/null)
LINTERS := lint-format lint-tidy lint-python lint-shell lint-man lint-structure

.PHONY: lint format $(LINTERS)
lint: $(LINTERS) ## run clang-format, clang-tidy, flake8, mypy, shellcheck, mandoc and the check of the layers

format: ## rewrite the C files in the project's style
	$(Q)clang-format -i $(C_FILES)

lint-format:
	$(Q)clang-format --dry-run --Werror $(C_FILES)

lint-tidy: $(patsubst %.c,$(BUILD)/tidy/%.ok,$(filter %.c,$(C_FILES)))

# Nearly all the time goes to the few functions whose paths the analyzer can never exhaust, so it leaves each after
# TIDY_NODES steps: clang's number for a shallow analysis. It then judges some functions without their callers, so
# a file with a finding gets the deep analysis, which decides.
TIDY_NODES ?= 75000
tidy = clang-tidy --quiet $< -- $(CPPFLAGS) -std=gnu11 -O2

$(BUILD)/tidy/%.ok: %.c .clang-tidy $(filter %.h,$(C_FILES))
	$(Q)$(tidy) -Xclang -analyzer-config -Xclang max-nodes=$(TIDY_NODES) >/dev/null 2>&1 || \
		report=$$($(tidy) 2>&1) || { echo "$$report"; exit 1; }
	@mkdir -p $(@D) && touch $@

lint-python:
	$(Q)flake8 src tests $(PYTHON_SCRIPTS)
	$(Q)mypy --strict --scripts-are-modules --cache-dir $(BUILD)/mypy src/srv6lab $(PYTHON_SCRIPTS)

lint-structure: $(call objects,$(SOURCES))
	$(Q)scripts/check-structure $(BUILD)

lint-shell:
	$(Q)shellcheck $(SHELL_SCRIPTS)

# The pages refer to each other, and mandoc looks for them only among the installed ones.
lint-man:
	$(Q)mandoc -T lint -W warning man/*.[1-8]
	$(Q)! mandoc -T lint man/*.[1-8] 2>/dev/null | grep -v 'referenced manual not found'
