/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/packet-trace.h"

#include <errno.h>
#include <sys/stat.h>

#include "dp-packet.h"
#include "flow.h"
#include "ofproto-batch/base/compat.h"
#include "openvswitch/ofp-flow.h"
#include "openvswitch/vlog.h"
#include "pcap-file.h"
#include "utilities/common/microflow.h"
#include "utilities/common/text-file.h"

#define USEC_PER_SEC 1000000
#define DIGITS "0123456789"
#define BLANKS " \t"

#define PCAP_MAGIC_USEC 0xa1b2c3d4
#define PCAP_MAGIC_NSEC 0xa1b23c4d
#define PCAPNG_MAGIC 0x0a0d0d0a

struct packet_trace_reader {
    char *name;
    char *error;

    /* If 'pcap' is nonnull. */
    struct pcap_file *pcap;
    FILE *stream;               /* Belongs to 'pcap'. */
    unsigned long long int n_packets;

    /* Otherwise. */
    struct text_file text;
    long long int usec;         /* Of the last packet. */
};

/* Reading pcap. */

/* Returns the first four bytes of 'stream', leaving them to be read. */
static uint32_t
peek_magic(FILE *stream)
{
    uint8_t bytes[4] = { 0 };
    uint32_t magic;

    for (size_t n = fread(bytes, 1, sizeof bytes, stream); n > 0; n--) {
        ovs_assert(ungetc(bytes[n - 1], stream) != EOF);
    }
    memcpy(&magic, bytes, sizeof magic);
    return magic;
}

static bool
is_magic(uint32_t found, uint32_t magic)
{
    return found == magic || found == uint32_byteswap(magic);
}

/* Returns a stream for 'name' if that is a capture of any kind. */
static FILE *
open_capture(const char *name)
{
    struct stat s;

    /* Text is opened again by name, so a named pipe must stay untouched. */
    FILE *stream = (!strcmp(name, "-") ? stdin
                    : !stat(name, &s) && S_ISREG(s.st_mode) ? fopen(name, "rb")
                    : NULL);
    if (!stream) {
        return NULL;
    }

    uint32_t magic = peek_magic(stream);
    if (is_magic(magic, PCAP_MAGIC_USEC) || is_magic(magic, PCAP_MAGIC_NSEC)
        || magic == PCAPNG_MAGIC) {
        return stream;
    }
    if (stream != stdin) {
        fclose(stream);
    }
    return NULL;
}

static const char *
pcap_strerror(int error, const char *if_malformed)
{
    return (error == EOF ? "the file is cut short"
            : error == EPROTO ? if_malformed
            : ovs_strerror(error));
}

static void
start_pcap(struct packet_trace_reader *r)
{
    /* Its warnings would repeat our errors, without the place. */
    vlog_set_levels(vlog_module_from_name("pcap"), VLF_ANY_DESTINATION,
                    VLL_OFF);

    r->pcap = ovs_pcap_from_stream(r->stream);
    if (peek_magic(r->stream) == PCAPNG_MAGIC) {
        r->error = xasprintf("%s: this is pcapng; convert it with "
                             "\"editcap -F pcap\"", r->name);
        return;
    }

    int error = ovs_pcap_read_header(r->pcap);
    if (error) {
        r->error = xasprintf("%s: %s", r->name, pcap_strerror(
            error, "the link type is neither Ethernet nor Linux cooked"));
    }
}

static void
extract(struct dp_packet *frame, struct flow *flow)
{
    pkt_metadata_init(&frame->md, 0);
    flow_extract(frame, flow);
    flow->in_port.ofp_port = OFPP_NONE;
}

static bool
read_pcap(struct packet_trace_reader *r, struct trace_packet *packet)
{
    /* ovs_pcap_read_usec() reports half a packet as a plain end of file. */
    int c = getc(r->stream);
    if (c == EOF && !ferror(r->stream)) {
        return false;
    }
    ungetc(c, r->stream);

    struct dp_packet *frame;
    int error = ovs_pcap_read_usec(r->pcap, &frame, &packet->usec);
    const char *problem = NULL;

    r->n_packets++;
    if (error) {
        problem = pcap_strerror(error, "bad length or link header");
    } else if (dp_packet_size(frame) < ETH_HEADER_LEN) {
        problem = "shorter than an Ethernet header";
    } else if (packet->usec / USEC_PER_SEC > PACKET_TRACE_MAX_SECONDS) {
        problem = "bad time";
    } else {
        extract(frame, &packet->flow);
    }
    dp_packet_delete(frame);

    if (problem) {
        r->error = xasprintf("%s: packet %llu: %s",
                             r->name, r->n_packets, problem);
    }
    return !problem;
}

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
parse_classbench_header(struct text_file *text, char *line, struct flow *flow)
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
    return true;
}

static bool
parse_microflow(struct text_file *text, const char *s, struct flow *flow)
{
    /* Without a switch's TLV map, the parser would drop these. */
    char *error = (strstr(s, "tun_metadata")
                   ? xstrdup("a trace cannot have tun_metadata")
                   : parse_ofp_exact_flow(flow, NULL, NULL, s, NULL));

    if (error) {
        text_file_fail(text, "%s", error);
        free(error);
        return false;
    }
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
        ok = parse_classbench_header(&r->text, line, &packet->flow);
    } else {
        const char *s = strchr(DIGITS, *line) ? parse_time(r, line) : line;

        ok = s && parse_microflow(&r->text, s, &packet->flow);
    }
    packet->usec = r->usec;
    return ok;
}

/* Opens the trace called 'name', or stdin if that is "-".  A pcap file
 * streams, but not from a pipe other than stdin.  Text is held in memory. */
struct packet_trace_reader *
packet_trace_open(const char *name)
{
    struct packet_trace_reader *r = xzalloc(sizeof *r);

    r->name = xstrdup(name);
    r->stream = open_capture(name);
    if (r->stream) {
        start_pcap(r);
    } else {
        text_file_open(&r->text, r->name);
    }
    return r;
}

/* Returns false at the end of the trace or after an error. */
bool
packet_trace_read(struct packet_trace_reader *r, struct trace_packet *packet)
{
    return !r->error && (r->pcap ? read_pcap(r, packet)
                                 : read_text(r, packet));
}

/* Returns NULL, or a message about the first error for the caller to free. */
char * OVS_WARN_UNUSED_RESULT
packet_trace_close(struct packet_trace_reader *r)
{
    char *error = r->error;

    if (r->pcap) {
        ovs_pcap_close(r->pcap);
    } else {
        error = text_file_close(&r->text);
    }
    free(r->name);
    free(r);
    return error;
}

/* Writing.
 *
 * ovs_pcap_write() stamps a packet with the clock, in the host's byte order.
 * A trace has its own times, and the same bytes on every machine. */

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

    uint32_t size = dp_packet_size(&frame);
    uint32_t header[] = {
        packet->usec / USEC_PER_SEC, packet->usec % USEC_PER_SEC, size, size
    };
    write_le32s(w->stream, header, ARRAY_SIZE(header));
    ovs_ignore(fwrite(dp_packet_data(&frame), size, 1, w->stream));

    extract(&frame, &written);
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
