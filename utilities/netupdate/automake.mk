# SPDX-License-Identifier: Apache-2.0

bin_PROGRAMS += utilities/ovs-netupdate
utilities_ovs_netupdate_SOURCES = \
	ovs-batch/utilities/netupdate/commands.c \
	ovs-batch/utilities/netupdate/commands.h \
	ovs-batch/utilities/netupdate/db-file.c \
	ovs-batch/utilities/netupdate/db-provider.h \
	ovs-batch/utilities/netupdate/db-server.c \
	ovs-batch/utilities/netupdate/db.c \
	ovs-batch/utilities/netupdate/db.h \
	ovs-batch/utilities/netupdate/detour.c \
	ovs-batch/utilities/netupdate/detour.h \
	ovs-batch/utilities/netupdate/dial-in.c \
	ovs-batch/utilities/netupdate/dial-in.h \
	ovs-batch/utilities/netupdate/drain.c \
	ovs-batch/utilities/netupdate/drain.h \
	ovs-batch/utilities/netupdate/entries.c \
	ovs-batch/utilities/netupdate/entries.h \
	ovs-batch/utilities/netupdate/ingress-match.c \
	ovs-batch/utilities/netupdate/ingress-match.h \
	ovs-batch/utilities/netupdate/job.c \
	ovs-batch/utilities/netupdate/job.h \
	ovs-batch/utilities/netupdate/link-request.c \
	ovs-batch/utilities/netupdate/link-request.h \
	ovs-batch/utilities/netupdate/network.c \
	ovs-batch/utilities/netupdate/network.h \
	ovs-batch/utilities/netupdate/order-search.c \
	ovs-batch/utilities/netupdate/order-search.h \
	ovs-batch/utilities/netupdate/ovs-netupdate.c \
	ovs-batch/utilities/netupdate/path-file.c \
	ovs-batch/utilities/netupdate/path-file.h \
	ovs-batch/utilities/netupdate/path-index.c \
	ovs-batch/utilities/netupdate/path-index.h \
	ovs-batch/utilities/netupdate/path.c \
	ovs-batch/utilities/netupdate/path.h \
	ovs-batch/utilities/netupdate/record.c \
	ovs-batch/utilities/netupdate/record.h \
	ovs-batch/utilities/netupdate/request.c \
	ovs-batch/utilities/netupdate/request.h \
	ovs-batch/utilities/netupdate/room.h \
	ovs-batch/utilities/netupdate/rounds.c \
	ovs-batch/utilities/netupdate/rounds.h \
	ovs-batch/utilities/netupdate/run.c \
	ovs-batch/utilities/netupdate/run.h \
	ovs-batch/utilities/netupdate/schedule.c \
	ovs-batch/utilities/netupdate/schedule.h \
	ovs-batch/utilities/netupdate/show.c \
	ovs-batch/utilities/netupdate/show.h \
	ovs-batch/utilities/netupdate/tags.c \
	ovs-batch/utilities/netupdate/tags.h \
	ovs-batch/utilities/netupdate/topology.c \
	ovs-batch/utilities/netupdate/topology.h \
	ovs-batch/utilities/netupdate/update.c \
	ovs-batch/utilities/netupdate/update.h \
	ovs-batch/utilities/netupdate/verify.c \
	ovs-batch/utilities/netupdate/verify.h
utilities_ovs_netupdate_LDADD = ovsdb/libovsdb.la $(controller_libs)

man_MANS += ovs-batch/utilities/netupdate/ovs-netupdate.8
MAN_ROOTS += ovs-batch/utilities/netupdate/ovs-netupdate.8.in
CLEANFILES += ovs-batch/utilities/netupdate/ovs-netupdate.8
ovs-batch/utilities/netupdate/ovs-netupdate.8: | \
		$(utilities_ovs_netupdate_OBJECTS)

# The schema is built in, and installed for use with ovsdb-server.
netupdate_schema = ovs-batch/utilities/netupdate/netupdate.ovsschema
pkgdata_DATA += ovs-batch/utilities/netupdate/netupdate.ovsschema
CLEANFILES += $(netupdate_schema).inc $(netupdate_schema).stamp
ovs-batch/utilities/netupdate/db.$(OBJEXT): $(netupdate_schema).inc
$(netupdate_schema).inc: $(netupdate_schema)
	$(AM_V_at)$(MKDIR_P) $(@D)
	$(AM_V_at)$(srcdir)/build-aux/cksum-schema-check $< $(@:.inc=.stamp)
	$(AM_V_GEN)$(run_python) $(srcdir)/build-aux/text2c < $< > $@.tmp
	$(AM_V_at)mv $@.tmp $@
