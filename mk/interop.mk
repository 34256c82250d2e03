# srv6d against other routers. Linux's own SRv6 boots under QEMU, because a test machine's kernel may lack it.

GUEST := $(BUILD)/interop
GUEST_KERNEL ?= linux-image-6.12-cloud-amd64
# Debian 13 has an FRR that speaks SRv6.
GUEST_FRR_SUITE ?= trixie

.PHONY: interop guest
interop: TEST_JOBS = 2
interop: ## test against other routers, and Linux's SRv6 under QEMU; downloads a kernel and an FRR once
	$(Q)scripts/need-packages build demo test interop
	$(Q)$(MAKE) $(SUBMAKE_FLAGS) all guest
	$(Q)$(PYTEST) tests/interop

guest: $(GUEST)/initrd $(GUEST)/initrd-frr

$(GUEST)/kernel.deb:
	$(call say,GET,$(GUEST_KERNEL))
	$(Q)tests/interop/fetch-kernel $(GUEST_KERNEL) $@

$(GUEST)/initrd: $(GUEST)/kernel.deb tests/interop/build-guest tests/interop/init
	$(call say,GEN,$@)
	$(Q)tests/interop/build-guest $< $(GUEST)

$(GUEST)/frr.cpio: tests/interop/fetch-frr
	$(call say,GET,frr/$(GUEST_FRR_SUITE))
	$(Q)$< $(GUEST_FRR_SUITE) $@

$(GUEST)/initrd-frr: $(GUEST)/initrd $(GUEST)/frr.cpio
	$(Q)cat $^ >$@
