package dev.memlend.plugin.supervisor;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.mount.FuseDevice;
import dev.memlend.mount.FuseMount;
import dev.memlend.mount.SidecarLevel;
import java.io.IOException;
import java.nio.file.Path;
import java.security.SecureRandom;

/**
 * The node plugin's hold on one FUSE connection.
 *
 * @param original the descriptor that stays here, of which each sidecar gets a copy
 * @param id tells a sidecar whether its saved state belongs to this connection
 */
record FuseConnection(FuseDevice original, long id, SidecarLevel level) implements AutoCloseable {
  private static final SecureRandom IDS = new SecureRandom();

  /** Replaces whatever dead mount is there. */
  static FuseConnection mount(Path target, SidecarLevel level) throws IOException {
    FuseMount.unmount(target);
    return new FuseConnection(
        FuseMount.mount(target, level, /* readOnly= */ false), IDS.nextLong(), level);
  }

  /**
   * The descriptor for the next sidecar. Where the kernel can resend, the original keeps that
   * descriptor's unanswered requests alive. Elsewhere it is a clone, so that the sidecar's death
   * fails them, or their callers could never be killed.
   */
  FuseDevice nextDevice(boolean kernelResends) throws IOException {
    return kernelResends ? new FuseDevice(Io.duplicate(original.fd())) : original.openClone();
  }

  /** Takes back a running sidecar's connection, and closes the given descriptor or keeps it. */
  static FuseConnection adopt(FuseDevice device, long id, SidecarLevel level, boolean kernelResends)
      throws IOException {
    if (!FuseDevice.isOne(device.fd())) {
      device.close();
      throw new ErrnoException(Errno.EPROTO);
    }
    if (kernelResends) {
      return new FuseConnection(device, id, level);
    }
    try (device) {
      return new FuseConnection(device.openClone(), id, level);
    }
  }

  @Override
  public void close() {
    original.close();
  }
}
