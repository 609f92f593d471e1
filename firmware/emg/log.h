/* The recordings in the flash. */
#ifndef EMG_LOG_H
#define EMG_LOG_H

#include <stdbool.h>
#include <stdint.h>

/* Finds the end of the log. Call it before the first sample. */
void log_start(void);

/* Begins and ends recordings, and writes a page if one is due. */
void log_serve(bool has_host, bool pressed);

/* Ends the recording at hand with what has been sampled so far. */
void log_stop(void);

/* Its pages lie from FLASH_LOG_START on. */
uint32_t log_size(void);
void log_erase(void);

/* May be called from the alarm's handler. */
bool log_lights_led(void);

#endif
