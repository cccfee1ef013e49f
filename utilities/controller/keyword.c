/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/controller/keyword.h"

#include <string.h>
#include <strings.h>

#define SEPARATORS ", \t\r\n"

/* Returns the length of the word at 's'.  A quoted name is part of it. */
static size_t
word_length(const char *s)
{
    bool is_quoted = false;
    size_t n;

    for (n = 0; s[n] && (is_quoted || !strchr(SEPARATORS, s[n])); n++) {
        if (s[n] == '"') {
            is_quoted = !is_quoted;
        } else if (is_quoted && s[n] == '\\' && s[n + 1]) {
            n++;
        }
    }
    return n;
}

/* Blanks out 'keyword' wherever it is a word of 'flow' before the actions, so
 * that the library can parse the rest.  Returns true if it was there. */
bool
keyword_take(char *flow, const char *keyword)
{
    bool is_found = false;

    for (char *s = flow + strspn(flow, SEPARATORS);
         *s && strncasecmp(s, "action", strlen("action")) != 0;
         s += strspn(s, SEPARATORS)) {
        size_t n = word_length(s);

        if (n == strlen(keyword) && !strncasecmp(s, keyword, n)) {
            memset(s, ' ', n);
            is_found = true;
        }
        s += n;
    }
    return is_found;
}
