#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "../support/unit.h"
#include "bcg/base/memory.h"
#include "bcg/base/paths.h"

static char service[256];

static void set_up_user(const char *service_name)
{
    snprintf(service, sizeof service, "%s/%s", scratch_path("service"), service_name);
    setenv("HOME", scratch_path("home"), true);
    setenv("XDG_RUNTIME_DIR", scratch_path("run"), true);
    unsetenv("XDG_DATA_HOME");
    unsetenv("XDG_CONFIG_HOME");
}

static void make_file(const char *path)
{
    ck_assert_int_eq(close(creat(path, S_IRWXU)), 0);
}

static void assert_default(bcg_path path, bool for_daemon, const char *expected)
{
    ck_assert_str_eq(bcg_path_default(path, service, for_daemon), scratch_path(expected));
}

START_TEST(without_a_service_all_is_the_users)
{
    set_up_user("any");
    for (int for_daemon = 1; for_daemon >= 0; for_daemon--) {
        assert_default(BCG_PATH_CONFIG, for_daemon, "home/.config/bcgd/station.json");
        assert_default(BCG_PATH_DB, for_daemon, "home/.local/share/bcgd/bcg.db");
        assert_default(BCG_PATH_SOCKET, for_daemon, "home/.local/share/bcgd/bcgd.sock");
    }
    make_file(scratch_path("home/.local/share/bcgd/bcg.db"));
}
END_TEST

START_TEST(a_service_that_can_be_used_comes_first)
{
    set_up_user("file");
    make_file(bcg_path_default(BCG_PATH_SOCKET, service, true));
    mkdir(scratch_path("service"), S_IRWXU);
    assert_default(BCG_PATH_SOCKET, false, "home/.local/share/bcgd/bcgd.sock");
    assert_default(BCG_PATH_SOCKET, true, "service/file");
    assert_default(BCG_PATH_DB, false, "service/file");
    assert_default(BCG_PATH_CONFIG, false, "service/file");
    assert_default(BCG_PATH_CONFIG, true, "home/.config/bcgd/station.json");
    make_file(service);
    assert_default(BCG_PATH_SOCKET, false, "service/file");
    assert_default(BCG_PATH_CONFIG, true, "service/file");
}
END_TEST

START_TEST(a_home_too_deep_for_a_socket_gives_way)
{
    set_up_user("any");
    char deep[256];
    snprintf(deep, sizeof deep, "%s/%0100d", scratch_path("data"), 0);
    setenv("XDG_DATA_HOME", deep, true);
    assert_default(BCG_PATH_SOCKET, true, "run/bcgd.sock");
    assert_default(BCG_PATH_SOCKET, false, "run/bcgd.sock");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, without_a_service_all_is_the_users);
    tcase_add_test(tests, a_service_that_can_be_used_comes_first);
    tcase_add_test(tests, a_home_too_deep_for_a_socket_gives_way);
}
