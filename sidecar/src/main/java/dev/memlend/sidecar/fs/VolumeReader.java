package dev.memlend.sidecar.fs;

import dev.memlend.sidecar.linux.Io;

/** How one handle reads the volume. Thread-safe. */
final class VolumeReader implements AutoCloseable {
  private final int fd;
  private volatile boolean readsExactly;

  VolumeReader(int fd) {
    this.fd = fd;
  }

  void stopReadahead() {
    if (!readsExactly) {
      Io.stopReadahead(fd);
      readsExactly = true;
    }
  }

  @Override
  public void close() {}
}
