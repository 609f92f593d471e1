# `make lint` checks every language, warnings as errors; `make format` lays out the C.
# clang-tidy skips the files that have passed and not changed since.

LINT_PACKAGES += clang-format clang-tidy flake8 mypy shellcheck
FOLDERS := $(wildcard include src python tests firmware scripts debian .ci)
C_FILES := $(shell find $(FOLDERS) -name '*.[ch]' -not -path '*/node_modules/*')
PYTHON_FILES := $(shell find $(FOLDERS) -name '*.py' -not -path '*/node_modules/*')
PYTHON_SOURCES := $(filter-out tests/%,$(PYTHON_FILES))
SHELL_FILES := $(shell grep -rlE --exclude-dir=node_modules '^.!/bin/(ba)?sh' $(FOLDERS))
TIDY_STAMPS := $(patsubst %.c,$(BUILD)/tidy/%.ok,$(filter %.c,$(C_FILES)))
TIDY_FLAGS = $(LANGUAGE) $(WARNINGS) -Wno-unknown-warning-option

.PHONY: lint lint-packages lint-format lint-python lint-shell format

lint: lint-format lint-python lint-shell $(TIDY_STAMPS)

lint-packages: test-packages
	@scripts/need-packages $(LINT_PACKAGES)

lint-format: | lint-packages
	@clang-format --dry-run --Werror $(C_FILES)

lint-python: | lint-packages
	@$(if $(PYTHON_FILES),$(PYTHON) -m flake8 $(PYTHON_FILES))
	@$(if $(PYTHON_SOURCES),$(PYTHON) -m mypy --cache-dir $(BUILD)/mypy $(PYTHON_SOURCES))

lint-shell: | lint-packages
	@shellcheck $(SHELL_FILES)

$(BUILD)/tidy/%.ok: %.c .clang-tidy | lint-packages $(GENERATED)
	@mkdir -p $(@D)
	@echo "  TIDY  $<"
	@clang-tidy --quiet $< -- $(TIDY_FLAGS) >$@.log 2>&1 || { cat $@.log; exit 1; }
	@$(CC) $(LANGUAGE) -MM -MG -MP -MT $@ -MF $@.d $< 2>/dev/null || rm -f $@.d
	@touch $@

-include $(wildcard $(TIDY_STAMPS:=.d))

format: | lint-packages
	@clang-format -i $(C_FILES)
