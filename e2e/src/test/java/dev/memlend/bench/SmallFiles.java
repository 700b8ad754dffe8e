package dev.memlend.bench;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.linux.Directories;
import dev.memlend.linux.Io;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;

/**
 * A tree of files from 4 to 128 KiB, as many in each doubling of size, and eight readers that open,
 * read and close them. They are not fio's, because fio looks up every file before it starts its
 * clock, and leaves opening and closing out of its latencies.
 */
final class SmallFiles {
  private static final int READERS = 8;
  private static final int FOLDERS = 100;
  private static final int SMALLEST_BYTES = 4 << 10;
  private static final int LARGEST_BYTES = 128 << 10;

  private record Entry(String name, int bytes) {}

  private final List<Entry> shuffled = new ArrayList<>();
  private final List<MemorySegment> buffers =
      Stream.generate(() -> Arena.ofAuto().allocate(LARGEST_BYTES, 4096)).limit(READERS).toList();

  SmallFiles(Lab lab, int count) throws IOException {
    var random = new Random(1);
    for (int folder = 0; folder < FOLDERS; folder++) {
      Files.createDirectory(lab.data.resolve("d" + folder));
      for (int file = 0; file < count / FOLDERS; file++) {
        double size =
            SMALLEST_BYTES * Math.pow(LARGEST_BYTES / SMALLEST_BYTES, random.nextDouble());
        var entry = new Entry("d" + folder + "/f" + file, (int) size);
        lab.write(entry.name(), entry.bytes());
        shuffled.add(entry);
      }
    }
    Collections.shuffle(shuffled, random);
  }

  long bytes() {
    return shuffled.stream().mapToLong(Entry::bytes).sum();
  }

  Run readAll(Path folder) throws Exception {
    return read(folder, 0, shuffled.size());
  }

  /** A job that reads so many files each time, and goes on where it stopped. */
  Mount.Job inParts(int count) {
    var next = new AtomicInteger();
    return folder -> read(folder, next.getAndAdd(count), count);
  }

  /** A job that reads the same tenth of the files each time. */
  Mount.Job aTenth() {
    return folder -> read(folder, 0, shuffled.size() / 10);
  }

  private Run read(Path folder, int first, int count) throws Exception {
    return Readers.times(
        count,
        READERS,
        (thread, number) -> {
          Entry entry = shuffled.get((int) ((first + number) % shuffled.size()));
          var blocks = buffers.get(thread).asSlice(0, Math.ceilDiv(entry.bytes(), 4096) * 4096L);
          try (var file =
              Directories.open(Name.of(folder.resolve(entry.name())), OpenFlags.DIRECT)) {
            assertThat(Io.readAt(file.fd(), 0, blocks)).isEqualTo(entry.bytes());
          }
          return entry.bytes();
        });
  }
}
