# SPDX-License-Identifier: Apache-2.0
#
# Included by Open vSwitch's configure.ac.  Both libraries are optional, and
# stay out of LIBS so that only the programs that read traces link them.

CAPTURE_CPPFLAGS=
CAPTURE_LIBS=

AC_CHECK_HEADER([pcap/pcap.h],
  [AC_CHECK_LIB([pcap], [pcap_fopen_offline],
     [CAPTURE_CPPFLAGS=-DHAVE_LIBPCAP
      CAPTURE_LIBS=-lpcap])])
AM_CONDITIONAL([HAVE_LIBPCAP], [test -n "$CAPTURE_LIBS"])
AM_COND_IF([HAVE_LIBPCAP], [],
  [AC_MSG_NOTICE([without libpcap, ovs-cab and ovs-classbench read no captures])])

AC_CHECK_HEADER([zlib.h],
  [AC_CHECK_LIB([z], [gzdopen],
     [CAPTURE_CPPFLAGS="$CAPTURE_CPPFLAGS -DHAVE_ZLIB"
      CAPTURE_LIBS="$CAPTURE_LIBS -lz"])])

AC_SUBST([CAPTURE_CPPFLAGS])
AC_SUBST([CAPTURE_LIBS])
