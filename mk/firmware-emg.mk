# The EMG logger and prosthesis controller for the Raspberry Pi Pico. `make flash-emg` copies it to
# the drive that the board shows when it is plugged in with BOOTSEL held.

PICO_DRIVE ?= /media/$(USER)/RPI-RP2
EMG_IMAGE := $(BUILD)/firmware/emg
EMG_TARGET := -std=c11 -mcpu=cortex-m0plus -mthumb -ffreestanding
EMG_PACK := $(PYTHON) firmware/emg/pack.py
PICO_EMULATOR := tests/emulators/pico
# Node.js from elsewhere than Debian brings its own npm, and conflicts with Debian's.
TEST_PACKAGES += gcc-arm-none-eabi $(if $(shell command -v npm),,nodejs npm)

.PHONY: firmware emg-packages flash-emg

firmware system slow outside: $(EMG_IMAGE).elf $(EMG_IMAGE).uf2
system slow outside: $(PICO_EMULATOR)/node_modules/.package-lock.json

emg-packages:
	@scripts/need-packages gcc-arm-none-eabi python3

# $(call emg_link,LOADER'S CHECKSUM). libgcc divides in software, without the boot ROM.
emg_link = arm-none-eabi-gcc $(EMG_TARGET) $(WARNINGS) -Werror -O2 -g -nostdlib \
	-Wl,--no-warn-rwx-segments,--nmagic,--defsym=loader_checksum=$1 -T $(filter %.ld,$^) -o $@ \
	$(filter %.c,$^) -lgcc && arm-none-eabi-objcopy -O binary $@ $(EMG_IMAGE).bin

# The first link gives the loader's bytes, and the second puts their checksum after them.
$(EMG_IMAGE).elf: $(wildcard firmware/emg/*.*) | emg-packages
	@mkdir -p $(@D)
	@echo "  LINK  $@"
	@$(call emg_link,0)
	@$(call emg_link,$$($(EMG_PACK) checksum $(EMG_IMAGE).bin))

$(EMG_IMAGE).uf2: $(EMG_IMAGE).elf
	@$(EMG_PACK) uf2 $(EMG_IMAGE).bin >$@

flash-emg: $(EMG_IMAGE).uf2
	@grep -qs RPI-RP2 '$(PICO_DRIVE)/INFO_UF2.TXT' || { \
		echo 'No Pico drive at $(PICO_DRIVE). Plug the board in with BOOTSEL held, mount it,' \
			'and name it with PICO_DRIVE=FOLDER.' >&2; \
		exit 1; }
	dd if=$< of='$(PICO_DRIVE)/$(<F)' bs=64K conv=fsync status=none

$(PICO_EMULATOR)/node_modules/.package-lock.json: $(PICO_EMULATOR)/package-lock.json | test-packages
	@npm ci --prefix $(PICO_EMULATOR) --ignore-scripts --no-audit --no-fund --loglevel error
	@touch $@

$(BUILD)/tidy/firmware/emg/%.ok: TIDY_FLAGS = --target=arm-none-eabi $(EMG_TARGET) $(WARNINGS) \
	-Wno-unknown-warning-option
