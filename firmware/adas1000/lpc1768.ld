MEMORY
{
    FLASH (rx) : ORIGIN = 0, LENGTH = 512K
    RAM (rw) : ORIGIN = 0x10000000, LENGTH = 32K - 32 /* the boot ROM keeps the top 32 bytes */
    SPARE (rw) : ORIGIN = 0x2007C000, LENGTH = 32K /* the two banks for Ethernet and USB */
}

ENTRY(on_reset)
stack_top = ORIGIN(RAM) + LENGTH(RAM);

SECTIONS
{
    .text : {
        /* The vectors. Bit 0 of a handler's address marks Thumb code. */
        LONG(stack_top)
        LONG(ABSOLUTE(on_reset) | 1)
        LONG(ABSOLUTE(on_fault) | 1) /* NMI */
        LONG(ABSOLUTE(on_fault) | 1) /* hard fault */
        LONG(ABSOLUTE(on_fault) | 1) /* memory fault */
        LONG(ABSOLUTE(on_fault) | 1) /* bus fault */
        LONG(ABSOLUTE(on_fault) | 1) /* usage fault */
        /* The boot ROM starts an image only if its first eight words sum to zero. */
        LONG(0 - (stack_top + (ABSOLUTE(on_reset) | 1) + 5 * (ABSOLUTE(on_fault) | 1)))

        /* Certain values in this word lock the chip against reading and reprogramming. */
        . = 0x2FC;
        LONG(0xFFFFFFFF)

        *(.text .text.* .rodata .rodata.*)
    } >FLASH

    .data : { *(.data .data.*) } >RAM AT >FLASH
    ASSERT(SIZEOF(.data) == 0, "startup.c does not copy initialised variables")

    .bss : ALIGN(4) {
        zeroed_start = .;
        *(.bss .bss.* COMMON)
        . = ALIGN(4);
        zeroed_end = .;
    } >RAM

    .spare (NOLOAD) : { *(.spare) } >SPARE AT >SPARE
}
