/* Where the station file, the database and the socket are when nobody says. Each is the installed
 * service's if this user can use that, and else in the user's own folders. */
#ifndef BCG_BASE_PATHS_H
#define BCG_BASE_PATHS_H

#include <stdbool.h>

typedef enum {
    BCG_PATH_CONFIG,
    BCG_PATH_DB,
    BCG_PATH_SOCKET
} bcg_path;

#define BCG_SERVICE_CONFIG "/etc/bcgd/station.json"
#define BCG_SERVICE_DB "/var/lib/bcgd/bcg.db"
#define BCG_SERVICE_SOCKET "/run/bcgd/bcgd.sock"

/* `service` is the service's path. The result lasts until the next call for that `path`. Makes the
 * folder of a database or socket of the user's own. */
const char *bcg_path_default(bcg_path path, const char *service, bool for_daemon);

#endif
