package dev.memlend.sidecar.fs.node;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Privileges;
import dev.memlend.linux.Stat;
import dev.memlend.linux.ThreadCredentials;
import dev.memlend.linux.Timestamp;
import dev.memlend.sidecar.backend.Access;
import dev.memlend.sidecar.fs.api.Operation;
import dev.memlend.sidecar.fs.api.Operation.SetAttributes;

/** The kernel's rules for a file's mode, for when the volume cannot be asked as the caller. */
public record ModeBits(Privileges caller, int gid) {
  /** An ACL may take away what the mode seems to give, so with one only the owner's bits count. */
  public boolean allow(Stat file, boolean hasAcl, int access) {
    int bits;
    if (file.uid() == caller.uid()) {
      bits = file.mode() >> 6;
    } else if (hasAcl) {
      bits = 0;
    } else {
      bits = isInGroup(file.gid()) ? file.mode() >> 3 : file.mode();
    }
    int search = file.isDirectory() ? Access.EXECUTE : 0;
    int execute = (file.mode() & 0111) == 0 ? search : Access.EXECUTE;
    return (access & ~bits) == 0
        || (has(ThreadCredentials.DAC_READ_SEARCH) && (access & ~(Access.READ | search)) == 0)
        || (has(ThreadCredentials.DAC_OVERRIDE) && (access & Access.EXECUTE & ~execute) == 0);
  }

  /** Fails unless the change is allowed. Returns the access that the caller must have too. */
  public int check(SetAttributes set, Stat file) throws ErrnoException {
    var change = set.change();
    boolean touches =
        change.setsTimes()
            && change.atime().equals(Timestamp.NOW)
            && change.mtime().equals(Timestamp.NOW);
    boolean needsOwner = change.setsMode() || (change.setsTimes() && !touches);
    if ((needsOwner && !owns(file))
        || (change.setsOwner() && !mayChown(file, change.appliedTo(file, file.ctime())))) {
      throw new ErrnoException(Errno.EPERM);
    }
    boolean truncatesByName = change.setsSize() && set.handle() == Operation.NO_HANDLE;
    return (touches && !owns(file)) || truncatesByName ? Access.WRITE : 0;
  }

  public boolean owns(Stat file) {
    return file.uid() == caller.uid() || has(ThreadCredentials.FOWNER);
  }

  /** Whether the sticky bit lets a caller who may write the folder remove that file. */
  public boolean mayRemove(Stat folder, Stat file) {
    return (folder.mode() & Stat.STICKY) == 0 || owns(folder) || owns(file);
  }

  private boolean mayChown(Stat file, Stat after) {
    return has(ThreadCredentials.CHOWN)
        || (file.uid() == caller.uid()
            && after.uid() == file.uid()
            && (after.gid() == file.gid() || isInGroup(after.gid())));
  }

  private boolean isInGroup(int group) {
    return group == gid || caller.groups().contains(group);
  }

  private boolean has(int capability) {
    return (caller.capabilities() & capability) != 0;
  }
}
