package dev.memlend.cli.demo;

import java.io.PrintWriter;
import java.net.URI;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;

/** All that the demo prints. */
final class DemoOutput {
  private static final String ROW = "%-12s %11s %7s %7s %8s %8s %8s";
  private static final int BAR_WIDTH = 30;

  private final PrintWriter out;
  private final boolean terminal;
  private final Duration progressInterval;
  private long lastOutputNanos = System.nanoTime();

  DemoOutput(PrintWriter out, boolean terminal) {
    this.out = out;
    this.terminal = terminal;
    progressInterval = Duration.ofMillis(terminal ? 50 : 1000);
  }

  /** A file's name may hold control characters, which must not reach a terminal. */
  void say(String line) {
    clearProgress();
    out.println(line.replaceAll("\\p{Cc}", "?"));
    out.flush();
    lastOutputNanos = System.nanoTime();
  }

  void sample(Sample sample) {
    say(
        "  %s in %s%s%s"
            .formatted(
                size(sample.bytes()),
                files(sample.files().size()),
                sample.partial() ? ", a part of what is there" : "",
                sample.unreadable() > 0 ? "; skipped " + sample.unreadable() + " unreadable" : ""));
  }

  void setUp(Path mountPoint, long localBytes, long originBytesPerSecond) {
    say("  mount: " + mountPoint + ", with a local cache of " + size(localBytes));
    say("");
    say(
        "The origin is slowed to %s on purpose, to stand for a network volume."
            .formatted(speed((double) originBytesPerSecond)));
    say("The agents are on this machine, so no real network is crossed.");
    say("Pages are encrypted, and reads bypass the kernel's page cache.");
    say("");
    say(ROW.formatted("pass", "speed", "origin", "local", "agent 1", "agent 2", "agent 3"));
  }

  void progress(String pass, long bytes, long totalBytes) {
    if (System.nanoTime() - lastOutputNanos < progressInterval.toNanos()) {
      return;
    }
    if (terminal) {
      String bar = "#".repeat(Math.clamp(BAR_WIDTH * bytes / totalBytes, 0, BAR_WIDTH));
      String rest = " ".repeat(BAR_WIDTH - bar.length());
      out.printf("\r%-12s [%s%s] %s", pass, bar, rest, share(bytes, totalBytes));
      out.flush();
      lastOutputNanos = System.nanoTime();
    } else {
      say("  ... " + share(bytes, totalBytes) + " read");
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
    var cells = new ArrayList<>(List.of(pass.name(), speed(pass.bytesPerSecond())));
    Stream.concat(Stream.of(from.origin(), from.local()), from.agents().stream())
        .forEach(bytes -> cells.add(share(bytes, from.total())));
    say(ROW.formatted(cells.toArray()));
  }

  void killed(int agentIndex) {
    say("  killing agent " + (agentIndex + 1) + " with SIGKILL");
  }

  void conclude(Pass warm, long originBytesPerSecond, int changedFiles) {
    say("");
    say(
        changedFiles == 0
            ? "Every pass matched the origin's checksums."
            : "Every pass matched the origin's checksums, apart from %s that changed meanwhile."
                .formatted(files(changedFiles)));
    var from = warm.sources();
    say(
        "The warm pass took %s from the agents, at %s; the slowed origin gives %s at most."
            .formatted(
                share(from.remote(), from.total()),
                speed(warm.bytesPerSecond()),
                speed((double) originBytesPerSecond)));
    if (from.origin() > from.total() / 2) {
      say(
          "Agents hold nothing while memory is short, and files that keep changing are not cached.");
    }
  }

  void stay(URI dashboard, Duration stay) {
    say("");
    say(
        stay.isZero()
            ? "To keep the dashboard open, run memlend demo --stay 600."
            : "The dashboard stays at %s for %d s, while reads go on. Ctrl-C ends the demo."
                .formatted(dashboard, stay.toSeconds()));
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
