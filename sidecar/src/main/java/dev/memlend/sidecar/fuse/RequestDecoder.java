package dev.memlend.sidecar.fuse;

import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import dev.memlend.linux.Errno;
import dev.memlend.linux.RangeLock;
import dev.memlend.linux.Timestamp;
import dev.memlend.mount.FuseDevice;
import dev.memlend.sidecar.backend.AttributeChange;
import dev.memlend.sidecar.fs.api.Operation;
import dev.memlend.sidecar.fs.api.Operation.Allocate;
import dev.memlend.sidecar.fs.api.Operation.CheckAccess;
import dev.memlend.sidecar.fs.api.Operation.Create;
import dev.memlend.sidecar.fs.api.Operation.CreateTemporary;
import dev.memlend.sidecar.fs.api.Operation.Flush;
import dev.memlend.sidecar.fs.api.Operation.Forget;
import dev.memlend.sidecar.fs.api.Operation.ForgetMany;
import dev.memlend.sidecar.fs.api.Operation.GetAttributes;
import dev.memlend.sidecar.fs.api.Operation.GetSpace;
import dev.memlend.sidecar.fs.api.Operation.GetXattr;
import dev.memlend.sidecar.fs.api.Operation.Interrupt;
import dev.memlend.sidecar.fs.api.Operation.Invalid;
import dev.memlend.sidecar.fs.api.Operation.ListFolder;
import dev.memlend.sidecar.fs.api.Operation.ListXattrs;
import dev.memlend.sidecar.fs.api.Operation.Lock;
import dev.memlend.sidecar.fs.api.Operation.Lookup;
import dev.memlend.sidecar.fs.api.Operation.MakeFolder;
import dev.memlend.sidecar.fs.api.Operation.MakeLink;
import dev.memlend.sidecar.fs.api.Operation.MakeNode;
import dev.memlend.sidecar.fs.api.Operation.MakeSymlink;
import dev.memlend.sidecar.fs.api.Operation.Open;
import dev.memlend.sidecar.fs.api.Operation.OpenFolder;
import dev.memlend.sidecar.fs.api.Operation.Read;
import dev.memlend.sidecar.fs.api.Operation.ReadLink;
import dev.memlend.sidecar.fs.api.Operation.Release;
import dev.memlend.sidecar.fs.api.Operation.Remove;
import dev.memlend.sidecar.fs.api.Operation.RemoveXattr;
import dev.memlend.sidecar.fs.api.Operation.Rename;
import dev.memlend.sidecar.fs.api.Operation.Seek;
import dev.memlend.sidecar.fs.api.Operation.SetAttributes;
import dev.memlend.sidecar.fs.api.Operation.SetXattr;
import dev.memlend.sidecar.fs.api.Operation.Sync;
import dev.memlend.sidecar.fs.api.Operation.Write;
import dev.memlend.sidecar.recovery.Link;
import java.util.AbstractList;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Turns the body of a request into an {@link Operation}. Unused fields are not shown. */
final class RequestDecoder {
  private static final Logger LOG = LoggerFactory.getLogger(RequestDecoder.class);

  /** A body with one field has it here, and one about an open file its handle, a u64. */
  private static final int FIRST = 0;

  // READ, READDIR, READDIRPLUS: | 0 handle | 8 offset u64 | 16 length u32 |
  // WRITE: the same, and | 20 write flags u32 | 32 open flags u32 | 40 data |
  // LSEEK: | 0 handle | 8 offset u64 | 16 whence u32 |
  // FALLOCATE: | 0 handle | 8 offset u64 | 16 length u64 | 24 mode u32 |
  private static final int OFFSET = 8, LENGTH = 16, WHENCE = 16, ALLOCATE_MODE = 24;
  private static final int WRITE_FLAGS = 20, IO_OPEN_FLAGS = 32, WRITE_DATA = 40;
  private static final int WRITE_CACHE_BIT = 1, KILL_SUIDGID_BIT = 1 << 2;

  // FSYNC: | 0 handle | 8 flags u32 |
  // FLUSH: | 0 handle | 16 lock owner u64 |
  // RELEASE: | 0 handle | 12 release flags u32 |
  private static final int SYNC_FLAGS = 8, FLUSH_OWNER = 16, RELEASE_FLAGS = 12;
  private static final int FDATASYNC_BIT = 1, FLOCK_UNLOCK_BIT = 1 << 1;

  // GETLK, SETLK, SETLKW:
  // | 0 handle | 8 owner u64 | 16 first u64 | 24 last u64 | 32 type u32 | 40 flags u32 |
  private static final int LOCK_OWNER = 8, LOCK_FIRST = 16, LOCK_LAST = 24, LOCK_TYPE = 32;
  private static final int LOCK_FLAGS = 40, FLOCK_BIT = 1;

