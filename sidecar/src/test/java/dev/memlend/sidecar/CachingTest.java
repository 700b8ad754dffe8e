package dev.memlend.sidecar;

import static dev.memlend.sidecar.OpenFile.random;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.memlend.linux.RangeLock;
import java.nio.file.Files;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** What is read from the volume, and what is not. */
@NeedsRoot
class CachingTest {
  private static final int SIZE = 16 << 20;
  private static final int PAGE = 65_536;

  @ParameterizedTest
  @EnumSource
  void aSmallWriteCostsALargeFileNoPage(WritePolicy policy) throws Exception {
    try (var rig = new Rig()) {
      byte[] content = random(1, SIZE);
      Files.write(rig.at("origin/db"), content);
      var server = rig.mount("a", policy, "single-writer");
      Rig.settle();
      try (var file = OpenFile.direct(rig.at("a/db"))) {
        assertThat(file.read(0, SIZE)).isEqualTo(content);
        for (int offset : new int[] {5 * PAGE + 4096, 5 * PAGE + 8192, 9 * PAGE - 2048}) {
          file.write(offset, random(offset, 4096));
          System.arraycopy(random(offset, 4096), 0, content, offset, 4096);
        }
      }
      try (var file = OpenFile.direct(rig.at("a/db"))) {
        file.lock(RangeLock.SHARED);
        assertThat(file.read(0, SIZE)).isEqualTo(content);
      }
      assertThat(server.volumeBytes()).isEqualTo(SIZE);
    }
  }

  @ParameterizedTest
  @EnumSource
  void whatWasJustWrittenIsReadFromTheCache(WritePolicy policy) throws Exception {
    try (var rig = new Rig()) {
      var server = rig.mount("a", policy, "single-writer");
      byte[] content = random(2, 5_000_001);
      try (var file = OpenFile.create(rig.at("a/part"))) {
        for (int offset = 0; offset < content.length; offset += 10_000) {
          file.write(
              offset,
              Arrays.copyOfRange(content, offset, Math.min(content.length, offset + 10_000)));
        }
      }
      Files.move(rig.at("a/part"), rig.at("a/whole"));
      try (var file = OpenFile.direct(rig.at("a/whole"))) {
        assertThat(file.read(0, SIZE)).isEqualTo(content);
      }
      assertThat(server.volumeBytes()).isZero();
    }
  }

  @Test
  void theKernelKeepsAnUnchangedFileAndAFreshOneIsNotKept() throws Exception {
    try (var rig = new Rig()) {
      var server = rig.mount("a", WritePolicy.WRITE_THROUGH);
      // Larger than the local tier, so only the kernel can hold it all.
      Shell.run(rig.origin, "truncate -s 96M old");
      Rig.settle();
      Shell.run(rig.root, "cat a/old a/old > /dev/null");
      assertThat(server.volumeBytes()).isEqualTo(96 << 20);

      for (int i = 0; i < 2; i++) {
        Files.write(rig.at("origin/fresh"), new byte[100]);
        assertThat(Files.readAllBytes(rig.at("a/fresh"))).hasSize(100);
      }
      assertThat(server.volumeBytes()).isEqualTo((96 << 20) + 200);
    }
  }

  /**
   * The inner mount stands for a volume whose timestamps and inode numbers are not known to be
   * sound.
   */
  @Test
  void anUnknownFileSystemIsCachedOnceSeenUnchanged() throws Exception {
    try (var rig = new Rig()) {
      Files.write(rig.at("origin/f"), random(3, PAGE));
      rig.mount("inner", WritePolicy.WRITE_THROUGH);
      var server = rig.mount(rig.at("inner"), "outer", WritePolicy.WRITE_THROUGH);
      try (var file = OpenFile.direct(rig.at("outer/f"))) {
        Rig.settle();
        assertThat(file.read(0, PAGE)).isEqualTo(file.read(0, PAGE)).isEqualTo(random(3, PAGE));
        assertThat(server.volumeBytes()).isEqualTo(PAGE);
        file.write(0, random(4, PAGE));
        assertThat(file.read(0, PAGE)).isEqualTo(random(4, PAGE));
      }
      Files.write(rig.at("origin/f"), random(5, PAGE));
      assertThat(Files.readAllBytes(rig.at("outer/f"))).isEqualTo(random(5, PAGE));
    }
  }

  @Test
  void thousandsOfOpenFilesLeaveNoDescriptorBehind() throws Exception {
    try (var rig = new Rig()) {
      var server = rig.mount("a", WritePolicy.WRITE_THROUGH);
      Files.writeString(rig.at("a/first"), "x");
      long before = server.openDescriptors();
      var files = new ArrayList<OpenFile>();
      for (int i = 0; i < 3000; i++) {
        files.add(OpenFile.create(rig.at("a/" + i)));
        files.getLast().write(0, "x");
      }
      files.forEach(OpenFile::close);
      await().atMost(Duration.ofSeconds(60)).until(() -> server.openDescriptors() <= before + 2);
    }
  }
}
