package dev.memlend.sidecar;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memlend.linux.Directories;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.RangeLock;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Path;
import java.util.Random;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;

/** A file opened with exactly the given flags, whose calls fail with their errno. */
public record OpenFile(int fd) implements AutoCloseable {
  public static OpenFile open(Path path, int flags) throws ErrnoException {
    return new OpenFile(
        Directories.open(Directories.CURRENT, Name.of(path), flags, 0644).release());
  }

  public static OpenFile create(Path path) throws ErrnoException {
    return open(path, OpenFlags.READ_WRITE | OpenFlags.CREATE);
  }

  /** Its reads reach the server, whatever the kernel has cached. */
  public static OpenFile direct(Path path) throws ErrnoException {
    return open(path, OpenFlags.READ_WRITE | OpenFlags.CREATE | OpenFlags.DIRECT);
  }

  public static byte[] random(long seed, int length) {
    byte[] bytes = new byte[length];
    new Random(seed).nextBytes(bytes);
    return bytes;
  }

  public static void assertFails(int errno, ThrowingCallable call) {
    assertThatThrownBy(call)
        .isInstanceOfSatisfying(
            ErrnoException.class, e -> assertThat(e.errno()).as(e.getMessage()).isEqualTo(errno));
  }

  public byte[] read(long offset, int length) throws ErrnoException {
    try (var arena = Arena.ofConfined()) {
      var buffer = arena.allocate(length, 4096);
      return buffer.asSlice(0, Io.readAt(fd, offset, buffer)).toArray(JAVA_BYTE);
    }
  }

  public String text() throws ErrnoException {
    return new String(read(0, 4096), UTF_8);
  }

  public int write(long offset, byte[] bytes) throws ErrnoException {
    try (var arena = Arena.ofConfined()) {
      return Io.writeAt(
          fd, offset, arena.allocate(bytes.length, 4096).copyFrom(MemorySegment.ofArray(bytes)));
    }
  }

  public int write(long offset, String text) throws ErrnoException {
    return write(offset, text.getBytes(UTF_8));
  }

  public void lock(int type) throws ErrnoException {
    new RangeLock(type, 0, Long.MAX_VALUE).apply(fd);
  }

  @Override
  public void close() {
    Io.close(fd);
  }
}
