# dpkg-buildpackage writes into the tree and beside it, so it gets a copy.

DEB_TREE := $(BUILD)/deb/srv6d-$(VERSION)
ENGINE ?= podman

.PHONY: deb images
deb: ## build the Debian package into build/deb/
	$(Q)rm -rf $(BUILD)/deb && mkdir -p $(DEB_TREE)
	$(Q)cp -R Makefile README.md LICENSE conf contrib debian docs include man mk src systemd $(DEB_TREE)
	$(Q)cd $(DEB_TREE) && env -u MAKEFLAGS -u MAKELEVEL -u BUILD dpkg-buildpackage --build=binary --no-sign
	@ls $(BUILD)/deb/*.deb

images: ## build the container images srv6d and srv6d-host with ENGINE (podman)
	$(Q)$(ENGINE) build $(IMAGE_FLAGS) --file Containerfile --target router --tag srv6d .
	$(Q)$(ENGINE) build $(IMAGE_FLAGS) --file Containerfile --target host --tag srv6d-host .