  // CREATE, TMPFILE: | 0 open flags u32 | 4 mode u32 | 8 umask u32 | 16 name |
  // MKNOD: | 0 mode u32 | 4 device u32 | 8 umask u32 | 16 name |
  // MKDIR: | 0 mode u32 | 4 umask u32 | 8 name |
  // LINK: | 0 existing node u64 | 8 name |
  // SYMLINK: | 0 name | target |
  private static final int CREATE_MODE = 4, CREATE_UMASK = 8, CREATE_NAME = 16;
  private static final int MKNOD_DEVICE = 4, MKNOD_UMASK = 8, MKNOD_NAME = 16;
  private static final int MKDIR_UMASK = 4, MKDIR_NAME = 8, LINK_NAME = 8;

  // RENAME: | 0 new folder u64 | 8 name | new name |
  // RENAME2: | 0 new folder u64 | 8 flags u32 | 16 name | new name |
  private static final int RENAME_NAMES = 8, RENAME2_FLAGS = 8, RENAME2_NAMES = 16;

  // GETXATTR, LISTXATTR, SETXATTR: | 0 length u32 | 4 flags u32 | 8 name | value |
  private static final int XATTR_FLAGS = 4, XATTR_NAME = 8;

  // BATCH_FORGET: | 0 entries u32 | 8 each of them: | 0 node u64 | 8 count u64 | |
  private static final int FORGET_ENTRIES = 8, FORGET_COUNT = 8, FORGET_ENTRY_BYTES = 16;

  // GETATTR: | 0 flags u32 | 8 handle |
  // SETATTR: | 0 valid bits u32 | 8 handle | 16 size u64 | 32 atime u64 | 40 mtime u64 |
  //          | 56 atime's nanos u32 | 60 mtime's nanos u32 |
  //          | 68 mode u32 | 76 uid u32 | 80 gid u32 |
  private static final int ATTR_HANDLE = 8, SIZE = 16, ATIME = 32, MTIME = 40;
  private static final int ATIME_NANOS = 56, MTIME_NANOS = 60, MODE = 68, UID = 76, GID = 80;
  private static final int GETATTR_HANDLE_BIT = 1, SETATTR_HANDLE_BIT = 1 << 6;
  private static final int MODE_BIT = 1, UID_BIT = 1 << 1, GID_BIT = 1 << 2, SIZE_BIT = 1 << 3;
  private static final int ATIME_BIT = 1 << 4, ATIME_NOW_BIT = 1 << 7;
  private static final int MTIME_BIT = 1 << 5, MTIME_NOW_BIT = 1 << 8;

  private RequestDecoder() {}

  static Operation decode(Request request) {
    try {
      return decodeBody(request);
    } catch (IndexOutOfBoundsException e) {
      LOG.error("A {} request is too short", request.op());
      return new Invalid(Errno.EIO);
    }
  }

  /** A longer one than the mount allows would wait for ever for its memory. */
  private static Operation read(Request in) {
    int length = in.u32(LENGTH);
    return length < 0 || length > FuseDevice.MAX_IO_BYTES
        ? new Invalid(Errno.EIO)
        : new Read(in.u64(FIRST), in.u64(OFFSET), length, in.u32(IO_OPEN_FLAGS));
  }

