package dev.memlend.bench;

import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/**
 * Writes {@code summary/table.md}: every figure of one {@code make bench} against its target. Each
 * benchmark has a JVM of its own, so they gather their rows in that folder.
 */
final class Summary {
  private record Row(String figure, double measured, String target, String result) {}

  private Summary() {}

  static void update(Path folder, String benchmark, List<Goal> goals, boolean isVoid)
      throws IOException {
    var json = new ObjectMapper();
    Path saved = Files.createDirectories(folder.resolve("summary"));
    json.writeValue(
        saved.resolve(benchmark + ".json").toFile(),
        goals.stream()
            .map(it -> new Row(it.name(), it.measured(), it.bound(), isVoid ? "void" : it.result()))
            .toList());

    var table = new Table("Benchmark", "Figure", "Measured", "Target", "Result");
    try (var files = Files.list(saved)) {
      for (Path file : files.filter(it -> it.toString().endsWith(".json")).sorted().toList()) {
        String name = file.getFileName().toString().replace(".json", "");
        for (Row row : json.readValue(file.toFile(), Row[].class)) {
          table.row(name, row.figure(), row.measured(), row.target(), row.result());
        }
      }
    }
    Files.writeString(saved.resolve("table.md"), conditions() + "\n\n" + table);
  }

  /** A virtual machine often hides the processor's full name, but not its family and model. */
  private static String conditions() throws IOException {
    List<String> cpu = Files.readAllLines(Path.of("/proc/cpuinfo"));
    return "%d cores of %s (family %s, model %s), Linux %s.%s%s%s"
        .formatted(
            Runtime.getRuntime().availableProcessors(),
            field(cpu, "model name"),
            field(cpu, "cpu family"),
            field(cpu, "model"),
            System.getProperty("os.version"),
            Effort.JVM_FLAGS.isEmpty() ? "" : " Memlend ran with " + Effort.JVM_FLAGS + ".",
            Holding.IS_ON ? " " + Holding.NOTICE : "",
            Effort.SHORT ? " This was a short run, for debugging." : "");
  }

  private static String field(List<String> lines, String name) {
    return lines.stream()
        .map(line -> line.split("\\s*:\\s*", 2))
        .filter(pair -> pair[0].equals(name))
        .map(pair -> pair[1])
        .findFirst()
        .orElse("unknown");
  }
}
