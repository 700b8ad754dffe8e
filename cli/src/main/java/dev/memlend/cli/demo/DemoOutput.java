package dev.memlend.cli.demo;

import java.io.PrintWriter;
import java.net.URI;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;

/** All that the demo prints. */
final class DemoOutput {
  private static final String ROW = "%-12s %7s %11s %8s %6s %8s %8s %8s";
  private static final int BAR_WIDTH = 30;

  private final PrintWriter out;
  private final boolean terminal;
  private long barLength = -1;

  DemoOutput(PrintWriter out, boolean terminal) {
    this.out = out;
    this.terminal = terminal;
  }

  /** A file's name may hold control characters, which must not reach a terminal. */
  @SuppressWarnings("AnnotateFormatMethod") // The annotation is not among our dependencies.
  void say(String format, Object... values) {
    clearProgress();
    out.println(String.format(Locale.ROOT, format, values).replaceAll("\\p{Cc}", "?"));
    out.flush();
  }

  void sample(Sample sample) {
    say(
        "  files:     %s in %s, %s %s%s",
        size(sample.bytes()),
        files(sample.files().size()),
        sample.partial() ? "a part of" : "all of",
        sample.root(),
        sample.unreadable() > 0 ? "; skipped " + sample.unreadable() + " unreadable" : "");
  }

  void setUp(Path mountPoint, long localBytes, URI dashboard) {
    say("  agents:    three processes, each lending up to %s of memory", size(Sampler.MAX_BYTES));
    say("  mount:     %s, with a local cache of %s", mountPoint, size(localBytes));
    say("  dashboard: %s", dashboard);
    say("");
    say(
        "Simulated: the slow volume is that folder, slowed to %s like a cloud disk.",
        speed(Demo.VOLUME_BYTES_PER_SECOND));
    say("           The agents stand for other nodes, but no real network is crossed.");
    say("Real:      the mount, the encryption and the timings. The kernel's cache is bypassed.");
    say("");
    say("%s------- the bytes came from --------", " ".repeat(35));
    say(ROW, "pass", "time", "speed", "volume", "local", "agent 1", "agent 2", "agent 3");
  }

  /** Only a terminal can take a line back, so a log gets the finished rows alone. */
  void progress(String pass, long bytes, long totalBytes) {
    int length = Math.clamp(BAR_WIDTH * bytes / totalBytes, 0, BAR_WIDTH);
    if (terminal && length != barLength) {
      barLength = length;
      out.printf("\r%-12s [%s%s]", pass, "#".repeat(length), " ".repeat(BAR_WIDTH - length));
      out.flush();
    }
  }

  void clearProgress() {
    if (terminal) {
      out.print("\r\033[K");
      out.flush();
    }
  }

  void pass(Pass pass) {
    var from = pass.sources();
    String time = String.format(Locale.ROOT, "%.2f s", pass.elapsed().toNanos() / 1e9);
    var cells = new ArrayList<>(List.of(pass.name(), time, speed(pass.bytesPerSecond())));
    Stream.concat(Stream.of(from.volume(), from.local()), from.agents().stream())
        .forEach(bytes -> cells.add(share(bytes, from.total())));
    say(ROW, cells.toArray());
  }

  /** {@code load} is the machine's load average from before the demo. */
  void conclude(Pass cold, List<Pass> warm, int changedFiles, double load) {
    Pass median =
        warm.stream().sorted(Comparator.comparing(Pass::elapsed)).toList().get(warm.size() / 2);
    say("");
    say(
        "The median warm pass read %s from the volume.",
        share(median.sources().volume(), median.sources().total()));
    say(
        "It ran at %.1f times the volume's top speed, and %.1f times the speed of the cold pass.",
        median.bytesPerSecond() / Demo.VOLUME_BYTES_PER_SECOND,
        median.bytesPerSecond() / cold.bytesPerSecond());
    if (warm.stream().anyMatch(pass -> pass.sources().volume() > pass.sources().total() / 20)) {
      say(
          "A warm pass misses when the machine takes lent memory back, or when files keep changing.");
    }
    int processors = Runtime.getRuntime().availableProcessors();
    if (load >= processors) {
      say(
          "The machine was busy (load %.1f on %d processors). An idle one is faster.",
          load, processors);
    }
    say(
        "Every pass matched the files' checksums%s.",
        changedFiles == 0 ? "" : ", apart from " + files(changedFiles) + " that changed meanwhile");
  }

  void stay(URI dashboard, Duration stay) {
    say("");
    if (stay.isZero()) {
      say("To keep the dashboard open, run memlend demo --stay 600.");
    } else {
      say(
          "The killed agent is back, and reads go on for %d s. Watch at %s",
          stay.toSeconds(), dashboard);
      say("Ctrl-C ends the demo.");
    }
  }

  private static String files(int count) {
    return count + (count == 1 ? " file" : " files");
  }

  private static String share(long part, long whole) {
    return Math.round(100.0 * part / Math.max(1, whole)) + "%";
  }

  private static String speed(double bytesPerSecond) {
    String format = bytesPerSecond < 1e7 ? "%.2f MB/s" : "%.0f MB/s";
    return String.format(Locale.ROOT, format, bytesPerSecond / 1e6);
  }

  private static String size(long bytes) {
    if (bytes < 10 << 10) {
      return bytes + " B";
    }
    return bytes < 10 << 20 ? (bytes >> 10) + " KiB" : (bytes >> 20) + " MiB";
  }
}
