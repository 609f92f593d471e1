# `make bench` prints the figures of docs/performance.md, and fails if one misses its target.
# `make bench ONLY=word` runs the benchmarks whose names hold that word.

.PHONY: bench bench-packages

bench: all $(BUILD)/fast_forward $(PEERS)/installed | bench-packages
	@BCG_BUILD=$(abspath $(BUILD)) PYTHONDONTWRITEBYTECODE=1 PYTHONPATH=tests/support:python \
		BCG_PEERS=$(abspath $(PEERS)) $(PYTHON) tests/bench/run.py $(ONLY)

bench-packages: packages
	@scripts/need-packages python3 python3-pytest python3-serial python3-mne sqlite3 time

$(BUILD)/fast_forward: $(BUILD)/obj/tests/figures/fast_forward.o $(call archives,$(BUILD),recorder)
	@$(CC) $(CFLAGS) $(LDFLAGS) -Wl,--as-needed -o $@ $^ $(LIBS)
