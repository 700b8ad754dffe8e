package dev.memlend.sidecar.fs;

import dev.memlend.sidecar.linux.Descriptor;
import dev.memlend.sidecar.linux.ErrnoException;
import dev.memlend.sidecar.linux.Stat;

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

  @Override
  public void close() {
    descriptor.close();
  }
}
