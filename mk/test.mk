# `make test`: each tests/unit/test_NAME.c is a check program (`make unit-NAME` runs one), and
# tests/system drives the real programs (`make system ONLY=word` or `FILES=...` runs some).
# Both use the programs built with ASan and UBSan.

TEST_PACKAGES += check sqlite3 python3 python3-numpy python3-pytest python3-pytest-xdist
WORKERS ?= 4
UNITS := $(patsubst tests/unit/test_%.c,%,$(wildcard tests/unit/test_*.c))
SUPPORT_OBJECTS := $(patsubst %.c,$(BUILD)/asan/obj/%.o,$(wildcard tests/support/*.c))
PYTEST = BCG_BUILD=$(abspath $(BUILD)) PYTHONDONTWRITEBYTECODE=1 \
	BCG_LIBS='$(abspath $(call archives,$(BUILD),cli)) $(LIBS)' \
	$(PYTHON) -m pytest -q -rfEsx -n $(WORKERS) $(if $(ONLY),-k '$(ONLY)')

.PHONY: test test-packages unit system $(UNITS:%=unit-%)

# On a fresh machine, apt takes one core while the compiler takes the others.
test: packages
	@$(MAKE) test-packages $(PROGRAMS:%=$(BUILD)/asan/%) all
	@$(MAKE) unit system

test-packages: packages
	@scripts/need-packages $(TEST_PACKAGES)

$(SUPPORT_OBJECTS) $(UNITS:%=$(BUILD)/asan/obj/tests/unit/test_%.o): | test-packages

$(BUILD)/asan/libsupport.a: $(SUPPORT_OBJECTS)
	@rm -f $@
	@$(AR) qcs $@ $^

$(BUILD)/asan/test_%: $(BUILD)/asan/obj/tests/unit/test_%.o $(BUILD)/asan/libsupport.a \
		$(call archives,$(BUILD)/asan,$(LIBRARIES))
	@$(CC) $(SANITIZE) -Wl,--as-needed -o $@ $^ -lcheck_pic -lsubunit $(LIBS)

unit: $(UNITS:%=unit-%)

$(UNITS:%=unit-%): unit-%: $(BUILD)/asan/test_%
	@CK_DEFAULT_TIMEOUT=240 $<

system: all $(PROGRAMS:%=$(BUILD)/asan/%) | test-packages
	@$(PYTEST) $(FILES)

# What takes too long for `make test`, and what needs ../shared. CI runs both.
.PHONY: slow outside

slow outside: all $(PROGRAMS:%=$(BUILD)/asan/%) | test-packages
	@$(PYTEST) $(or $(FILES),tests/$@)

slow: $(BUILD)/flips

$(BUILD)/flips: $(BUILD)/obj/tests/slow/flips.o $(call archives,$(BUILD),store)
	@$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(call of_all,LIBS,store)
