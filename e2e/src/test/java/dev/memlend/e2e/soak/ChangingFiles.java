package dev.memlend.e2e.soak;

import java.io.IOException;
import java.io.RandomAccessFile;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Random;

/**
 * Each pod rewrites a file of its own and reads the others', under locks. The writer checks the
 * mount and the bare volume against its model; readers check the mount against the bare volume.
 */
final class ChangingFiles {
  private static final int LONGEST = 160 * 1024;

  private final Path mount;
  private final Path bare;
  private final Journal journal;
  private byte[] model = new byte[0];

  ChangingFiles(Path mount, Path bare, Journal journal) {
    this.mount = mount;
    this.bare = bare;
    this.journal = journal;
  }

  /** Most changes keep the size, which is when a stale page is hardest to tell. */
  void rewrite(int pod, Random random) throws IOException, InterruptedException {
    String name = nameOf(pod);
    try (var file = new RandomAccessFile(mount.resolve(name).toFile(), "rw");
        var _ = file.getChannel().lock()) {
      if (model.length == 0 || random.nextInt(4) == 0) {
        model = Arrays.copyOf(model, random.nextInt(LONGEST / 2, LONGEST));
        file.setLength(model.length);
      }
      for (int writes = random.nextInt(1, 4); writes > 0; writes--) {
        int offset = random.nextInt(model.length);
        byte[] bytes = new byte[1 + random.nextInt(model.length - offset)];
        random.nextBytes(bytes);
        System.arraycopy(bytes, 0, model, offset, bytes.length);
        file.seek(offset);
        file.write(bytes);
        journal.writes.increment();
      }
    }
    compare(name + " as written", Files.readAllBytes(bare.resolve(name)), model);
    compare(
        name + " read back", journal.timed(() -> Files.readAllBytes(mount.resolve(name))), model);
    // Often long enough for the file to settle, so that other pods cache what will then change.
    Thread.sleep(random.nextInt(5000));
  }

  void read(int pod) throws IOException, InterruptedException {
    String name = nameOf(pod);
    if (Files.exists(bare.resolve(name))) {
      try (var file = new RandomAccessFile(mount.resolve(name).toFile(), "r");
          var _ = file.getChannel().lock(0, Long.MAX_VALUE, /* shared= */ true)) {
        byte[] bytes = new byte[LONGEST];
        int count = Math.max(0, journal.timed(() -> file.read(bytes)));
        compare(name, Arrays.copyOf(bytes, count), Files.readAllBytes(bare.resolve(name)));
      }
    }
    Thread.sleep(700);
  }

  private void compare(String what, byte[] read, byte[] expected) {
    journal.comparisons.increment();
    journal.check(what, MemorySegment.ofArray(read), MemorySegment.ofArray(expected));
  }

  private static String nameOf(int pod) {
    return "changing-" + pod;
  }
}
