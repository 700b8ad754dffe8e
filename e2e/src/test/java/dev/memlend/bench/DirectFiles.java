package dev.memlend.bench;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.linux.Io;
import dev.memlend.linux.OpenFlags;
import dev.memlend.sidecar.OpenFile;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** For each of some callers, a file opened with {@code O_DIRECT} and a block to read or write. */
final class DirectFiles implements AutoCloseable {
  static final int BLOCK_BYTES = 4096;

  private final List<OpenFile> files = new ArrayList<>();
  private final MemorySegment blocks;

  DirectFiles(Path folder, List<String> names, int flags) throws IOException {
    blocks = Arena.ofAuto().allocate((long) BLOCK_BYTES * names.size(), BLOCK_BYTES);
    for (String name : names) {
      files.add(OpenFile.open(folder.resolve(name), flags | OpenFlags.DIRECT));
    }
  }

  static DirectFiles toRead(Path folder, List<String> names) throws IOException {
    return new DirectFiles(folder, names, 0);
  }

  long read(int caller, long offset) throws IOException {
    return whole(Io.readAt(files.get(caller).fd(), offset, block(caller)));
  }

  long writeAndSync(int caller, long offset) throws IOException {
    int fd = files.get(caller).fd();
    long bytes = whole(Io.writeAt(fd, offset, block(caller)));
    Io.sync(fd);
    return bytes;
  }

  @Override
  public void close() {
    files.forEach(OpenFile::close);
  }

  private MemorySegment block(int caller) {
    return blocks.asSlice((long) BLOCK_BYTES * caller, BLOCK_BYTES);
  }

  private static long whole(int bytes) {
    assertThat(bytes).isEqualTo(BLOCK_BYTES);
    return bytes;
  }
}
