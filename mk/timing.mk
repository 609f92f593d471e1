# `make timing` prints the figures of docs/timing.md.

.PHONY: timing

timing: $(BUILD)/timing
	@$<

$(BUILD)/timing: $(BUILD)/obj/tests/figures/timing.o $(BUILD)/obj/tests/support/scenario.o \
		$(BUILD)/obj/tests/support/scenario_table.o $(call archives,$(BUILD),sim)
	@$(CC) $(CFLAGS) $(LDFLAGS) -Wl,--as-needed -o $@ $^ $(LIBS)
