package dev.memlend.sidecar.handoff;

import dev.memlend.sidecar.fuse.FuseDevice;
import dev.memlend.sidecar.linux.ErrnoException;

/** What a file system asks of the process that will outlive it. */
public interface Custodian {
  /**
   * Keeps the file open, and its locks held, if this process dies. The caller still owns the
   * descriptor.
   */
  void keep(Deposit deposit, int fd);

  /** Call it before closing the descriptor. */
  void drop(Deposit deposit);

  /**
   * Empties the kernel's cache of a file. That waits for the server's answers where no signal can
   * end the wait, so a server killed while doing it for itself would never finish dying.
   */
  void invalidatePages(long node) throws ErrnoException;

  /** For a mount that ends with its process. */
  static Custodian none(FuseDevice device) {
    return new Custodian() {
      @Override
      public void keep(Deposit deposit, int fd) {}

      @Override
      public void drop(Deposit deposit) {}

      @Override
      public void invalidatePages(long node) throws ErrnoException {
        device.invalidatePages(node);
      }
    };
  }
}
