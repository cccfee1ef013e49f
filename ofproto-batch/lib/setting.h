/* SPDX-License-Identifier: Apache-2.0 */

#ifndef OFPROTO_BATCH_SETTING_H
#define OFPROTO_BATCH_SETTING_H 1

/* Bridge settings in "other_config".
 *
 * ovs-vswitchd reads every setting again whenever anything in the database
 * changes, so a setting remembers its text in order to log a bad value only
 * once. */

#include <stdbool.h>
#include <stddef.h>

struct smap;

struct setting {
    const char *key;
    int default_value;
    int min, max;
    const char *const *names;   /* Of the values, or NULL for an integer. */

    int value;
    char *text;                 /* As last configured.  NULL if unset. */
};

void setting_init(struct setting *, const char *key, int default_value,
                  int min, int max);
void setting_init_choice(struct setting *, const char *key, int default_value,
                         const char *const names[], size_t n_names);
void setting_destroy(struct setting *);
bool setting_update(struct setting *, const char *bridge,
                    const struct smap *other_config);

#endif /* ofproto-batch/lib/setting.h */
