/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/capture.h"

#ifdef HAVE_LIBPCAP
#include <pcap/pcap.h>
#endif

#include "byte-order.h"
#include "dp-packet.h"
#include "flow.h"
#include "utilities/common/frame.h"
#include "utilities/common/link-types.h"
#include "utilities/common/packet-trace.h"
#include "utilities/common/pcapng-interfaces.h"
#include "utilities/common/trace-stream.h"

#define PCAP_MAGIC_NSEC 0xa1b23c4d
#define PCAP_MAGIC_KUZNETZOV 0xa1b2cd34

static bool
has_magic(const struct trace_stream *s, uint32_t magic)
{
    uint32_t found;

    memcpy(&found, s->head, sizeof found);
    return found == magic || found == uint32_byteswap(magic);
}

/* Returns true if 's' starts as a capture does. */
bool
capture_is_in(const struct trace_stream *s)
{
    return (has_magic(s, PCAP_MAGIC_USEC) || has_magic(s, PCAP_MAGIC_NSEC)
            || has_magic(s, PCAP_MAGIC_KUZNETZOV)
            || has_magic(s, PCAPNG_MAGIC));
}

#ifdef HAVE_LIBPCAP
/* Why a packet is left out. */
enum flaw {
    FLAW_CUT, FLAW_MALFORMED, FLAW_LINK, FLAW_TIME, FLAW_INTERFACE, N_FLAWS
};

static const char *const flaw_texts[N_FLAWS] = {
    [FLAW_CUT] = "the snapshot ends within the headers",
    [FLAW_MALFORMED] = "the link or IP header is malformed",
    [FLAW_LINK] = "the protocol is not one of Ethernet's",
    [FLAW_TIME] = "the time is not from 1970 to 2106",
    [FLAW_INTERFACE] = "the link type of its interface is not supported",
};

struct capture {
    const char *name;
    const struct trace_stream *source;
    pcap_t *pcap;
    struct pcapng_interfaces *interfaces;   /* NULL unless it is pcapng. */
    int dlt;                    /* The link type of the last packet. */
    enum link_records records;  /* The most that any packet's has. */
    struct dp_packet frame;
    char *error;

    unsigned long long int n_packets;
    struct {
        unsigned long long int n;
        unsigned long long int first;   /* Counting from 1, as tcpdump does. */
    } flawed[N_FLAWS];
};

/* Some writers leave the version out.  Others, Open vSwitch among them, write
 * packets longer than their snapshot length, which libpcap would cut. */
static void
relax_header(struct trace_stream *s)
{
    struct pcap_file_header h;

    BUILD_ASSERT(sizeof h == sizeof s->head);
    memcpy(&h, s->head, sizeof h);

    int shift = h.magic >> 16 == PCAP_MAGIC_USEC >> 16 ? 0 : 8; /* To swap. */
    if (h.version_major != PCAP_VERSION_MAJOR << shift) {
        h.version_major = PCAP_VERSION_MAJOR << shift;
        h.version_minor = PCAP_VERSION_MINOR << shift;
    }
    h.snaplen = 0;
    memcpy(s->head, &h, sizeof h);
}

/* Returns the cause of an error for which libpcap gave 'message'. */
static const char *
get_cause(const struct trace_stream *s, const char *message)
{
    return (s->problem ? s->problem
            : feof(s->stream) ? "the file is cut short"
            : message);
}

static char *
refuse_link_type(const char *name, int dlt)
{
    const char *text = pcap_datalink_val_to_description(dlt);

    return xasprintf("%s: link type %d (%s) is not supported",
                     name, dlt, text ? text : "unknown");
}

/* Starts to read the capture in 's', and takes over 's->stream'.  Returns NULL
 * and sets '*capturep', or else returns an error for the caller to free.  's'
 * and 'name' must outlast the capture. */
char * OVS_WARN_UNUSED_RESULT
capture_open(struct trace_stream *s, const char *name,
             struct capture **capturep)
{
    struct pcapng_interfaces *interfaces = NULL;
    char message[PCAP_ERRBUF_SIZE];

    if (has_magic(s, PCAPNG_MAGIC)) {
        s->stream = pcapng_interfaces_open(s->stream, &interfaces);
    } else {
        relax_header(s);
    }
    pcap_t *pcap = pcap_fopen_offline(s->stream, message);
    if (!pcap) {
        char *error = xasprintf("%s: %s", name, get_cause(s, message));

        fclose(s->stream);
        return error;
    }

    int dlt = pcap_datalink(pcap);
    if (!link_type_find(dlt)) {
        pcap_close(pcap);
        return refuse_link_type(name, dlt);
    }

    struct capture *c = *capturep = xzalloc(sizeof *c);
    c->name = name;
    c->source = s;
    c->pcap = pcap;
    c->interfaces = interfaces;
    c->dlt = dlt;
    dp_packet_init(&c->frame, FRAME_MAX_SIZE);
    return NULL;
}

static bool
get_time(const struct capture *c, struct timeval time, long long int *usec)
{
    /* libpcap takes pcap's 32 bits as signed, which would end them in 2038. */
    uint64_t seconds = (has_magic(c->source, PCAPNG_MAGIC)
                        ? (uint64_t) time.tv_sec : (uint32_t) time.tv_sec);

    if (seconds > PACKET_TRACE_MAX_SECONDS) {
        return false;
    }
    *usec = seconds * USEC_PER_SEC + (uint32_t) time.tv_usec;
    return *usec / USEC_PER_SEC <= PACKET_TRACE_MAX_SECONDS;
}

static bool
leave_out(struct capture *c, enum flaw flaw)
{
    if (!c->flawed[flaw].n++) {
        c->flawed[flaw].first = c->n_packets;
    }
    return false;
}

