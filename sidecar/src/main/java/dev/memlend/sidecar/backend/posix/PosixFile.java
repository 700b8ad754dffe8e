package dev.memlend.sidecar.backend.posix;

import dev.memlend.linux.Attributes;
import dev.memlend.linux.Descriptor;
import dev.memlend.linux.Directories;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import dev.memlend.linux.VolumeStat;
import dev.memlend.sidecar.backend.AttributeChange;
import dev.memlend.sidecar.backend.Caller;
import dev.memlend.sidecar.backend.FileRef;
import dev.memlend.sidecar.backend.Located;
import dev.memlend.sidecar.backend.OpenFile;
import dev.memlend.sidecar.backend.Traits;
import dev.memlend.sidecar.task.Action;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** A descriptor, perhaps only an {@code O_PATH} one. */
sealed class PosixFile implements FileRef permits PosixOpenFile {
  private static final Name DEFAULT_ACL = Name.of("system.posix_acl_default");
  private static final int RMDIR_ATTEMPTS = 4;
  private static final Duration RMDIR_PAUSE = Duration.ofMillis(5);

  final PosixBackend backend;
  final int fd;

  private final int device;
  private final AtomicInteger references = new AtomicInteger(1);

  PosixFile(PosixBackend backend, Descriptor descriptor, int device) {
    this.backend = backend;
    this.device = device;
    fd = descriptor.release();
  }

  @Override
  public FileRef retain() {
    if (references.getAndUpdate(count -> count > 0 ? count + 1 : count) <= 0) {
      throw new IllegalStateException("descriptor " + fd + " has been closed");
    }
    return this;
  }

  @Override
  public void close() {
    if (references.decrementAndGet() == 0) {
      closeDescriptors();
    }
  }

  void closeDescriptors() {
    Io.close(fd);
  }

  @Override
  public Traits traits() throws ErrnoException {
    return backend.kinds.of(fd, device).traits();
  }

  @Override
  public Stat stat() throws ErrnoException {
    return Stat.of(fd);
  }

  @Override
  public Snapshot snapshot(boolean fresh, Supplier<String> path) throws ErrnoException {
    return Snapshot.of(fresh ? Stat.fresh(fd) : Stat.of(fd), traits(), path);
  }

  @Override
  public VolumeStat space() throws ErrnoException {
    return VolumeStat.of(fd);
  }

  @Override
  public void checkAccess(Caller caller, int access) throws ErrnoException {
    runAs(caller, () -> Attributes.checkAccess(fd, access));
  }

  @Override
  public void change(Caller caller, AttributeChange change) throws ErrnoException {
    apply(caller, change, () -> Attributes.setSize(fd, change.size()));
  }

  void apply(Caller caller, AttributeChange change, Action.Step resize) throws ErrnoException {
    runAs(
        caller,
        () -> {
          if (change.setsOwner()) {
            Attributes.setOwner(fd, change.uid(), change.gid());
          }
          if (change.setsMode()) {
            Attributes.setMode(fd, change.mode());
          }
          if (change.setsSize()) {
            resize.run();
          }
          if (change.setsTimes()) {
            Attributes.setTimes(fd, change.atime(), change.mtime());
          }
        });
  }

  @Override
  public int readLink(Caller caller, MemorySegment into) throws ErrnoException {
    return callAs(caller, () -> Directories.readSymlink(fd, into));
  }

  @Override
  public OpenFile open(Caller caller, int flags) throws ErrnoException {
    try (var opened = callAs(caller, () -> Directories.open(Name.ofDescriptor(fd), flags))) {
      return new PosixOpenFile(backend, opened, device, flags);
    }
  }

  @Override
  public boolean hasXattr(Caller caller, Name name) throws ErrnoException {
    return callAs(caller, () -> Attributes.hasExtended(fd, name));
  }

  @Override
  public int getXattr(Caller caller, Name name, MemorySegment into) throws ErrnoException {
    return callAs(caller, () -> Attributes.getExtended(fd, name, into));
  }

  @Override
  public int listXattrs(Caller caller, MemorySegment into) throws ErrnoException {
    return callAs(caller, () -> Attributes.listExtended(fd, into));
  }

