# srv6d against other routers. Linux's own SRv6 boots under QEMU, because a test machine's kernel may lack it.

GUEST := $(BUILD)/interop
GUEST_KERNEL ?= linux-image-6.12-cloud-amd64

.PHONY: interop guest
interop: TEST_JOBS = 2
interop: ## test against other routers, and Linux's SRv6 under QEMU; downloads a Debian kernel once
	$(Q)scripts/need-packages build demo test interop
	$(Q)$(MAKE) $(SUBMAKE_FLAGS) all guest
	$(Q)$(PYTEST) tests/interop

guest: $(GUEST)/initrd

$(GUEST)/kernel.deb:
	$(call say,GET,$(GUEST_KERNEL))
	$(Q)tests/interop/fetch-kernel $(GUEST_KERNEL) $@

$(GUEST)/initrd: $(GUEST)/kernel.deb tests/interop/build-guest tests/interop/init
	$(call say,GEN,$@)
	$(Q)tests/interop/build-guest $< $(GUEST)
