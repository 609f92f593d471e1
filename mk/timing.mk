# `make timing` prints the figures of docs/timing.md, and fails if a run breaks one of the clock's
# promises. SEED is the first run's; `make unit-clock` and `make outside` take it too.

.PHONY: timing

timing: $(BUILD)/timing
	@$< 40 $(or $(SEED),1)

$(BUILD)/timing: $(BUILD)/obj/tests/figures/timing.o $(BUILD)/obj/tests/support/scenario.o \
		$(BUILD)/obj/tests/support/scenario_table.o $(call archives,$(BUILD),sim)
	@$(CC) $(CFLAGS) $(LDFLAGS) -Wl,--as-needed -o $@ $^ $(LIBS)
