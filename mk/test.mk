# The two commands of set-up. Each builds in a second make, which sees the libraries just installed.

JOBS ?= $(shell nproc)
SUBMAKE_FLAGS = --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS))
# Tests mostly wait, so more of them run at once than there are cores, unless a sanitizer slows them.
TEST_JOBS ?= $(if $(SANITIZE),2,4)
PYTEST = SRV6D_BUILD=$(abspath $(BUILD)) $(PYTHON) -m pytest -q -n $(TEST_JOBS) $(PYTEST_FLAGS)
TESTS ?= $(wildcard tests/net tests/offline)

.PHONY: demo test pytest
demo: ## install what is missing, build, and trace through a VPN's core
	$(Q)scripts/need-packages build demo
	@echo "Building. The first time takes a minute or two, and the last step (LD) is the longest."
	$(Q)$(MAKE) -s $(SUBMAKE_FLAGS) all
	$(Q)scripts/demo $(BUILD)

test: ## install what is missing, build, and run the unit, offline and network tests
	$(Q)scripts/need-packages build demo test
	$(Q)$(MAKE) $(SUBMAKE_FLAGS) all unit soak-smoke score-smoke
	$(Q)$(PYTEST) $(TESTS)

pytest: all ## run the Python tests alone, or those in TESTS
	$(Q)$(PYTEST) $(TESTS)

.PHONY: test-release
# Only the daemon is needed, so it is built for a short wait.
$(BUILD)/quick-%/build/srv6d:
	$(Q)mkdir -p $(BUILD)/quick-$* && git archive $* | tar -xC $(BUILD)/quick-$*
	$(Q)$(MAKE) -s $(SUBMAKE_FLAGS) -C $(BUILD)/quick-$* BUILD=build CFLAGS=-O0 LTO= WERROR= say= build/srv6d

test-release: all ## run today's daemon in a lab with that of the commit RELEASE
	$(Q)$(MAKE) $(SUBMAKE_FLAGS) $(BUILD)/quick-$(RELEASE)/build/srv6d
	$(Q)SRV6D_RELEASE=$(abspath $(BUILD)/quick-$(RELEASE)/build/srv6d) $(PYTEST) tests/release
