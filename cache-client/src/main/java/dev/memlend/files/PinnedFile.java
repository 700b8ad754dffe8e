package dev.memlend.files;

import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import dev.memlend.client.internal.MountTable;
import dev.memlend.protocol.FileId;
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
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * A descriptor that holds on to one file, whatever becomes of its name. Java can only stat a path,
 * which may by then be another file's, and then that file's key would be given this one's bytes.
 * Thread-safe.
 */
final class PinnedFile implements AutoCloseable {
  private static final int O_PATH_AND_CLOEXEC = 012000000;
  private static final int O_CLOEXEC = 02000000;
  private static final int O_DIRECT =
      System.getProperty("os.arch", "").equals("aarch64") ? 0200000 : 040000;
  private static final int F_SETFL = 4;
  private static final int NOT_OPENED = -1;
  private static final int OPEN_REFUSED = -2;
  private static final int NO_DIRECT_MODE = -3;
  private static final int AT_EMPTY_PATH = 0x1000;
  private static final int AT_STATX_FORCE_SYNC = 0x2000;
  private static final int STATX_BASIC_STATS = 0x7ff;
  private static final int STRUCT_BYTES = 256;
  private static final int TYPE_MASK = 0170000;
  private static final int REGULAR = 0100000;

  private static final MethodHandle OPEN = function("open", ADDRESS, JAVA_INT);
  private static final MethodHandle CLOSE = function("close", JAVA_INT);
  private static final MethodHandle FCNTL = function("fcntl", JAVA_INT, JAVA_INT, JAVA_INT);
  private static final MethodHandle PREAD =
      function("pread", JAVA_INT, ADDRESS, JAVA_LONG, JAVA_LONG);
  private static final MethodHandle FSTATFS = function("fstatfs", JAVA_INT, ADDRESS);
  private static final MethodHandle STATX =
      function("statx", JAVA_INT, ADDRESS, JAVA_INT, JAVA_INT, ADDRESS);
  private static final MemorySegment NO_PATH = Arena.global().allocateFrom("");
  private static final Charset NAMES =
      Charset.forName(System.getProperty("sun.jnu.encoding", "UTF-8"));
  private static final Cleaner CLEANER = Cleaner.create();

  /** The device is {@code MAJOR:MINOR}. */
  record Attributes(
      boolean isRegular, String device, long inode, long size, long mtimeNanos, long ctimeNanos) {}

  /** Whether the file can be read past this machine's page cache. */
  enum DirectMode {
    READY,
    /** Every network file system has the mode, so this one has no other machine's writes. */
    UNSUPPORTED,
    REFUSED
  }

  /** The second is a descriptor with {@code O_DIRECT}, or says why there is none. */
  private record Descriptors(int pin, AtomicInteger direct) implements Runnable {
    @Override
    public void run() {
      closeDescriptor(pin);
      closeDescriptor(direct.get());
    }
  }

  private final int fd;
  private final Descriptors descriptors;
  private final Cleaner.Cleanable cleanup;

  /** The owner, and the calls under way. */
  private final AtomicInteger users = new AtomicInteger(1);

  private final AtomicBoolean closed = new AtomicBoolean();
  private final AtomicReference<@Nullable FileId> uniqueName = new AtomicReference<>();

  private PinnedFile(int fd) {
    this.fd = fd;
    descriptors = new Descriptors(fd, new AtomicInteger(NOT_OPENED));
    cleanup = CLEANER.register(this, descriptors);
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

  /** A name that starts with a slash, which no path within a volume does. */
  String uniqueName() {
    return "/" + uniqueName.updateAndGet(name -> name == null ? FileId.unique() : name);
  }

  VolumeKind volumeKind(String device) throws IOException {
    try (var arena = Arena.ofConfined()) {
      var statfs = arena.allocate(STRUCT_BYTES, 8);
      check("fstatfs", () -> (int) FSTATFS.invokeExact(fd, statfs));
      return MountTable.kindOf(
          /* magic= */ (int) statfs.get(JAVA_LONG, 0),
          /* blocks= */ statfs.get(JAVA_LONG, 16),
          /* files= */ statfs.get(JAVA_LONG, 40),
          device);
    }
  }

  /** Unless they are {@code fresh}, as a network file system remembers them. */
  Attributes attributes(boolean fresh) throws IOException {
    int flags = AT_EMPTY_PATH | (fresh ? AT_STATX_FORCE_SYNC : 0);
    try (var arena = Arena.ofConfined()) {
      var statx = arena.allocate(STRUCT_BYTES, 8);
      check("statx", () -> (int) STATX.invokeExact(fd, NO_PATH, flags, STATX_BASIC_STATS, statx));
      return new Attributes(
          (statx.get(JAVA_SHORT, 28) & TYPE_MASK) == REGULAR,
          /* device= */ statx.get(JAVA_INT, 136) + ":" + statx.get(JAVA_INT, 140),
          /* inode= */ statx.get(JAVA_LONG, 32),
          /* size= */ statx.get(JAVA_LONG, 40),
          /* mtimeNanos= */ nanosAt(statx, 112),
          /* ctimeNanos= */ nanosAt(statx, 96));
    }
  }

  /** Opens the file for {@link #readDirect}, the first time. */
  DirectMode directMode() {
    if (descriptors.direct.get() == NOT_OPENED) {
      try {
        check("open", this::openDirect);
      } catch (IOException _) {
        descriptors.direct.compareAndSet(NOT_OPENED, OPEN_REFUSED);
      }
    }
    return switch (descriptors.direct.get()) {
      case OPEN_REFUSED -> DirectMode.REFUSED;
      case NO_DIRECT_MODE -> DirectMode.UNSUPPORTED;
      default -> DirectMode.READY;
    };
  }

  /** One read that passes by this machine's page cache. */
  int readDirect(long offset, MemorySegment into) throws IOException {
    int direct = descriptors.direct.get();
    return check("pread", () -> (int) PREAD.invokeExact(direct, into, into.byteSize(), offset));
  }

  private int openDirect() throws Throwable {
    try (var arena = Arena.ofConfined()) {
      int opened = (int) OPEN.invokeExact(arena.allocateFrom(link().toString()), O_CLOEXEC);
      if (opened < 0) {
        return opened;
      }
      boolean supported = (int) FCNTL.invokeExact(opened, F_SETFL, O_DIRECT) == 0;
      if (!descriptors.direct.compareAndSet(NOT_OPENED, supported ? opened : NO_DIRECT_MODE)
          || !supported) {
        closeDescriptor(opened);
      }
      return 0;
    }
  }

  private static long nanosAt(MemorySegment statx, int offset) {
    return statx.get(JAVA_LONG, offset) * 1_000_000_000 + statx.get(JAVA_INT, offset + 8);
  }

  /** The descriptors stay open for the calls under way, lest another file take their numbers. */
  @Override
  public void close() {
    if (!closed.getAndSet(true)) {
      leave();
    }
  }

  private int check(String name, Call call) throws IOException {
    if (users.getAndUpdate(count -> count == 0 ? 0 : count + 1) == 0) {
      throw new ClosedChannelException();
    }
    try {
      int result = call(call);
      if (result < 0) {
        throw new IOException(name + " failed on " + Files.readSymbolicLink(link()));
      }
      return result;
    } finally {
      leave();
    }
  }

  private void leave() {
    if (users.decrementAndGet() == 0) {
      cleanup.clean();
    }
  }

  private static void closeDescriptor(int fd) {
    if (fd >= 0) {
      call(() -> (int) CLOSE.invokeExact(fd));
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
