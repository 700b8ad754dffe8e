package dev.memlend.sidecar.linux;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;

/** What {@code /proc} tells of a thread. */
public final class ProcessStatus {
  private static final Pattern NUMBER = Pattern.compile("\\d+");

  private final String text;

  private ProcessStatus(String text) {
    this.text = text;
  }

  /** Empty if it has gone or is hidden. */
  public static Optional<ProcessStatus> of(long pid) {
    return read(pid, "status").map(ProcessStatus::new);
  }

  /** One of the files under {@code /proc/PID}. */
  public static Optional<String> read(long pid, String file) {
    try {
      return Optional.of(Files.readString(Path.of("/proc/" + pid + "/" + file), ISO_8859_1));
    } catch (IOException gone) {
      return Optional.empty();
    }
  }

  int fileSystemUid() {
    return numbers("Uid").getLast();
  }

  long capabilities() {
    return Long.parseUnsignedLong(field("CapEff"), 16);
  }

  List<Integer> groups() {
    return numbers("Groups");
  }

  /** Bit n - 1 stands for signal n. */
  public long pendingSignals() {
    return Long.parseUnsignedLong(field("SigPnd"), 16)
        | Long.parseUnsignedLong(field("ShdPnd"), 16);
  }

  /** A process gives up its memory before it closes its files. Kernel threads never had any. */
  public boolean isExiting() {
    return !text.contains("\nVmSize:") && !text.contains("\nKthread:\t1");
  }

  private List<Integer> numbers(String name) {
    return NUMBER
        .matcher(field(name))
        .results()
        .map(number -> Integer.parseUnsignedInt(number.group()))
        .toList();
  }

  private String field(String name) {
    int start = text.indexOf("\n" + name + ":") + name.length() + 2;
    return text.substring(start, text.indexOf('\n', start)).strip();
  }
}
