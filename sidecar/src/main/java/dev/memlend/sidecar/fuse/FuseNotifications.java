package dev.memlend.sidecar.fuse;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.mount.FuseDevice;
import dev.memlend.sidecar.fs.api.Notifications;
import dev.memlend.sidecar.recovery.MountHelper;
import java.lang.foreign.MemorySegment;

/** Sends notifications to the device, or to the node plugin if they wait for this server. */
record FuseNotifications(FuseDevice device, MountHelper helper, ReceiveBuffers buffers)
    implements Notifications {
  @Override
  public void expectWrites() {
    buffers.expectWrites();
  }

  @Override
  public void invalidateAttributes(long node) throws ErrnoException {
    device.invalidateAttributes(node);
  }

  @Override
  public void invalidatePages(long node, long from) throws ErrnoException {
    helper.invalidatePages(node, from);
  }

  @Override
  public void refreshAttributes(Name path, int uid, int gid) throws ErrnoException {
    helper.refreshAttributes(path, uid, gid);
  }

  @Override
  public void store(long node, long offset, MemorySegment oneByte) throws ErrnoException {
    device.store(node, offset, oneByte.get(JAVA_BYTE, 0));
  }
}
