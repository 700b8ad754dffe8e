package dev.memlend.agent;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Status;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;

/**
 * An agent process that is full of pages, and a client that reads and checks them all the while.
 * Closing it fails if a read was wrong, or the agent died.
 */
public final class FilledAgent implements AutoCloseable {
  private final Process process;
  private final Endpoint endpoint;
  private final int pages;
  private final Duration pause;
  private final AtomicLong reads = new AtomicLong();
  private final CompletableFuture<Void> reader;
  private volatile boolean closed;

  public FilledAgent(CgroupNode node, long bytes) throws IOException {
    this(node, bytes, Duration.ZERO);
  }

  /** The client pauses after each read, for a machine that has no processor to spare. */
  public FilledAgent(CgroupNode node, long bytes, Duration pause) throws IOException {
    this.pause = pause;
    process = node.runProgram(node.group(-1), "agent");
    endpoint = Endpoint.parse(answer());
    pages = (int) (bytes / PageKey.PAGE_BYTES);
    fill();
    reader = CompletableFuture.runAsync(this::readOn, Thread.ofPlatform().daemon()::start);
  }

  public void fill() throws IOException {
    try (var client = WireClient.signedIn(endpoint, WireClient.CLAIM)) {
      for (int page = 0; page < pages; page++) {
        client.putUntilStored(page, valueOf(page));
      }
    }
  }

  /** Reads and checks every page, and returns the bytes that were there. */
  public long heldBytes() throws IOException {
    long bytes = 0;
    try (var client = WireClient.signedIn(endpoint, WireClient.CLAIM)) {
      for (int page = 0; page < pages; page++) {
        bytes += read(client, page);
      }
    }
    return bytes;
  }

  /** Waits until the client has read every page once more. */
  public void awaitPass() {
    long goal = reads.get() + pages;
    await()
        .pollInterval(Duration.ofMillis(10))
        .atMost(CgroupNode.TIMEOUT)
        .until(() -> reader.isDone() || reads.get() >= goal);
    assertThat(reader).isNotDone();
  }

  public long lentBytes() throws IOException {
    return gauge("lent");
  }

  public long lendableBytes() throws IOException {
    return gauge("lendable");
  }

  /** From its page tables, as a cgroup's counters can lag by seconds. */
  public long unreclaimableBytes() throws IOException {
    var rollup = Files.readAllLines(Path.of("/proc/" + process.pid() + "/smaps_rollup"));
    return bytesOf("Anonymous:", rollup) - bytesOf("LazyFree:", rollup);
  }

  private static long bytesOf(String field, List<String> rollup) {
    String line = rollup.stream().filter(each -> each.startsWith(field)).findFirst().orElseThrow();
    return Long.parseLong(line.replaceAll("\\D", "")) << 10;
  }

  public void freeze() throws IOException {
    signal("STOP");
  }

  public void thaw() throws IOException {
    signal("CONT");
  }

  @Override
  public void close() throws IOException {
    closed = true;
    try {
      thaw();
      reader.join();
    } finally {
      process.destroyForcibly().onExit().join();
    }
  }

  private void readOn() {
    try (var client = WireClient.signedIn(endpoint, WireClient.CLAIM)) {
      while (!closed) {
        read(client, (int) (reads.get() % pages));
        reads.incrementAndGet();
        LockSupport.parkNanos(pause.toNanos());
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static int read(WireClient client, int page) throws IOException {
    // Made for a miss too, so that the reader is as busy once its pages have gone.
    byte[] expected = valueOf(page);
    var reply = client.get(page);
    if (reply.status() == Status.MISS) {
      return 0;
    }
    assertThat(Arrays.mismatch(reply.bytes(), expected))
        .as("the first wrong byte of page %d", page)
        .isNegative();
    return PageKey.PAGE_BYTES;
  }

  private static byte[] valueOf(int page) {
    // A word at a time, as an emulated machine would spend most of a test on single bytes.
    var random = new SplittableRandom(page);
    long[] words = new long[PageKey.PAGE_BYTES / Long.BYTES];
    for (int word = 0; word < words.length; word++) {
      words[word] = random.nextLong();
    }
    return MemorySegment.ofArray(words).toArray(ValueLayout.JAVA_BYTE);
  }

  private long gauge(String name) throws IOException {
    process.outputWriter().write("memlend.agent." + name + ".bytes\n");
    process.outputWriter().flush();
    return Long.parseLong(answer());
  }

  private String answer() throws IOException {
    return requireNonNull(process.inputReader().readLine(), "the agent has died");
  }

  private void signal(String name) throws IOException {
    assertThat(process.isAlive()).as("the agent is alive").isTrue();
    var kill = new ProcessBuilder("sh", "-c", "kill -" + name + " " + process.pid()).start();
    assertThat(kill.onExit().join().exitValue()).isZero();
  }
}
