package dev.memlend.linux;

import java.io.IOException;

/** A failed system call, or a request that must fail as one. */
public final class ErrnoException extends IOException {
  private static final long serialVersionUID = 1;

  private final int errno;

  public ErrnoException(int errno) {
    this.errno = errno;
  }

  public int errno() {
    return errno;
  }

  public boolean is(int candidate) {
    return errno == candidate;
  }

  /** This failure as a message for people, such as "cannot open /dev/fuse: Permission denied". */
  public IOException explained(String what) {
    return new IOException(what + ": " + getMessage(), this);
  }

  @Override
  public String getMessage() {
    return Libc.describe(errno);
  }

  /** Every lookup of an absent name throws one, so it must be cheap. */
  @Override
  public synchronized Throwable fillInStackTrace() {
    return this;
  }
}
