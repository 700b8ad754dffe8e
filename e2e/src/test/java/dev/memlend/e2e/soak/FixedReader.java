package dev.memlend.e2e.soak;

import dev.memlend.linux.Descriptor;
import dev.memlend.linux.Directories;
import dev.memlend.linux.Io;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Path;
import java.util.List;
import java.util.Random;

/** Reads the fixed files through the mount, at a pace that leaves the machine mostly idle. */
final class FixedReader {
  private static final int BLOCK = 4096;
  private static final int LONGEST_READ = 128 * 1024;

  private final Path mount;
  private final List<byte[]> expected;
  private final Journal journal;
  private final Random random;
  private final MemorySegment buffer = Arena.ofAuto().allocate(LONGEST_READ, BLOCK);
  private int nextFile;

  FixedReader(Path mount, List<byte[]> expected, Journal journal, Random random) {
    this.mount = mount;
    this.expected = expected;
    this.journal = journal;
    this.random = random;
    nextFile = random.nextInt(FixedFiles.COUNT);
  }

  /** The next file from start to end, with the kernel's readahead but none of its cached pages. */
  void readInOrder() throws IOException, InterruptedException {
    int file = nextFile++ % FixedFiles.COUNT;
    try (var open = open(file, OpenFlags.READ_ONLY)) {
      Io.dropFromPageCache(open.fd(), 0, FixedFiles.sizeOf(file));
      for (int offset = 0; offset < FixedFiles.sizeOf(file); ) {
        int length = 1 + random.nextInt(LONGEST_READ);
        read(open, file, offset, length);
        offset += length;
        Thread.sleep(14);
      }
    }
  }

  /** Small reads all over one file, each of which reaches the sidecar. */
  void readAtRandom() throws IOException, InterruptedException {
    int file = random.nextInt(FixedFiles.COUNT);
    try (var open = open(file, OpenFlags.DIRECT)) {
      for (int count = 0; count < 50; count++) {
        int offset = BLOCK * random.nextInt(FixedFiles.sizeOf(file) / BLOCK + 1);
        read(open, file, offset, BLOCK * random.nextInt(1, 9));
        Thread.sleep(25);
      }
    }
  }

  private Descriptor open(int file, int flags) throws IOException {
    var path = Name.of(mount.resolve(FixedFiles.nameOf(file)));
    return journal.timed(() -> Directories.open(path, flags));
  }

  private void read(Descriptor open, int file, int offset, int length) throws IOException {
    int count = journal.timed(() -> Io.readAt(open.fd(), offset, buffer.asSlice(0, length)));
    journal.check(
        FixedFiles.nameOf(file) + " from " + offset,
        buffer.asSlice(0, count),
        MemorySegment.ofArray(expected.get(file))
            .asSlice(offset, Math.min(length, FixedFiles.sizeOf(file) - offset)));
  }
}
