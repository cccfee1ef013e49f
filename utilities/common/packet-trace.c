/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/packet-trace.h"

#include "dp-packet.h"
#include "flow.h"
#include "ofproto-batch/base/compat.h"
#include "openvswitch/meta-flow.h"
#include "openvswitch/ofp-flow.h"
#include "utilities/common/capture.h"
#include "utilities/common/frame.h"
#include "utilities/common/microflow.h"
#include "utilities/common/text-file.h"
#include "utilities/common/trace-stream.h"

#define DIGITS "0123456789"
#define BLANKS " \t"

struct packet_trace_reader {
    char *name;
    char *error;                /* From opening. */
    struct trace_stream source;
    struct flow_wildcards fields;       /* Those that the trace has given. */

    struct capture *capture;    /* NULL for text. */

    struct text_file text;
    long long int usec;         /* Of the last line. */
};

/* Reading text. */

/* Parses the time at the start of 'line' and returns what follows it. */
static const char *
parse_time(struct packet_trace_reader *r, const char *line)
{
    char *p;
    unsigned long long int seconds = strtoull(line, &p, 10);
    int usec = 0;

    if (*p == '.') {
        int unit = USEC_PER_SEC;

        for (p++; *p >= '0' && *p <= '9'; p++) {
            unit /= 10;
            usec += unit * (*p - '0');
        }
    }

    if (!strchr(BLANKS, *p) || seconds > PACKET_TRACE_MAX_SECONDS) {
        text_file_fail(&r->text, "\"%.*s\" is not a time from 0 to %"PRIu32
                       " seconds", (int) strcspn(line, BLANKS), line,
                       PACKET_TRACE_MAX_SECONDS);
        return NULL;
    } else if (!*p) {
        text_file_fail(&r->text, "no packet follows the time");
        return NULL;
    }
    r->usec = seconds * USEC_PER_SEC + usec;
    return p + strspn(p, BLANKS);
}

/* 'line' must have only digits and blanks. */
static bool
parse_classbench_header(struct text_file *text, char *line, struct flow *flow,
                        struct flow_wildcards *fields)
{
    enum { SRC, DST, SPORT, DPORT, PROTOCOL, N_COLUMNS };
    static const struct {
        const char *name;
        uint32_t max;
    } columns[N_COLUMNS] = {
        [SRC] = { "source address", UINT32_MAX },
        [DST] = { "destination address", UINT32_MAX },
        [SPORT] = { "source port", UINT16_MAX },
        [DPORT] = { "destination port", UINT16_MAX },
        [PROTOCOL] = { "protocol", UINT8_MAX },
    };
    unsigned long long int values[N_COLUMNS + 2];
    size_t n = 0;

    while (*line && n < ARRAY_SIZE(values)) {
        values[n++] = strtoull(line, &line, 10);
    }
    if (*line || n < N_COLUMNS) {
        text_file_fail(text, "a ClassBench header has 5 to 7 numbers");
        return false;
    }
    for (size_t i = 0; i < N_COLUMNS; i++) {
        if (values[i] > columns[i].max) {
            text_file_fail(text, "the %s is more than %"PRIu32,
                           columns[i].name, columns[i].max);
            return false;
        }
    }

    memset(flow, 0, sizeof *flow);
    flow->in_port.ofp_port = OFPP_NONE;
    flow->dl_type = htons(ETH_TYPE_IP);
    flow->nw_src = htonl(values[SRC]);
    flow->nw_dst = htonl(values[DST]);
    flow->nw_proto = values[PROTOCOL];
    flow->nw_ttl = PACKET_TRACE_TTL;
    if (ip_proto_has_ports(flow->nw_proto)) {
        flow->tp_src = htons(values[SPORT]);
        flow->tp_dst = htons(values[DPORT]);
    }

    WC_MASK_FIELD(fields, nw_src);
    WC_MASK_FIELD(fields, nw_dst);
    WC_MASK_FIELD(fields, nw_proto);
    WC_MASK_FIELD(fields, tp_src);
    WC_MASK_FIELD(fields, tp_dst);
    return true;
}

static bool
parse_microflow(struct text_file *text, const char *s, struct flow *flow,
                struct flow_wildcards *fields)
{
    struct flow_wildcards given;

    /* Without a switch's TLV map, the parser would drop these. */
    char *error = (strstr(s, "tun_metadata")
                   ? xstrdup("a trace cannot have tun_metadata")
                   : parse_ofp_exact_flow(flow, &given, NULL, s, NULL));

    if (error) {
        text_file_fail(text, "%s", error);
        free(error);
        return false;
    }
    flow_wildcards_or(fields, fields, &given);
    return true;
}

static bool
read_text(struct packet_trace_reader *r, struct trace_packet *packet)
{
    char *line = text_file_next(&r->text);
    if (!line) {
        return false;
    }

    bool ok;
    if (!line[strspn(line, DIGITS BLANKS)]) {
        ok = parse_classbench_header(&r->text, line, &packet->flow,
                                     &r->fields);
    } else {
        const char *s = strchr(DIGITS, *line) ? parse_time(r, line) : line;

        ok = s && parse_microflow(&r->text, s, &packet->flow, &r->fields);
    }
    packet->usec = r->usec;
    packet->size = 0;
    return ok;
}

/* Reading either kind. */

/* Opens the trace called 'name', or stdin if that is "-".  A capture streams,
 * from a pipe too.  Text is held in memory. */
