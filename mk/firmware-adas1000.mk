# The ADAS1000 recorder for the mbed LPC1768. `make flash-adas1000` copies it to the board's drive.

MBED_DRIVE ?= /media/$(USER)/MBED
ADAS1000_IMAGE := $(BUILD)/firmware/adas1000
ADAS1000_TARGET := -std=c11 -mcpu=cortex-m3 -mthumb -ffreestanding -Iinclude
TEST_PACKAGES += python3-unicorn dosfstools e2fsprogs mount

.PHONY: firmware adas1000-packages flash-adas1000

firmware system slow: $(ADAS1000_IMAGE).elf $(ADAS1000_IMAGE).bin

adas1000-packages:
	@scripts/need-packages gcc-arm-none-eabi

$(ADAS1000_IMAGE).elf: $(wildcard firmware/adas1000/*) include/bcg/base/card.h | adas1000-packages
	@mkdir -p $(@D)
	@echo "  LINK  $@"
	@arm-none-eabi-gcc $(ADAS1000_TARGET) $(WARNINGS) -Werror -O2 -g -nostdlib \
		-T $(filter %.ld,$^) -o $@ $(filter %.c,$^)

$(ADAS1000_IMAGE).bin: $(ADAS1000_IMAGE).elf
	@arm-none-eabi-objcopy -O binary $< $@

flash-adas1000: $(ADAS1000_IMAGE).bin
	@test -e '$(MBED_DRIVE)/MBED.HTM' -o -e '$(MBED_DRIVE)/mbed.htm' || { \
		echo 'No mbed drive at $(MBED_DRIVE). Mount it, and name it with MBED_DRIVE=FOLDER.' >&2; \
		exit 1; }
	cp $< '$(MBED_DRIVE)/'
	sync '$(MBED_DRIVE)/$(<F)'
	@echo "Press the board's reset button to load the image."

$(BUILD)/tidy/firmware/adas1000/%.ok: TIDY_FLAGS = --target=arm-none-eabi $(ADAS1000_TARGET) \
	$(WARNINGS) -Wno-unknown-warning-option
