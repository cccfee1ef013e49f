/* SPDX-License-Identifier: Apache-2.0 */

#ifndef UTILITIES_MISREAD_VALUES_H
#define UTILITIES_MISREAD_VALUES_H 1

/* Finds where the library reads a number or an address as another one.
 *
 * Each function takes text that the library has accepted, and is named after
 * the way in which the library reads it. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "openvswitch/compiler.h"
#include "utilities/common/flow-findings.h"

struct mf_field;
union mf_value;

/* One item of a line, such as "tp_dst=22". */
struct misread_item {
    struct flow_findings *findings;
    int line;

    const char *text;           /* As written.  It has no null byte. */
    size_t length;

    char *key;
    char *value;                /* May be changed. */
    bool has_delimiter;         /* After 'key'. */
};

/* The items in a list.  It has a copy of the text, which it takes apart. */
struct misread_list {
    struct misread_item item;
    const char *text;
    char *copy;
    char *next;
    char stub[256];
};

void misread_list_init(struct misread_list *, const char *text, size_t length,
                       struct flow_findings *, int line);
struct misread_item *misread_list_next(struct misread_list *);
void misread_list_destroy(struct misread_list *);

struct flow_finding *misread_report(const struct misread_item *,
                                    enum flow_finding_kind,
                                    const char *format, ...)
    OVS_PRINTF_FORMAT(3, 4);

void misread_no_value(const struct misread_item *);
void misread_rest(const struct misread_item *, const char *rest);

/* These return the end of what the library reads. */
const char *misread_number(const struct misread_item *, const char *,
                           int n_bits);
const char *misread_decimal(const struct misread_item *, const char *,
                            int n_bits);
const char *misread_ipv4(const struct misread_item *, const char *);
const char *misread_mac(const struct misread_item *, const char *);

void misread_atoi(const struct misread_item *, const char *, int n_bits);
void misread_bit_range(const struct misread_item *, const char *);
bool misread_field(const struct misread_item *, const struct mf_field *,
                   const char *, union mf_value *value, union mf_value *mask);

bool misread_field_loses_zero(const struct mf_field *);
bool misread_vlan_is_untagged(const struct mf_field *,
                              const union mf_value *value);
bool misread_mask_is_suspect(const struct mf_field *,
                             const union mf_value *value,
                             const union mf_value *mask, bool is_decimal);

#endif /* utilities/common/misread-values.h */
