/* A second thread of control, which runs only when it is switched to. The card's code waits in
 * plain loops by switching back, and so never holds up a frame. */
#ifndef ADAS1000_TASK_H
#define ADAS1000_TASK_H

/* `run` begins at the first switch, and never returns. */
void task_start(void (*run)(void));

/* Goes on where the other thread last called this. */
void task_switch(void);

#endif
