package dev.memlend.sidecar.fs;

import dev.memlend.sidecar.fuse.Handler;
import dev.memlend.sidecar.fuse.Op;
import dev.memlend.sidecar.fuse.Reply;
import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.linux.Attributes;
import dev.memlend.sidecar.linux.Descriptor;
import dev.memlend.sidecar.linux.Directories;
import dev.memlend.sidecar.linux.ErrnoException;
import dev.memlend.sidecar.linux.Io;
import dev.memlend.sidecar.linux.Stat;
import dev.memlend.sidecar.linux.Timestamp;
import dev.memlend.sidecar.linux.VolumeStat;
import java.util.Map;

/** The requests that read and set attributes. */
final class AttributeOps {
  private static final int GETATTR_HAS_HANDLE = 1;
  private static final int SET_MODE = 1;
  private static final int SET_UID = 1 << 1;
  private static final int SET_GID = 1 << 2;
  private static final int SET_SIZE = 1 << 3;
  private static final int SET_ATIME = 1 << 4;
  private static final int SET_MTIME = 1 << 5;
  private static final int HAS_HANDLE = 1 << 6;
  private static final int ATIME_NOW = 1 << 7;
  private static final int MTIME_NOW = 1 << 8;
  private static final int MAX_PATH_BYTES = 4095;

  private final Tree tree;

  AttributeOps(Tree tree) {
    this.tree = tree;
  }

  void register(Map<Op, Handler> handlers) {
    handlers.put(Op.GETATTR, this::get);
    handlers.put(Op.SETATTR, this::set);
    handlers.put(Op.READLINK, this::readLink);
    handlers.put(Op.STATFS, this::describeVolume);
  }

  private void get(Request request, Reply reply) throws ErrnoException {
    var handle =
        (request.u32(0) & GETATTR_HAS_HANDLE) == 0 ? null : tree.handles().find(request.u64(8));
    if (handle != null) {
      report(request, Stat.of(handle.fd), reply);
      return;
    }
    try (var file = tree.origin().locate(request.node())) {
      report(request, file.stat(), reply);
    }
  }

  private void set(Request request, Reply reply) throws ErrnoException {
    var handle = (request.u32(0) & HAS_HANDLE) == 0 ? null : tree.handles().find(request.u64(8));
    try (var file =
        handle == null
            ? tree.origin().locate(request.node())
            : Located.of(new Descriptor(Io.duplicate(handle.fd)))) {
      boolean openForWriting = handle != null && handle.isWritable();
      Action.Step change =
          () -> tree.impersonation().run(request, () -> apply(request, file.fd(), openForWriting));
      if (handle != null && openForWriting) {
        handle.file.change(handle, change.asChange());
      } else {
        tree.files().change(request.node(), file, change);
      }
      report(request, Stat.of(file.fd()), reply);
    }
  }

  private static void apply(Request request, int fd, boolean openForWriting) throws ErrnoException {
    int valid = request.u32(0);
    if ((valid & (SET_UID | SET_GID)) != 0) {
      Attributes.setOwner(
          fd,
          (valid & SET_UID) == 0 ? Attributes.UNCHANGED_ID : request.u32(76),
          (valid & SET_GID) == 0 ? Attributes.UNCHANGED_ID : request.u32(80));
    }
    if ((valid & SET_MODE) != 0) {
      Attributes.setMode(fd, request.u32(68));
    }
    if ((valid & SET_SIZE) != 0 && openForWriting) {
      Io.truncate(fd, request.u64(16));
    } else if ((valid & SET_SIZE) != 0) {
      Attributes.setSize(fd, request.u64(16));
    }
    // A truncation has set the time itself, which takes no ownership of the file.
    if ((valid & (SET_ATIME | SET_MTIME)) != 0 && (valid & SET_SIZE) == 0) {
      Attributes.setTimes(
          fd,
          time(valid, SET_ATIME, ATIME_NOW, new Timestamp(request.u64(32), request.u32(56))),
          time(valid, SET_MTIME, MTIME_NOW, new Timestamp(request.u64(40), request.u32(60))));
    }
  }

  private static Timestamp time(int valid, int setBit, int nowBit, Timestamp given) {
    if ((valid & setBit) == 0) {
      return Timestamp.OMIT;
    }
    return (valid & nowBit) == 0 ? given : Timestamp.NOW;
  }

  private void report(Request request, Stat stat, Reply reply) {
    tree.nodes().reported(request.node(), stat);
    reply.attributes(stat);
  }

  private void readLink(Request request, Reply reply) throws ErrnoException {
    try (var link = tree.origin().locate(request.node())) {
      reply.advance(Directories.readSymlink(link.fd(), reply.space(MAX_PATH_BYTES)));
    }
  }

  private void describeVolume(Request request, Reply reply) throws ErrnoException {
    try (var file = tree.origin().locate(request.node())) {
      var volume = VolumeStat.of(file.fd());
      reply
          .u64(volume.blocks())
          .u64(volume.freeBlocks())
          .u64(volume.availableBlocks())
          .u64(volume.files())
          .u64(volume.freeFiles());
      reply
          .u32((int) volume.blockSize())
          .u32((int) volume.longestName())
          .u32((int) volume.fragmentSize())
          .zeros(28);
    }
  }
}
