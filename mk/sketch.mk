# Builds the example sketch on Debian's Arduino core, for the test that runs it in simavr.

ARDUINO := /usr/share/arduino/hardware/arduino/avr
ARDUINO_PARTS := hooks.c wiring.c wiring_analog.c wiring_digital.c main.cpp HardwareSerial.cpp \
	HardwareSerial0.cpp Print.cpp
TEST_PACKAGES += arduino-core-avr

system: $(BUILD)/firmware/timed.elf

$(BUILD)/firmware/timed.elf: firmware/sketch/timed/timed.ino | test-packages
	@mkdir -p $(@D)
	@echo "  LINK  $@"
	@avr-gcc -mmcu=atmega328p -DF_CPU=16000000UL -Os -fno-exceptions -ffunction-sections \
		-Wl,--gc-sections -I$(ARDUINO)/cores/arduino -I$(ARDUINO)/variants/standard -o $@ \
		$(ARDUINO_PARTS:%=$(ARDUINO)/cores/arduino/%) -include Arduino.h -x c++ $<
