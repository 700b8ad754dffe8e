package dev.memlend.linux;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;
import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.lang.foreign.Arena;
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

  private static final int SEEK_SET = 0;

  // linux_dirent64: | 0 inode u64 | 8 next position u64 | 16 length u16 | 18 type u8 | 19 name |
  private static final int NEXT_OFFSET = 8;
  private static final int LENGTH_OFFSET = 16;
  private static final int TYPE_OFFSET = 18;
  private static final int NAME_OFFSET = 19;
  private static final int TYPE_SHIFT = 12;

  /** Takes an entry, whose type is as in {@link Stat#mode} or 0, and says whether it wants more. */
  @FunctionalInterface
  public interface Entries {
    boolean add(Name name, long inode, int type, long next);
  }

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

  /** Gives as many entries from a position on as fit in so many bytes. */
  public static void list(int directory, long position, int maxBytes, Entries entries)
      throws ErrnoException {
    try (var arena = Arena.ofConfined()) {
      var batch = arena.allocate(maxBytes, Long.BYTES);
      Io.seek(directory, position, SEEK_SET);
      int end = list(directory, batch);
      for (long at = 0; at < end; at += batch.get(JAVA_SHORT, at + LENGTH_OFFSET)) {
        var name = new Name(batch.getString(at + NAME_OFFSET, ISO_8859_1));
        int type = batch.get(JAVA_BYTE, at + TYPE_OFFSET) << TYPE_SHIFT;
        long next = batch.get(JAVA_LONG, at + NEXT_OFFSET);
        if (!entries.add(name, batch.get(JAVA_LONG, at), type, next)) {
          return;
        }
      }
    }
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
