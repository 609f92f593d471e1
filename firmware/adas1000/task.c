#include "task.h"

#include <stdint.h>

enum {
    STACK_WORDS = 512,
    SAVED_WORDS = 9 /* r4 to r11 and the return address; the caller saves the rest */
};

static _Alignas(8) uint32_t stack[STACK_WORDS];
static uint32_t *other_stack;

void swap_stacks(uint32_t **other);

__asm__(".text\n"
        ".thumb_func\n"
        "swap_stacks:\n"
        "    push {r4-r11, lr}\n"
        "    mov r1, sp\n"
        "    ldr r2, [r0]\n"
        "    str r1, [r0]\n"
        "    mov sp, r2\n"
        "    pop {r4-r11, pc}\n");

void task_start(void (*run)(void))
{
    stack[STACK_WORDS - 1] = (uintptr_t)run;
    other_stack = &stack[STACK_WORDS - SAVED_WORDS];
}

void task_switch(void)
{
    swap_stacks(&other_stack);
}
