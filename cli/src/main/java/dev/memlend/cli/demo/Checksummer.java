package dev.memlend.cli.demo;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.LinkOption;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.function.LongConsumer;
import java.util.zip.CRC32C;

/** Reads the start of files into a CRC32C, which is quick enough not to mask the cache's speed. */
final class Checksummer {
  /** Direct reads must be aligned to the file system's blocks, which are never larger than this. */
  static final int STEP_BYTES = 1 << 20;

  private static final OpenOption DIRECT = directOption();

  private final ByteBuffer buffer = Arena.ofAuto().allocate(STEP_BYTES, STEP_BYTES).asByteBuffer();
  private long totalBytes;

  long totalBytes() {
    return totalBytes;
  }

  long read(Path file, long length) throws IOException {
    return checksum(file, length, _ -> {}, LinkOption.NOFOLLOW_LINKS);
  }

  /** Tells {@code progress} the total of bytes as it grows. */
  long readPastKernelCache(Path file, long length, LongConsumer progress) throws IOException {
    return checksum(file, length, progress, DIRECT);
  }

  private long checksum(Path file, long length, LongConsumer progress, OpenOption option)
      throws IOException {
    var crc = new CRC32C();
    try (var channel = FileChannel.open(file, StandardOpenOption.READ, option)) {
      int count = STEP_BYTES;
      for (long done = 0; done < length && count == STEP_BYTES; done += count) {
        count = Math.max(0, channel.read(buffer.clear(), done));
        crc.update(buffer.flip());
        totalBytes += count;
        progress.accept(totalBytes);
      }
    }
    return crc.getValue();
  }

  /** The JDK exports its O_DIRECT, but naming it draws a warning that cannot be suppressed. */
  private static OpenOption directOption() {
    try {
      var options = Class.forName("com.sun.nio.file.ExtendedOpenOption");
      return (OpenOption) requireNonNull(options.getField("DIRECT").get(null));
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("this Java runtime lacks the module jdk.unsupported", e);
    }
  }
}
