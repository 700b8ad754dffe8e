package dev.memlend.mount.handoff;

import dev.memlend.linux.Io;
import dev.memlend.linux.UnixSocket;
import dev.memlend.mount.FuseDevice;
import dev.memlend.mount.SidecarLevel;
import java.util.OptionalLong;

/**
 * One message on a volume's socket, in native byte order. A descriptor may come with it. Either
 * side skips a type that it does not know, so sidecars outlive upgrades of the plugin.
 *
 * <pre>
 * | 0 type u32 | 4 payload length u32 | 8 first u64 | 16 second u64 | 24 third u64 | 32 payload |
 * </pre>
 */
public record Message(int type, long first, long second, long third, int descriptor) {
  /**
   * From the sidecar, first of all. If it serves a device already, that comes along, and first is
   * its connection id. Second is its level, and third is 1 if its volume is read-only.
   */
  public static final int HELLO = 1;

  /** Either way, with a descriptor: node and handle. */
  public static final int KEEP_HANDLE = 2;

  /** Either way, with a descriptor: node, handle and lock owner. */
  public static final int KEEP_LOCKS = 3;

  public static final int DROP_HANDLE = 4;
  public static final int DROP_LOCKS = 5;

  /** From the plugin: the payload is a FUSE request. */
  public static final int REQUEST = 6;

  /** From the plugin, with the device, to end the hand-over: connection id. */
  public static final int DEVICE = 7;

  /** From the sidecar: node, call id and offset. A plugin of level 1 starts at offset 0. */
  public static final int INVALIDATE = 8;

  /** From the plugin: call id and errno. The payload is what was asked for. */
  public static final int ANSWER = 9;

  /**
   * From the plugin, once it has a sidecar: its level. One that says nothing ignores the types
   * below.
   */
  public static final int LEVEL = 10;

  /**
   * From the sidecar: user, call id and group. The payload is a path in the mount, to stat as them.
   */
  public static final int REFRESH = 11;

  /** From the sidecar: a caller's thread id, and call id. */
  public static final int PRIVILEGES = 12;

  /** From the sidecar: a caller's thread id, and call id. The errno is EINTR if it was killed. */
  public static final int WAS_KILLED = 13;

  static final int HEADER_BYTES = 32;

  public static Message of(int type, long first, long second) {
    return of(type, first, second, 0);
  }

  public static Message of(int type, long first, long second, long third) {
    return new Message(type, first, second, third, UnixSocket.NO_DESCRIPTOR);
  }

  public static Message hello(long connectionId, boolean readOnly, int device) {
    return new Message(
        HELLO, connectionId, SidecarLevel.CURRENT.number(), readOnly ? 1 : 0, device);
  }

  public static Message handOver(long connectionId, FuseDevice device) {
    return new Message(DEVICE, connectionId, 0, 0, device.fd());
  }

  public static Message keep(StoredFd stored, int fd) {
    return about(stored.lockOwner().isEmpty() ? KEEP_HANDLE : KEEP_LOCKS, stored, fd);
  }

  public static Message drop(StoredFd stored) {
    return about(
        stored.lockOwner().isEmpty() ? DROP_HANDLE : DROP_LOCKS, stored, UnixSocket.NO_DESCRIPTOR);
  }

  public StoredFd storedFd() {
    return new StoredFd(
        first,
        second,
        type == KEEP_LOCKS || type == DROP_LOCKS ? OptionalLong.of(third) : OptionalLong.empty());
  }

  public Message answer(int errno) {
    return of(ANSWER, second, errno);
  }

  public boolean expectsAnswer() {
    return type == INVALIDATE || type == REFRESH || type == PRIVILEGES || type == WAS_KILLED;
  }

  public boolean hasDescriptor() {
    return descriptor != UnixSocket.NO_DESCRIPTOR;
  }

  public void discard() {
    if (hasDescriptor()) {
      Io.close(descriptor);
    }
  }

  private static Message about(int type, StoredFd stored, int fd) {
    return new Message(type, stored.node(), stored.handle(), stored.lockOwner().orElse(0), fd);
  }
}
