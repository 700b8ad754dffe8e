package dev.memlend.sidecar;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.memlend.linux.Mounts;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.TimeUnit;

/**
 * A slow volume: a mount of a folder that delays, blocks and counts its calls, up to 4,096 at once.
 * It needs root. Two of one folder are two clients, and a change made in the folder is a third's.
 *
 * <p>As on NFS, the server alone judges access; attributes and names are cached; an open, and a
 * {@code statx} that forces it, see past that cache; and only a fatal signal ends a blocked call.
 *
 * <p>Unlike on NFS, each write waits for the server, and locks bind only one mount's users. Writes
 * to one file overlap only if they do not extend it, and all its descriptors are write-only or
 * direct. Names are not cached in a folder that some may not search.
 */
public final class Filer implements AutoCloseable {
  /** The user and group that squashed callers become. */
  public static final int ANONYMOUS = 65534;

  /** Which callers the server takes for {@link #ANONYMOUS}. */
  public enum Squash {
    NONE,
    ROOT,
    ALL
  }

  /**
   * A kind of call, in the order of {@code filer.h}. {@code MKNOD} also makes folders and symbolic
   * links. A close is no call.
   */
  public enum Op {
    LOOKUP,
    GETATTR,
    SETATTR,
    ACCESS,
    OPEN,
    CREATE,
    READ,
    WRITE,
    FSYNC,
    ALLOCATE,
    OPENDIR,
    READDIR,
    READLINK,
    MKNOD,
    LINK,
    REMOVE,
    RENAME,
    STATFS,
    XATTR;

    private int number() {
      return List.of(values()).indexOf(this);
    }
  }

  /** Holds calls back until it is released or closed. */
  public final class Block implements AutoCloseable {
    private final long number;
    private boolean released;

    private Block(int stage, String glob, Op... ops) {
      int bits = Arrays.stream(orAll(ops)).distinct().mapToInt(op -> 1 << op.number()).sum();
      number = ask("block " + bits + " " + stage + " " + glob);
    }

    public long waiting() {
      return ask("waiting " + number);
    }

    /** Waits until it holds at least so many calls. */
    public void awaitWaiting(int calls) {
      await(calls + " blocked calls")
          .atMost(Duration.ofSeconds(60))
          .pollInterval(Duration.ofMillis(10))
          .until(this::waiting, waiting -> waiting >= calls);
    }

    public synchronized void release() {
      if (!released && process.isAlive()) {
        ask("release " + number);
      }
      released = true;
    }

    @Override
    public void close() {
      release();
    }
  }

  private final Path folder;
  private final Process process;
  private final BufferedReader answers;

  private Filer(Path backing, Path mountPoint, Squash squash) throws IOException {
    folder = Files.createDirectories(mountPoint).toRealPath();
    process =
        new ProcessBuilder(
                FilerProgram.compiled().toString(),
                backing.toString(),
                folder.toString(),
                squash.name())
            .redirectError(ProcessBuilder.Redirect.INHERIT)
            .start();
    answers = process.inputReader(UTF_8);
  }

  public static Filer mount(Path backing, Path mountPoint) throws IOException {
    return mount(backing, mountPoint, Squash.NONE);
  }

  /** It starts with no delay, caches attributes for 3 s, and drops a file's pages at each open. */
  public static Filer mount(Path backing, Path mountPoint, Squash squash) throws IOException {
    return new Filer(backing, mountPoint, squash).cacheAttributes(Duration.ofSeconds(3));
  }

  /** Where it is mounted. */
  public Path folder() {
    return folder;
  }

  /** The time between each further call taking effect and its reply. */
  public Filer delay(Duration perCall) {
    ask("delay " + perCall.toNanos() / 1000);
    return this;
  }

  /**
   * Has all reads and writes share one link, first come first served. A call's delay is added to
   * its time on the link, and holds up no other call. Zero lifts the limit.
   */
  public Filer bandwidth(long bytesPerSecond) {
    ask("bandwidth " + bytesPerSecond);
    return this;
  }

  /** How far the kernel reads ahead in files that are opened from now on; at first, 128 KiB. */
  public Filer readAhead(int bytes) throws IOException {
    // This also waits for the mount's handshake, which would lower the setting again.
    String device = Shell.run(folder, "stat -c %Hd:%Ld .").strip();
    Files.writeString(Path.of("/sys/class/bdi", device, "read_ahead_kb"), "" + bytes / 1024);
    return this;
  }

  /** The lifetime of the attributes and names that the kernel gets from now on. */
  public Filer cacheAttributes(Duration lifetime) {
    ask("attributes " + lifetime.toNanos() / 1000);
    return this;
  }

  /** Whether an open keeps the pages of a file that is unchanged, as one on NFS does. */
  public Filer keepPageCache(boolean keep) {
    ask("keep " + (keep ? 1 : 0));
    return this;
  }

  /**
   * Blocks calls before they take effect.
   *
   * @param glob for paths from the root, such as {@code dir/stuck*}; a star matches slashes too
   * @param ops all, if none is given
   */
  public Block block(String glob, Op... ops) {
    return new Block(0, glob, ops);
  }

  /** As {@link #block}, but calls take effect, and so their replies can be outdated. */
  public Block blockReplies(String glob, Op... ops) {
    return new Block(1, glob, ops);
  }

  /** How many calls of these kinds have begun; of all kinds, if none is given. */
  public long calls(Op... ops) {
    return Arrays.stream(orAll(ops)).mapToLong(op -> ask("calls " + op.number())).sum();
  }

  public long bytesRead() {
    return ask("read");
  }

  public long bytesWritten() {
    return ask("written");
  }

  /** The most calls that were in flight at once since this was last asked. */
  public long takePeakInFlight() {
    return ask("peak");
  }

  /** Unmounts, which fails the calls that are still in flight. */
  @Override
  public void close() throws IOException {
    process.getOutputStream().close();
    try {
      process.onExit().orTimeout(60, TimeUnit.SECONDS).join();
    } finally {
      process.destroyForcibly();
      if (Mounts.find(folder).filter(mount -> mount.type().equals("fuse.filer")).isPresent()) {
        Mounts.forceUnmount(folder);
      }
    }
  }

  private static Op[] orAll(Op... ops) {
    return ops.length == 0 ? Op.values() : ops;
  }

  private synchronized long ask(String command) {
    try {
      process.getOutputStream().write((command + "\n").getBytes(UTF_8));
      process.getOutputStream().flush();
      String answer = answers.readLine();
      assertThat(answer).as("the filer's answer to '%s'", command).isNotNull().isNotEqualTo("-1");
      return Long.parseLong(answer);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
