/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_PARD_SETTINGS_H
#define UTILITIES_PARD_SETTINGS_H 1

/* What the command line says.  It does not change afterward. */

#include "utilities/controller/options.h"
#include "utilities/pard/flow-key.h"

enum pard_mode { MODE_MT, MODE_ST, MODE_REACTIVE };

struct pard_settings {
    struct controller_options controller;

    /* These are absolute, because --detach changes directory. */
    char *aggregates_file;
    char *steering_file;        /* May be NULL. */

    enum pard_mode mode;
    int n_tables;               /* For detailed entries, after the first. */
    struct flow_key key;
    int idle_timeout;
    int max_flows;
    int report_rate;            /* 0 for no meter, -1 to leave it as it is. */
};

extern struct pard_settings settings;

#endif /* utilities/pard/settings.h */
