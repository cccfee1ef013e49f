# SPDX-License-Identifier: Apache-2.0

utilities_ovs_ofctl_SOURCES += \
	ovs-batch/utilities/restart/bridge-saver.c \
	ovs-batch/utilities/restart/bridge-saver.h \
	ovs-batch/utilities/restart/portable-text.c \
	ovs-batch/utilities/restart/portable-text.h \
	ovs-batch/utilities/restart/raw-client.c \
	ovs-batch/utilities/restart/raw-client.h \
	ovs-batch/utilities/restart/save-bridge.c \
	ovs-batch/utilities/restart/save-bridge.h \
	ovs-batch/utilities/restart/save-flows.c \
	ovs-batch/utilities/restart/save-flows.h \
	ovs-batch/utilities/restart/save-groups.c \
	ovs-batch/utilities/restart/save-groups.h

# The script's lines, as C strings.
BUILT_SOURCES += ovs-batch/utilities/restart/restart.inc
CLEANFILES += ovs-batch/utilities/restart/restart.inc
ovs-batch/utilities/restart/restart.inc: ovs-batch/utilities/restart/restart.sh
	$(AM_V_at)$(MKDIR_P) $(@D)
	$(AM_V_GEN)sed 's/[\\"?]/\\&/g; s/.*/"&",/' \
	    '$(srcdir)/ovs-batch/utilities/restart/restart.sh' > $@.tmp
	$(AM_V_at)mv $@.tmp $@
