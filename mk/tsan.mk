# The tests in which threads meet, against a build with ThreadSanitizer. Its first report ends the daemon.

TSAN_TESTS := tests/net/test_reload.py tests/net/test_devices.py tests/net/test_offloads.py

.PHONY: tsan
tsan: ## run the worker, device and reload tests under ThreadSanitizer
	$(Q)TSAN_OPTIONS=halt_on_error=1 $(MAKE) $(SUBMAKE_FLAGS) BUILD=$(BUILD)/tsan SANITIZE=thread pytest \
		TESTS='$(TSAN_TESTS)'
