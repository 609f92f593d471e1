# The browser page needs no build. `make lint-page` runs eslint on all JavaScript and tsc on the
# page's JSDoc types, in the versions that tests/page/package-lock.json holds.

TEST_PACKAGES += chromium chromium-driver python3-selenium poppler-utils
PAGE_TOOLS := tests/page/node_modules
JAVASCRIPT_FILES = $(shell find $(FOLDERS) -name node_modules -prune -o -regex '.*\.[cm]?js' -print)

.PHONY: lint-page

lint: lint-page

$(PAGE_TOOLS)/.package-lock.json: tests/page/package-lock.json | test-packages
	@npm ci --prefix tests/page --ignore-scripts --no-audit --no-fund --loglevel error
	@touch $@

lint-page: $(PAGE_TOOLS)/.package-lock.json
	@$(PAGE_TOOLS)/.bin/eslint --max-warnings 0 -c tests/page/eslint.config.mjs $(JAVASCRIPT_FILES)
	@$(PAGE_TOOLS)/.bin/tsc -p tests/page
