# SPDX-License-Identifier: Apache-2.0
"""Settings for Sphinx.  "make html" builds the manual."""

project = "ovs-batch"
html_show_copyright = False
highlight_language = "none"
smartquotes = False             # They would turn "--option" into a dash.
