package dev.memlend.files;

import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import dev.memlend.protocol.VolumeKind;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemoryLayout;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandle;
import java.lang.ref.Cleaner;
import java.nio.channels.ClosedChannelException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Optional;

/**
 * A descriptor that holds on to one file, whatever becomes of its name. Java can only stat a path,
 * which may by then be another file's, and then that file's key would be given this one's bytes.
 * Thread-safe.
 */
final class PinnedFile implements AutoCloseable {
  private static final int O_PATH_AND_CLOEXEC = 012000000;
  private static final int AT_EMPTY_PATH = 0x1000;
  private static final int AT_STATX_FORCE_SYNC = 0x2000;
  private static final int STATX_BASIC_STATS = 0x7ff;
  private static final int STRUCT_BYTES = 256;
  private static final int TYPE_MASK = 0170000;
  private static final int REGULAR = 0100000;

  private static final MethodHandle OPEN = function("open", ADDRESS, JAVA_INT);
  private static final MethodHandle CLOSE = function("close", JAVA_INT);
  private static final MethodHandle FSTATFS = function("fstatfs", JAVA_INT, ADDRESS);
  private static final MethodHandle STATX =
      function("statx", JAVA_INT, ADDRESS, JAVA_INT, JAVA_INT, ADDRESS);
  private static final MemorySegment NO_PATH = Arena.global().allocateFrom("");
  private static final Charset NAMES =
      Charset.forName(System.getProperty("sun.jnu.encoding", "UTF-8"));
  private static final Cleaner CLEANER = Cleaner.create();

  record Attributes(boolean isRegular, long inode, long size, long mtimeNanos, long ctimeNanos) {}

  private final int fd;
  private final Cleaner.Cleanable descriptor;
  private final MemorySegment struct = Arena.ofAuto().allocate(STRUCT_BYTES, 8);
  private boolean closed;

  private PinnedFile(int fd) {
    this.fd = fd;
    descriptor = CLEANER.register(this, () -> call(() -> (int) CLOSE.invokeExact(fd)));
  }

  /** Nothing if it fails: an ordinary open will then name the reason. */
  static Optional<PinnedFile> at(Path path) {
    try (var arena = Arena.ofConfined()) {
      return bytesOf(path)
          .map(bytes -> arena.allocateFrom(JAVA_BYTE, Arrays.copyOf(bytes, bytes.length + 1)))
          .map(name -> call(() -> (int) OPEN.invokeExact(name, O_PATH_AND_CLOEXEC)))
          .filter(fd -> fd >= 0)
          .map(PinnedFile::new);
    }
  }

  /** Nothing if the name is not text in this locale. */
  static Optional<byte[]> bytesOf(Path path) {
    byte[] bytes = path.toString().getBytes(NAMES);
    String text = new String(bytes, NAMES);
    boolean survives = text.equals(path.toString()) && Path.of(text).equals(path);
    return survives ? Optional.of(bytes) : Optional.empty();
  }

  /** A link that leads to this very file, for as long as it is pinned. */
  Path link() {
    return Path.of("/proc/self/fd/" + fd);
  }

  synchronized VolumeKind volumeKind() throws IOException {
    check("fstatfs", () -> (int) FSTATFS.invokeExact(fd, struct));
    return VolumeKind.of((int) struct.get(JAVA_LONG, 0));
  }

  /** As a network file system remembers them. */
  Attributes attributes() throws IOException {
    return statx(AT_EMPTY_PATH);
  }

  /** From a network file system's server. */
  Attributes freshAttributes() throws IOException {
    return statx(AT_EMPTY_PATH | AT_STATX_FORCE_SYNC);
  }

  private synchronized Attributes statx(int flags) throws IOException {
    check("statx", () -> (int) STATX.invokeExact(fd, NO_PATH, flags, STATX_BASIC_STATS, struct));
    return new Attributes(
        (struct.get(JAVA_SHORT, 28) & TYPE_MASK) == REGULAR,
        /* inode= */ struct.get(JAVA_LONG, 32),
        /* size= */ struct.get(JAVA_LONG, 40),
        /* mtimeNanos= */ nanosAt(112),
        /* ctimeNanos= */ nanosAt(96));
  }

  private long nanosAt(int offset) {
    return struct.get(JAVA_LONG, offset) * 1_000_000_000 + struct.get(JAVA_INT, offset + 8);
  }

  /** Synchronized with the calls, so that none is made on a number that another file has taken. */
  @Override
  public synchronized void close() {
    closed = true;
    descriptor.clean();
  }

  private void check(String name, Call call) throws IOException {
    if (closed) {
      throw new ClosedChannelException();
    }
    if (call(call) != 0) {
      throw new IOException(name + " failed on " + Files.readSymbolicLink(link()));
    }
  }

  private interface Call {
    int make() throws Throwable;
  }

  private static int call(Call call) {
    try {
      return call.make();
    } catch (RuntimeException | Error e) {
      throw e;
    } catch (Throwable e) {
      throw new IllegalStateException("a C function throws nothing", e);
    }
  }

  @SuppressWarnings("restricted")
  private static MethodHandle function(String name, MemoryLayout... arguments) {
    var linker = Linker.nativeLinker();
    return linker.downcallHandle(
        linker.defaultLookup().findOrThrow(name), FunctionDescriptor.of(JAVA_INT, arguments));
  }
}
