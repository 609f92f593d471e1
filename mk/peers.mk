# `make peers` holds the product against other people's programs, which it installs from PyPI into
# $(PEERS), at the versions in tests/peers/*.txt. `make peers FILES=tests/peers/test_NAME.py` runs
# one file.

PEER_LISTS := $(wildcard tests/peers/*.txt)
PEER_PACKAGES += python3-venv iproute2 util-linux

.PHONY: peers peer-packages

peer-packages:
	@scripts/need-packages $(PEER_PACKAGES)

$(PEERS)/installed: $(PEER_LISTS) | peer-packages
	@test -x $(PEERS)/bin/pip || $(PYTHON) -m venv $(PEERS)
	@flock $(PEERS) $(PEERS)/bin/pip install -q --disable-pip-version-check $(PEER_LISTS:%=-r %)
	@touch $@

peers: all $(PEERS)/installed
	@BCG_BUILD=$(abspath $(BUILD)) BCG_UNSANITIZED=1 PYTHONDONTWRITEBYTECODE=1 \
		$(PEERS)/bin/python -m pytest -q -rsx $(or $(FILES),tests/peers) $(if $(ONLY),-k '$(ONLY)')
