MEMORY
{
    FLASH (rx) : ORIGIN = 0x10000000, LENGTH = 56K /* flash.h has what comes after */
    RAM (rwx) : ORIGIN = 0x20000000, LENGTH = 256K
    LOADER (rx) : ORIGIN = 0x20041F00, LENGTH = 256 /* where the boot ROM copies it */
}

ENTRY(on_reset)
stack_top = ORIGIN(RAM) + LENGTH(RAM);

SECTIONS
{
    .loader : {
        KEEP(*(.loader))
        . = 252;
        LONG(loader_checksum)
    } >LOADER AT >FLASH

    .text : {
        image_start = .;
        /* The vectors. Bit 0 of a handler's address marks Thumb code. */
        LONG(stack_top)
        LONG(ABSOLUTE(on_reset) | 1)
        LONG(ABSOLUTE(on_fault) | 1) /* NMI */
        LONG(ABSOLUTE(on_fault) | 1) /* hard fault */
        . = 16 * 4;
        LONG(ABSOLUTE(on_alarm) | 1) /* TIMER_IRQ_0, the only interrupt in use */

        *(.text .text.* .rodata .rodata.* .data .data.*)
        . = ALIGN(4);
        image_end = .;
    } >RAM AT >FLASH
    image_in_flash = LOADADDR(.text);

    .bss (NOLOAD) : ALIGN(4) {
        zeroed_start = .;
        *(.bss .bss.* COMMON)
        . = ALIGN(4);
        zeroed_end = .;
    } >RAM AT >RAM

    /DISCARD/ : { *(.ARM.exidx*) }
}
