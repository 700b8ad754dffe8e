package dev.memlend.cli.demo;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class SampleTest {
  @TempDir Path directory;

  @Test
  void namesADirectoryThatHasNothingToRead() throws IOException {
    Path empty = Files.createFile(directory.resolve("empty"));
    Files.createSymbolicLink(directory.resolve("loop"), directory);
    assertThatThrownBy(() -> Sample.of(directory))
        .hasMessage("found no readable file with data in " + directory);
    assertThatThrownBy(() -> Sample.of(empty)).hasMessage(empty + ": not a directory");
    assertThatThrownBy(() -> Sample.of(directory.resolve("absent")))
        .isInstanceOf(NoSuchFileException.class);
  }

  @Test
  void takesTheStartOfAHugeFile() throws IOException {
    try (var file = new RandomAccessFile(directory.resolve("huge").toFile(), "rw")) {
      file.setLength(1L << 36);
    }
    var sample = Sample.of(directory);
    assertThat(sample.bytes()).isEqualTo(Sampler.MAX_BYTES);
    assertThat(sample.partial()).isTrue();
  }

  @Test
  void takesSomeOfVeryManyFiles() throws IOException {
    for (int i = 0; i <= Sampler.MAX_FILES; i++) {
      Files.writeString(directory.resolve("file" + i), "x");
    }
    var sample = Sample.of(directory);
    assertThat(sample.files()).hasSize(Sampler.MAX_FILES);
    assertThat(sample.partial()).isTrue();
  }

  @Test
  void knowsWhenAFileIsNoLongerTheOneItSummed() throws IOException {
    Path path = Files.writeString(directory.resolve("file"), "123456789");
    var file = Sample.of(directory).files().getFirst();
    assertThat(file.checksum()).isEqualTo(0xe3069283L);
    assertThat(file.isUnchangedIn(directory)).isTrue();
    await()
        .until(
            () -> {
              Files.writeString(path, "987654321");
              return !file.isUnchangedIn(directory);
            });
  }
}
