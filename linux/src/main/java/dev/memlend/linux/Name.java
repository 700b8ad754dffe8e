package dev.memlend.linux;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.lang.foreign.MemorySegment;
import java.nio.file.Path;

/**
 * A file name or path as the kernel has it: any bytes, in no encoding.
 *
 * @param latin1 one char for each byte
 */
public record Name(String latin1) {
  public static final Name EMPTY = new Name("");
  public static final Name DOT = new Name(".");

  public static Name of(byte[] bytes) {
    return new Name(new String(bytes, ISO_8859_1));
  }

  public static Name of(String text) {
    return of(text.getBytes(UTF_8));
  }

  public static Name of(Path path) {
    return of(path.toString());
  }

  /** A path to whatever the descriptor refers to, even a symbolic link or a deleted file. */
  public static Name ofDescriptor(int fd) {
    return new Name("/proc/self/fd/" + fd);
  }

  public byte[] bytes() {
    return latin1.getBytes(ISO_8859_1);
  }

  public int length() {
    return latin1.length();
  }

  /** A {@link #DOT} on either side is left out. */
  public Name resolve(Name child) {
    if (equals(DOT)) {
      return child;
    }
    return child.equals(DOT) ? this : new Name(latin1 + "/" + child.latin1);
  }

  long copyTo(MemorySegment buffer) throws ErrnoException {
    if (length() >= buffer.byteSize()) {
      throw new ErrnoException(Errno.ENAMETOOLONG);
    }
    buffer.setString(0, latin1, ISO_8859_1);
    return buffer.address();
  }

  @Override
  public String toString() {
    return new String(bytes(), UTF_8);
  }
}
