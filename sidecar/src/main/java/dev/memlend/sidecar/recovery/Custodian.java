package dev.memlend.sidecar.recovery;

import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.linux.ProcessStatus;
import dev.memlend.mount.FuseDevice;
import dev.memlend.mount.FuseMount;
import dev.memlend.mount.handoff.Deposit;
import java.nio.file.Path;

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
   * Empties the kernel's cache of a file, from an offset on. That waits for the server's answers
   * where no signal can end the wait, so a server killed while doing it for itself would never
   * finish dying.
   */
  void invalidatePages(long node, long from) throws ErrnoException;

  /**
   * Stats a path in the mount as that user, which is the only way to lower the kernel's size of a
   * file. That too waits for the server's answers.
   */
  void refreshAttributes(Name path, int uid, int gid) throws ErrnoException;

  /** Whether a signal is ending the thread behind a request. False if that cannot be found out. */
  boolean wasKilled(int pid);

  /** For a mount that ends with its process. */
  static Custodian none(FuseDevice device, Path mountPoint) {
    return new Custodian() {
      @Override
      public void keep(Deposit deposit, int fd) {}

      @Override
      public void drop(Deposit deposit) {}

      @Override
      public void invalidatePages(long node, long from) throws ErrnoException {
        device.invalidatePages(node, from);
      }

      @Override
      public boolean wasKilled(int pid) {
        return ProcessStatus.of(pid).map(ProcessStatus::wasKilled).orElse(false);
      }

      @Override
      public void refreshAttributes(Name path, int uid, int gid) throws ErrnoException {
        FuseMount.refreshAttributes(mountPoint, path, uid, gid);
      }
    };
  }
}
