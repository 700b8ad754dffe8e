package dev.memlend.sidecar.fs;

import dev.memlend.linux.Attributes;
import dev.memlend.linux.Privileges;
import dev.memlend.linux.Stat;
import dev.memlend.linux.ThreadCredentials;

/** The kernel's rules for a file's mode, for when the volume cannot be asked as the caller. */
record ModeBits(Privileges caller, int gid) {
  /** An ACL may take away what the mode seems to give, so with one only the owner's bits count. */
  boolean allow(Stat file, boolean hasAcl, int access) {
    int bits;
    if (file.uid() == caller.uid()) {
      bits = file.mode() >> 6;
    } else if (hasAcl) {
      bits = 0;
    } else {
      bits = isInGroup(file.gid()) ? file.mode() >> 3 : file.mode();
    }
    int search = file.isDirectory() ? Attributes.EXECUTE : 0;
    int execute = (file.mode() & 0111) == 0 ? search : Attributes.EXECUTE;
    return (access & ~bits) == 0
        || (has(ThreadCredentials.DAC_READ_SEARCH) && (access & ~(Attributes.READ | search)) == 0)
        || (has(ThreadCredentials.DAC_OVERRIDE) && (access & Attributes.EXECUTE & ~execute) == 0);
  }

  boolean owns(Stat file) {
    return file.uid() == caller.uid() || has(ThreadCredentials.FOWNER);
  }

  /** Whether the sticky bit lets a caller who may write the folder remove that file. */
  boolean mayRemove(Stat folder, Stat file) {
    return (folder.mode() & Stat.STICKY) == 0 || owns(folder) || owns(file);
  }

  boolean mayChown(Stat file, int toUid, int toGid) {
    return has(ThreadCredentials.CHOWN)
        || (file.uid() == caller.uid()
            && toUid == file.uid()
            && (toGid == file.gid() || isInGroup(toGid)));
  }

  private boolean isInGroup(int group) {
    return group == gid || caller.groups().contains(group);
  }

  private boolean has(int capability) {
    return (caller.capabilities() & capability) != 0;
  }
}
