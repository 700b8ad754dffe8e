package dev.memlend.linux;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

/** A file system's type and free space, from {@code statfs(2)}. */
public record VolumeStat(
    long magic,
    long blockSize,
    long blocks,
    long freeBlocks,
    long availableBlocks,
    long files,
    long freeFiles,
    long longestName,
    long fragmentSize,
    boolean readOnly) {
  private static final int ST_RDONLY = 1;

  public static VolumeStat of(int fd) throws ErrnoException {
    long[] words;
    try (var scratch = Scratch.borrow()) {
      Syscall.FSTATFS.call(fd, scratch.result().address());
      words = scratch.result().toArray(JAVA_LONG);
    }
    return new VolumeStat(
        words[0],
        words[1],
        words[2],
        words[3],
        words[4],
        words[5],
        words[6],
        words[8],
        words[9],
        (words[10] & ST_RDONLY) != 0);
  }
}
