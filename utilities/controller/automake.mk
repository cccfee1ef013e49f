# SPDX-License-Identifier: Apache-2.0

noinst_LTLIBRARIES += ovs-batch/utilities/libcontroller.la
ovs_batch_utilities_libcontroller_la_SOURCES = \
	ovs-batch/utilities/controller/controller.c \
	ovs-batch/utilities/controller/controller.h \
	ovs-batch/utilities/controller/flow-mod.c \
	ovs-batch/utilities/controller/flow-mod.h \
	ovs-batch/utilities/controller/flow-set.c \
	ovs-batch/utilities/controller/flow-set.h \
	ovs-batch/utilities/controller/keyword.c \
	ovs-batch/utilities/controller/keyword.h \
	ovs-batch/utilities/controller/options.c \
	ovs-batch/utilities/controller/options.h \
	ovs-batch/utilities/controller/outbox.c \
	ovs-batch/utilities/controller/outbox.h \
	ovs-batch/utilities/controller/packet-report.c \
	ovs-batch/utilities/controller/packet-report.h \
	ovs-batch/utilities/controller/replay.c \
	ovs-batch/utilities/controller/replay.h \
	ovs-batch/utilities/controller/rule-file.c \
	ovs-batch/utilities/controller/rule-file.h \
	ovs-batch/utilities/controller/switch-conn.c \
	ovs-batch/utilities/controller/switch-conn.h \
	ovs-batch/utilities/controller/switch-info.c \
	ovs-batch/utilities/controller/switch-info.h \
	ovs-batch/utilities/controller/switch-target.c \
	ovs-batch/utilities/controller/switch-target.h

controller_libs = \
	ovs-batch/utilities/libcontroller.la \
	ovs-batch/utilities/libcommon.la \
	lib/libopenvswitch.la \
	$(SSL_LIBS)
