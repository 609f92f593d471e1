# `make install` and `make uninstall` take PREFIX and DESTDIR; `make deb` leaves a Debian package
# in $(BUILD). Neither install nor uninstall touches /etc/bcgd or /var/lib/bcgd: systemd-tmpfiles
# creates what is missing there.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
DATADIR ?= $(PREFIX)/share
MANDIR ?= $(DATADIR)/man
DOCDIR ?= $(DATADIR)/doc/bcgd
UNITDIR ?= $(PREFIX)/lib/systemd/system
UDEVDIR ?= $(PREFIX)/lib/udev/rules.d
POLKITDIR ?= $(DATADIR)/polkit-1/rules.d

UNITS_MADE := $(patsubst %.in,$(BUILD)/%,$(wildcard systemd/*.service.in))
DEB_PACKAGES := build-essential debhelper
TEST_PACKAGES += groff-base systemd
MANUALS := $(patsubst man/%.in,$(BUILD)/man/%,$(wildcard man/*.in))

# $(call each_file,ACTION) calls ACTION with the mode, source and place of each installed file.
define each_file
$(foreach name,$(PROGRAMS),$(call $1,755,$(BUILD)/$(name),$(BINDIR)/$(name)))
$(call $1,755,scripts/demo,$(BINDIR)/bcg-demo)
$(foreach unit,$(UNITS_MADE) $(wildcard systemd/*.timer),\
	$(call $1,644,$(unit),$(UNITDIR)/$(notdir $(unit))))
$(foreach rules,$(wildcard systemd/bcgd.polkit),$(call $1,644,$(rules),$(POLKITDIR)/50-bcgd.rules))
$(foreach sketch,$(wildcard firmware/sketch/*/*.ino),\
	$(call $1,644,$(sketch),$(DOCDIR)/examples/$(notdir $(sketch))))
$(call $1,644,$(BUILD)/systemd/bcgd.tmpfiles,$(PREFIX)/lib/tmpfiles.d/bcgd.conf)
$(call $1,644,systemd/bcgd.sysusers,$(PREFIX)/lib/sysusers.d/bcgd.conf)
$(call $1,644,systemd/70-bcgd.rules,$(UDEVDIR)/70-bcgd.rules)
$(call $1,644,systemd/station.json,$(DATADIR)/bcgd/station.json)
$(foreach name,$(PROGRAMS) bcg-demo,\
	$(call $1,644,completion/bcg.bash,$(DATADIR)/bash-completion/completions/$(name)))
$(foreach page,$(MANUALS),\
	$(call $1,644,$(page),$(MANDIR)/man$(subst .,,$(suffix $(page)))/$(notdir $(page))))
$(foreach page,README.md $(wildcard docs/*.md docs/*.png docs/boards/*.md),$(call $1,644,$(page),$(DOCDIR)/$(page)))
$(foreach file,$(wildcard config/*.json),$(call $1,644,$(file),$(DOCDIR)/examples/$(notdir $(file))))
endef

# The empty line ends the command, so that each file has its own.
define install_file
@install -D -m $1 '$2' '$(DESTDIR)$3'

endef

define remove_file
@rm -f '$(DESTDIR)$3'

endef

.PHONY: install uninstall manuals deb

manuals: $(MANUALS)

$(BUILD)/man/%: man/%.in scripts/make-manual scripts/demo $(PROGRAMS:%=$(BUILD)/%)
	@mkdir -p $(@D)
	@scripts/make-manual $< $(if $(filter bcg-demo.1,$*),scripts/demo,$(BUILD)/$(basename $*)) \
		$(VERSION) >$@

# Made each time, since PREFIX may have changed.
$(BUILD)/systemd/%: systemd/%.in FORCE
	@mkdir -p $(@D)
	@rm -f $@
	@sed -e 's|@BINDIR@|$(BINDIR)|' -e 's|@DATADIR@|$(DATADIR)|' $< >$@

install: all manuals $(UNITS_MADE) $(BUILD)/systemd/bcgd.tmpfiles
	$(call each_file,install_file)
	@echo 'Installed in $(DESTDIR)$(PREFIX). To start the service, see docs/service.md.'

uninstall:
	$(call each_file,remove_file)
	@for folder in '$(DOCDIR)/docs/boards' '$(DOCDIR)/docs' '$(DOCDIR)/examples' '$(DOCDIR)' '$(DATADIR)/bcgd'; do \
		rmdir '$(DESTDIR)'"$$folder" 2>/dev/null || true; done
	@echo 'Removed. The settings in /etc/bcgd and the recordings in /var/lib/bcgd are kept.'

deb:
	@scripts/need-packages $(BUILD_PACKAGES) $(DEB_PACKAGES)
	@scripts/make-deb '$(BUILD)'

# It is sourced, so it has no first line by which lint-shell would find it.
lint-shell: SHELL_FILES += completion/bcg.bash
