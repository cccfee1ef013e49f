/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/setting.h"

#include "openvswitch/dynamic-string.h"
#include "openvswitch/json.h"
#include "openvswitch/vlog.h"
#include "smap.h"
#include "util.h"

VLOG_DEFINE_THIS_MODULE(bridge_setting);

/* Initializes 's' as an integer from 'min' to 'max'.  'key' is not copied. */
void
setting_init(struct setting *s, const char *key, int default_value,
             int min, int max)
{
    *s = (struct setting) {
        .key = key,
        .default_value = default_value,
        .min = min,
        .max = max,
        .value = default_value,
    };
}

void
setting_destroy(struct setting *s)
{
    free(s->text);
}

static int
setting_parse(const struct setting *s, const char *bridge)
{
    int value;

    if (str_to_int(s->text, 10, &value)
        && value >= s->min && value <= s->max) {
        return value;
    }

    struct ds quoted = DS_EMPTY_INITIALIZER;
    json_string_escape(s->text, &quoted);
    VLOG_WARN("bridge %s: other_config:%s=%s is not an integer from %d to %d, "
              "using %d", bridge, s->key, ds_cstr(&quoted), s->min, s->max,
              s->default_value);
    ds_destroy(&quoted);
    return s->default_value;
}

/* Reads 's' from the 'other_config' of 'bridge'.  Returns true if its value
 * changed. */
bool
setting_update(struct setting *s, const char *bridge,
               const struct smap *other_config)
{
    const char *text = smap_get(other_config, s->key);
    int old_value = s->value;

    if (!nullable_string_is_equal(text, s->text)) {
        free(s->text);
        s->text = nullable_xstrdup(text);
        s->value = text ? setting_parse(s, bridge) : s->default_value;
    }
    return s->value != old_value;
}
