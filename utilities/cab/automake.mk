# SPDX-License-Identifier: Apache-2.0

bin_PROGRAMS += utilities/ovs-cab
utilities_ovs_cab_SOURCES = \
	ovs-batch/utilities/cab/adapter.c \
	ovs-batch/utilities/cab/adapter.h \
	ovs-batch/utilities/cab/backoff.c \
	ovs-batch/utilities/cab/backoff.h \
	ovs-batch/utilities/cab/bucket-tree.c \
	ovs-batch/utilities/cab/bucket-tree.h \
	ovs-batch/utilities/cab/bucket.h \
	ovs-batch/utilities/cab/cache-events.c \
	ovs-batch/utilities/cab/cache-events.h \
	ovs-batch/utilities/cab/cache.c \
	ovs-batch/utilities/cab/cache.h \
	ovs-batch/utilities/cab/carver.c \
	ovs-batch/utilities/cab/carver.h \
	ovs-batch/utilities/cab/cut.c \
	ovs-batch/utilities/cab/cut.h \
	ovs-batch/utilities/cab/dependents.c \
	ovs-batch/utilities/cab/dependents.h \
	ovs-batch/utilities/cab/field-space.c \
	ovs-batch/utilities/cab/field-space.h \
	ovs-batch/utilities/cab/ovs-cab.c \
	ovs-batch/utilities/cab/pipeline.c \
	ovs-batch/utilities/cab/pipeline.h \
	ovs-batch/utilities/cab/policy.c \
	ovs-batch/utilities/cab/policy.h \
	ovs-batch/utilities/cab/reconcile.c \
	ovs-batch/utilities/cab/reconcile.h \
	ovs-batch/utilities/cab/scheme.c \
	ovs-batch/utilities/cab/scheme.h \
	ovs-batch/utilities/cab/serve.c \
	ovs-batch/utilities/cab/serve.h \
	ovs-batch/utilities/cab/simulate.c \
	ovs-batch/utilities/cab/simulate.h \
	ovs-batch/utilities/cab/status.c \
	ovs-batch/utilities/cab/status.h \
	ovs-batch/utilities/cab/survey.c \
	ovs-batch/utilities/cab/survey.h \
	ovs-batch/utilities/cab/switch-cache.c \
	ovs-batch/utilities/cab/switch-cache.h \
	ovs-batch/utilities/cab/trace-fit.c \
	ovs-batch/utilities/cab/trace-fit.h
utilities_ovs_cab_LDADD = ovs-batch/utilities/libtrace.la $(controller_libs)

man_MANS += ovs-batch/utilities/cab/ovs-cab.8
MAN_ROOTS += ovs-batch/utilities/cab/ovs-cab.8.in
CLEANFILES += ovs-batch/utilities/cab/ovs-cab.8
ovs-batch/utilities/cab/ovs-cab.8: | $(utilities_ovs_cab_OBJECTS)
