package dev.memlend.e2e.standalone;

import static dev.memlend.e2e.Waits.eventually;
import static dev.memlend.e2e.Waits.letFilesSettle;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memlend.agent.StandaloneAgent;
import dev.memlend.e2e.Command;
import dev.memlend.files.CachedVolume;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.Secret;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.ClosedByInterruptException;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileChannel;
import java.nio.channels.NonWritableChannelException;
import java.nio.file.ClosedFileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What the library's reads return, and from where, against a real agent in this process. */
class CachedVolumeTest {
  private static final String KEY = "k".repeat(32);
  private static final int FILE_BYTES = 2_500_001;
  private static final byte[] OLD = content(1);
  private static final byte[] NEW = content(2);

  @TempDir static Path home;
  private static Path origin;
  private static StandaloneAgent agent;

  private final MeterRegistry registry = new SimpleMeterRegistry();
  private CachedVolume volume;

  /** Each test has a file of its own, so that all of them wait to settle only once. */
  @BeforeAll
  static void writeFilesAndStartAnAgent() throws IOException {
    origin = Files.createDirectory(home.resolve("origin"));
    for (String name :
        "model overwritten renamed appended locked interrupted closed lost scribbled"
            .split(" ", -1)) {
      Files.write(origin.resolve(name), OLD);
    }
    Files.write(origin.resolve("replacement"), NEW);
    Files.createSymbolicLink(origin.resolve("link"), Files.write(home.resolve("outside"), OLD));
    // As an editor on Windows leaves it: the library must read it as the commands do.
    Files.writeString(home.resolve("key"), "\uFEFF" + KEY + "\r\n");
    agent = startAgent();
    letFilesSettle();
  }

  @AfterAll
  static void stopTheAgent() {
    agent.close();
  }

  @BeforeEach
  void open() throws IOException {
    volume = open(agent, registry);
  }

  @AfterEach
  void close() {
    volume.close();
  }

  @Test
  void aChannelAnswersAsTheVolumesOwnDoes() throws IOException {
    warm("model");
    var random = new Random(1);
    try (var cached = FileChannel.open(path("model"));
        var bare = FileChannel.open(origin.resolve("model"))) {
      for (int step = 0; step < 400; step++) {
        long seed = random.nextLong();
        assertThat(step(cached, new Random(seed)))
            .as("seed %d", seed)
            .isEqualTo(step(bare, new Random(seed)));
      }
      assertThatThrownBy(() -> cached.write(ByteBuffer.allocate(1)))
          .isInstanceOf(NonWritableChannelException.class);
      assertThatThrownBy(() -> cached.position(-1)).isInstanceOf(IllegalArgumentException.class);
    }
    assertThat(bytesFrom("remote")).isGreaterThan(FILE_BYTES);
  }

  /** Does one thing at random, and returns all that can be seen of it. */
  private static List<Object> step(FileChannel channel, Random random) throws IOException {
    int length = random.nextInt(1 << random.nextInt(22));
    long offset = random.nextInt(FILE_BYTES + 100_000);
    var buffer =
        random.nextBoolean() ? ByteBuffer.allocate(length) : ByteBuffer.allocateDirect(length);
    var other = ByteBuffer.allocate(1000).position(7);
    var copy = new ByteArrayOutputStream();
    long result =
        switch (random.nextInt(5)) {
          case 0 -> channel.read(buffer, offset);
          case 1 -> channel.read(buffer);
          case 2 -> channel.position(offset).read(buffer.position(length / 2));
          case 3 -> channel.read(new ByteBuffer[] {other, buffer});
          default -> channel.transferTo(offset, length, Channels.newChannel(copy));
        };
    return List.of(
        result,
        channel.position(),
        channel.size(),
        buffer.flip(),
        other.flip(),
        ByteBuffer.wrap(copy.toByteArray()));
  }

  @Test
  void anOverwriteShowsThoughSizeAndMtimeAreAsBefore() throws IOException {
    warm("overwritten");
    Path bare = origin.resolve("overwritten");
    var mtime = Files.getLastModifiedTime(bare);

    Files.setLastModifiedTime(Files.write(bare, NEW, StandardOpenOption.WRITE), mtime);

    assertThat(Files.readAllBytes(path("overwritten"))).isEqualTo(NEW);
  }

  @Test
  void aChannelKeepsItsFileWhenAnotherTakesTheName() throws IOException {
    warm("replacement");
    try (var in = Files.newInputStream(path("renamed"))) {
      Files.move(path("replacement"), path("renamed"), StandardCopyOption.ATOMIC_MOVE);

      assertThat(in.readAllBytes()).isEqualTo(OLD);
    }
    assertThat(Files.readAllBytes(path("renamed"))).isEqualTo(NEW);
  }

  @Test
  void writesReachTheVolumeAndAnOpenReaderAtOnce() throws IOException {
    warm("appended");
    try (var in = Files.newInputStream(path("appended"))) {
      assertThat(in.readAllBytes()).isEqualTo(OLD);

      Files.write(path("appended"), NEW, StandardOpenOption.APPEND);

      assertThat(Files.size(origin.resolve("appended"))).isEqualTo(2L * FILE_BYTES);
      assertThat(in.readAllBytes()).isEqualTo(NEW);
    }
  }

