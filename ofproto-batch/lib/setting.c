/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/setting.h"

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

/* Initializes 's' as one of 'names', which is not copied.  Its value is the
 * name's index. */
void
setting_init_choice(struct setting *s, const char *key, int default_value,
                    const char *const names[], size_t n_names)
{
    setting_init(s, key, default_value, 0, n_names - 1);
    s->names = names;
}

void
setting_destroy(struct setting *s)
{
    free(s->text);
}

static void
setting_warn(const struct setting *s, const char *bridge)
{
    struct ds msg = DS_EMPTY_INITIALIZER;

    json_string_escape(s->text, &msg);
    if (s->names) {
        ds_put_cstr(&msg, " is not ");
        for (int i = s->min; i <= s->max; i++) {
            ds_put_format(&msg, "%s%s", !i ? "" : i < s->max ? ", " : " or ",
                          s->names[i]);
        }
        ds_put_format(&msg, ", using %s", s->names[s->default_value]);
    } else {
        ds_put_format(&msg, " is not an integer from %d to %d, using %d",
                      s->min, s->max, s->default_value);
    }
    VLOG_WARN("bridge %s: other_config:%s=%s", bridge, s->key, ds_cstr(&msg));
    ds_destroy(&msg);
}

static int
setting_parse(const struct setting *s, const char *bridge)
{
    int value;

    if (s->names) {
        for (value = s->min; value <= s->max; value++) {
            if (!strcmp(s->text, s->names[value])) {
                return value;
            }
        }
    } else if (str_to_int(s->text, 10, &value)
               && value >= s->min && value <= s->max) {
        return value;
    }

    setting_warn(s, bridge);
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
