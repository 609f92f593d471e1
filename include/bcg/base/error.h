/* The one error convention: a function that can fail takes a bcg_error last, and returns false or
 * NULL after filling it with a message for the user that names the cause and the cure. */
#ifndef BCG_BASE_ERROR_H
#define BCG_BASE_ERROR_H

#include <stdbool.h>

#define BCG_PRINTF(format_at, values_at) __attribute__((format(printf, format_at, values_at)))

typedef struct {
    char message[1024];
} bcg_error;

enum {
    BCG_EXIT_DONE = 0,
    BCG_EXIT_FAILED = 1,
    BCG_EXIT_USAGE = 2
};

/* Sets the message. The arguments may include the old message. */
void bcg_error_set(bcg_error *error, const char *format, ...) BCG_PRINTF(2, 3);

/* Sets the message and is false: `return BCG_FAIL(error, ...)`. */
#define BCG_FAIL(error, ...) (bcg_error_set((error), __VA_ARGS__), false)

/* Writes "PROGRAM: message" as one line on standard error, with control characters escaped. */
void bcg_log(const char *format, ...) BCG_PRINTF(1, 2);

/* From now on, bcg_log only queues its lines for a thread, so that a full pipe or a stopped
 * terminal holds up nobody. Lines that find the queue full are counted and left out. */
void bcg_log_start_queue(void);

/* Waits a moment for the queued lines, and goes back to writing at once. */
void bcg_log_end_queue(void);

/* Logs the message and returns BCG_EXIT_FAILED. */
int bcg_error_report(const bcg_error *error);

#endif
