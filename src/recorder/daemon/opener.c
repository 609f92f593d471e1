#include "opener.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    bcg_opener *opener;
    bcg_port *port;
    char *whole_path;
    bcg_utterance last;
} closing;

static size_t find_transit(const bcg_opener *opener, const char *whole_path)
{
    size_t i = 0;
    while (i < opener->in_transit.count && strcmp(opener->in_transit.items[i], whole_path) != 0)
        i++;
    return i;
}

bool bcg_opener_is_busy(const bcg_opener *opener, const char *whole_path)
{
    return find_transit(opener, whole_path) < opener->in_transit.count;
}

static void end_transit(bcg_opener *opener, const char *whole_path)
{
    size_t place = find_transit(opener, whole_path);
    opener->in_transit.items[place] = opener->in_transit.items[--opener->in_transit.count];
}

static void close_port(void *context)
{
    const closing *job = context;
    bcg_error ignored; /* the board may be gone */
    if (job->last.size && bcg_port_send(job->port, job->last.bytes, job->last.size, &ignored)) {
        bcg_port_await_sent(job->port, job->last.size);
        uv_sleep((unsigned)job->last.wait_ms);
    }
    bcg_port_close(job->port);
}

static void on_closed(void *context)
{
    closing *job = context;
    end_transit(job->opener, job->whole_path);
    free(job->whole_path);
    free(job);
}

void bcg_opener_close(bcg_opener *opener, bcg_port *port, const char *whole_path,
                      const bcg_utterance *last)
{
    closing *job = bcg_alloc(1, sizeof *job);
    *job =
        (closing){opener, port, bcg_strdup(whole_path), last ? *last : (bcg_utterance){.size = 0}};
    BCG_PUSH(opener->in_transit, job->whole_path);
    bcg_workers_run(opener->workers, close_port, on_closed, job);
}

/* Between the scan and the open, the tty's name may have passed to another board. */
static bool check_adapter(const bcg_port_info *adapter, bcg_error *error)
{
    if (!adapter->path[0])
        return true;
    bcg_port_list ports = bcg_port_scan(BCG_PORT_CLASS);
    bool same = false;
    for (size_t i = 0; i < ports.count; i++)
        same |= strcmp(ports.items[i].path, adapter->path) == 0 &&
                strcmp(ports.items[i].usb_interface, adapter->usb_interface) == 0 &&
                strcmp(ports.items[i].usb_serial, adapter->usb_serial) == 0;
    free(ports.items);
    return same || BCG_FAIL(error, "%s went away as it opened; check its cable", adapter->path);
}

static void open_port(void *context)
{
    bcg_opening *job = context;
    job->port = bcg_port_open(job->path, job->layout.baud, &job->error);
    if (!job->port)
        return;
    job->transport = bcg_port_transport(job->port);
    job->low_latency = bcg_port_set_low_latency(job->port, &job->latency_warning);
    if (check_adapter(&job->adapter, &job->error) &&
        bcg_port_send(job->port, job->layout.setup, job->layout.setup_size, &job->error))
        return;
    bcg_port_close(job->port);
    job->port = NULL;
}

static void on_opened(void *context)
{
    bcg_opening *job = context;
    end_transit(job->opener, job->whole_path);
    if (!(job->opened && job->opened(job->context)) && job->port)
        bcg_opener_close(job->opener, job->port, job->whole_path, NULL);
    free(job);
}

void bcg_opener_open(bcg_opener *opener, bcg_opening *opening)
{
    opening->opener = opener;
    BCG_PUSH(opener->in_transit, opening->whole_path);
    bcg_workers_run(opener->workers, open_port, on_opened, opening);
}
