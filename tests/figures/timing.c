/* Prints the table of docs/timing.md: `timing [RUNS [FIRST_SEED [WORD]]]`. A run's figure is the
 * 99th percentile of the error on its worst board. Runs that break a promise go to standard error,
 * and make the exit status 1. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../support/scenario.h"
#include "bcg/base/memory.h"
#include "bcg/base/statistics.h"
#include "bcg/base/text.h"

static bool print_row(const scenario *plan, size_t runs, uint64_t first_seed)
{
    double *fit_ms = bcg_alloc(3 * runs, sizeof *fit_ms);
    double *arrival_ms = fit_ms + runs, *line_ms = arrival_ms + runs;
    double covered = 0, estimate_ms = 0;
    size_t miscounts = 0;
    bool kept = true;
    for (size_t run = 0; run < runs; run++) {
        for (const board_shape *shape = scenario_shapes(plan);
             shape < scenario_shapes(plan) + SHAPES; shape++) {
            score got = scenario_run(plan, shape, (scenario_options){.seed = first_seed + run});
            bool miscounted = got.found_lost != got.lost && (plan->unplugged || !plan->silent_s);
            fit_ms[run] = fmax(fit_ms[run], got.p99_ms);
            arrival_ms[run] = fmax(arrival_ms[run], got.arrival_p99_ms);
            line_ms[run] = fmax(line_ms[run], got.line_p99_ms);
            covered += got.covered / (double)(runs * SHAPES);
            estimate_ms += got.estimate_ms / (double)(runs * SHAPES);
            miscounts += miscounted;
            const char *broken = scenario_broken_promise(plan, shape, &got);
            kept &= !broken;
            if (broken)
                fprintf(stderr,
                        "%s, %s, seed %d: %.2f ms, worst %.2f, claims %.2f, %d of %d lost; broken: "
                        "%s\n",
                        plan->name, shape->name, (int)(first_seed + run), got.p99_ms, got.worst_ms,
                        got.most_estimate_ms, (int)got.found_lost, (int)got.lost, broken);
        }
    }
    printf("| %s | %.2f", plan->name, bcg_median(fit_ms, runs));
    printf(" | %.2f | %.1f | %.1f | %.2f | %.1f %% | %zu |\n", bcg_quantile(fit_ms, runs, 1),
           bcg_median(arrival_ms, runs), bcg_median(line_ms, runs), estimate_ms, 100 * covered,
           miscounts);
    fflush(stdout);
    free(fit_ms);
    return kept;
}

int main(int argc, char **argv)
{
    int64_t runs = 40, first_seed = 1;
    if ((argc > 1 && (!bcg_text_integer(argv[1], &runs) || runs < 1)) ||
        (argc > 2 && !bcg_text_integer(argv[2], &first_seed))) {
        fputs("Usage: timing [RUNS [FIRST_SEED [WORD]]]\n", stderr);
        return BCG_EXIT_USAGE;
    }
    puts("| scenario | median run | worst run | on arrival | least squares | mean estimate | "
         "covered | miscounts |\n|---|---|---|---|---|---|---|---|");
    bool kept = true;
    for (const scenario *plan = scenarios; plan->name; plan++)
        if (argc <= 3 || strstr(plan->name, argv[3]))
            kept &= print_row(plan, (size_t)runs, (uint64_t)first_seed);
    return kept ? BCG_EXIT_DONE : BCG_EXIT_FAILED;
}
