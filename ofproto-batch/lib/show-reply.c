/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/lib/show-reply.h"

#include "ofproto-batch/base/compat.h"
#include "openvswitch/dynamic-string.h"
#include "util.h"

#define NAME_CHARS "abcdefghijklmnopqrstuvwxyz-"

static struct json *
scalar_to_json(const char *value)
{
    long long int number;
    size_t length = strlen(value);
    char *unquoted = NULL;
    struct json *json;

    if (str_to_llong(value, 10, &number)) {
        json = json_integer_create(number);
    } else if (length >= 2 && value[0] == '"' && value[length - 1] == '"'
               && json_string_unescape(value + 1, length - 2, &unquoted)) {
        json = json_string_create(unquoted);
    } else {
        json = json_string_create(value);
    }
    free(unquoted);
    return json;
}

/* Returns the length of the word at 's', in which spaces may be in quotes. */
static size_t
word_length(const char *s)
{
    bool in_quotes = false;
    size_t n;

    for (n = 0; s[n] && (in_quotes || s[n] != ' '); n++) {
        if (s[n] == '"') {
            in_quotes = !in_quotes;
        } else if (s[n] == '\\' && s[n + 1]) {
            n++;
        }
    }
    return n;
}

static struct json *
value_to_json(char *value)
{
    if (value[strspn(value, NAME_CHARS)] != '=') {
        return scalar_to_json(value);
    }

    struct json *object = json_object_create();
    while (*value) {
        char *end = value + word_length(value);
        char *next = end + (*end != '\0');

        *end = '\0';

        char *name = strsep(&value, "=");
        json_object_put(object, name, scalar_to_json(value ? value : ""));
        value = next;
    }
    return object;
}

/* Returns the JSON form of 'text', for the caller to destroy. */
struct json *
show_to_json(const char *text)
{
    struct json *object = json_object_create();
    char *copy = xstrdup(text), *rest = copy;
    char *line;

    while ((line = strsep(&rest, "\n"))) {
        char *colon = strstr(line, ": ");

        if (colon) {
            *colon = '\0';
            for (char *p = strchr(line, ' '); p; p = strchr(p, ' ')) {
                *p = '-';
            }
            json_object_put(object, line, value_to_json(colon + 2));
        }
    }
    free(copy);
    return object;
}

/* Replies to 'client' in the format that it wants, and destroys 'text'. */
void
show_reply(struct unixctl_conn *client, struct ds *text)
{
    if (compat_unixctl_wants_json(client)) {
        compat_unixctl_reply_json(client, show_to_json(ds_cstr(text)));
    } else {
        unixctl_command_reply(client, ds_cstr(text));
    }
    ds_destroy(text);
}
