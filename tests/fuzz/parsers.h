/* SPDX-License-Identifier: Apache-2.0 */

#ifndef TESTS_FUZZ_PARSERS_H
#define TESTS_FUZZ_PARSERS_H 1

/* Runs each of our parsers on arbitrary bytes, and then does with the result
 * what its program would do next. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct flow_syntax;
struct ofputil_flow_mod;

typedef void fuzz_func(const uint8_t *data, size_t size);

/* Exits if there is no such parser. */
fuzz_func *fuzz_find_parser(const char *name);

/* Returns the name of a file that holds 'data', until the next call. */
const char *fuzz_make_file(const void *data, size_t size);

fuzz_func fuzz_flow_mod, fuzz_selection, fuzz_snapshot, fuzz_switch_message;
bool compare_decoders(const uint8_t *data, size_t size);
void compare_flow_parsers(const struct flow_syntax *, const char *text);
void check_same_flow_mod(const struct ofputil_flow_mod *,
                         const struct ofputil_flow_mod *);

#endif /* tests/fuzz/parsers.h */
