package dev.memlend.e2e.cluster;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Command;
import dev.memlend.e2e.Metrics;
import io.fabric8.kubernetes.api.model.ContainerStatus;
import io.fabric8.kubernetes.api.model.Pod;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Duration;
import java.time.Instant;
import java.time.format.DateTimeFormatter;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * One of Memlend's processes on the local cluster, reached from this machine, so that neither a
 * partition nor an absent API server is in the way.
 */
record LocalProcess(String component, long pid, int metricsPort) {
  private static final Pattern MAPPING =
      Pattern.compile(
          "(?ms)^(\\p{XDigit}+)-(\\p{XDigit}+) .*?^Anonymous: +(\\d+).*?^VmFlags:([^\\n]*)");

  private static final int PAGE_BYTES = 4096;
  private static final int CHUNK_BYTES = 256 << 10;

  private record Mapping(long start, long end, long anonymousBytes, boolean isLent) {}

  static LocalProcess of(Pod pod) {
    return of(pod.getStatus().getContainerStatuses().getFirst(), Installation.METRICS_PORT);
  }

  static LocalProcess of(ContainerStatus container, int metricsPort) {
    String pid = Command.run("sh", "-c", HostPod.searchFor(container)).orFail();
    assertThat(pid).as("the process of %s", container.getName()).matches("\\d+");
    String component = container.getName().equals("memlend") ? "sidecar" : container.getName();
    return new LocalProcess(component, Long.parseLong(pid), metricsPort);
  }

  void signal(String name) {
    Command.run("sh", "-c", "kill -s " + name + " " + pid).orFail();
  }

  Metrics metrics() {
    return Metrics.parse(fetch("/metrics"));
  }

  /** Shifts the wall clock of a process on the image that {@code fault skewable} loads. */
  void skewClock(Duration offset) {
    try {
      Path file = proc("root/dev/shm/skew");
      Path draft =
          Files.writeString(proc("root/dev/shm/skew.new"), "%+d%n".formatted(offset.toSeconds()));
      Files.setPosixFilePermissions(draft, PosixFilePermissions.fromString("rw-r--r--"));
      Files.move(draft, file, StandardCopyOption.ATOMIC_MOVE);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** The time that it puts in an HTTP reply. */
  Instant clock() {
    String date = fetch("/healthz").replaceFirst("(?s).*Date: ([^\\r]+).*", "$1");
    return DateTimeFormatter.RFC_1123_DATE_TIME.parse(date, Instant::from);
  }

  long descriptors() throws IOException {
    try (var descriptors = Files.list(proc("fd"))) {
      return descriptors.count();
    }
  }

  /** Its resident heap and native memory, without what an agent lends. */
  long ownBytes() throws IOException {
    return mappings().stream()
        .filter(mapping -> !mapping.isLent)
        .mapToLong(Mapping::anonymousBytes)
        .sum();
  }

  /** Those of the texts, one character for each byte, that are anywhere in its writable memory. */
  Set<String> holds(Collection<String> texts) throws IOException {
    var found = new HashSet<String>();
    try (var memory = FileChannel.open(proc("mem"));
        var pages = FileChannel.open(proc("pagemap"))) {
      for (var mapping : mappings()) {
        if (mapping.anonymousBytes > 0) {
          for (long at : residentChunks(pages, mapping)) {
            // With a page of the next, so that no text falls between two.
            int length = (int) Math.min(CHUNK_BYTES + PAGE_BYTES, mapping.end - at);
            texts.stream().filter(readChunk(memory, at, length)::contains).forEach(found::add);
          }
        }
      }
    }
    return found;
  }

  /** Most of what a JVM or an agent has mapped is only reserved. */
  private static Set<Long> residentChunks(FileChannel pages, Mapping mapping) throws IOException {
    var chunks = new HashSet<Long>();
    var entries = ByteBuffer.allocateDirect(1 << 20).order(ByteOrder.nativeOrder());
    for (long offset = 0; offset < mapping.end - mapping.start; ) {
      long left = (mapping.end - mapping.start - offset) / PAGE_BYTES * Long.BYTES;
      entries.clear().limit((int) Math.min(entries.capacity(), left));
      assertThat(pages.read(entries, (mapping.start + offset) / PAGE_BYTES * Long.BYTES))
          .isPositive();
      for (entries.flip(); entries.hasRemaining(); offset += PAGE_BYTES) {
        // The top bit says that the page is present.
        if (entries.getLong() < 0) {
          chunks.add(mapping.start + offset / CHUNK_BYTES * CHUNK_BYTES);
        }
      }
    }
    return chunks;
  }

  private static String readChunk(FileChannel memory, long at, int length) {
    var chunk = ByteBuffer.allocate(length);
    try {
      memory.read(chunk, at);
    } catch (IOException _) {
      // It has been unmapped since it was listed.
    }
    return new String(chunk.array(), 0, chunk.position(), ISO_8859_1);
  }

  /** Runs curl in its pod's network. The reply's head comes before the body. */
  String curl(String... args) {
    var program =
        Stream.of(
            "nsenter", "--net=" + proc("ns/net"), "curl", "-isS", "--noproxy", "*", "-m", "60");
    return Command.run(Stream.concat(program, Stream.of(args)).toArray(String[]::new)).orFail();
  }

  /** A file as the process sees it. */
  String read(String path) throws IOException {
    return Files.readString(proc("root" + path));
  }

  private List<Mapping> mappings() throws IOException {
    return MAPPING
        .matcher(Files.readString(proc("smaps")))
        .results()
        .map(
            match ->
                new Mapping(
                    Long.parseUnsignedLong(match.group(1), 16),
                    Long.parseUnsignedLong(match.group(2), 16),
                    Long.parseLong(match.group(3)) << 10,
                    // In an agent, only lent memory asks for huge pages.
                    component.equals("agent") && match.group(4).contains(" hg")))
        .toList();
  }

  private String fetch(String path) {
    return curl("--fail", "http://127.0.0.1:" + metricsPort + path);
  }

  private Path proc(String entry) {
    return Path.of("/proc/" + pid, entry);
  }
}
