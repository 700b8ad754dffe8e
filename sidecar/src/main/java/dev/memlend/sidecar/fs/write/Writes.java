package dev.memlend.sidecar.fs.write;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.backend.AttributeChange;
import dev.memlend.sidecar.backend.Caller;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.api.Operation.Write;
import dev.memlend.sidecar.fs.handle.Handle;
import dev.memlend.sidecar.recovery.DirtyLog;

/** Decides whether a write goes to the log or to the volume, and how far it must have come. */
public final class Writes {
  private static final int GROUP_MAY_EXECUTE = 010;

  private final VolumeWrites volume;
  private final WriteBack writeBack;

  public Writes(VolumeWrites volume, WriteBack writeBack) {
    this.volume = volume;
    this.writeBack = writeBack;
  }

  /** Returns the count of bytes. */
  public int write(Call call, Write write, Handle handle) throws ErrnoException {
    // The program has cleared O_APPEND, or mapped the file. The volume would append the bytes.
    if (handle.isAppendOnly() && !write.isAppend()) {
      throw new ErrnoException(Errno.EPERM);
    }
    if (call.uid() == 0 && handle.open.isSetId() && write.clearsSetId()) {
      clearSetId(handle);
    }
    var record =
        new DirtyLog.Write(
            handle.node, handle.id, call.uid(), call.gid(), write.offset(), write.data());
    boolean sync = (write.flags() & OpenFlags.DATA_SYNC) != 0;
    boolean direct = (write.flags() & OpenFlags.DIRECT) != 0;
    writeBack.checkNoError(handle.node);
    // An append has no offset until the volume gives it one, and a mapping has gathered its writes
    // already.
    if (!write.fromMapping() && !write.isAppend() && !sync && writeBack.tryLog(record)) {
      return (int) write.data().byteSize();
    }
    writeBack.drain(handle.node);
    writeBack.checkNoError(handle.node);
    var extent =
        write.isAppend() ? volume.append(call, handle, write) : volume.write(handle, record);
    if (write.fromMapping() && !handle.cached.kind().isLocal()) {
      // No close follows an munmap, so the next stat might show another's write as this one.
      handle.cached.content.forget();
    }
    // After a buffered O_SYNC write the kernel sends an FSYNC itself, but not always after a direct
    // one.
    if (sync && (direct || handle.isDirect())) {
      handle.file.sync(/* dataOnly= */ true);
    } else if (direct) {
      handle.file.writeOut(extent);
    }
    return (int) extent.length();
  }

  /** The volume does it for other users, but takes a write of root's for one with CAP_FSETID. */
  private static void clearSetId(Handle handle) throws ErrnoException {
    int mode = handle.file.stat().mode();
    int bits = Stat.SET_UID | ((mode & GROUP_MAY_EXECUTE) == 0 ? 0 : Stat.SET_GID);
    try {
      if ((mode & bits) != 0) {
        var change = AttributeChange.ofMode(mode & ~bits);
        handle.cached.change(handle, Extent.NONE, () -> handle.file.change(Caller.SERVER, change));
      }
    } catch (ErrnoException e) {
      // A volume that does not take us for root clears the bits itself.
      if (!e.is(Errno.EPERM)) {
        throw e;
      }
    }
  }
}
