# `make accuracy` prints the figures of docs/accuracy.md, and fails if one misses its target.
# `make accuracy ONLY=word` runs the checks whose names hold that word. $BCG_RECORDINGS names
# another folder of recordings, laid out as ../shared/recordings is.

.PHONY: accuracy

accuracy: all | test-packages
	@BCG_BUILD=$(abspath $(BUILD)) PYTHONDONTWRITEBYTECODE=1 PYTHONPATH=tests/support \
		$(PYTHON) tests/accuracy/run.py $(ONLY)