  private static Operation decodeBody(Request in) {
    return switch (in.op()) {
      case READ -> read(in);
      case WRITE -> write(in);
      case LSEEK -> new Seek(in.u64(FIRST), in.u64(OFFSET), in.u32(WHENCE));
      case FALLOCATE ->
          new Allocate(in.u64(FIRST), in.u64(OFFSET), in.u64(LENGTH), in.u32(ALLOCATE_MODE));
      case FSYNC, FSYNCDIR -> new Sync(in.u64(FIRST), in.has(SYNC_FLAGS, FDATASYNC_BIT));
      case FLUSH -> new Flush(in.u64(FIRST), in.u64(FLUSH_OWNER));
      case RELEASE, RELEASEDIR ->
          new Release(in.u64(FIRST), in.has(RELEASE_FLAGS, FLOCK_UNLOCK_BIT));
      case GETLK -> lock(in, Lock.Mode.TEST);
      case SETLK -> lock(in, Lock.Mode.TRY);
      case SETLKW -> lock(in, Lock.Mode.WAIT);
      case INTERRUPT -> new Interrupt(in.u64(FIRST) & ~Request.RESENT);
      case OPEN -> new Open(in.u32(FIRST));
      case OPENDIR -> new OpenFolder();
      case READDIR, READDIRPLUS ->
          new ListFolder(in.u64(FIRST), in.u64(OFFSET), in.u32(LENGTH), in.op() == Op.READDIRPLUS);
      case CREATE ->
          new Create(
              in.name(CREATE_NAME), in.u32(FIRST), in.u32(CREATE_MODE), in.u32(CREATE_UMASK));
      case TMPFILE -> new CreateTemporary(in.u32(FIRST), in.u32(CREATE_MODE), in.u32(CREATE_UMASK));
      case LOOKUP -> new Lookup(in.name(FIRST));
      case FORGET -> new Forget(in.node(), in.u64(FIRST));
      case BATCH_FORGET -> forgetMany(in);
      case MKNOD ->
          new MakeNode(
              in.name(MKNOD_NAME), in.u32(FIRST), in.u32(MKNOD_UMASK), in.u32(MKNOD_DEVICE));
      case MKDIR -> new MakeFolder(in.name(MKDIR_NAME), in.u32(FIRST), in.u32(MKDIR_UMASK));
      case SYMLINK -> new MakeSymlink(in.name(FIRST), in.name(afterName(in, FIRST)));
      case LINK -> new MakeLink(in.name(LINK_NAME), in.u64(FIRST));
      case UNLINK, RMDIR -> new Remove(in.name(FIRST), in.op() == Op.RMDIR);
      case RENAME -> rename(in, RENAME_NAMES, 0);
      case RENAME2 -> rename(in, RENAME2_NAMES, in.u32(RENAME2_FLAGS));
      case GETATTR -> new GetAttributes(handleIf(in, GETATTR_HANDLE_BIT));
      case SETATTR -> new SetAttributes(handleIf(in, SETATTR_HANDLE_BIT), attributeChange(in));
      case ACCESS -> new CheckAccess(in.u32(FIRST));
      case READLINK -> new ReadLink();
      case STATFS -> new GetSpace();
      case GETXATTR -> new GetXattr(in.name(XATTR_NAME), in.u32(FIRST));
      case LISTXATTR -> new ListXattrs(in.u32(FIRST));
      case SETXATTR ->
          new SetXattr(
              in.name(XATTR_NAME),
              in.data(afterName(in, XATTR_NAME), in.u32(FIRST)),
              in.u32(XATTR_FLAGS));
      case REMOVEXATTR -> new RemoveXattr(in.name(FIRST));
      case UNKNOWN -> new Invalid(Errno.ENOSYS);
    };
  }

  private static Write write(Request in) {
    boolean fromMapping = in.has(WRITE_FLAGS, WRITE_CACHE_BIT);
    return new Write(
        in.u64(FIRST),
        in.u64(OFFSET),
        in.data(WRITE_DATA, in.u32(LENGTH)),
        fromMapping ? 0 : in.u32(IO_OPEN_FLAGS),
        fromMapping,
        in.has(WRITE_FLAGS, KILL_SUIDGID_BIT));
  }

  private static Lock lock(Request in, Lock.Mode mode) {
    var range = new RangeLock(in.u32(LOCK_TYPE), in.u64(LOCK_FIRST), in.u64(LOCK_LAST));
    return new Lock(in.u64(FIRST), in.u64(LOCK_OWNER), range, in.has(LOCK_FLAGS, FLOCK_BIT), mode);
  }

  private static Rename rename(Request in, int names, int flags) {
    var source = new Link(in.node(), in.name(names));
    return new Rename(source, new Link(in.u64(FIRST), in.name(afterName(in, names))), flags);
  }

  /** A view: as objects, the largest batch would take much of the heap. */
  private static ForgetMany forgetMany(Request in) {
    return new ForgetMany(
        new AbstractList<>() {
          @Override
          public Forget get(int index) {
            int entry = FORGET_ENTRIES + index * FORGET_ENTRY_BYTES;
            return new Forget(in.u64(entry), in.u64(entry + FORGET_COUNT));
          }

          @Override
          public int size() {
            return in.u32(FIRST);
          }
        });
  }

  private static AttributeChange attributeChange(Request in) {
    return new AttributeChange(
        in.has(FIRST, MODE_BIT) ? in.u32(MODE) : AttributeChange.KEEP,
        in.has(FIRST, UID_BIT) ? in.u32(UID) : AttributeChange.KEEP,
        in.has(FIRST, GID_BIT) ? in.u32(GID) : AttributeChange.KEEP,
        in.has(FIRST, SIZE_BIT) ? in.u64(SIZE) : AttributeChange.KEEP,
        in.has(FIRST, ATIME_BIT) ? time(in, ATIME_NOW_BIT, ATIME, ATIME_NANOS) : Timestamp.OMIT,
        in.has(FIRST, MTIME_BIT) ? time(in, MTIME_NOW_BIT, MTIME, MTIME_NANOS) : Timestamp.OMIT);
  }

  private static Timestamp time(Request in, int nowBit, int seconds, int nanos) {
    return in.has(FIRST, nowBit) ? Timestamp.NOW : new Timestamp(in.u64(seconds), in.u32(nanos));
  }

  private static long handleIf(Request in, int bit) {
    return in.has(FIRST, bit) ? in.u64(ATTR_HANDLE) : Operation.NO_HANDLE;
  }

  private static int afterName(Request in, int offset) {
    return offset + in.name(offset).length() + 1;
  }
}
