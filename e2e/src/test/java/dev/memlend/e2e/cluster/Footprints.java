package dev.memlend.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** The memory and descriptors of Memlend's processes, sampled whenever the cluster is healthy. */
final class Footprints {
  /** A JVM's heap and compiled code still grow by steps long after it starts. */
  private static final long ALLOWED_MEBIBYTES = 32;

  /** Pools follow the load, and each connection of a sidecar takes three descriptors. */
  private static final long ALLOWED_DESCRIPTORS = 36;

  private record Sample(long mebibytes, long descriptors) {}

  /**
   * A process a third of the way through its samples, by when it is warm, and in the last third.
   */
  private record Growth(Sample warm, Sample last) {
    long mebibytes() {
      return last.mebibytes - warm.mebibytes;
    }

    long descriptors() {
      return last.descriptors - warm.descriptors;
    }
  }

  private final Map<LocalProcess, List<Sample>> samples = new LinkedHashMap<>();

  void sample(List<LocalProcess> processes) throws IOException {
    for (var process : processes) {
      samples
          .computeIfAbsent(process, _ -> new ArrayList<>())
          .add(new Sample(process.ownBytes() >> 20, process.descriptors()));
    }
  }

  /** For each component, the process that grew most. */
  String toMarkdown() {
    var text =
        new StringBuilder(
            "| Process | Own memory, warm → last | Descriptors, warm → last |\n| --- | --- | --- |\n");
    growths()
        .forEach(
            (component, all) -> {
              var memory = Collections.max(all, Comparator.comparingLong(Growth::mebibytes));
              var files = Collections.max(all, Comparator.comparingLong(Growth::descriptors));
              text.append(
                  "| %s | %d → %d MiB | %d → %d |\n"
                      .formatted(
                          component,
                          memory.warm.mebibytes,
                          memory.last.mebibytes,
                          files.warm.descriptors,
                          files.last.descriptors));
            });
    return text.toString();
  }

  void assertFlat() {
    assertThat(growths()).containsKeys("sidecar", "agent", "node-plugin");
    growths()
        .forEach(
            (component, all) ->
                assertThat(all)
                    .as(component)
                    .allMatch(growth -> growth.mebibytes() <= ALLOWED_MEBIBYTES, "flat memory")
                    .allMatch(
                        growth -> growth.descriptors() <= ALLOWED_DESCRIPTORS, "flat descriptors"));
  }

  /** A leak raises the floor; a compilation or a burst of reads does not. */
  private static Sample floorOf(List<Sample> series) {
    return new Sample(
        series.stream().mapToLong(Sample::mebibytes).min().orElseThrow(),
        series.stream().mapToLong(Sample::descriptors).min().orElseThrow());
  }

  private Map<String, List<Growth>> growths() {
    var growths = new TreeMap<String, List<Growth>>();
    samples.forEach(
        (process, series) -> {
          if (series.size() >= 3) {
            growths
                .computeIfAbsent(process.component(), _ -> new ArrayList<>())
                .add(
                    new Growth(
                        series.get(series.size() / 3),
                        floorOf(series.subList(series.size() * 2 / 3, series.size()))));
          }
        });
    return growths;
  }
}
