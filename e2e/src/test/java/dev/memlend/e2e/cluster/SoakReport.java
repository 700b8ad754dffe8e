package dev.memlend.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.soak.Journal;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Locale;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Lays the workers' journals over the faults' times. */
record SoakReport(List<Episode> episodes, List<String> journal) {
  private static final long LONGEST_STALL_MILLIS = 250;

  /** One fault, from its start until the hit ratio was back. */
  record Episode(
      String fault, Instant start, Instant mended, Instant recovered, long volumeBytes) {}

  private record SlowRead(Instant start, long millis, long machineMillis) {
    long cacheMillis() {
      return millis - machineMillis;
    }
  }

  String toMarkdown() {
    var text =
        new StringBuilder(
            """
            | Reads checked | Bytes | Writes | Checks of changing files | Wrong reads | I/O errors | Stalls over 250 ms: the cache's | The machine's |
            | --- | --- | --- | --- | --- | --- | --- | --- |
            """);
    text.append(
        String.format(
            Locale.ROOT,
            "| %,d | %,d MiB | %,d | %,d | %d | %d | %d | %d |\n\n",
            total(0),
            total(1) >> 20,
            total(2),
            total(3),
            lines(Journal.WRONG).size(),
            lines(Journal.ERROR).size(),
            stalls().size(),
            slowReads().filter(read -> read.millis > LONGEST_STALL_MILLIS).count()
                - stalls().size()));
    text.append(
        """
        | Fault | Times | From the volume | Longest read | Longest on account of the cache | Hit ratio back within |
        | --- | --- | --- | --- | --- | --- |
        """);
    episodes.stream()
        .collect(Collectors.groupingBy(Episode::fault, TreeMap::new, Collectors.toList()))
        .forEach((fault, all) -> text.append(rowOf(fault, all)));
    return text.toString();
  }

  void assertPassed() {
    assertThat(lines(Journal.WRONG)).as("wrong bytes").isEmpty();
    assertThat(lines(Journal.ERROR)).as("I/O errors").isEmpty();
    assertThat(stalls()).as("stalls on account of the cache, among %s", episodes).isEmpty();
    assertThat(List.of(total(0), total(2), total(3))).as("work done").doesNotContain(0L);
  }

  private String rowOf(String fault, List<Episode> all) {
    var reads =
        slowReads()
            .filter(
                read ->
                    all.stream()
                        .anyMatch(
                            it ->
                                read.start.isAfter(it.start) && read.start.isBefore(it.recovered)))
            .toList();
    return "| %s | %d | %d MiB | %s | %s | %d s |\n"
        .formatted(
            fault,
            all.size(),
            all.stream().mapToLong(Episode::volumeBytes).sum() >> 20,
            longest(reads.stream().map(SlowRead::millis)),
            longest(reads.stream().map(SlowRead::cacheMillis)),
            all.stream()
                .mapToLong(it -> Duration.between(it.mended, it.recovered).toSeconds() + 1)
                .max()
                .orElseThrow());
  }

  private static String longest(Stream<Long> millis) {
    return millis
        .filter(each -> each >= Journal.SLOW_MILLIS)
        .max(Long::compare)
        .map(most -> most + " ms")
        .orElse("< " + Journal.SLOW_MILLIS + " ms");
  }

  private List<SlowRead> stalls() {
    return slowReads().filter(read -> read.cacheMillis() > LONGEST_STALL_MILLIS).toList();
  }

  /** Not those of the pods' start, when reads wait for their sidecar's JVM. */
  private Stream<SlowRead> slowReads() {
    return numbers(Journal.SLOW)
        .map(words -> new SlowRead(Instant.ofEpochMilli(words[0]), words[1], words[2]))
        .filter(read -> read.start.isAfter(episodes.getFirst().start));
  }

  private long total(int column) {
    return numbers(Journal.TOTAL).mapToLong(words -> words[column]).sum();
  }

  private Stream<long[]> numbers(String kind) {
    return lines(kind).stream()
        .map(line -> Stream.of(line.split(" ", -1)).skip(1).mapToLong(Long::parseLong).toArray());
  }

  private List<String> lines(String kind) {
    return journal.stream().filter(line -> line.startsWith(kind + " ")).toList();
  }
}
