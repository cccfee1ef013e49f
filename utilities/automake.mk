# SPDX-License-Identifier: Apache-2.0

# What our programs share.
noinst_LTLIBRARIES += ovs-batch/utilities/libcommon.la
ovs_batch_utilities_libcommon_la_SOURCES = \
	ovs-batch/utilities/common/flow-file.c \
	ovs-batch/utilities/common/flow-file.h \
	ovs-batch/utilities/common/progress.c \
	ovs-batch/utilities/common/progress.h

utilities_ovs_ofctl_SOURCES += \
	ovs-batch/utilities/ofctl/flow-stream.c \
	ovs-batch/utilities/ofctl/flow-stream.h
utilities_ovs_ofctl_LDADD += \
	ovs-batch/utilities/libcommon.la \
	lib/libopenvswitch.la
