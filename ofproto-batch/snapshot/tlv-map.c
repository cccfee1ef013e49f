/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/snapshot/tlv-map.h"

#include "bitmap.h"
#include "ofproto/ofproto-provider.h"

void
tlv_map_get(struct tlv_map *map, const struct ofproto *ofproto)
{
    struct ofputil_tlv_table_reply table;
    const struct ofputil_tlv_map *entry;

    map->present = 0;
    tun_metadata_table_request(ofproto_get_tun_tab(ofproto), &table);
    LIST_FOR_EACH (entry, list_node, &table.mappings) {
        ULLONG_SET1(map->present, entry->index);
        map->entries[entry->index] = *entry;
    }
    ofputil_uninit_tlv_table(&table.mappings);
}

/* Returns a bitmap of the mappings that are in 'a' but not in 'b'. */
uint64_t
tlv_map_difference(const struct tlv_map *a, const struct tlv_map *b)
{
    uint64_t bitmap = a->present;
    int i;

    ULLONG_FOR_EACH_1 (i, a->present & b->present) {
        if (a->entries[i].option_class == b->entries[i].option_class
            && a->entries[i].option_type == b->entries[i].option_type
            && a->entries[i].option_len == b->entries[i].option_len) {
            ULLONG_SET0(bitmap, i);
        }
    }
    return bitmap;
}

/* Makes 'map' like 'to', in the entries where 'from' and 'to' differ. */
void
tlv_map_apply_changes(struct tlv_map *map, const struct tlv_map *from,
                      const struct tlv_map *to)
{
    int i;

    map->present &= ~tlv_map_difference(from, to);
    ULLONG_FOR_EACH_1 (i, tlv_map_difference(to, from)) {
        ULLONG_SET1(map->present, i);
        map->entries[i] = to->entries[i];
    }
}

static enum ofperr
modify(struct ofproto *ofproto, uint16_t command, struct ofputil_tlv_map entry)
{
    struct ofputil_tlv_table_mod ttm = { .command = command };

    ovs_list_init(&ttm.mappings);
    ovs_list_push_back(&ttm.mappings, &entry.list_node);
    return ofproto_tlv_table_mod(ofproto, &ttm);
}

/* Deletes the mappings of 'ofproto' that are not 'wanted'.  Returns a bitmap
 * of those that had to stay because they are in use. */
uint64_t
tlv_map_prune(struct ofproto *ofproto, const struct tlv_map *wanted)
{
    struct tlv_map current;
    uint64_t in_use = 0;
    int i;

    tlv_map_get(&current, ofproto);
    ULLONG_FOR_EACH_1 (i, tlv_map_difference(&current, wanted)) {
        if (modify(ofproto, NXTTMC_DELETE, current.entries[i])) {
            ULLONG_SET1(in_use, i);
        }
    }
    return in_use;
}

/* Adds the 'wanted' mappings that 'ofproto' lacks, as far as it can.  If any
 * fails, returns why and stores its index in '*bad_index'. */
enum ofperr
tlv_map_extend(struct ofproto *ofproto, const struct tlv_map *wanted,
               int *bad_index)
{
    struct tlv_map current;
    enum ofperr result = 0;
    int i;

    tlv_map_get(&current, ofproto);
    ULLONG_FOR_EACH_1 (i, tlv_map_difference(wanted, &current)) {
        enum ofperr error = modify(ofproto, NXTTMC_ADD, wanted->entries[i]);

        if (error && !result) {
            result = error;
            *bad_index = i;
        }
    }
    return result;
}
