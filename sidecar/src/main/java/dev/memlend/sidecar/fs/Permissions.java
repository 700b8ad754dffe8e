package dev.memlend.sidecar.fs;

import dev.memlend.linux.Attributes;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Privileges;
import dev.memlend.sidecar.fuse.Request;

/** Asks whether a caller may use a file, where no call that is made for it would tell. */
record Permissions(Impersonation impersonation, CachedFiles files) {
  void require(Request caller, Located file, int access) throws ErrnoException {
    if (impersonation.isForeign(caller)) {
      requireByMode(caller, file, access);
    }
    try {
      impersonation.run(caller, () -> Attributes.checkAccess(file.fd(), access));
    } catch (ErrnoException e) {
      if (!e.is(Errno.ENOSYS)) {
        throw e;
      }
      requireByMode(caller, file, access);
    }
  }

  boolean allows(Request caller, Located file, int access) throws ErrnoException {
    try {
      require(caller, file, access);
      return true;
    } catch (ErrnoException e) {
      if (e.is(Errno.EACCES) || e.is(Errno.EPERM)) {
        return false;
      }
      throw e;
    }
  }

  void requireByMode(Request caller, Located file, int access) throws ErrnoException {
    var bits = modeBitsOf(caller, file);
    if (!bits.allow(file.stat(), /* hasAcl= */ true, access)
        && !bits.allow(
            file.stat(), Attributes.hasExtended(file.fd(), Attributes.ACCESS_ACL), access)) {
      throw new ErrnoException(Errno.EACCES);
    }
  }

  /**
   * A server hears nothing of a caller's capabilities. Root keeps them, since kubelet must get in.
   */
  ModeBits modeBitsOf(Request caller, Located file) throws ErrnoException {
    var own = impersonation.privilegesOf(caller);
    return caller.uid() == 0 || files.kindOf(file.fd(), file.stat()).isLocal()
        ? new ModeBits(own, caller.gid())
        : new ModeBits(new Privileges(own.uid(), 0, own.groups()), caller.gid());
  }

  /** For a file that the volume no longer has. */
  ModeBits modeBitsOf(Request caller) {
    return new ModeBits(impersonation.privilegesOf(caller), caller.gid());
  }
}
