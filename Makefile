# The build of the C programs. Every other job has a file in mk/. `make help` lists the targets.

VERSION := 0.1.0
PREFIX ?= /usr/local
BUILD ?= build

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDARY:
Q := $(if $(filter 1,$(V)),,@)
say = $(if $(Q),@printf '  %-4s %s\n' $(1) $(2))

LIBRARIES := inih jansson libcap libedit libnl-route-3.0 libpcap liburcu-qsbr liburing nettle
# Not linked: the daemon loads these when a config needs them.
LOADED_LIBRARIES := libmicrohttpd

# SANITIZE=address,undefined or SANITIZE=thread; give such a build a BUILD folder of its own.
ifdef SANITIZE
CFLAGS ?= -O1 -g
override CFLAGS += -fsanitize=$(SANITIZE) -fno-sanitize-recover=all -fno-omit-frame-pointer
else
# The packet stages live one to a file, and link-time optimization makes one loop of them.
CFLAGS ?= -O3 -g
LTO ?= -flto=auto
override CPPFLAGS += -U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2
endif

# A folder's own headers lie beside its source. Only tests reach them from outside, by -iquote.
override CPPFLAGS += -Iinclude -iquote src -D_GNU_SOURCE -DSRV6D_VERSION='"$(VERSION)"' \
	$(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(LIBRARIES) $(LOADED_LIBRARIES) 2>/dev/null))
# Packet bytes are read through header structures, hence no strict aliasing. A switch is faster by
# comparisons than by a jump table on the packet path.
override CFLAGS += -std=gnu11 -Wall -Wextra -Wshadow -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes \
	$(if $(WERROR),-Werror) -fno-strict-aliasing -fno-jump-tables -pthread -fPIE \
	-fstack-protector-strong -fstack-clash-protection $(LTO)
ifneq ($(filter x86_64-%,$(shell $(CC) -dumpmachine 2>/dev/null)),)
override CFLAGS += -mpopcnt -mprfchw -fcf-protection
endif
override LDFLAGS += -pie -Wl,-z,relro,-z,now,--as-needed
override LDLIBS += $(shell pkg-config --libs $(LIBRARIES) 2>/dev/null) -lev -lm

objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))
SOURCES := $(sort $(shell find src -name '*.c'))
ARCHIVE := $(BUILD)/libsrv6d.a

.PHONY: all clean help
C_PROGRAMS := $(addprefix $(BUILD)/,srv6d srv6ctl srv6sim)
all: $(C_PROGRAMS) ## build the programs; installs nothing

$(BUILD)/obj/%.o: %.c Makefile
	$(call say,CC,$<)
	@mkdir -p $(@D)
	$(Q)$(CC) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

$(ARCHIVE): $(call objects,$(filter-out %/main.c,$(SOURCES)))
	$(call say,AR,$@)
	$(Q)rm -f $@ && $(AR) qcs $@ $^

define link
$(call say,LD,$@)
@mkdir -p $(@D)
$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LDLIBS)
endef

$(C_PROGRAMS): $(BUILD)/%: $(BUILD)/obj/src/cmd/%/main.o $(ARCHIVE)
	$(link)

include $(wildcard mk/*.mk)

clean: ## remove what was built
	$(Q)rm -rf $(BUILD)

help: ## this list
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/\1\t\2/p' $(filter-out %.d,$(MAKEFILE_LIST)) | sort | expand -t 14

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
