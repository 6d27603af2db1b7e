CC = arm-none-eabi-gcc
TARGET = -mcpu=cortex-m3 -mthumb
CFLAGS = $(TARGET) -std=c99 -Os -ffreestanding -ffunction-sections -Wall -Wextra -Werror
LDFLAGS = $(TARGET) -nostdlib -T board.ld -Wl,--gc-sections
OBJECTS = startup.o board.o pump.o pump_test.o
QEMU = qemu-system-arm -M lm3s6965evb -nographic -no-reboot -nic none -kernel
LCLEAN = lclean

firmware.elf: $(OBJECTS) board.ld
	$(CC) $(LDFLAGS) $(OBJECTS) -o $@

$(OBJECTS): board.h pump.h

.PHONY: check justification clean

check: firmware.elf
	$(QEMU) firmware.elf </dev/null >serial.log
	grep 'all tests pass' serial.log

justification: clean
	$(MAKE) CC="$(LCLEAN) cc $(CC)" check
	$(LCLEAN) cover --import serial.log --fail-under 100 --format justification -o justification.html

clean:
	rm -f firmware.elf serial.log justification.html *.o
