/* SPDX-License-Identifier: Apache-2.0 */

/* Checks ds_put_format(), with its fast path, against the C library. */

#include <config.h>

#include <limits.h>
#include <stdio.h>

#include "ofproto-batch/lib/plain-format.h"
#include "openvswitch/dynamic-string.h"
#include "util.h"

static void check(const char *format, ...) OVS_PRINTF_FORMAT(1, 2);

static int n_plain, n_other;

static void
check(const char *format, ...)
{
    struct ds actual = DS_EMPTY_INITIALIZER;
    char expected[2048] = "before ";
    va_list args;

    va_start(args, format);
    if (ds_put_plain_format(&actual, format, args)) {
        n_plain++;
    } else {
        ovs_assert(!actual.length);
        n_other++;
    }

    ds_clear(&actual);
    ds_put_cstr(&actual, expected);
    ds_put_format_valist(&actual, format, args);
    vsnprintf(strchr(expected, '\0'), sizeof expected / 2, format, args);
    va_end(args);

    if (actual.length != strlen(expected)
        || strcmp(actual.string, expected) != 0) {
        ovs_fatal(0, "\"%s\" gave \"%s\" instead of \"%s\"",
                  format, ds_cstr(&actual), expected);
    }
    ds_destroy(&actual);
}

static void
check_integer(unsigned long long int ull)
{
    unsigned long int ul = ull;
    unsigned int u = ull;

    check("%u %lu %llu", u, ul, ull);
    check("%x %lx %llx", u, ul, ull);
    check("%#x %#lx %#llx", u, ul, ull);
    check("%01u %03u %09llu %02x %08llx", u, u, ull, u, ull);
    check("%d %05d", (int) u, (int) u);
    check("%ld", (long int) ul);
    check("%lld", (long long int) ull);

    /* None of these is plain. */
    check("%u %#06x", u, u);
    check("%u %016llx", u, ull);
    check("%u %5u", u, u);
    check("%u %X", u, u);
    check("%u %o", u, u);
    check("%u %.*s", u, 2, "abc");
    check("%u %-4s|", u, "a");
    check("%u%%", u);
    check("%u %.2f", u, 1.5);
}

int
main(void)
{
    for (int bit = 0; bit < 64; bit++) {
        check_integer(1ULL << bit);
        check_integer((1ULL << bit) - 1);
        check_integer(-(1ULL << bit));
    }
    for (unsigned long long int n = 1; n <= ULLONG_MAX / 10; n *= 10) {
        check_integer(n * 10);
        check_integer(n * 10 - 1);
    }

    /* Each kind of conversion at each distance from the end of the buffer. */
    for (char s[600] = ""; strlen(s) < sizeof s - 1; s[strlen(s)] = 'a') {
        check("%s", s);
        check("%s%s.", s, "");
        check("%sliteral", s);
        check("%s%llu%#llx", s, ULLONG_MAX, ULLONG_MAX);
    }

    ovs_assert(n_plain > 1000 && n_other > 1000);
    return 0;
}
