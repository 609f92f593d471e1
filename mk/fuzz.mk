# `make fuzz` runs each libFuzzer target in tests/fuzz for FUZZ_SECONDS; `make fuzz-NAME` runs one.
# A target starts from tests/fuzz/seeds/NAME and keeps what it finds in build/fuzz/NAME/.

FUZZ_SECONDS ?= 60
FUZZERS := $(patsubst tests/fuzz/%.c,%,$(wildcard tests/fuzz/*.c))
FUZZ_CC := clang -O1 -g -Wno-unknown-warning-option -fno-sanitize-recover=all \
	-fsanitize=fuzzer-no-link,address,undefined

.PHONY: fuzz fuzz-packages $(FUZZERS:%=fuzz-%)

$(eval $(call flavour,$(BUILD)/fuzz,$$(FUZZ_CC)))

fuzz: $(FUZZERS:%=fuzz-%)

fuzz-packages: packages
	@scripts/need-packages clang libclang-rt-dev

$(patsubst %.c,$(BUILD)/fuzz/obj/%.o,$(SOURCES) $(wildcard tests/fuzz/*.c)): | fuzz-packages

$(BUILD)/fuzz/%.fuzzer: $(BUILD)/fuzz/obj/tests/fuzz/%.o $(call archives,$(BUILD)/fuzz,$(LIBRARIES))
	@$(FUZZ_CC) -fsanitize=fuzzer -o $@ $^ $(LIBS)

$(BUILD)/fuzz/%/corpus:
	@mkdir -p $@

# More seeds: the example stations, and what the simulated boards send.
$(BUILD)/fuzz/simulated: $(BUILD)/bcgsim | $(FUZZERS:%=$(BUILD)/fuzz/%/corpus)
	@cp config/*.json $(@D)/station/corpus/
	@$< --capture $@ --duration 0.25 --latency 16 >/dev/null
	@cp $@ $(@D)/capture/corpus/
	@for board in chair chest ecg oximeter; do \
		awk -v board=$$board '$$2 == board && $$3 !~ /open|close/ { printf "%s", toupper($$3) }' $@ | \
		basenc --base16 -d >$(@D)/decoders/corpus/$$board; done

$(FUZZERS:%=fuzz-%): fuzz-%: $(BUILD)/fuzz/%.fuzzer $(BUILD)/fuzz/simulated
	@rm -rf $(BUILD)/fuzz/$*/work && mkdir $(BUILD)/fuzz/$*/work
	@cd $(BUILD)/fuzz/$*/work && ../../$*.fuzzer -max_total_time=$(FUZZ_SECONDS) -timeout=20 \
		-max_len=16384 -artifact_prefix=../ ../corpus $(abspath $(wildcard tests/fuzz/seeds/$*)) \
		>../log 2>&1 || { tail -n 60 ../log; echo "The input is in $(BUILD)/fuzz/$*/"; exit 1; }
	@echo "$*: $$(tail -n 1 $(BUILD)/fuzz/$*/log)"
