package dev.memlend.e2e.fuzz;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.client.PageCache;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicReference;

/**
 * Sends the file system a few requests with any opcode, node and body. Each must be answered in due
 * form, no thread may die, and the mount must still answer afterwards.
 *
 * <pre>input: | 0 opcode u8 | 1 node u8 | 2 body length u8 | 3 body | 0 opcode u8 | ...</pre>
 */
public final class FuseTarget {
  private static final Path SCRATCH = Path.of("scratch");
  private static final Path ORIGIN = SCRATCH.resolve("origin");
  private static final int LOOKUP = 1;
  private static final int GETATTR = 3;
  private static final int OPEN = 14;
  private static final int OPENDIR = 27;
  private static final int ROOT = 1;

  /** FORGET, INTERRUPT and BATCH_FORGET get no reply, and SETLKW may get one much later. */
  private static final Set<Integer> UNANSWERED = Set.of(KernelSide.FORGET, 33, 36, 42);

  private static final AtomicReference<Throwable> uncaught = new AtomicReference<>();
  private static PageCache cache;

  private FuseTarget() {}

  /**
   * A prefix for the fuzzer's command. The requests make, fill and remove real files, so they get a
   * small file system of their own, on which no device can be made or opened.
   */
  static List<String> confinement(Path workingFolder) throws IOException {
    Files.createDirectories(workingFolder.resolve(SCRATCH));
    return List.of(
        "unshare",
        "--user",
        "--map-root-user",
        "--mount",
        "sh",
        "-ec",
        "mount -t tmpfs -o size=8m,nodev,nosuid tmpfs " + SCRATCH + "; exec \"$@\"",
        "sh");
  }

  /**
   * Every opcode, on the root and on the open file, with a name at each offset where one may be.
   */
  static List<byte[]> seeds() {
    var seeds = new ArrayList<byte[]>();
    for (int opcode = 1; opcode <= 52; opcode++) {
      var seed = ByteBuffer.allocate(512);
      for (int offset : new int[] {0, 8, 16}) {
        seed.put((byte) opcode).put((byte) 0).put((byte) (offset + 9));
        seed.put(new byte[offset]).put("file\0new\0".getBytes(UTF_8));
      }
      for (int node = 0; node < 2; node++) {
        byte[] body = new byte[96];
        body[16] = 8;
        seed.put((byte) opcode).put((byte) (node + 2)).put((byte) body.length).put(body);
      }
      seeds.add(Arrays.copyOf(seed.array(), seed.position()));
    }
    return seeds;
  }

  public static void fuzzerInitialize() throws IOException {
    assertThat(Files.getFileStore(SCRATCH).getTotalSpace())
        .as("run by FuzzTest")
        .isEqualTo(8 << 20);
    cache = PageCache.create(1 << 20, new SimpleMeterRegistry());
    Thread.setDefaultUncaughtExceptionHandler((_, cause) -> uncaught.set(cause));
  }

  public static void fuzzerTestOneInput(byte[] input) throws Throwable {
    Files.write(Files.createDirectories(ORIGIN).resolve("file"), new byte[70_000]);
    try (var kernel = new KernelSide(ORIGIN, cache)) {
      long file = kernel.await(kernel.send(LOOKUP, ROOT, "file\0".getBytes(UTF_8))).getLong();
      long[] handles = {
        kernel.await(kernel.send(OPENDIR, ROOT, new byte[8])).getLong(),
        kernel.await(kernel.send(OPEN, file, new byte[] {2, 0, 0, 0, 0, 0, 0, 0})).getLong()
      };
      for (var in = ByteBuffer.wrap(input); in.remaining() >= 3; ) {
        int opcode = in.get();
        int choice = Byte.toUnsignedInt(in.get());
        byte[] body = bodyFrom(in);
        // Choices 2 and 3 are 0 and 1 with a real handle, which a fuzzer would seldom guess.
        if ((choice == 2 || choice == 3) && body.length >= Long.BYTES) {
          ByteBuffer.wrap(body).order(ByteOrder.nativeOrder()).putLong(handles[choice % 2]);
        }
        long request =
            kernel.send(opcode, choice > 3 ? choice - 4 : choice % 2 == 0 ? ROOT : file, body);
        if (!UNANSWERED.contains(opcode)) {
          kernel.await(request);
        }
      }
      assertThat(kernel.await(kernel.send(GETATTR, ROOT, new byte[16])))
          .as("the root's attributes")
          .isNotNull();
    }
    assertThat(uncaught.get()).isNull();
    try (var tree = Files.walk(ORIGIN)) {
      for (Path path : tree.sorted(Comparator.reverseOrder()).toList()) {
        Files.delete(path);
      }
    }
  }

  /**
   * With no slash: the kernel sends none in a name, and one could lead out of the scratch folder.
   */
  private static byte[] bodyFrom(ByteBuffer in) {
    int length = Byte.toUnsignedInt(in.get());
    byte[] body = new byte[Math.min(length, in.remaining())];
    for (int at = 0; at < body.length; at++) {
      byte next = in.get();
      body[at] = next == '/' ? (byte) '_' : next;
    }
    return body;
  }
}
