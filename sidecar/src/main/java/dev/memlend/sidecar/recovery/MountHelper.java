package dev.memlend.sidecar.recovery;

import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.linux.ProcessStatus;
import dev.memlend.mount.FuseDevice;
import dev.memlend.mount.FuseMount;
import java.nio.file.Path;

/** Calls that a sidecar cannot safely make for itself, and asks the node plugin to make. */
public interface MountHelper {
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

  /** For a mount with no node plugin, whose server must make the calls after all. */
  static MountHelper local(FuseDevice device, Path mountPoint) {
    return new MountHelper() {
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
