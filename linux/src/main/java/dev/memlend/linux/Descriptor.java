package dev.memlend.linux;

/** Owns a descriptor until it is closed or released. For one thread. */
public final class Descriptor implements AutoCloseable {
  private int fd;

  public Descriptor(int fd) {
    this.fd = fd;
  }

  public int fd() {
    return fd;
  }

  /** Gives the descriptor to the caller, so that closing this does nothing. */
  public int release() {
    int released = fd;
    fd = -1;
    return released;
  }

  @Override
  public void close() {
    if (fd >= 0) {
      Io.close(release());
    }
  }
}