  @Override
  public void setXattr(Caller caller, Name name, MemorySegment value, int flags)
      throws ErrnoException {
    runAs(caller, () -> Attributes.setExtended(fd, name, value, flags));
  }

  @Override
  public void removeXattr(Caller caller, Name name) throws ErrnoException {
    runAs(caller, () -> Attributes.removeExtended(fd, name));
  }

  @Override
  public Stat statAt(Caller caller, Name name) throws ErrnoException {
    return callAs(caller, () -> Stat.at(fd, name));
  }

  @Override
  public Located<FileRef> find(Caller caller, Name path) throws ErrnoException {
    return callAs(
        caller,
        () -> {
          try (var found = Directories.openBeneath(fd, path, OpenFlags.PATH)) {
            var stat = Stat.of(found.fd());
            return new Located<>(new PosixFile(backend, found, stat.identity().device()), stat);
          }
        });
  }

  /** NFS asks its server about the last name of a path only in a real open. */
  @Override
  public Located<OpenFile> openAt(Caller caller, Name path, int flags) throws ErrnoException {
    int all = flags | OpenFlags.NONBLOCK;
    try (var opened = callAs(caller, () -> Directories.openBeneath(fd, path, all))) {
      return backend.opened(opened, flags);
    }
  }

  @Override
  public Located<OpenFile> create(
      Caller caller, @Nullable Name name, int flags, int mode, int umask) throws ErrnoException {
    Name path = name == null ? Name.DOT : name;
    int all = flags | (name == null ? OpenFlags.TEMPORARY : OpenFlags.CREATE | OpenFlags.EXCLUSIVE);
    int masked = masked(mode, umask);
    try (var made = callAs(caller, () -> Directories.open(fd, path, all, masked))) {
      return backend.opened(made, flags);
    }
  }

  @Override
  public void makeFolder(Caller caller, Name name, int mode, int umask) throws ErrnoException {
    int masked = masked(mode, umask);
    runAs(caller, () -> Directories.makeDirectory(fd, name, masked));
  }

  @Override
  public void makeNode(Caller caller, Name name, int mode, int umask, int rdev)
      throws ErrnoException {
    int masked = masked(mode, umask);
    runAs(caller, () -> Directories.makeNode(fd, name, masked, rdev));
  }

  @Override
  public void makeSymlink(Caller caller, Name name, Name target) throws ErrnoException {
    runAs(caller, () -> Directories.makeSymlink(fd, name, target));
  }

  @Override
  public void makeLink(Caller caller, Name name, FileRef existing) throws ErrnoException {
    runAs(caller, () -> Directories.makeLink(fd, name, ((PosixFile) existing).fd));
  }

  @Override
  public void unlink(Caller caller, Name name) throws ErrnoException {
    runAs(caller, () -> Directories.unlink(fd, name));
  }

  /**
   * We close a file a moment after its user does, and until then NFS keeps it in the folder under a
   * hidden name.
   */
  @Override
  public void removeFolder(Caller caller, Name name) throws ErrnoException {
    for (int attempt = 1; ; attempt++) {
      try {
        runAs(caller, () -> Directories.removeDirectory(fd, name));
        return;
      } catch (ErrnoException e) {
        if (!e.is(Errno.ENOTEMPTY) || attempt == RMDIR_ATTEMPTS || traits().kind().isLocal()) {
          throw e;
        }
        LockSupport.parkNanos(RMDIR_PAUSE.toNanos());
      }
    }
  }

  @Override
  public void rename(Caller caller, Name name, FileRef to, Name newName, int flags)
      throws ErrnoException {
    runAs(caller, () -> Directories.rename(fd, name, ((PosixFile) to).fd, newName, flags));
  }

  /** Applies a umask as the volume would: a folder's default ACL takes its place. */
  private int masked(int mode, int umask) {
    return (mode & umask) == 0 || Attributes.hasExtended(fd, DEFAULT_ACL) ? mode : mode & ~umask;
  }

  private <T> T callAs(Caller caller, Action<T> action) throws ErrnoException {
    return caller instanceof Caller.Server
        ? backend.impersonation.callAsServerOrOwner(this::stat, action)
        : backend.impersonation.call(caller, action);
  }

  void runAs(Caller caller, Action.Step step) throws ErrnoException {
    callAs(
        caller,
        () -> {
          step.run();
          return true;
        });
  }
}
