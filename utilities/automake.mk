# SPDX-License-Identifier: Apache-2.0

# What our programs share.
noinst_LTLIBRARIES += ovs-batch/utilities/libcommon.la
ovs_batch_utilities_libcommon_la_SOURCES = \
	ovs-batch/utilities/common/flow-file.c \
	ovs-batch/utilities/common/flow-file.h \
	ovs-batch/utilities/common/flow-lines.c \
	ovs-batch/utilities/common/flow-lines.h \
	ovs-batch/utilities/common/flow-spelling.c \
	ovs-batch/utilities/common/flow-spelling.h \
	ovs-batch/utilities/common/progress.c \
	ovs-batch/utilities/common/progress.h \
	ovs-batch/utilities/common/text-encoding.c \
	ovs-batch/utilities/common/text-encoding.h \
	ovs-batch/utilities/common/text-file.c \
	ovs-batch/utilities/common/text-file.h

utilities_ovs_ofctl_SOURCES += \
	ovs-batch/utilities/ofctl/flow-diff.c \
	ovs-batch/utilities/ofctl/flow-diff.h \
	ovs-batch/utilities/ofctl/flow-source.c \
	ovs-batch/utilities/ofctl/flow-source.h \
	ovs-batch/utilities/ofctl/flow-stream.c \
	ovs-batch/utilities/ofctl/flow-stream.h \
	ovs-batch/utilities/ofctl/match-key.c \
	ovs-batch/utilities/ofctl/match-key.h \
	ovs-batch/utilities/ofctl/message-file.c \
	ovs-batch/utilities/ofctl/message-file.h \
	ovs-batch/utilities/ofctl/same-actions.c \
	ovs-batch/utilities/ofctl/same-actions.h
utilities_ovs_ofctl_LDADD += \
	ovs-batch/utilities/libcommon.la \
	lib/libopenvswitch.la

bin_PROGRAMS += utilities/ovs-tcam
utilities_ovs_tcam_SOURCES = \
	ovs-batch/utilities/tcam/commands.c \
	ovs-batch/utilities/tcam/commands.h \
	ovs-batch/utilities/tcam/ovs-tcam.c \
	ovs-batch/utilities/tcam/replay.c \
	ovs-batch/utilities/tcam/replay.h
utilities_ovs_tcam_LDADD = \
	ovs-batch/utilities/libcommon.la \
	lib/libopenvswitch.la
