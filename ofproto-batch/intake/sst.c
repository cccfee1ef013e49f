/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/intake/sst.h"

#include "ofproto-batch/base/subtable.h"
#include "ofproto-batch/commit/consolidate.h"
#include "ofproto-batch/intake/decode.h"
#include "ofproto-batch/lib/match/words.h"
#include "ofproto/connmgr.h"
#include "openvswitch/ofp-actions.h"
#include "util.h"

/* An emptied SST keeps a buffer of up to this size for its successor. */
#define SST_KEPT_BYTES (1024 * 1024)

/* A modified flow is a new rule, and the old one lingers past the commit. */
#define VISITS_PER_REPLACEMENT 40

/* Without consolidation, each Flow-Mod for one flow walks past the rules that
 * the earlier ones left.  That matters only in a batch larger than this. */
#define FREE_DUPLICATES 5000

BUILD_ASSERT_DECL(sizeof(struct sst_entry) % sizeof(void *) == 0);
#define SST_ENTRY_HEADER ROUND_UP(sizeof(struct sst_entry), OFPACT_ALIGNTO)

void
sst_init(struct sst *sst)
{
    memset(sst, 0, sizeof *sst);
    ofpbuf_init(&sst->entries, 0);
}

void
sst_destroy(struct sst *sst)
{
    sst_clear(sst);
    ofpbuf_uninit(&sst->entries);
}

void
sst_clear(struct sst *sst)
{
    struct sst_entry *entry;

    SST_FOR_EACH (entry, sst) {
        free(entry->fm.match.tun_md);
    }

    if (sst->entries.allocated > SST_KEPT_BYTES) {
        ofpbuf_reinit(&sst->entries, 0);
    }
    ofpbuf_clear(&sst->entries);
    sst->n = 0;
    sst->n_bytes = 0;
    sst->n_visits = 0;
}

static void *
sst_entry_at(const struct sst_entry *entry, size_t offset)
{
    return (char *) CONST_CAST(struct sst_entry *, entry) + offset;
}

static size_t
ofpacts_offset(size_t flow_size)
{
    return SST_ENTRY_HEADER + 2 * flow_size;
}

/* Returns the entry that follows 'entry', or the first if it is null. */
struct sst_entry *
sst_next(struct sst *sst, struct sst_entry *entry)
{
    entry = entry ? sst_entry_at(entry, entry->size) : sst->entries.data;
    if (entry == ofpbuf_tail(&sst->entries)) {
        return NULL;
    }

    struct ofputil_flow_mod *fm = &entry->fm;
    fm->match.flow = sst_entry_at(entry, SST_ENTRY_HEADER);
    fm->match.mask = sst_entry_at(entry, SST_ENTRY_HEADER + entry->flow_size);
    fm->ofpacts = sst_entry_at(entry, ofpacts_offset(entry->flow_size));
    return entry;
}

/* Returns the message that 'entry' was decoded from. */
const struct ofp_header *
sst_entry_request(const struct sst_entry *entry)
{
    return sst_entry_at(entry, ofpacts_offset(entry->flow_size)
                               + OFPACT_ALIGN(entry->fm.ofpacts_len));
}

/* Returns true if applying 'fm' may take more than a hash lookup. */
static bool
flow_mod_scans(const struct ofputil_flow_mod *fm)
{
    return (fm->command == OFPFC_MODIFY
            || fm->command == OFPFC_DELETE
            || fm->flags & OFPUTIL_FF_CHECK_OVERLAP
            || fm->cookie_mask == OVS_BE64_MAX);
}

/* Returns how many of the flows in 'table' have a narrower mask than 'fm'. */
static uint64_t
count_narrower(const struct oftable *table, const struct ofputil_flow_mod *fm)
{
    const struct cls_subtable *subtable;
    uint64_t n = 0;

    PVECTOR_FOR_EACH (subtable, &table->cls.subtables) {
        if (!minimask_has_extra(subtable_mask(subtable), fm->match.mask)
            && minimask_has_extra(fm->match.mask, subtable_mask(subtable))) {
            n += subtable_n_matches(subtable);
        }
    }
    return n;
}

/* Returns the most work that 'fm' may take after the rest of 'sst', in visits
 * to a rule. */
static uint64_t
estimate_visits(const struct sst *sst, const struct ofproto *ofproto,
                const struct ofputil_flow_mod *fm)
    OVS_EXCLUDED(ofproto_mutex)
{
    bool one_table = fm->table_id < ofproto->n_tables;
    int first = one_table ? fm->table_id : 0;
    uint64_t n = 0;

    if (flow_mod_scans(fm)) {
        n = sst->n;
        for (int i = first; i < (one_table ? first + 1 : ofproto->n_tables);
             i++) {
            const struct oftable *table = &ofproto->tables[i];

            n += table->n_flows;
            if (fm->command == OFPFC_MODIFY && table->n_flows) {
                n += count_narrower(table, fm) * VISITS_PER_REPLACEMENT;
            }
        }
    } else if (sst->n > FREE_DUPLICATES
               && !consolidator_is_possible(ofproto, first)) {
        n = sst->n;
    }
    return n;
}

/* Decodes Flow-Mod 'oh', received on 'ofconn', and appends it to 'sst'. */
void
sst_append(struct sst *sst, struct ofconn *ofconn, const struct ofp_header *oh)
{
    struct ofputil_flow_mod fm;
    size_t flow_size = 0;

    enum ofperr error = decode_flow_mod(ofconn, oh, &fm);
    if (error) {
        memset(&fm, 0, sizeof fm);
    } else {
        flow_size = miniflow_size(fm.match.flow);
        sst->n_visits += estimate_visits(sst, ofconn_get_ofproto(ofconn), &fm);
    }

    size_t ofpacts_ofs = ofpacts_offset(flow_size);
    size_t request_ofs = ofpacts_ofs + OFPACT_ALIGN(fm.ofpacts_len);
    size_t size = request_ofs + OFPACT_ALIGN(ntohs(oh->length));
    if (ofpbuf_tailroom(&sst->entries) < size) {
        /* An ofpbuf does not grow geometrically by itself. */
        ofpbuf_prealloc_tailroom(&sst->entries, sst->entries.size + size);
    }

    struct sst_entry *entry = ofpbuf_put_uninit(&sst->entries, size);
    entry->size = size;
    entry->error = error;
    entry->fm = fm;
    entry->flow_size = flow_size;
    if (!error) {
        memcpy(sst_entry_at(entry, SST_ENTRY_HEADER), fm.match.flow,
               flow_size);
        memcpy(sst_entry_at(entry, SST_ENTRY_HEADER + flow_size),
               fm.match.mask, flow_size);
        memcpy(sst_entry_at(entry, ofpacts_ofs), fm.ofpacts, fm.ofpacts_len);
    }
    if (fm.match.tun_md) {
        entry->fm.match.tun_md = xmemdup(fm.match.tun_md,
                                         sizeof *fm.match.tun_md);
        sst->n_bytes += sizeof *fm.match.tun_md;
    }
    memcpy(sst_entry_at(entry, request_ofs), oh, ntohs(oh->length));
    sst->n++;
    sst->n_bytes += size;
}
