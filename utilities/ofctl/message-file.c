/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/ofctl/message-file.h"

#include "ofproto-batch/lib/group-parts.h"
#include "openvswitch/ofp-bundle.h"
#include "openvswitch/ofp-group.h"
#include "openvswitch/ofpbuf.h"
#include "util.h"
#include "utilities/common/flow-file.h"
#include "utilities/common/flow-lines.h"
#include "utilities/common/flow-parser.h"
#include "utilities/common/line-reader.h"
#include "utilities/common/misread-actions.h"
#include "utilities/common/text-file.h"

/* Like "struct ofputil_bundle_msg", which takes kilobytes for the sake of the
 * rare packet-out. */
struct file_message {
    enum { MESSAGE_NONE, MESSAGE_FLOW, MESSAGE_GROUP, MESSAGE_PACKET } type;
    union {
        struct ofputil_flow_mod fm;
        struct ofputil_group_mod gm;
        struct ofputil_bundle_msg *packet_out;
    };
};

static void
uninit_message(void *message_)
{
    struct file_message *message = message_;

    if (message->type == MESSAGE_FLOW) {
        free(CONST_CAST(struct ofpact *, message->fm.ofpacts));
        minimatch_destroy(&message->fm.match);
    } else if (message->type == MESSAGE_GROUP) {
        ofputil_uninit_group_mod(&message->gm);
    } else if (message->type == MESSAGE_PACKET) {
        ofputil_free_bundle_msgs(message->packet_out, 1);
    }
    message->type = MESSAGE_NONE;
}

/* Completes 'syntax'. */
static char * OVS_WARN_UNUSED_RESULT
read_messages(struct message_file *file, const char *file_name,
              struct flow_syntax *syntax)
{
    struct flow_lines lines;
    struct text_file text;

    syntax->uninit = uninit_message;
    syntax->activity = "Reading messages";
    syntax->size = sizeof *file->messages;
    text_file_open(&text, file_name);
    flow_lines_init(&lines, &text, syntax);
    file->messages = flow_parser_run(&text, &lines, syntax,
                                     &file->usable_protocols);
    file->lines = lines.numbers;
    file->n = lines.n;
    lines.numbers = NULL;
    flow_lines_destroy(&lines);

    char *error = text_file_close(&text);
    if (error) {
        message_file_destroy(file);
    }
    return error;
}

/* For a group, or the actions of a packet-out, that the library accepted. */
static void
note_misread(const struct flow_syntax *syntax, const char *text)
{
    if (syntax->reader && text) {
        misread_actions(text, &syntax->reader->findings, syntax->reader->line);
    }
}

static char *
parse_group(const struct flow_syntax *syntax, const char *text, void *message_,
            enum ofputil_protocol *usable)
{
    struct file_message *message = message_;
    char *error = parse_ofp_group_mod_str(&message->gm, syntax->command, text,
                                          syntax->port_map, syntax->table_map,
                                          usable);

    message->type = MESSAGE_GROUP;
    if (!error) {
        note_misread(syntax, text);
    }
    return error;
}

/* Reads the groups in 'file_name', or stdin if it is "-", into 'file'.  The
 * other arguments are as for parse_ofp_group_mod_str().
 *
 * On success, returns NULL, and the caller must destroy 'file'.  Otherwise,
 * returns a message about a bad line, for the caller to free. */
char * OVS_WARN_UNUSED_RESULT
message_file_read_groups(struct message_file *file, const char *file_name,
                         const struct ofputil_port_map *port_map,
                         const struct ofputil_table_map *table_map,
                         int command)
{
    struct flow_syntax syntax = {
        .parse = parse_group,
        .reply_name = "GROUP_DESC",
        .port_map = port_map,
        .table_map = table_map,
        .command = command,
    };

    return read_messages(file, file_name, &syntax);
}

static char *
parse_bundled(const struct flow_syntax *syntax, const char *text,
              void *message_, enum ofputil_protocol *usable)
{
    struct file_message *message = message_;
    const char *type = text + strspn(text, " \t\r\n");
    size_t length = strcspn(type, ", \t\r\n");

    /* The library too takes any start of the word. */
    if (!strncmp(type, "flow", length)) {
        message->type = MESSAGE_FLOW;
        return line_reader_parse(syntax, LINE_READER_LOG, type + length,
                                 &message->fm, usable);
    }

    struct ofputil_bundle_msg bm;
    char *error = parse_ofp_bundle_str(&bm, text, syntax->port_map,
                                       syntax->table_map, usable);

    if (error) {
        return error;
    } else if (bm.type == OFPTYPE_GROUP_MOD) {
        message->type = MESSAGE_GROUP;
        message->gm = bm.gm;
        ovs_list_moved(&message->gm.buckets, &bm.gm.buckets);
        note_misread(syntax, text);
    } else {
        message->type = MESSAGE_PACKET;
        message->packet_out = xmemdup(&bm, sizeof bm);
        note_misread(syntax, strstr(text, "action"));
    }
    return NULL;
}

/* Like message_file_read_groups(), for a file as "ovs-ofctl bundle" takes. */
char * OVS_WARN_UNUSED_RESULT
message_file_read_bundle(struct message_file *file, const char *file_name,
                         const struct ofputil_port_map *port_map,
                         const struct ofputil_table_map *table_map)
{
    struct flow_syntax syntax = {
        .parse = parse_bundled,
        .port_map = port_map,
        .table_map = table_map,
        .command = FLOW_FILE_ANY_COMMAND,
    };

    return read_messages(file, file_name, &syntax);
}

void
message_file_destroy(struct message_file *file)
{
    for (size_t i = 0; i < file->n; i++) {
        uninit_message(&file->messages[i]);
    }
    free(file->messages);
    free(file->lines);
}

static void
add_part(const struct ofputil_group_mod *gm OVS_UNUSED, struct ofpbuf *msg,
         void *msgs)
{
    ovs_list_push_back(msgs, &msg->list_node);
}

/* Initializes 'msgs' with message 'index' of 'file', encoded for 'protocol',
 * for the caller to free.  A very large group may take several "struct
 * ofpbuf"s.  Each message can be taken only once. */
void
message_file_take(struct message_file *file, size_t index,
                  enum ofputil_protocol protocol, struct ovs_list *msgs)
{
    struct file_message *message = &file->messages[index];

    ovs_list_init(msgs);
    if (message->type == MESSAGE_FLOW) {
        add_part(NULL, ofputil_encode_flow_mod(&message->fm, protocol), msgs);
    } else if (message->type == MESSAGE_GROUP) {
        group_parts_encode_mod(ofputil_protocol_to_ofp_version(protocol),
                               &message->gm, add_part, msgs);
    } else {
        ovs_assert(message->type == MESSAGE_PACKET);
        add_part(NULL, ofputil_encode_packet_out(&message->packet_out->po,
                                                 protocol), msgs);
    }
    uninit_message(message);
}
