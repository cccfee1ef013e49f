# SPDX-License-Identifier: Apache-2.0

AC_PREREQ([2.69])
AC_INIT([ovs-batch], [0.1.0])
AC_CONFIG_SRCDIR([lib-patches/series])
AC_CONFIG_AUX_DIR([build-aux])
AM_INIT_AUTOMAKE([foreign tar-pax -Wno-portability])

dnl Every option but ours is for Open vSwitch's configure, which checks it.
AC_DISABLE_OPTION_CHECKING

AC_ARG_WITH([ovs-source],
  [AS_HELP_STRING([--with-ovs-source=DIR|TARBALL],
     [Open vSwitch source to patch and build (default: Debian's
      openvswitch-source).  All other options and variables are passed to its
      configure script.])],
  [OVS_SOURCE=$withval],
  [dnl Debian 12 has a tarball, and Debian 13 a directory.
   OVS_SOURCE=/usr/src/openvswitch
   AS_IF([test -e $OVS_SOURCE/openvswitch.tar.gz],
     [OVS_SOURCE=$OVS_SOURCE/openvswitch.tar.gz])])
AS_IF([test ! -e "$OVS_SOURCE"],
  [AC_MSG_ERROR([$OVS_SOURCE does not exist: install Debian's
openvswitch-source package, or use --with-ovs-source=DIR|TARBALL])])
OVS_SOURCE=$(realpath -- "$OVS_SOURCE")
AC_SUBST([OVS_SOURCE])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT

AC_MSG_NOTICE([patching a copy of $OVS_SOURCE])
"$srcdir/build-aux/ovs-tree" unpack "$OVS_SOURCE" || AS_EXIT([1])
"$srcdir/build-aux/ovs-tree" patch || AS_EXIT([1])

eval "set x $ac_configure_args"
shift
ovs_skip=false
for ovs_arg; do
  shift
  AS_IF([$ovs_skip], [ovs_skip=false; continue])
  AS_CASE([$ovs_arg],
    [--srcdir], [ovs_skip=:],
    [--with-ovs-source=* | --srcdir=*], [],
    [set x "$@" "$ovs_arg"; shift])
done

dnl Upstream's "make" would lint upstream's Python if it found flake8.
AS_MKDIR_P([_ovs/obj])
(cd _ovs/obj && ../src/configure ovs_cv_flake8=no "$@") ||
  AC_MSG_ERROR([Open vSwitch's configure failed; see _ovs/obj/config.log])
