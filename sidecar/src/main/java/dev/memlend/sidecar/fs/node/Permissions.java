package dev.memlend.sidecar.fs.node;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Privileges;
import dev.memlend.sidecar.backend.Access;
import dev.memlend.sidecar.backend.Backend;
import dev.memlend.sidecar.backend.Caller;
import dev.memlend.sidecar.backend.Located;

/** Asks whether a caller may use a file, where no call that is made for it would tell. */
public record Permissions(Backend backend) {
  public void require(Caller caller, Located<?> found, int access) throws ErrnoException {
    if (backend.isForeign(caller)) {
      requireByMode(caller, found, access);
    }
    try {
      found.file().checkAccess(caller, access);
    } catch (ErrnoException e) {
      if (!e.is(Errno.ENOSYS)) {
        throw e;
      }
      requireByMode(caller, found, access);
    }
  }

  public boolean allows(Caller caller, Located<?> found, int access) throws ErrnoException {
    try {
      require(caller, found, access);
      return true;
    } catch (ErrnoException e) {
      if (e.is(Errno.EACCES) || e.is(Errno.EPERM)) {
        return false;
      }
      throw e;
    }
  }

  public void requireByMode(Caller caller, Located<?> found, int access) throws ErrnoException {
    var bits = modeBitsOf(caller, found);
    if (!bits.allow(found.stat(), /* hasAcl= */ true, access)
        && !bits.allow(found.stat(), found.file().hasXattr(Caller.SERVER, Access.ACL), access)) {
      throw new ErrnoException(Errno.EACCES);
    }
  }

  /** A file server hears nothing of capabilities. Root keeps them, since kubelet must get in. */
  public ModeBits modeBitsOf(Caller caller, Located<?> found) throws ErrnoException {
    var own = backend.privilegesOf(caller);
    return caller.uid() == 0 || found.file().traits().kind().isLocal()
        ? new ModeBits(own, caller.gid())
        : new ModeBits(new Privileges(own.uid(), 0, own.groups()), caller.gid());
  }

  /** For a file that the volume no longer has. */
  public ModeBits modeBitsOf(Caller caller) {
    return new ModeBits(backend.privilegesOf(caller), caller.gid());
  }
}
