package dev.memlend.sidecar.fs;

import dev.memlend.linux.Attributes;
import dev.memlend.linux.Name;

/** Applies a caller's umask as the volume would. The server's own is 0. */
final class Umask {
  private static final Name DEFAULT_ACL = Name.of("system.posix_acl_default");

  private Umask() {}

  /** A folder's default ACL takes the umask's place. */
  static int apply(Located parent, int mode, int umask) {
    return (mode & umask) == 0 || Attributes.hasExtended(parent.fd(), DEFAULT_ACL)
        ? mode
        : mode & ~umask;
  }
}
