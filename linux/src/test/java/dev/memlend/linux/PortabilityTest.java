package dev.memlend.linux;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.Linker;
import java.lang.management.BufferPoolMXBean;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** The library and the agent run in more places than a mount does. */
@Timeout(120)
class PortabilityTest {
  private static final int THREADS = 100 * Runtime.getRuntime().availableProcessors();

  @TempDir Path folder;

  @Test
  void virtualThreadsKeepNoNativeMemory() throws Exception {
    Path file = Files.writeString(folder.resolve("file"), "content");
    var direct =
        ManagementFactory.getPlatformMXBeans(BufferPoolMXBean.class).stream()
            .filter(pool -> pool.getName().equals("direct"))
            .findFirst()
            .orElseThrow();
    var called = new CountDownLatch(THREADS);
    var measured = new CountDownLatch(1);
    long before = direct.getMemoryUsed();
    try (var threads = Executors.newVirtualThreadPerTaskExecutor()) {
      for (int i = 0; i < THREADS; i++) {
        var _ =
            threads.submit(
                () -> {
                  makeTheLibrarysCalls(file);
                  called.countDown();
                  return measured.await(60, TimeUnit.SECONDS);
                });
      }
      assertThat(called.await(60, TimeUnit.SECONDS)).isTrue();
      long kept = direct.getMemoryUsed() - before;
      measured.countDown();
      assertThat(kept).isLessThan(THREADS * 256L);
    }
  }

  @Test
  void anotherProcessorHasAllButTheCallsOfAMount() throws Exception {
    var child =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin/java").toString(),
                "--enable-native-access=ALL-UNNAMED",
                "-cp",
                System.getProperty("java.class.path"),
                OnAnotherProcessor.class.getName(),
                Files.writeString(folder.resolve("file"), "content").toString())
            .redirectErrorStream(true)
            .start();
    String output = new String(child.getInputStream().readAllBytes(), UTF_8);
    assertThat(child.waitFor()).as(output).isZero();
  }

  static final class OnAnotherProcessor {
    private OnAnotherProcessor() {}

    public static void main(String[] args) throws IOException {
      // The JDK must go on calling C as the real processor does.
      var _ = Linker.nativeLinker();
      System.setProperty("os.arch", "riscv64");
      makeTheLibrarysCalls(Path.of(args[0]));
      try (var arena = Arena.ofConfined()) {
        var page = Memory.reserve(Memory.pageBytes(), 1 << 21, arena);
        var resident = arena.allocate(1);
        page.set(JAVA_BYTE, 0, (byte) 1);
        assertThat(Memory.residency(page.address(), page.byteSize(), resident)).isTrue();
        assertThat(resident.get(JAVA_BYTE, 0) & 1).isOne();
        assertThat(Memory.advise(page.address(), page.byteSize(), Memory.DONT_NEED)).isTrue();
        assertThat(page.get(JAVA_BYTE, 0)).isZero();
      }
      assertThatThrownBy(ThreadCredentials::uid)
          .hasMessage("mounts need x86-64 or AArch64, not riscv64");
    }
  }

  private static void makeTheLibrarysCalls(Path file) throws IOException {
    try (var open = Directories.open(Name.of(file), OpenFlags.READ_ONLY);
        var arena = Arena.ofConfined()) {
      assertThat(Stat.fresh(open.fd()).size()).isEqualTo(7);
      assertThat(VolumeStat.of(open.fd()).magic()).isNotZero();
      assertThat(DirectIo.isEnabled(open.fd())).isFalse();
      var bytes = arena.allocate(16);
      assertThat(DirectIo.readAt(open.fd(), 3, bytes)).isEqualTo(4);
      assertThat(bytes.getString(0)).isEqualTo("tent");
    }
    assertThatThrownBy(() -> Directories.open(Name.of(file + ".absent"), OpenFlags.PATH))
        .isInstanceOfSatisfying(
            ErrnoException.class, e -> assertThat(e.errno()).isEqualTo(Errno.ENOENT));
  }
}