  @Test
  void aFileThatHasNotSettledIsNotKept() throws IOException {
    eventually("a read within a second of its write")
        .until(
            () -> {
              double before = putsOffered();
              long start = System.nanoTime();
              Files.write(path("young"), NEW);
              assertThat(Files.readAllBytes(path("young"))).isEqualTo(NEW);
              if (System.nanoTime() - start > Duration.ofSeconds(1).toNanos()) {
                return false;
              }
              awaitPuts();
              assertThat(putsOffered()).isEqualTo(before);
              return true;
            });
  }

  @Test
  void aFileOutsideTheOriginIsReadButNotCached() throws IOException {
    assertThat(Files.readAllBytes(path("link"))).isEqualTo(OLD);
    assertThat(Files.readAllBytes(path("../outside"))).isEqualTo(OLD);

    assertThat(bytesFrom("volume") + bytesFrom("remote")).isZero();
  }

  @Test
  void whatAnotherThreadWritesToAReadersBufferIsNotCached() throws Exception {
    eventually("the agent to answer")
        .until(() -> registry.get("memlend.cache.agents.up").gauge().value() == 1);
    var shared = ByteBuffer.allocateDirect(FILE_BYTES);
    var reading = new AtomicBoolean(true);
    var scribbler =
        Thread.ofPlatform()
            .start(
                () -> {
                  while (reading.get()) {
                    shared.put(0, NEW);
                  }
                });
    try (var channel = FileChannel.open(path("scribbled"))) {
      assertThat(channel.read(shared.duplicate())).isEqualTo(FILE_BYTES);
    } finally {
      reading.set(false);
      scribbler.join();
    }
    warm("scribbled");

    assertThat(Files.readAllBytes(path("scribbled"))).isEqualTo(OLD);
  }

  @Test
  void aLockIsTakenOnTheVolume() throws IOException {
    String file = origin.resolve("locked").toString();
    String held = "grep -c \":$(stat -c %i \"$0\") \" /proc/locks";
    try (var channel = FileChannel.open(path("locked"))) {
      try (var lock = channel.lock(0, Long.MAX_VALUE, /* shared= */ true)) {
        assertThat(lock.channel()).isSameAs(channel);
        assertThat(Command.run("sh", "-c", held, file).out()).isEqualTo("1\n");
      }
      assertThat(Command.run("sh", "-c", held, file).out()).isEqualTo("0\n");
    }
  }

  @Test
  void anInterruptClosesOnlyItsChannel() throws IOException {
    warm("interrupted");
    try (var channel = FileChannel.open(path("interrupted"))) {
      Thread.currentThread().interrupt();
      assertThatThrownBy(() -> channel.read(ByteBuffer.allocate(1)))
          .isInstanceOf(ClosedByInterruptException.class);
      assertThat(Thread.interrupted()).isTrue();
      assertThatThrownBy(channel::position).isInstanceOf(ClosedChannelException.class);
    }
    assertThat(Files.readAllBytes(path("interrupted"))).isEqualTo(OLD);
  }

  @Test
  void anOpenChannelOutlivesItsVolume() throws IOException {
    Path file = path("closed");
    try (var in = Files.newInputStream(file)) {
      volume.close();

      assertThat(in.readAllBytes()).isEqualTo(OLD);
      assertThatThrownBy(() -> Files.size(file)).isInstanceOf(ClosedFileSystemException.class);
    }
  }

  @Test
  void aLostAgentIsAMiss() throws IOException {
    volume.close();
    try (var doomed = startAgent()) {
      volume = open(doomed, registry);
      warm("lost");
    }
    double before = bytesFrom("volume");

    assertThat(Files.readAllBytes(path("lost"))).isEqualTo(OLD);

    assertThat(bytesFrom("volume")).isGreaterThan(before);
  }

  /** Reads a file until all of it comes from the agent. */
  private void warm(String name) {
    eventually(name + " to be cached")
        .until(
            () -> {
              awaitPuts();
              double before = bytesFrom("remote");
              return Files.readAllBytes(path(name)).length == bytesFrom("remote") - before;
            });
  }

  private void awaitPuts() {
    eventually("the pages to reach the agent")
        .pollInterval(Duration.ofMillis(20))
        .until(() -> registry.get("memlend.cache.puts.pending").gauge().value() == 0);
  }

  private double putsOffered() {
    return registry.get("memlend.cache.puts").counters().stream().mapToDouble(Counter::count).sum();
  }

  private double bytesFrom(String source) {
    return registry.get("memlend.cache.read.bytes").tag("source", source).counter().count();
  }

  private Path path(String name) {
    return volume.root().resolve(name);
  }

  private static CachedVolume open(StandaloneAgent agent, MeterRegistry registry)
      throws IOException {
    return CachedVolume.builder(origin, "test", List.of(agent.endpoint().toString()))
        .keyFile(home.resolve("key"))
        .localCacheBytes(0)
        .bypass(Placement.Bypass.NEVER)
        .meterRegistry(registry)
        .open();
  }

  private static StandaloneAgent startAgent() throws IOException {
    var issuer = Secret.fromMaterial(KEY.getBytes(UTF_8)).issuerKey().verifyingKey();
    return StandaloneAgent.start(
        new StandaloneAgent.Config(Endpoint.parse("127.0.0.1:0"), 64 << 20, issuer),
        new SimpleMeterRegistry());
  }

  private static byte[] content(long seed) {
    byte[] bytes = new byte[FILE_BYTES];
    new SplittableRandom(seed).nextBytes(bytes);
    return bytes;
  }
}
