package dev.memlend.e2e.soak;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.SplittableRandom;

/** Files that never change, and whose every byte follows from the seed, the file and the offset. */
public record FixedFiles(long seed) {
  static final int COUNT = 12;

  static String nameOf(int file) {
    return "fixed-" + file;
  }

  /** None is a whole number of pages. */
  static int sizeOf(int file) {
    return 700_001 + 100_003 * file;
  }

  public void writeTo(Path folder) throws IOException {
    for (int file = 0; file < COUNT; file++) {
      Files.write(folder.resolve(nameOf(file)), bytesOf(file));
    }
  }

  byte[] bytesOf(int file) {
    byte[] bytes = new byte[sizeOf(file)];
    new SplittableRandom(seed * COUNT + file).nextBytes(bytes);
    return bytes;
  }
}
