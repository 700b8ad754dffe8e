package dev.memlend.sidecar.fs;

import dev.memlend.linux.Descriptor;
import dev.memlend.linux.Directories;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.fuse.Request;

/**
 * A descriptor of a node's file, perhaps only an {@code O_PATH} one, and the attributes that showed
 * it to be that file.
 */
record Located(Descriptor descriptor, Stat stat) implements AutoCloseable {
  /** Takes over the descriptor, even if it fails. */
  static Located of(Descriptor descriptor) throws ErrnoException {
    try (descriptor) {
      var stat = Stat.of(descriptor.fd());
      return new Located(new Descriptor(descriptor.release()), stat);
    }
  }

  int fd() {
    return descriptor.fd();
  }

  /** What has that name in this folder, found as the caller. */
  Located child(Impersonation impersonation, Request caller, Name name) throws ErrnoException {
    return impersonation.call(
        caller, () -> of(Directories.openBeneath(fd(), name, OpenFlags.PATH)));
  }

  Descriptor reopen(int flags) throws ErrnoException {
    return Directories.open(Name.ofDescriptor(fd()), flags);
  }

  @Override
  public void close() {
    descriptor.close();
  }
}
