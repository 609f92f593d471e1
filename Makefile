# `make` builds bcgd, bcg and bcgsim into build/, and `make deps` installs what that needs.
# mk/libraries.mk lists the libraries. Each other target has its file in mk/.

VERSION := 0.2.0
BUILD ?= build
PEERS ?= $(BUILD)/peers
PYTHON ?= /usr/bin/python3

ifeq ($(MAKELEVEL)$(filter clean,$(MAKECMDGOALS)),0)
MAKEFLAGS += -j$(shell nproc)
endif
MAKEFLAGS += --no-builtin-rules --no-print-directory

CFLAGS ?= -O2 -g
LANGUAGE := -std=c11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -DBCG_VERSION='"$(VERSION)"' \
	-Iinclude -Isrc -I$(BUILD)/generated
WARNINGS := -Wall -Wextra -Wshadow -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes -Wvla \
	-Wno-format-truncation
SANITIZE := -O1 -g1 -Werror -fno-omit-frame-pointer -fno-sanitize-recover=all \
	-fsanitize=address,undefined,float-cast-overflow

PROGRAMS := bcgd bcg bcgsim
SOURCES := $(sort $(shell find src -name '*.c'))
COMMANDS := $(patsubst src/cli/cmd_%.c,%,$(filter src/cli/cmd_%,$(SOURCES)))
GENERATED := $(BUILD)/generated/commands.inc

.PHONY: all clean deps packages FORCE $(PROGRAMS)
.SECONDARY:
.DELETE_ON_ERROR:

all: $(PROGRAMS)

$(PROGRAMS): %: $(BUILD)/%

include mk/libraries.mk

deps:
	@scripts/need-packages $(BUILD_PACKAGES)

# Building only says what is missing. The targets that do their own set-up run `make deps` first.
packages: $(LIBRARIES:%=packages-%)

$(LIBRARIES:%=packages-%): packages-%: | $(filter deps,$(MAKECMDGOALS)) \
		$(if $(filter-out all install uninstall clean $(PROGRAMS) $(BUILD)/%,$(MAKECMDGOALS)),deps)
	@scripts/need-packages --check gcc libc6-dev $(call of_all,PACKAGES,$*)

# Each src/cli/cmd_NAME.c is a subcommand of bcg.
$(BUILD)/generated/commands.inc: FORCE
	@mkdir -p $(@D)
	@for name in $(COMMANDS); do echo "COMMAND($$name)"; done >$@.new
	@if cmp -s $@.new $@; then rm $@.new; else mv $@.new $@; fi

# $(call library,DIRECTORY,COMPILER AND FLAGS,NAME). The trial link takes all of the library, and
# only the libraries that it may use, so a call to any other fails here.
define library
$$(call objects,$1,$3): | packages-$3

$1/lib$3.a: $$(call objects,$1,$3) $1/lib$3.list | $$(call archives,$1,$$(USES_$3))
	@rm -f $$@
	@$$(AR) qcs $$@ $$(filter %.o,$$^)
	@$(if $(filter $(BUILD),$1),$2 $$(LDFLAGS) -nostartfiles -e 0 -o $$@.trial \
		$$(WHOLE) $$@ $$(NOT_WHOLE) $$| $$(call of_all,LIBS,$3) && rm $$@.trial)

# Changes when a source file comes or goes.
$1/lib$3.list: FORCE
	@mkdir -p $$(@D)
	@echo $$(SOURCES_$3) | cmp -s - $$@ || echo $$(SOURCES_$3) >$$@
endef

# $(call program,DIRECTORY,COMPILER AND FLAGS,NAME,LIBRARY,FOLDER OF main.c)
define program
$1/obj/src/$5/main.o: | packages-$4

$1/$3: $1/obj/src/$5/main.o $$(call archives,$1,$4)
	@echo "  LINK  $$@"
	@$2 $$(LDFLAGS) -Wl,--as-needed -o $$@ $$^ $$(call of_all,LIBS,$4)
endef

# $(call flavour,DIRECTORY,COMPILER AND FLAGS) builds the libraries and the programs in DIRECTORY.
define flavour
$1/obj/%.o: %.c | $$(GENERATED)
	@mkdir -p $$(@D)
	@echo "  CC    $$@"
	@$2 $$(LANGUAGE) $$(WARNINGS) $$(CPPFLAGS) -MMD -MP -c -o $$@ $$<

$(foreach name,$(LIBRARIES),$(eval $(call library,$1,$2,$(name))))
$(eval $(call program,$1,$2,bcgd,recorder,recorder/daemon))
$(eval $(call program,$1,$2,bcg,cli,cli))
$(eval $(call program,$1,$2,bcgsim,sim,sim))

-include $$(shell find $1/obj -name '*.d' 2>/dev/null)
endef

WHOLE := -Wl,--whole-archive
NOT_WHOLE := -Wl,--no-whole-archive

$(eval $(call flavour,$(BUILD),$$(CC) $$(CFLAGS)))
$(eval $(call flavour,$(BUILD)/asan,$$(CC) $$(SANITIZE)))

clean:
	rm -rf $(BUILD)

include $(filter-out mk/libraries.mk,$(sort $(wildcard mk/*.mk)))
