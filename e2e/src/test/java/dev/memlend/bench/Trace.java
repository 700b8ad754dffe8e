package dev.memlend.bench;

import dev.memlend.protocol.PageKey;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.IntStream;

/**
 * A block trace of Megiddo and Modha, "ARC: A Self-Tuning, Low Overhead Replacement Cache", FAST
 * 2003, as the pages that it reads. A line starts with a first block and a count of 512-byte
 * blocks.
 */
@SuppressWarnings("ArrayRecordComponent") // Never compared.
record Trace(String name, int[] pages) {
  static final int BLOCKS_PER_PAGE = PageKey.PAGE_BYTES / 512;

  /** Reads NAME.lis.zst with the zstd command. */
  static Trace read(Path folder, String name, int blocksPerPage) throws IOException {
    var file = folder.resolve(name + ".lis.zst").toAbsolutePath();
    if (!Files.isReadable(file)) {
      throw new IOException("cannot read the trace " + file);
    }
    var zstd =
        new ProcessBuilder("zstd", "-dc", file.toString())
            .redirectError(ProcessBuilder.Redirect.INHERIT)
            .start();
    try (var lines = zstd.inputReader()) {
      int[] pages = lines.lines().flatMapToInt(line -> pagesOf(line, blocksPerPage)).toArray();
      if (zstd.onExit().join().exitValue() != 0) {
        throw new IOException("zstd cannot unpack " + file);
      }
      return new Trace(name, pages);
    }
  }

  private static IntStream pagesOf(String line, int blocksPerPage) {
    String[] fields = line.split(" ", 3);
    int first = Integer.parseInt(fields[0]);
    int last = first + Integer.parseInt(fields[1]) - 1;
    return IntStream.rangeClosed(first / blocksPerPage, last / blocksPerPage);
  }
}
