# SPDX-License-Identifier: Apache-2.0
#
# Only the tarball from "make dist-patched" includes this.  A package's recipe
# fails on an installed file that it does not list, so "make install" leaves
# ours out unless OVS_BATCH_TOOLS=yes.

# Our programs are built beside upstream's, but each has a man page here.
ovs_batch_files = ovs-batch/% $(patsubst %.8,utilities/%$(EXEEXT), \
	$(notdir $(filter ovs-batch/%,$(man_MANS))))
ovs_batch_wanted = $(filter-out \
	$(if $(filter yes,$(OVS_BATCH_TOOLS)),,$(ovs_batch_files)),$($1))

# Named directly, these would replace Automake's own rules.
ovs_batch_install = install-exec-am install-data-am
$(ovs_batch_install): bin_PROGRAMS := $(call ovs_batch_wanted,bin_PROGRAMS)
$(ovs_batch_install): completion_SCRIPTS := \
	$(call ovs_batch_wanted,completion_SCRIPTS)
$(ovs_batch_install): pardexamples_SCRIPTS := \
	$(call ovs_batch_wanted,pardexamples_SCRIPTS)
$(ovs_batch_install): pkgdata_DATA := $(call ovs_batch_wanted,pkgdata_DATA)
$(ovs_batch_install): man_MANS := $(call ovs_batch_wanted,man_MANS)
