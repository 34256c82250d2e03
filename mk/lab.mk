# srv6lab is a Python package, packed into one executable archive that runs from wherever it is copied.
# The bytecode in it shortens each start; another version of Python falls back on the source.

PYTHON ?= /usr/bin/python3
LAB_SOURCES := $(wildcard src/srv6lab/*.py)

all: $(BUILD)/srv6lab

$(BUILD)/srv6lab: $(LAB_SOURCES) Makefile mk/lab.mk
	$(call say,PY,$@)
	$(Q)rm -rf $(BUILD)/obj/lab && mkdir -p $(BUILD)/obj/lab/srv6lab
	$(Q)cp $(LAB_SOURCES) $(BUILD)/obj/lab/srv6lab
	$(Q)printf 'from srv6lab.cli import main\nraise SystemExit(main("%s"))\n' $(VERSION) \
		>$(BUILD)/obj/lab/__main__.py
	$(Q)$(PYTHON) -m compileall -q -b -s $(BUILD)/obj/lab --invalidation-mode unchecked-hash $(BUILD)/obj/lab
	$(Q)$(PYTHON) -m zipapp --python $(PYTHON) --output $@.new $(BUILD)/obj/lab
	$(Q)chmod 755 $@.new && mv $@.new $@
