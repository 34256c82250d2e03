# The programs share one folder, because srv6lab and srv6sim look for the others beside themselves.

BINDIR ?= $(PREFIX)/bin
DATADIR ?= $(PREFIX)/share
DOCDIR ?= $(DATADIR)/doc/srv6d
MANDIR ?= $(DATADIR)/man
UNITDIR ?= $(PREFIX)/lib/systemd/system
SYSUSERSDIR ?= $(PREFIX)/lib/sysusers.d

PROGRAMS := srv6d srv6ctl srv6lab srv6sim
MANUALS := $(notdir $(wildcard man/*.[1-8]))
UNITS := $(notdir $(wildcard systemd/*.service))
COMPLETION := $(firstword $(wildcard contrib/*.bash contrib/*/*.bash))
DISSECTOR := $(firstword $(wildcard contrib/*.lua contrib/*/*.lua))
manual_path = $(MANDIR)/man$(subst .,,$(suffix $(1)))/$(1)

# $(call copy_tree,FOLDER,TARGET): modes come from here and not from the checkout's umask.
copy_tree = find $(1) -type f -printf '%P\0' | xargs -0 -I{} install -Dm644 $(1)/{} "$(DESTDIR)$(2)/{}"

# An installed manual is read with man, and may be compressed, so a link to its source becomes that command.
MANUAL_LINKS := -e 's,\[[^] ]*\([1-8]\)\]\((\.\./)?man/([^)]*)\.([1-8])\),`man \3 \2`,g' \
	-e 's,\[([^]]*)\]\((\.\./)?man/([^)]*)\.([1-8])\),\1 (`man \4 \3`),g' -e 's,man -l man/,man ,g'
# The docs name the examples and the simulator as they lie in a checkout.
CHECKOUT_PATHS = -e 's,(^|[ `])conf/,\1$(DATADIR)/srv6d/,g' -e 's,(^|[ `])build/(srv6(d|ctl|lab|sim) ),\1\2,g'

.PHONY: install uninstall install-netlab uninstall-netlab
install: all ## install under PREFIX (/usr/local), within DESTDIR if that is set
	$(Q)install -Dm755 -t "$(DESTDIR)$(BINDIR)" $(addprefix $(BUILD)/,$(PROGRAMS))
	$(Q)$(foreach page,$(MANUALS),install -Dm644 man/$(page) "$(DESTDIR)$(call manual_path,$(page))" &&) true
	$(Q)$(call copy_tree,conf,$(DATADIR)/srv6d)
	$(Q)$(call copy_tree,docs,$(DOCDIR)/docs)
	$(Q)install -Dm644 -t "$(DESTDIR)$(DOCDIR)" README.md LICENSE
	$(Q)find "$(DESTDIR)$(DOCDIR)" -name '*.md' -exec sed -Ei $(MANUAL_LINKS) $(CHECKOUT_PATHS) {} +
	$(Q)install -Dm644 $(COMPLETION) "$(DESTDIR)$(DATADIR)/bash-completion/completions/srv6ctl"
	$(Q)install -Dm644 -t "$(DESTDIR)$(DATADIR)/srv6d/wireshark" $(DISSECTOR)
	$(Q)install -Dm644 -t "$(DESTDIR)$(DATADIR)/srv6d/prometheus" contrib/srv6d-alerts.yml
	$(Q)$(call copy_tree,contrib/netlab,$(DATADIR)/srv6d/netlab)
	$(Q)chmod 755 "$(DESTDIR)$(DATADIR)/srv6d/netlab/install"
	$(Q)install -Dm644 systemd/srv6d.sysusers "$(DESTDIR)$(SYSUSERSDIR)/srv6d.conf"
	$(Q)for unit in $(UNITS); do sed 's|=/usr/bin/|=$(BINDIR)/|' systemd/$$unit | \
		install -Dm644 /dev/stdin "$(DESTDIR)$(UNITDIR)/$$unit" || exit; done

uninstall: ## remove what install put there
	$(Q)rm -rf "$(DESTDIR)$(DATADIR)/srv6d" "$(DESTDIR)$(DOCDIR)"
	$(Q)rm -f $(foreach file,$(addprefix $(BINDIR)/,$(PROGRAMS)) $(addprefix $(UNITDIR)/,$(UNITS)) \
		$(foreach page,$(MANUALS),$(call manual_path,$(page))) $(SYSUSERSDIR)/srv6d.conf \
		$(DATADIR)/bash-completion/completions/srv6ctl,"$(DESTDIR)$(file)")

install-netlab: ## make srv6d a device of the calling user's netlab, in ~/.netlab
	$(Q)contrib/netlab/install

uninstall-netlab: ## remove that device
	$(Q)contrib/netlab/install --remove
