package dev.memlend.mount;

import dev.memlend.linux.Directories;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Mounts;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import dev.memlend.linux.ThreadCredentials;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Makes and removes mounts: directly as root, and otherwise through {@code fusermount3}. */
public final class FuseMount {
  private static final Logger LOG = LoggerFactory.getLogger(FuseMount.class);
  private static final String NAME = "memlend";
  private static final String TYPE = "fuse." + NAME;

  private static final int MAX_REFRESHES = 8;

  private FuseMount() {}

  /** Calls on the mount wait until someone serves the device. The target must be a real path. */
  public static FuseDevice mount(Path target, SidecarLevel level, boolean readOnly)
      throws IOException {
    String options =
        (readOnly ? "ro" : "rw")
            + FuseDevice.MAX_READ_OPTION
            + (level == SidecarLevel.FIRST ? ",default_permissions" : "");
    var device =
        ThreadCredentials.uid() == 0
            ? mountAsRoot(target, options)
            : Fusermount.mount(target, NAME, options);
    try {
      Negotiation.answerInit(device, level);
    } catch (IOException e) {
      device.close();
      unmount(target);
      throw e;
    }
    widenReadahead(target);
    return device;
  }

  /** Makes the kernel ask the server for the attributes of a file, and so waits for the server. */
  public static void refreshAttributes(Path target, Name path, int uid, int gid)
      throws ErrnoException {
    boolean root = ThreadCredentials.uid() == 0;
    try (var top = Directories.open(Name.of(target), OpenFlags.PATH)) {
      if (root) {
        // The volume may deny root what it allows that user.
        ThreadCredentials.assume(uid, gid);
      }
      try (var file = Directories.openBeneath(top.fd(), path, OpenFlags.PATH)) {
        // The kernel discards attributes that a write or an invalidation has overtaken.
        for (int attempt = 0; attempt < MAX_REFRESHES; attempt++) {
          if (Stat.fresh(file.fd()).size() == Stat.cached(file.fd()).size()) {
            break;
          }
        }
      }
    } finally {
      if (root) {
        ThreadCredentials.assume(0, ThreadCredentials.gid());
      }
    }
  }

  public static boolean isMounted(Path target) throws IOException {
    return Mounts.find(target).filter(mount -> mount.type().equals(TYPE)).isPresent();
  }

  /** Does nothing unless a Memlend mount is there. */
  public static void unmount(Path target) throws IOException {
    if (!isMounted(target)) {
      return;
    }
    if (ThreadCredentials.uid() == 0) {
      Mounts.forceUnmount(target);
    } else {
      Fusermount.unmount(target);
    }
  }

  private static FuseDevice mountAsRoot(Path target, String options) throws IOException {
    var device = FuseDevice.open();
    try {
      Mounts.mount(
          NAME,
          target,
          TYPE,
          "fd=" + device.fd() + ",rootmode=40000,user_id=0,group_id=0,allow_other," + options);
      return device;
    } catch (ErrnoException e) {
      device.close();
      throw e.explained("cannot mount at " + target);
    }
  }

  /**
   * INIT can only lower the kernel's 128 KiB. This setting belongs to the one mount, and only root
   * may write it.
   */
  private static void widenReadahead(Path target) {
    try {
      String device =
          Mounts.find(target).orElseThrow(() -> new IOException("not in mountinfo")).device();
      Files.writeString(
          Path.of("/sys/class/bdi", device, "read_ahead_kb"),
          Integer.toString(FuseDevice.MAX_IO_BYTES / 1024),
          StandardOpenOption.WRITE);
    } catch (IOException e) {
      LOG.debug("{} keeps the default readahead: {}", target, e.toString());
    }
  }
}
