/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/common/entry-text.h"

#include <inttypes.h>

#include "nx-match.h"
#include "openvswitch/dynamic-string.h"
#include "openvswitch/ofp-actions.h"
#include "openvswitch/ofp-group.h"
#include "openvswitch/ofp-match.h"
#include "openvswitch/ofp-meter.h"
#include "openvswitch/ofp-port.h"

static void
put_type_and_properties(const struct ofputil_group_mod *gm, struct ds *s)
{
    static const char *const types[] = {
        [OFPGT11_ALL] = "all",
        [OFPGT11_SELECT] = "select",
        [OFPGT11_INDIRECT] = "indirect",
        [OFPGT11_FF] = "ff",
    };
    const struct ofputil_group_props *props = &gm->props;

    ds_put_format(s, ",type=%s",
                  gm->type < ARRAY_SIZE(types) ? types[gm->type] : "unknown");
    if (props->selection_method[0]) {
        ds_put_format(s, ",selection_method=%s", props->selection_method);
    }
    if (props->selection_method_param) {
        ds_put_format(s, ",selection_method_param=%"PRIu64,
                      props->selection_method_param);
    }
    if (!is_all_zeros(&props->fields.used, sizeof props->fields.used)) {
        ds_put_cstr(s, ",fields(");
        oxm_format_field_array(s, &props->fields);
        ds_put_char(s, ')');
    }
}

/* Appends the group that 'gm' adds, or the buckets that it inserts last, to
 * 's', without the command.  Older releases export no way to do that. */
void
group_to_text(const struct ofputil_group_mod *gm, bool with_bucket_ids,
              const struct ofputil_port_map *port_map, struct ds *s)
{
    struct ofpact_format_params fp = { .port_map = port_map, .s = s };
    bool inserts = gm->command == OFPGC15_INSERT_BUCKET;
    const struct ofputil_bucket *bucket;

    /* In an insertion, the parser does not know the type. */
    int default_weight = gm->type == OFPGT11_SELECT && !inserts;

    ds_put_format(s, "group_id=%"PRIu32, gm->group_id);
    if (inserts) {
        ds_put_cstr(s, ",command_bucket_id=last");
    } else {
        put_type_and_properties(gm, s);
    }

    LIST_FOR_EACH (bucket, list_node, &gm->buckets) {
        ds_put_cstr(s, ",bucket=");
        if (with_bucket_ids) {
            ds_put_format(s, "bucket_id:%"PRIu32",", bucket->bucket_id);
        }
        if (bucket->weight != default_weight) {
            ds_put_format(s, "weight:%"PRIu16",", bucket->weight);
        }
        if (bucket->watch_port != OFPP_ANY) {
            ds_put_cstr(s, "watch_port:");
            ofputil_format_port(bucket->watch_port, port_map, s);
            ds_put_char(s, ',');
        }
        if (bucket->watch_group != OFPG_ANY) {
            ds_put_format(s, "watch_group:%"PRIu32",", bucket->watch_group);
        }
        ds_put_cstr(s, "actions=");
        ofpacts_format(bucket->ofpacts, bucket->ofpacts_len, &fp);
    }
}

/* Appends an argument for "ovs-ofctl add-meter" to 's'. */
void
meter_to_text(const struct ofputil_meter_config *meter, struct ds *s)
{
    size_t start = s->length;

    ofputil_format_meter_config(s, meter);
    ds_chomp(s, '\n');
    for (size_t i = start; i < s->length; i++) {
        if (s->string[i] == '\n' || s->string[i] == ' ') {
            s->string[i] = s->string[i - 1] == '=' ? ' ' : ',';
        }
    }
}

/* Appends an argument for "ovs-ofctl add-tlv-map" to 's', with the numbers
 * spelled as in a dump. */
void
tlv_to_text(const struct ofputil_tlv_map *map, struct ds *s)
{
    ds_put_format(s, "{class=%#"PRIx16",type=%#"PRIx8",len=%"PRIu8"}"
                  "->tun_metadata%"PRIu16, map->option_class, map->option_type,
                  map->option_len, map->index);
}
