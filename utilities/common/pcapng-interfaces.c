/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/pcapng-interfaces.h"

#include <pcap/dlt.h>

#include "byte-order.h"
#include "util.h"

#define BYTE_ORDER_MAGIC 0x1a2b3c4d

/* The one link type that we read whose number in a file is not libpcap's. */
#define LINKTYPE_RAW 101

enum block_type {
    BLOCK_SECTION = PCAPNG_MAGIC,
    BLOCK_INTERFACE = 1,
    BLOCK_OBSOLETE_PACKET = 2,
    BLOCK_SIMPLE_PACKET = 3,
    BLOCK_ENHANCED_PACKET = 6,
};

/* The start of a block. */
struct block_head {
    uint32_t type;
    uint32_t length;
    union {
        uint32_t byte_order;    /* BLOCK_SECTION. */
        uint16_t link_type;     /* BLOCK_INTERFACE. */
        uint16_t interface16;   /* BLOCK_OBSOLETE_PACKET. */
        uint32_t interface32;   /* BLOCK_ENHANCED_PACKET. */
    };
    uint32_t snapshot_length;   /* BLOCK_INTERFACE. */
};

struct pcapng_interfaces {
    FILE *source;

    /* The current section. */
    bool is_swapped;
    uint16_t *link_types;
    size_t n, allocated;

    /* The current block. */
    struct block_head head;
    size_t head_size, head_read;
    size_t rest;                /* Bytes after 'head' that are not yet read. */
    uint32_t interface;         /* If it is a packet. */
};

static uint32_t
get_u32(const struct pcapng_interfaces *p, uint32_t x)
{
    return p->is_swapped ? uint32_byteswap(x) : x;
}

static uint16_t
get_u16(const struct pcapng_interfaces *p, uint16_t x)
{
    return p->is_swapped ? x << 8 | x >> 8 : x;
}

/* Notes the link type, and makes the interface Ethernet without a limit. */
static void
add_interface(struct pcapng_interfaces *p)
{
    struct block_head *head = &p->head;

    if (p->n == p->allocated) {
        p->link_types = x2nrealloc(p->link_types, &p->allocated,
                                   sizeof *p->link_types);
    }
    p->link_types[p->n++] = get_u16(p, head->link_type);
    head->link_type = get_u16(p, DLT_EN10MB);

    p->head_size += fread(&head->snapshot_length, 1,
                          sizeof head->snapshot_length, p->source);
    head->snapshot_length = 0;
}

/* It is for libpcap to refuse a block that is malformed or cut short. */
static void
start_block(struct pcapng_interfaces *p)
{
    struct block_head *head = &p->head;

    memset(head, 0, sizeof *head);
    p->head_read = 0;
    p->head_size = fread(head, 1, offsetof(struct block_head, snapshot_length),
                         p->source);

    switch (get_u32(p, head->type)) {
    case BLOCK_SECTION:
        p->is_swapped = head->byte_order != BYTE_ORDER_MAGIC;
        p->n = 0;
        break;
    case BLOCK_INTERFACE:
        add_interface(p);
        break;
    case BLOCK_OBSOLETE_PACKET:
        p->interface = get_u16(p, head->interface16);
        break;
    case BLOCK_SIMPLE_PACKET:
        p->interface = 0;
        break;
    case BLOCK_ENHANCED_PACKET:
        p->interface = get_u32(p, head->interface32);
        break;
    default:
        break;
    }
    p->rest = MAX(get_u32(p, head->length), p->head_size) - p->head_size;
}

/* Never reads into the next block, so stdio cannot get ahead of libpcap. */
static ssize_t
read_block(void *p_, char *data, size_t size)
{
    struct pcapng_interfaces *p = p_;

    if (p->head_read == p->head_size && !p->rest) {
        start_block(p);
    }

    size_t n_head = MIN(size, p->head_size - p->head_read);
    memcpy(data, (char *) &p->head + p->head_read, n_head);
    p->head_read += n_head;

    size_t n_rest = fread(&data[n_head], 1, MIN(size - n_head, p->rest),
                          p->source);
    p->rest -= n_rest;

    ssize_t n = n_head + n_rest;
    return !n && ferror(p->source) ? -1 : n;
}

static int
close_stream(void *p_)
{
    struct pcapng_interfaces *p = p_;
    int status = fclose(p->source);

    free(p->link_types);
    free(p);
    return status;
}

/* Returns the stream for libpcap to read in place of 'source'.  Closing it
 * closes 'source' and frees '*interfaces'. */
FILE *
pcapng_interfaces_open(FILE *source, struct pcapng_interfaces **interfaces)
{
    struct pcapng_interfaces *p = *interfaces = xzalloc(sizeof *p);
    FILE *stream = fopencookie(p, "rb", (cookie_io_functions_t) {
        .read = read_block,
        .close = close_stream,
    });

    if (!stream) {
        out_of_memory();
    }
    p->source = source;
    return stream;
}

/* Returns libpcap's number for the link type of the packet that it has just
 * read, or -1 if there is no such interface. */
int
pcapng_interfaces_get_dlt(const struct pcapng_interfaces *p)
{
    int type = p->interface < p->n ? p->link_types[p->interface] : -1;

    return type == LINKTYPE_RAW ? DLT_RAW : type;
}