struct packet_trace_reader *
packet_trace_open(const char *name)
{
    struct packet_trace_reader *r = xzalloc(sizeof *r);

    r->name = xstrdup(name);
    WC_MASK_FIELD(&r->fields, packet_type);
    WC_MASK_FIELD(&r->fields, dl_type);

    trace_stream_open(&r->source, name);
    if (r->source.stream && capture_is_in(&r->source)) {
        r->error = capture_open(&r->source, r->name, &r->capture);
        return r;
    }

    if (r->source.stream) {
        text_file_open_stream(&r->text, r->name, r->source.stream);
        fclose(r->source.stream);
    }
    if (r->source.problem) {
        r->error = xasprintf("%s: %s", name, r->source.problem);
    }
    return r;
}

/* Reads the next packet that can be used.  Returns false at the end of the
 * trace or after an error. */
bool
packet_trace_read(struct packet_trace_reader *r, struct trace_packet *packet)
{
    return !r->error && (r->capture ? capture_read(r->capture, packet)
                                    : read_text(r, packet));
}

/* Returns true if the trace says nothing of 'field', which is then 0 in every
 * packet, or a default.  A capture lacks all metadata, such as 'in_port', and
 * what its link types do not record.  Text lacks what no line has given.  Only
 * the packets so far count, so ask after the last. */
bool
packet_trace_lacks(const struct packet_trace_reader *r,
                   const struct mf_field *field)
{
    struct flow_wildcards fields = r->fields;

    if (r->capture) {
        capture_get_fields(r->capture, &fields);
    }
    return mf_is_all_wild(field, &fields);
}

/* Returns how many packets of a capture have been left out so far. */
unsigned long long int
packet_trace_n_unusable(const struct packet_trace_reader *r)
{
    return r->capture ? capture_n_unusable(r->capture) : 0;
}

/* Warns on stderr of any packets that were left out, and frees 'r'.  Returns
 * NULL, or a message about the first error for the caller to free. */
char * OVS_WARN_UNUSED_RESULT
packet_trace_close(struct packet_trace_reader *r)
{
    char *error = (r->capture ? capture_close(r->capture)
                   : text_file_close(&r->text));

    if (r->error) {
        free(error);
        error = r->error;
    }
    trace_stream_destroy(&r->source);
    free(r->name);
    free(r);
    return error;
}

/* Writing.
 *
 * libpcap and ovs_pcap_write() write in the host's byte order, but a trace has
 * the same bytes on every machine. */

static void
write_le32s(FILE *stream, const uint32_t words[], size_t n)
{
    for (size_t i = 0; i < n; i++) {
        for (int shift = 0; shift < 32; shift += 8) {
            putc(words[i] >> shift & 0xff, stream);
        }
    }
}

void
packet_trace_writer_init(struct packet_trace_writer *w, FILE *stream,
                         enum packet_trace_format format)
{
    static const uint32_t pcap_header[] = {
        PCAP_MAGIC_USEC,
        2 | 4 << 16,            /* Version 2.4. */
        0, 0,                   /* Unused. */
        UINT16_MAX,             /* Longest packet. */
        1,                      /* Ethernet. */
    };

    w->stream = stream;
    w->format = format;
    ds_init(&w->line);
    if (format == PACKET_TRACE_PCAP) {
        write_le32s(stream, pcap_header, ARRAY_SIZE(pcap_header));
    }
}

void
packet_trace_writer_destroy(struct packet_trace_writer *w)
{
    ds_destroy(&w->line);
}

static bool
write_pcap(struct packet_trace_writer *w, const struct trace_packet *packet)
{
    uint64_t stub[256 / 8];
    struct dp_packet frame;
    struct flow written;

    dp_packet_use_stub(&frame, stub, sizeof stub);
    compat_flow_compose(&frame, &packet->flow, NULL, 0);

    /* As in a short snapshot, the payload counts but is not written.  Neighbor
     * discovery has none: whatever follows it is read as its options. */
    uint32_t size = dp_packet_size(&frame);
    uint32_t wire_size = (is_nd(&packet->flow, NULL) ? size
                          : MAX(size, packet->size));
    if (wire_size > size) {
        static uint8_t zeros[FRAME_MAX_SIZE];

        dp_packet_clear(&frame);
        compat_flow_compose(&frame, &packet->flow, zeros,
                            MIN(wire_size, FRAME_MAX_SIZE) - size);
    }

    uint32_t header[] = {
        packet->usec / USEC_PER_SEC, packet->usec % USEC_PER_SEC,
        size, wire_size,
    };
    write_le32s(w->stream, header, ARRAY_SIZE(header));
    ovs_ignore(fwrite(dp_packet_data(&frame), size, 1, w->stream));

    frame_extract_whole(&frame, &written);
    dp_packet_uninit(&frame);
    return flow_equal(&written, &packet->flow);
}

static bool
write_text(struct packet_trace_writer *w, const struct trace_packet *packet)
{
    ds_clear(&w->line);
    ds_put_format(&w->line, "%lld.%06lld ",
                  packet->usec / USEC_PER_SEC, packet->usec % USEC_PER_SEC);
    bool whole = microflow_format(&packet->flow, &w->line);
    ds_put_char(&w->line, '\n');
    ovs_ignore(fwrite(w->line.string, w->line.length, 1, w->stream));
    return whole;
}

/* Writes 'packet'.  Returns false if the format had no place for some field,
 * such as 'in_port' in pcap, so that it would read back differently. */
bool
packet_trace_write(struct packet_trace_writer *w,
                   const struct trace_packet *packet)
{
    return (w->format == PACKET_TRACE_PCAP ? write_pcap(w, packet)
                                           : write_text(w, packet));
}
