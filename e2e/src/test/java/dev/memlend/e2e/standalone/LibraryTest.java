package dev.memlend.e2e.standalone;

import static dev.memlend.e2e.Waits.eventually;
import static dev.memlend.e2e.Waits.letFilesSettle;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Checkout;
import dev.memlend.files.CachedVolume;
import dev.memlend.protocol.Placement;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.SplittableRandom;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import java.util.zip.CRC32C;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The Java library beside real agents and mounts, each a process of its own. */
@Tag("system")
class LibraryTest {
  private static final int FILE_BYTES = 700_001;
  private static final List<String> NAMES = List.of("a", "sub/b", "sub/c", "sub/d");

  @RegisterExtension final Machine machine = new Machine();

  private Path origin;
  private List<String> agents;
  private Daemon agent;

  @BeforeEach
  void writeFilesAndStartAnAgent() throws IOException {
    origin = machine.folder("origin/sub").getParent();
    for (String name : NAMES) {
      Files.write(origin.resolve(name), content(name));
    }
    agents = List.of(machine.freeAddress());
    agent = machine.startAgent(agents.getFirst());
  }

  @Test
  void sharesPagesWithMountsBothWays() throws IOException {
    Path local = machine.folder("local");
    Path stacked = machine.folder("stacked");
    var ofLocal = machine.startMount(origin, local, agents);
    // To this one the origin is of an unknown kind, whose keys hold each file's path as well.
    var ofFuse = machine.startMount(local, stacked, agents);
    letFilesSettle();

    assertShared(origin, ofLocal, local, "a", "sub/b");
    assertShared(local, ofFuse, stacked, "sub/c", "sub/d");
  }

  private void assertShared(
      Path volumeFolder, Daemon mount, Path mountPoint, String ours, String theirs)
      throws IOException {
    var registry = new SimpleMeterRegistry();
    try (var volume =
            CachedVolume.builder(volumeFolder, "test", agents)
                .keyFile(machine.home().resolve(".config/memlend/key"))
                .bypass(Placement.Bypass.NEVER)
                .meterRegistry(registry)
                .open();
        var first = FileChannel.open(volume.root().resolve(ours));
        var second = FileChannel.open(volume.root().resolve(theirs));
        var held = FileChannel.open(mountPoint.resolve(theirs))) {
      if (!volumeFolder.equals(origin)) {
        // Young files on such a volume must be seen to stay the same.
        letFilesSettle();
      }
      eventually("the agent to answer")
          .until(() -> registry.get("memlend.cache.agents.up").gauge().value() == 1);
      assertThat(readAll(first)).isEqualTo(content(ours));
      assertThat(readAll(held)).isEqualTo(content(theirs));
      eventually("the pages to reach the agent")
          .until(
              () ->
                  registry.get("memlend.cache.puts.pending").gauge().value() == 0
                      && mount.metrics().get("memlend_cache_puts_pending") == 0);

      assertThat(readAll(second)).isEqualTo(content(theirs));
      assertThat(Files.readAllBytes(mountPoint.resolve(ours))).isEqualTo(content(ours));

      assertThat(registry.get("memlend.cache.read.bytes").tag("source", "remote").counter().count())
          .isPositive();
      assertThat(mount.metrics().bytesFrom("remote")).isPositive();
    }
  }

  @Test
  void theManualsExampleRunsOnTheLibrarysOwnJars() throws IOException {
    String manual = Files.readString(Checkout.ROOT.resolve("docs/library.md"));
    String example = manual.replaceFirst("(?s).*?```java\n(.*?)```.*", "$1");
    // The origin here is a fast disk, which would be read instead of the agent.
    String never = ".bypass(dev.memlend.protocol.Placement.Bypass.NEVER).open()";
    Files.writeString(machine.home().resolve("Checksums.java"), example.replace(".open()", never));
    String jars =
        Stream.of(System.getProperty("java.class.path").split(":"))
            .filter(
                Pattern.compile(
                        "/(cache-client|linux|protocol)/target/|/(micrometer-(core|commons|observation)|jackson-(core|databind|annotations)|slf4j-api)/")
                    .asPredicate())
            .collect(Collectors.joining(":"));
    var command =
        List.of(
            System.getProperty("java.home") + "/bin/java",
            "--enable-native-access=ALL-UNNAMED",
            "-XX:TieredStopAtLevel=1",
            "-cp",
            jars,
            "Checksums.java",
            origin.toString(),
            "datasets",
            agents.getFirst());
    String expected =
        NAMES.stream().map(LibraryTest::checksumLine).collect(Collectors.joining("\n"));
    letFilesSettle();

    assertThat(machine.run(command).orFail()).isEqualTo(expected);
    assertThat(machine.run(command).orFail()).isEqualTo(expected);

    assertThat(agent.metrics().get("memlend_agent_served_bytes_total")).isGreaterThan(FILE_BYTES);
  }

  private static byte[] readAll(FileChannel channel) throws IOException {
    var buffer = ByteBuffer.allocate(FILE_BYTES);
    assertThat(channel.read(buffer)).isEqualTo(FILE_BYTES);
    return buffer.array();
  }

  private static String checksumLine(String name) {
    var sum = new CRC32C();
    sum.update(content(name));
    return "%08x %s".formatted(sum.getValue(), name);
  }

  private static byte[] content(String name) {
    byte[] bytes = new byte[FILE_BYTES];
    new SplittableRandom(name.hashCode()).nextBytes(bytes);
    return bytes;
  }
}
