/* What lies between a board's processor and its port. */
#ifndef BCG_RECORDER_PORT_TRANSPORT_H
#define BCG_RECORDER_PORT_TRANSPORT_H

#include "bcg/recorder/acquire.h"
#include "bcg/recorder/find.h"
#include "bcg/recorder/port.h"

bcg_transport bcg_port_transport(const bcg_port *port);
bcg_transport bcg_transport_of(const bcg_port_info *port);

#endif
