/* The browser view's web server; docs/view-api.md has its routes. It answers on threads of its own,
 * and runs this program again for an analysis, an import or an export. */
#ifndef BCG_UI_VIEW_H
#define BCG_UI_VIEW_H

#include <stdint.h>

#include "bcg/base/error.h"

typedef struct bcg_view bcg_view;

/* Neither the database nor the daemon's socket need exist. The socket's path must outlive
 * the view. Port 0 is any that is free. */
bcg_view *bcg_view_start(const char *database, const char *socket, uint16_t port, bcg_error *error);
void bcg_view_stop(bcg_view *view);

/* With the token. */
const char *bcg_view_address(const bcg_view *view);

/* Hands the address to the desktop's browser, without waiting for it. */
bool bcg_view_open_browser(bcg_view *view, bcg_error *error);

#endif
