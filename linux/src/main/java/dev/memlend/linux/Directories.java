package dev.memlend.linux;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.MemorySegment;

/** System calls on the names in a directory. */
public final class Directories {
  public static final int CURRENT = -100;
  public static final int RENAME_EXCHANGE = 2;
  static final int AT_EMPTY_PATH = 0x1000;

  private static final int AT_REMOVEDIR = 0x200;
  private static final int AT_SYMLINK_FOLLOW = 0x400;
  private static final int RESOLVE_NO_SYMLINKS_BENEATH = 0x04 | 0x08;
  private static final int OPEN_HOW_BYTES = 24;

  private Directories() {}

  public static Descriptor open(int directory, Name path, int flags, int mode)
      throws ErrnoException {
    try (var scratch = Scratch.borrow()) {
      return new Descriptor(
          (int)
              Syscall.OPENAT.call(
                  scratch,
                  directory,
                  scratch.string(path),
                  flags | OpenFlags.CLOSE_ON_EXEC,
                  mode,
                  0,
                  0));
    }
  }

  public static Descriptor open(Name path, int flags) throws ErrnoException {
    return open(CURRENT, path, flags, 0);
  }

  /** Opens a path that may neither cross a symbolic link nor leave the directory. */
  public static Descriptor openBeneath(int directory, Name path, int flags) throws ErrnoException {
    var how = Scratch.struct();
    how.set(JAVA_LONG, 0, flags | OpenFlags.NO_FOLLOW | OpenFlags.CLOSE_ON_EXEC);
    how.set(JAVA_LONG, 16, RESOLVE_NO_SYMLINKS_BENEATH);
    return new Descriptor(
        (int) Syscall.OPENAT2.call(directory, Scratch.first(path), how.address(), OPEN_HOW_BYTES));
  }

  /** Fills the buffer with {@code linux_dirent64} records and returns their length. */
  public static int list(int directory, MemorySegment into) throws ErrnoException {
    return (int) Syscall.GETDENTS64.call(directory, into.address(), into.byteSize());
  }

  public static void makeDirectory(int directory, Name name, int mode) throws ErrnoException {
    Syscall.MKDIRAT.call(directory, Scratch.first(name), mode);
  }

  public static void makeNode(int directory, Name name, int mode, int device)
      throws ErrnoException {
    Syscall.MKNODAT.call(directory, Scratch.first(name), mode, Integer.toUnsignedLong(device));
  }

  public static void makeSymlink(int directory, Name name, Name target) throws ErrnoException {
    Syscall.SYMLINKAT.call(Scratch.first(target), directory, Scratch.second(name));
  }

  public static void makeLink(int directory, Name name, int existing) throws ErrnoException {
    Syscall.LINKAT.call(
        CURRENT,
        Scratch.first(Name.ofDescriptor(existing)),
        directory,
        Scratch.second(name),
        AT_SYMLINK_FOLLOW);
  }

  public static int readSymlink(int link, MemorySegment into) throws ErrnoException {
    return (int)
        Syscall.READLINKAT.call(link, Scratch.first(Name.EMPTY), into.address(), into.byteSize());
  }

  public static void unlink(int directory, Name name) throws ErrnoException {
    Syscall.UNLINKAT.call(directory, Scratch.first(name), 0);
  }

  public static void removeDirectory(int directory, Name name) throws ErrnoException {
    Syscall.UNLINKAT.call(directory, Scratch.first(name), AT_REMOVEDIR);
  }

  public static void rename(int from, Name oldName, int to, Name newName, int flags)
      throws ErrnoException {
    Syscall.RENAMEAT2.call(from, Scratch.first(oldName), to, Scratch.second(newName), flags);
  }
}