/* Returns false, and counts the packet, if it cannot be used. */
static bool
decode(struct capture *c, const struct pcap_pkthdr *h, const uint8_t *data,
       struct trace_packet *packet)
{
    const struct link_type *link = link_type_find(c->dlt);

    if (!link) {
        return leave_out(c, FLAW_INTERFACE);
    }
    c->records = MAX(c->records, link->records);

    size_t link_size = link->header_size;
    uint64_t wire_size = MAX(h->len, h->caplen);

    /* Raw IP needs a byte more, to tell its version. */
    if (h->caplen < link_size + !link_size) {
        return leave_out(c, h->caplen < h->len ? FLAW_CUT : FLAW_MALFORMED);
    } else if (!get_time(c, h->ts, &packet->usec)) {
        return leave_out(c, FLAW_TIME);
    }

    dp_packet_clear(&c->frame);
    if (!link->translate(data, dp_packet_put_zeros(&c->frame,
                                                   ETH_HEADER_LEN))) {
        return leave_out(c, FLAW_LINK);
    }
    dp_packet_put(&c->frame, &data[link_size],
                  MIN(h->caplen - link_size, FRAME_MAX_SIZE - ETH_HEADER_LEN));
    packet->size = MIN(wire_size - link_size + ETH_HEADER_LEN, UINT32_MAX);

    enum frame_status status = frame_extract(&c->frame, packet->size,
                                             &packet->flow);
    return (status == FRAME_OK
            || leave_out(c, status == FRAME_CUT ? FLAW_CUT : FLAW_MALFORMED));
}

/* Reads the next packet that can be used.  Returns false at the end of the
 * capture or after an error. */
bool
capture_read(struct capture *c, struct trace_packet *packet)
{
    while (!c->error) {
        struct pcap_pkthdr *header;
        const uint8_t *data;

        int status = pcap_next_ex(c->pcap, &header, &data);
        if (status == PCAP_ERROR_BREAK) {
            break;
        } else if (status != 1) {
            c->error = xasprintf("%s: packet %llu: %s",
                                 c->name, c->n_packets + 1,
                                 get_cause(c->source, pcap_geterr(c->pcap)));
            break;
        }

        c->n_packets++;
        if (c->interfaces) {
            c->dlt = pcapng_interfaces_get_dlt(c->interfaces);
        }
        if (decode(c, header, data, packet)) {
            return true;
        }
    }
    return false;
}

/* Warns on stderr of the packets that were left out, and frees 'c'.  Returns
 * NULL, or a message about an error for the caller to free. */
char * OVS_WARN_UNUSED_RESULT
capture_close(struct capture *c)
{
    char *error = c->error;

    if (!error && c->n_packets
        && c->flawed[FLAW_INTERFACE].n == c->n_packets) {
        error = refuse_link_type(c->name, c->dlt);
        c->flawed[FLAW_INTERFACE].n = 0;
    }
    for (size_t i = 0; i < N_FLAWS; i++) {
        if (c->flawed[i].n) {
            ovs_error(0, "%s: warning: left out %llu of %llu packets, first "
                      "packet %llu: %s", c->name, c->flawed[i].n, c->n_packets,
                      c->flawed[i].first, flaw_texts[i]);
        }
    }
    pcap_close(c->pcap);
    dp_packet_uninit(&c->frame);
    free(c);
    return error;
}

/* Sets the bits in 'wc' of the fields that the link type of any packet so far
 * records. */
void
capture_get_fields(const struct capture *c, struct flow_wildcards *wc)
{
    struct flow *mask = &wc->masks;

    /* What precedes 'dl_dst' is metadata, and so is connection tracking's. */
    memset(&mask->dl_dst, 0xff, sizeof *mask - offsetof(struct flow, dl_dst));
    mask->ct_nw_src = mask->ct_nw_dst = 0;
    mask->ct_ipv6_src = mask->ct_ipv6_dst = in6addr_any;
    mask->ct_tp_src = mask->ct_tp_dst = 0;
    mask->packet_type = OVS_BE32_MAX;

    if (c->records < LINK_ETHERNET) {
        mask->dl_dst = eth_addr_zero;
    }
    if (c->records < LINK_SOURCE) {
        mask->dl_src = eth_addr_zero;
        memset(mask->vlans, 0, sizeof mask->vlans);
    }
}

/* Returns how many packets capture_read() has left out. */
unsigned long long int
capture_n_unusable(const struct capture *c)
{
    unsigned long long int n = 0;

    for (size_t i = 0; i < N_FLAWS; i++) {
        n += c->flawed[i].n;
    }
    return n;
}
#else  /* Without libpcap no capture opens, so the rest is never called. */
char * OVS_WARN_UNUSED_RESULT
capture_open(struct trace_stream *s, const char *name,
             struct capture **capturep OVS_UNUSED)
{
    fclose(s->stream);
    return xasprintf("%s: this is a capture, and %s was built without "
                     "libpcap; install libpcap's headers, then configure and "
                     "build again", name, program_name);
}

bool
capture_read(struct capture *c OVS_UNUSED, struct trace_packet *p OVS_UNUSED)
{
    OVS_NOT_REACHED();
}

char * OVS_WARN_UNUSED_RESULT
capture_close(struct capture *c OVS_UNUSED)
{
    OVS_NOT_REACHED();
}

void
capture_get_fields(const struct capture *c OVS_UNUSED,
                   struct flow_wildcards *wc OVS_UNUSED)
{
    OVS_NOT_REACHED();
}

unsigned long long int
capture_n_unusable(const struct capture *c OVS_UNUSED)
{
    OVS_NOT_REACHED();
}
#endif
