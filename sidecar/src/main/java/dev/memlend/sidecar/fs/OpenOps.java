package dev.memlend.sidecar.fs;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.backend.Access;
import dev.memlend.sidecar.backend.AttributeChange;
import dev.memlend.sidecar.backend.Caller;
import dev.memlend.sidecar.backend.FileRef;
import dev.memlend.sidecar.backend.Located;
import dev.memlend.sidecar.backend.OpenFile;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.api.Operation.Create;
import dev.memlend.sidecar.fs.api.Operation.CreateTemporary;
import dev.memlend.sidecar.fs.api.Operation.Open;
import dev.memlend.sidecar.fs.api.Result;
import dev.memlend.sidecar.fs.handle.CachedFile;
import dev.memlend.sidecar.fs.handle.Handle;
import org.jspecify.annotations.Nullable;

/** The calls that open and create files. */
final class OpenOps {
  /** O_APPEND and the sync flags can change later, so they are taken from each write. */
  private static final int PASSED_FLAGS = OpenFlags.ACCESS_MODE | OpenFlags.NO_ATIME;

  private static final int OWNER_READS_AND_WRITES = 0600;

  private final MountContext mount;
  private final OpenRevalidator revalidator;
  private final TruncatingOpens truncatingOpens;
  private final DeferredHandles deferredHandles;

  OpenOps(MountContext mount, OpenRevalidator revalidator, DeferredHandles deferredHandles) {
    this.deferredHandles = deferredHandles;
    this.mount = mount;
    this.revalidator = revalidator;
    truncatingOpens = new TruncatingOpens(mount);
  }

  Result open(Call call, Open open) throws ErrnoException {
    int flags = open.flags();
    if ((flags & OpenFlags.TRUNCATE) != 0) {
      return opened(call, truncatingOpens.open(call, flags, flags & PASSED_FLAGS), null);
    }
    boolean readOnly = (flags & OpenFlags.ACCESS_MODE) == OpenFlags.READ_ONLY;
    String user =
        readOnly && isReopened(call, open) ? mount.backend().credentialsOf(call).user() : null;
    var reused = user == null ? null : openIdle(call, user);
    if (reused != null) {
      return reused;
    }
    long startNanos = System.nanoTime();
    try (var early = readOnly ? revalidator.start(call) : null;
        var file =
            open.isForExecution() ? openToExecute(call) : openEvenIfAppendOnly(call, flags)) {
      var handle = mount.handles().add(call, call.node(), file, flags);
      var check = early == null ? null : early.awaitFor(handle, file.stat());
      var result = opened(call, handle, check);
      if (user != null && check != null && check.trusted()) {
        mount
            .idleFiles()
            .keepAfter(
                handle, new IdleFiles.Grant(handle.node, user, check.stat().digest(), startNanos));
      }
      return result;
    }
  }

  private boolean isReopened(Call call, Open open) {
    return !open.isForExecution()
        && (open.flags() & OpenFlags.NO_ATIME) == 0
        && revalidator.suits(call)
        && mount.idleFiles().noteOpen(call.node());
  }

  /** Null unless an idle descriptor of this user's is of the file as it is now. */
  private @Nullable Result openIdle(Call call, String user) throws ErrnoException {
    var idle = mount.idleFiles().take(call.node(), user);
    if (idle == null) {
      return null;
    }
    try (var file = idle.file();
        var checked = revalidator.checkNow(call)) {
      var check = checked.awaitIf(idle.grant().digest());
      if (check == null) {
        return null;
      }
      var handle =
          mount
              .handles()
              .add(call, call.node(), new Located<>(file, check.stat()), OpenFlags.READ_ONLY);
      var result = opened(call, handle, checked.awaitFor(handle, check.stat()));
      mount.idleFiles().keepAfter(handle, idle.grant());
      return result;
    }
  }

  private Located<OpenFile> openEvenIfAppendOnly(Call call, int flags) throws ErrnoException {
    try {
      return mount.resolver().open(call, flags & PASSED_FLAGS);
    } catch (ErrnoException e) {
      if (!e.is(Errno.EPERM) || (flags & OpenFlags.APPEND) == 0) {
        throw e;
      }
      return mount.resolver().open(call, flags & (PASSED_FLAGS | OpenFlags.APPEND));
    }
  }

