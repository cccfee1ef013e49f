/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/program.h"

#include <errno.h>
#include <getopt.h>
#include <stdio.h>

#include "util.h"

/* Returns the value of 'optarg', the argument of "--'option'". */
int
option_number(const char *option, int min, int max)
{
    int value;

    if (!str_to_int(optarg, 10, &value) || value < min || value > max) {
        ovs_fatal(0, "--%s must be an integer from %d to %d",
                  option, min, max);
    }
    return value;
}

double
option_real(const char *option, double min, double max)
{
    char *end;
    double value = strtod(optarg, &end);

    if (end == optarg || *end || !(value >= min && value <= max)) {
        ovs_fatal(0, "--%s must be a number from %g to %g", option, min, max);
    }
    return value;
}

/* Returns the index of 'optarg' among the 'n' 'names'. */
int
option_choice(const char *option, const char *const names[], int n)
{
    for (int i = 0; i < n; i++) {
        if (nullable_string_is_equal(optarg, names[i])) {
            return i;
        }
    }
    ovs_fatal(0, "unknown --%s \"%s\"; use --help for help", option, optarg);
}

/* Exits if a write to stdout has failed.  Cheap enough for every line. */
void
stdout_check(void)
{
    if (ferror(stdout)) {
        ovs_fatal(errno, "write to standard output failed");
    }
}

void
stdout_flush(void)
{
    fflush(stdout);
    stdout_check();
}
