/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/ofctl/message-file.h"

#include "openvswitch/ofp-bundle.h"
#include "openvswitch/ofp-group.h"
#include "util.h"
#include "utilities/common/flow-lines.h"
#include "utilities/common/text-file.h"

/* Returns an array of '*n' messages.  On failure, sets '*error' and returns
 * NULL. */
static void *
read_messages(const char *file_name, const struct flow_syntax *syntax,
              size_t *n, enum ofputil_protocol *usable, char **error)
{
    struct flow_lines lines;
    struct text_file text;

    text_file_open(&text, file_name);
    flow_lines_init(&lines, &text, syntax);

    char *messages = xcalloc(lines.n, syntax->size);
    size_t i;

    *usable = OFPUTIL_P_ANY;
    for (i = 0; i < lines.n; i++) {
        enum ofputil_protocol protocols;
        char *cause = flow_syntax_parse(syntax, lines.texts[i],
                                        &messages[i * syntax->size],
                                        &protocols);
        if (cause) {
            text.line = lines.numbers[i];
            text_file_fail(&text, "%s", cause);
            free(cause);
            break;
        }
        *usable &= protocols;
    }
    flow_lines_destroy(&lines);

    *error = text_file_close(&text);
    if (*error) {
        while (i) {
            syntax->uninit(&messages[--i * syntax->size]);
        }
        free(messages);
        messages = NULL;
    }
    *n = i;
    return messages;
}

static char *
parse_group(const struct flow_syntax *syntax, const char *text, void *gm,
            enum ofputil_protocol *usable)
{
    return parse_ofp_group_mod_str(gm, syntax->command, text, syntax->port_map,
                                   syntax->table_map, usable);
}

static void
uninit_group(void *gm)
{
    ofputil_uninit_group_mod(gm);
}

char * OVS_WARN_UNUSED_RESULT
group_file_read(const char *file_name, const struct ofputil_port_map *port_map,
                const struct ofputil_table_map *table_map, int command,
                struct ofputil_group_mod **gms, size_t *n,
                enum ofputil_protocol *usable)
{
    struct flow_syntax syntax = {
        .parse = parse_group,
        .uninit = uninit_group,
        .size = sizeof **gms,
        .reply_name = "GROUP_DESC",
        .port_map = port_map,
        .table_map = table_map,
        .command = command,
    };
    char *error;

    *gms = read_messages(file_name, &syntax, n, usable, &error);
    return error;
}

static char *
parse_bundled(const struct flow_syntax *syntax, const char *text, void *bm,
              enum ofputil_protocol *usable)
{
    return parse_ofp_bundle_str(bm, text, syntax->port_map, syntax->table_map,
                                usable);
}

static void
uninit_bundled(void *bm)
{
    ofputil_uninit_bundle_msg(bm);
}

char * OVS_WARN_UNUSED_RESULT
bundle_file_read(const char *file_name,
                 const struct ofputil_port_map *port_map,
                 const struct ofputil_table_map *table_map,
                 struct ofputil_bundle_msg **bms, size_t *n,
                 enum ofputil_protocol *usable)
{
    struct flow_syntax syntax = {
        .parse = parse_bundled,
        .uninit = uninit_bundled,
        .size = sizeof **bms,
        .port_map = port_map,
        .table_map = table_map,
    };
    char *error;

    *bms = read_messages(file_name, &syntax, n, usable, &error);
    return error;
}
