/* SPDX-License-Identifier: Apache-2.0 */

/* Usage: test-parsers PARSER FILE...
 *
 * Runs PARSER on each file, and on copies that are cut short or have one byte
 * changed.  This needs no libFuzzer. */

#include <config.h>

#include <errno.h>
#include <stdio.h>

#include "tests/fuzz/parsers.h"
#include "util.h"

#define N_VARIANTS 100

static void
run_file(fuzz_func *parser, const char *name)
{
    static uint8_t data[1 << 20];
    FILE *stream = fopen(name, "rb");

    if (!stream) {
        ovs_fatal(errno, "%s: open failed", name);
    }
    size_t size = fread(data, 1, sizeof data, stream);
    fclose(stream);

    parser(data, size);
    for (size_t i = 0; i < size; i += DIV_ROUND_UP(size, N_VARIANTS)) {
        parser(data, i);
        data[i] ^= 1 << i % 8;
        parser(data, size);
        data[i] ^= 1 << i % 8;
    }
}

int
main(int argc, char *argv[])
{
    fuzz_func *parser = fuzz_find_parser(argc > 2 ? argv[1] : "");

    for (int i = 2; i < argc; i++) {
        run_file(parser, argv[i]);
    }
    return 0;
}
