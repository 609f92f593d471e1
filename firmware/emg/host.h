/* What goes over the USB port: the frames, and the log when it is asked for. */
#ifndef EMG_HOST_H
#define EMG_HOST_H

/* Serves USB and sends the frames that are due. Does not wait, nor touch the flash. */
void host_stream(void);

/* Carries out a command, if one has come. That can take many seconds. */
void host_obey(void);

#endif
