/* The real daemon runs on a thread. Whatever a client sends, each answer is a JSON object with
 * "ok", and the daemon goes on serving others. */
#include <errno.h>
#include <pthread.h>
#include <sys/socket.h>
#include <unistd.h>

#include "bcg/base/control.h"
#include "bcg/base/text.h"
#include "bcg/recorder/recorder.h"
#include "fuzz.h"

static const bcg_recorder_settings settings = {.config = "station.json",
                                               .database = "fuzz.db",
                                               .socket = "fuzz.sock",
                                               .backlog_limit_bytes = 1000000};

/* SIGINT and SIGTERM reach the daemon, and end the fuzzing through it. */
static void *run_daemon(void *unused)
{
    (void)unused;
    bcg_error error;
    REQUIRE(bcg_recorder_run(&settings, NULL, &error));
    _exit(EXIT_FAILURE);
}

static cJSON *ask(const char *command)
{
    bcg_error error;
    return bcg_control_ask(settings.socket, bcg_control_request(command), &error);
}

static void start_daemon(void)
{
    FILE *station = fopen(settings.config, "w");
    REQUIRE(station);
    fputs("{\"devices\":[{\"name\":\"a\",\"protocol\":\"bcg-chair\",\"port\":\"./absent\"}]}",
          station);
    fclose(station);
    setenv("DBUS_SYSTEM_BUS_ADDRESS", "unix:path=absent", true);
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, run_daemon, NULL) == 0);
    cJSON *answer;
    while (!(answer = ask("status")))
        usleep(1000);
    cJSON_Delete(answer);
}

/* A client that waits for its session's end is answered once another stops it. */
static void check_answers(int client)
{
    struct timeval timeout = {.tv_usec = 4000};
    setsockopt(client, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
    char *text = NULL, piece[4096];
    size_t size = 0;
    FILE *all = open_memstream(&text, &size);
    for (ssize_t got; (got = recv(client, piece, sizeof piece, 0)) != 0;) {
        if (got > 0)
            fwrite(piece, 1, (size_t)got, all);
        else if (errno == EAGAIN || errno == EINTR)
            cJSON_Delete(ask("stop"));
        else
            break;
    }
    fclose(all);
    REQUIRE(bcg_text_is_utf8(text));
    for (const char *at = text; *at; at++) {
        cJSON *answer = cJSON_ParseWithOpts(at, &at, false);
        REQUIRE(cJSON_IsBool(bcg_control_member(answer, "ok")) && *at == '\n');
        cJSON_Delete(answer);
    }
    free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static bool started;
    if (!started)
        start_daemon();
    started = true;
    struct sockaddr_un address;
    bcg_error error;
    int client = socket(AF_UNIX, SOCK_STREAM, 0);
    REQUIRE(client >= 0 && bcg_control_address(settings.socket, &address, &error));
    REQUIRE(connect(client, (struct sockaddr *)&address, sizeof address) == 0);
    REQUIRE(send(client, data, size, MSG_NOSIGNAL) == (ssize_t)size);
    shutdown(client, SHUT_WR);
    check_answers(client);
    close(client);
    cJSON *status = ask("status");
    REQUIRE(status);
    if (cJSON_IsObject(bcg_control_member(status, "session")))
        cJSON_Delete(ask("stop"));
    cJSON_Delete(status);
    return 0;
}
