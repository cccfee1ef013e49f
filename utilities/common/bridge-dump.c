/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/bridge-dump.h"

#include "util.h"

/* ofproto-dpif keeps its own flows here. */
#define HIDDEN_TABLE 254

/* If 's' starts with 'key', a number and then 'end', returns what follows.
 * Otherwise, returns 's'. */
static char *
skip_number(char *s, const char *key, const char *end)
{
    if (*s != *key || strncmp(s, key, strlen(key)) != 0) {
        return s;
    }

    size_t n = strlen(key);
    n += strspn(&s[n], "0123456789abcdefx");
    return strncmp(&s[n], end, strlen(end)) ? s : &s[n + strlen(end)];
}

/* If 'line' is from "bridge/dump-flows", rewrites it in place for the parser.
 * Returns false if it is one of the switch's own flows, to be skipped. */
bool
bridge_dump_adapt_line(char *line)
{
    char *table = skip_number(line + strspn(line, " \t"), "cookie=", ", ");
    char *duration = skip_number(table, "table_id=", ", ");
    char *packets = skip_number(duration, "duration=", "s, ");
    char *bytes = skip_number(packets, "n_packets=", ", ");
    char *offload = skip_number(bytes, "n_bytes=", ", ");
    if (packets == duration || bytes == packets || offload == bytes) {
        return true;
    }

    char *match = skip_number(skip_number(offload, "n_offload_packets=", ", "),
                              "n_offload_bytes=", ", ");
    unsigned int number;

    /* In-band control uses priorities that OpenFlow does not have. */
    if ((ovs_scan(table, "table_id=%u", &number) && number == HIDDEN_TABLE)
        || (ovs_scan(match, "priority=%u", &number) && number > UINT16_MAX)) {
        return false;
    }

    if (duration != table) {
        /* "table_id=" becomes "   table=". */
        memmove(table + strlen("_id"), table, strlen("table"));
        memset(table, ' ', strlen("_id"));
    }
    memset(offload, ' ', match - offload);
    return true;
}
