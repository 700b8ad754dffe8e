package dev.memlend.files;

import static java.util.Objects.requireNonNull;

import dev.memlend.client.internal.version.VolumeClassifier;
import dev.memlend.linux.DirectIo;
import dev.memlend.linux.Directories;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import dev.memlend.linux.VolumeStat;
import dev.memlend.protocol.FileId;
import dev.memlend.protocol.VolumeKind;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.lang.ref.Cleaner;
import java.net.URI;
import java.nio.channels.ClosedChannelException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HexFormat;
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
  private static final int NOT_OPENED = DirectIo.UNSUPPORTED - 1;
  private static final int OPEN_REFUSED = DirectIo.UNSUPPORTED - 2;
  private static final Charset NAMES =
      Charset.forName(System.getProperty("sun.jnu.encoding", "UTF-8"));
  private static final Cleaner CLEANER = Cleaner.create();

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
      Io.close(pin);
      closeIfOpen(direct.get());
    }
  }

  private interface Call<T> {
    T make() throws IOException;
  }

  private final int fd;
  private final AtomicInteger direct = new AtomicInteger(NOT_OPENED);
  private final Cleaner.Cleanable cleanup;

  /** The owner, and the calls under way. */
  private final AtomicInteger users = new AtomicInteger(1);

  private final AtomicBoolean closed = new AtomicBoolean();
  private final AtomicReference<@Nullable FileId> uniqueName = new AtomicReference<>();

  private PinnedFile(int fd) {
    this.fd = fd;
    cleanup = CLEANER.register(this, new Descriptors(fd, direct));
  }

  /** Nothing if it fails: an ordinary open will then name the reason. */
  static Optional<PinnedFile> at(Path path) {
    var name = bytesOf(path).map(Name::of);
    try {
      return name.isEmpty()
          ? Optional.empty()
          : Optional.of(new PinnedFile(Directories.open(name.get(), OpenFlags.PATH).release()));
    } catch (ErrnoException _) {
      return Optional.empty();
    }
  }

  /** Nothing if the name is not text in this locale. */
  static Optional<byte[]> bytesOf(Path path) {
    byte[] bytes = path.toString().getBytes(NAMES);
    String text = new String(bytes, NAMES);
    boolean survives = text.equals(path.toString()) && Path.of(text).equals(path);
    return survives ? Optional.of(bytes) : Optional.empty();
  }

  static String textOf(Name name) {
    return new String(name.bytes(), NAMES);
  }

  /** One name, with just these bytes even if they are not text in this locale. */
  static Path pathOf(Name name) {
    String escaped = HexFormat.of().withPrefix("%").formatHex(name.bytes());
    return requireNonNull(Path.of(URI.create("file:///" + escaped)).getFileName());
  }

  /** A link that leads to this very file, for as long as it is pinned. */
  Path link() {
    return Path.of("/proc/self/fd/" + fd);
  }

  /** A name that starts with a slash, which no path within a volume does. */
  String uniqueName() {
    return "/" + uniqueName.updateAndGet(name -> name == null ? FileId.unique() : name);
  }

  VolumeKind volumeKind(int device) throws IOException {
    return whileOpen("fstatfs", () -> VolumeClassifier.kindOf(VolumeStat.of(fd), device));
  }

  /** Unless they are {@code fresh}, as a network file system remembers them. */
  Stat attributes(boolean fresh) throws IOException {
    return whileOpen("statx", () -> fresh ? Stat.fresh(fd) : Stat.of(fd));
  }

  /** Opens the file for {@link #readDirect}, the first time. */
  DirectMode directMode() {
    if (direct.get() == NOT_OPENED) {
      try {
        whileOpen("open", this::openDirect);
      } catch (IOException _) {
        direct.compareAndSet(NOT_OPENED, OPEN_REFUSED);
      }
    }
    return switch (direct.get()) {
      case OPEN_REFUSED -> DirectMode.REFUSED;
      case DirectIo.UNSUPPORTED -> DirectMode.UNSUPPORTED;
      default -> DirectMode.READY;
    };
  }

  /** Reads past this machine's page cache. The count is short only at the end of the file. */
  int readDirect(long offset, MemorySegment into) throws IOException {
    return whileOpen("pread", () -> DirectIo.readAt(direct.get(), offset, into));
  }

  /** Only once, since to close a spare descriptor would end the process's locks on the file. */
  private synchronized int openDirect() throws ErrnoException {
    if (direct.get() == NOT_OPENED) {
      direct.set(DirectIo.openForReading(fd));
    }
    return direct.get();
  }

  /** The descriptors stay open for the calls under way, lest another file take their numbers. */
  @Override
  public void close() {
    if (!closed.getAndSet(true)) {
      leave();
    }
  }

  private <T> T whileOpen(String name, Call<T> call) throws IOException {
    if (users.getAndUpdate(count -> count == 0 ? 0 : count + 1) == 0) {
      throw new ClosedChannelException();
    }
    try {
      return call.make();
    } catch (ErrnoException e) {
      throw e.explained(name + " failed on " + Files.readSymbolicLink(link()));
    } finally {
      leave();
    }
  }

  private void leave() {
    if (users.decrementAndGet() == 0) {
      cleanup.clean();
    }
  }

  private static void closeIfOpen(int fd) {
    if (fd >= 0) {
      Io.close(fd);
    }
  }
}
