/* The user's socket is beside the database, since $XDG_RUNTIME_DIR differs between cron and a
 * desktop and goes at the logout, which a recording outlives. That folder serves only where the
 * other cannot. */
#include "bcg/base/paths.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

static const struct {
    const char *variable, *in_home, *name;
} own_places[] = {
    [BCG_PATH_CONFIG] = {"XDG_CONFIG_HOME", ".config", "station.json"},
    [BCG_PATH_DB] = {"XDG_DATA_HOME", ".local/share", "bcg.db"},
    [BCG_PATH_SOCKET] = {"XDG_DATA_HOME", ".local/share", "bcgd.sock"},
};

static const char *get_folder(const char *variable)
{
    const char *value = getenv(variable);
    return value && value[0] == '/' ? value : NULL;
}

static bool name_own(bcg_path path, char *own)
{
    const char *base = get_folder(own_places[path].variable), *home = get_folder("HOME");
    if (base)
        snprintf(own, PATH_MAX, "%s/bcgd/%s", base, own_places[path].name);
    else if (home)
        snprintf(own, PATH_MAX, "%s/%s/bcgd/%s", home, own_places[path].in_home,
                 own_places[path].name);
    return base || home;
}

static bool can_access_folder(const char *path, int mode)
{
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%.*s", (int)(strrchr(path, '/') - path), path);
    return eaccess(folder, mode) == 0;
}

static void make_folders(char *path)
{
    for (char *slash = path; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(path, S_IRWXU);
    }
}

static bool name_own_socket(char *own, bool for_daemon)
{
    bool named = name_own(BCG_PATH_SOCKET, own) &&
                 strlen(own) < sizeof(((struct sockaddr_un *)NULL)->sun_path);
    if (named && for_daemon)
        make_folders(own);
    const char *runtime = get_folder("XDG_RUNTIME_DIR");
    if (runtime && !(named && can_access_folder(own, W_OK)))
        snprintf(own, PATH_MAX, "%s/%s", runtime, own_places[BCG_PATH_SOCKET].name);
    return named || runtime;
}

static bool can_use_service(bcg_path path, const char *service, bool for_daemon)
{
    if (path == BCG_PATH_SOCKET)
        return for_daemon ? can_access_folder(service, W_OK) : eaccess(service, W_OK) == 0;
    return eaccess(service, R_OK) == 0 || (path == BCG_PATH_DB && can_access_folder(service, W_OK));
}

const char *bcg_path_default(bcg_path path, const char *service, bool for_daemon)
{
    static char chosen[BCG_PATH_SOCKET + 1][PATH_MAX];
    char *own = chosen[path];
    if (can_use_service(path, service, for_daemon) ||
        !(path == BCG_PATH_SOCKET ? name_own_socket(own, for_daemon) : name_own(path, own)))
        return service;
    /* Someone who has only forgotten to join the service's group should hear of that. */
    if (!for_daemon && eaccess(own, F_OK) != 0 && can_access_folder(service, F_OK))
        return service;
    if (path == BCG_PATH_DB)
        make_folders(own);
    return own;
}