  /** Opens the file as the server if the caller may run it but not read it. */
  private Located<OpenFile> openToExecute(Call call) throws ErrnoException {
    Located<OpenFile> readable;
    try {
      readable = mount.resolver().open(call, OpenFlags.READ_ONLY);
    } catch (ErrnoException e) {
      if (!e.is(Errno.EACCES)) {
        throw e;
      }
      try (var found = mount.resolver().locateToOpen(call)) {
        mount.permissions().require(call, found, Access.EXECUTE);
        return Located.of(found.file().open(Caller.SERVER, OpenFlags.READ_ONLY));
      }
    }
    try (readable) {
      mount.permissions().require(call, readable, Access.EXECUTE);
      return new Located<>(readable.file().retain(), readable.stat());
    }
  }

  Result create(Call call, Create create) throws ErrnoException {
    try (var parent = mount.resolver().locate(call)) {
      boolean madeEarlier = mount.beginCreation(call, parent, create.name());
      var made = madeEarlier ? null : createNew(call, parent.file(), create);
      try (var file =
          made != null ? made : openExisting(call, parent.file(), create, madeEarlier)) {
        return created(call, parent, create.name(), file, create.flags());
      }
    }
  }

  /** Null if another has made the file since the kernel looked, and the caller does not mind. */
  private @Nullable Located<OpenFile> createNew(Call call, FileRef parent, Create create)
      throws ErrnoException {
    int flags = create.flags() & PASSED_FLAGS;
    try {
      return parent.create(call, create.name(), flags, create.mode(), create.umask());
    } catch (ErrnoException e) {
      if (e.is(Errno.EEXIST) && (create.flags() & OpenFlags.EXCLUSIVE) == 0) {
        return null;
      }
      throw mount.refusedName(call, e);
    }
  }

  private Located<OpenFile> openExisting(
      Call call, FileRef parent, Create create, boolean madeEarlier) throws ErrnoException {
    int flags = create.flags() & PASSED_FLAGS;
    try (var found = parent.find(call, create.name())) {
      // The kernel then looks again, and sends an OPEN.
      if (!found.stat().isRegular() || (!madeEarlier && mount.backend().isForeign(call))) {
        throw new ErrnoException(Errno.ESTALE);
      }
      if (madeEarlier) {
        return Located.of(openAsCreator(call, found, flags));
      }
      return (create.flags() & OpenFlags.TRUNCATE) == 0
          ? Located.of(found.file().open(call, flags))
          : truncatingOpens.reopen(call, found, flags);
    }
  }

  /** Whoever creates a file may write it whatever its mode, as Git does its read-only objects. */
  private static OpenFile openAsCreator(Call call, Located<?> found, int flags)
      throws ErrnoException {
    int mode = found.stat().mode() & ~Stat.TYPE_MASK;
    if ((mode & OWNER_READS_AND_WRITES) == OWNER_READS_AND_WRITES) {
      return found.file().open(call, flags);
    }
    found.file().change(call, AttributeChange.ofMode(mode | OWNER_READS_AND_WRITES));
    try {
      return found.file().open(call, flags);
    } finally {
      found.file().change(call, AttributeChange.ofMode(mode));
    }
  }

  Result createTemporary(Call call, CreateTemporary create) throws ErrnoException {
    int flags = create.flags() & (PASSED_FLAGS | OpenFlags.EXCLUSIVE);
    try (var parent = mount.resolver().locate(call);
        var file = parent.file().create(call, null, flags, create.mode(), create.umask())) {
      return created(call, parent, null, file, create.flags());
    }
  }

  private Result created(
      Call call, Located<?> parent, @Nullable Name name, Located<OpenFile> file, int flags)
      throws ErrnoException {
    var stat = mount.writeBack().statDrained(file.file()::stat);
    var entry = mount.entries().enter(call, parent, name, stat);
    var handle = mount.handles().add(call, entry.node(), file, flags);
    return new Result.Created(entry, opened(call, handle, null));
  }

  private Result.Opened opened(Call call, Handle handle, CachedFile.@Nullable Check early)
      throws ErrnoException {
    try {
      var assumed = deferredHandles.check(handle);
      boolean keepPages =
          mount.kernelCache().revalidateAtOpen(call, handle, assumed != null ? assumed : early);
      mount.retries().finished(call);
      return new Result.Opened(handle.id, handle.isDirect(), keepPages);
    } catch (ErrnoException e) {
      mount.handles().remove(handle);
      throw e;
    }
  }
}
