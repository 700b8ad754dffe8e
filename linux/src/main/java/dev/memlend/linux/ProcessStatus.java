package dev.memlend.linux;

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

  private static final long SIGKILL = 1 << 8;

  /** HUP, INT, QUIT, KILL and TERM. */
  private static final long ENDING_SIGNALS = 1 | 1 << 1 | 1 << 2 | SIGKILL | 1 << 14;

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

  /** Whether it has been told to stop, or is on its way out. */
  public boolean isEnding() {
    return (pendingSignals() & ENDING_SIGNALS) != 0 || isExiting();
  }

  /**
   * Whether a signal is ending it. The kernel turns any that has no handler into SIGKILL, and
   * leaves the original pending while the process exits.
   */
  public boolean wasKilled() {
    return (pendingSignals() & (isExiting() ? ENDING_SIGNALS : SIGKILL)) != 0;
  }

  /** Bit n - 1 stands for signal n. */
  private long pendingSignals() {
    return Long.parseUnsignedLong(field("SigPnd"), 16)
        | Long.parseUnsignedLong(field("ShdPnd"), 16);
  }

  /** A process gives up its memory before it closes its files. Kernel threads never had any. */
  private boolean isExiting() {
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
