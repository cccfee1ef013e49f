/* SPDX-License-Identifier: Apache-2.0 */

/* Usage: fuzz --PARSER [LIBFUZZER-ARGUMENT]... */

#include <config.h>

#include "tests/fuzz/parsers.h"

int LLVMFuzzerInitialize(int *argc, char **argv[]);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static fuzz_func *parser;

/* libFuzzer ignores an argument that starts with two dashes. */
int
LLVMFuzzerInitialize(int *argc, char **argv[])
{
    const char *name = *argc > 1 ? (*argv)[1] : "";

    while (*name == '-') {
        name++;
    }
    parser = fuzz_find_parser(name);
    return 0;
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    parser(data, size);
    return 0;
}
