package dev.memlend.sidecar.fs;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;
import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.memlend.linux.Directories;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.OpenFlags;
import dev.memlend.sidecar.fuse.Handler;
import dev.memlend.sidecar.fuse.Op;
import dev.memlend.sidecar.fuse.Reply;
import dev.memlend.sidecar.fuse.Request;
import java.lang.foreign.Arena;
import java.util.Map;

/**
 * The requests that list a directory. Offsets are the volume's own, so they mean the same to a
 * successor.
 */
final class DirectoryOps {
  private static final int SEEK_SET = 0;
  private static final int MAX_BATCH_BYTES = 128 * 1024;

  // linux_dirent64: | 0 inode u64 | 8 offset of the next u64 | 16 length u16 | 18 type u8 | 19
  // name, NUL |
  private static final int NEXT_OFFSET = 8;
  private static final int LENGTH_OFFSET = 16;
  private static final int TYPE_OFFSET = 18;
  private static final int NAME_OFFSET = 19;
  private static final int FUSE_ENTRY_HEADER_BYTES = 24;

  private final MountContext mount;

  DirectoryOps(MountContext mount) {
    this.mount = mount;
  }

  void register(Map<Op, Handler> handlers) {
    handlers.put(Op.OPENDIR, this::open);
    handlers.put(Op.READDIR, this::list);
  }

  private void open(Request request, Reply reply) throws ErrnoException {
    try (var directory =
        mount.resolver().open(request, OpenFlags.READ_ONLY | OpenFlags.DIRECTORY)) {
      reply.opened(
          mount.handles().add(request, request.node(), directory, OpenFlags.READ_ONLY).id, 0);
    } catch (ErrnoException e) {
      // The kernel lists a removed folder as empty without asking, so it needs no handle.
      var _ = mount.lastAttributes(request, e);
      reply.opened(request.id(), 0);
    }
    mount.retries().finished(request);
  }

  private void list(Request request, Reply reply) throws ErrnoException {
    var handle = mount.handles().of(request);
    int fd = handle.fd;
    int device = handle.file.identity.device();
    int room = Math.min(request.u32(16), MAX_BATCH_BYTES);
    reply.space(room);
    try (var arena = Arena.ofConfined()) {
      var entries = arena.allocate(room, 8);
      Io.seek(fd, request.u64(8), SEEK_SET);
      int end = Directories.list(fd, entries);
      for (long at = 0; at < end; at += entries.get(JAVA_SHORT, at + LENGTH_OFFSET)) {
        int nameLength = entries.getString(at + NAME_OFFSET, ISO_8859_1).length();
        int padding = -nameLength & 7;
        room -= FUSE_ENTRY_HEADER_BYTES + nameLength + padding;
        if (room < 0) {
          return;
        }
        reply
            .u64(mount.shown().inodeOf(device, entries.get(JAVA_LONG, at)))
            .u64(entries.get(JAVA_LONG, at + NEXT_OFFSET))
            .u32(nameLength)
            .u32(entries.get(JAVA_BYTE, at + TYPE_OFFSET));
        reply.space(nameLength).copyFrom(entries.asSlice(at + NAME_OFFSET, nameLength));
        reply.advance(nameLength).zeros(padding);
      }
    }
  }
}
