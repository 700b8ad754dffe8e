package dev.memlend.sidecar.backend;

import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Stat;

/** A reference to a file, and the attributes that it had when it was found. */
public record Located<F extends FileRef>(F file, Stat stat) implements AutoCloseable {
  /** Takes over the reference, even if it fails. */
  public static <F extends FileRef> Located<F> of(F file) throws ErrnoException {
    try {
      return new Located<>(file, file.stat());
    } catch (ErrnoException e) {
      file.close();
      throw e;
    }
  }

  @Override
  public void close() {
    file.close();
  }
}
