package dev.memlend.cli.warm;

import dev.memlend.linux.Descriptor;
import dev.memlend.linux.Directories;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.lang.foreign.Arena;
import java.util.concurrent.Executors;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/** Reads a worker's shard once, on several threads. */
final class ReadPass {
  private static final int READERS = 8;
  private static final int CHUNK_BYTES = 256 << 10;

  private final ReadThrottle throttle;
  private final Semaphore freeReaders = new Semaphore(READERS);
  private final AtomicLong readBytes = new AtomicLong();
  private final AtomicReference<@Nullable IOException> failure = new AtomicReference<>();

  ReadPass(ReadThrottle throttle) {
    this.throttle = throttle;
  }

  long readBytes() {
    return readBytes.get();
  }

  void run(FileSelection selection, Shard shard) throws IOException {
    try (var root =
            Directories.open(Name.of(selection.root()), OpenFlags.PATH | OpenFlags.DIRECTORY);
        var readers = Executors.newFixedThreadPool(READERS)) {
      selection.walk(
          (file, size) -> {
            for (Shard.Piece piece : shard.piecesOf(file, size)) {
              throwIfFailed();
              freeReaders.acquireUninterruptibly();
              readers.execute(() -> readAndRelease(root, piece));
            }
          });
    }
    throwIfFailed();
  }

  private void readAndRelease(Descriptor root, Shard.Piece piece) {
    try {
      read(root, piece);
    } catch (ErrnoException e) {
      if (e.is(Errno.EACCES)) {
        failure.compareAndSet(null, PermanentFailureException.unreadable(piece.file().toString()));
      } else if (!e.is(Errno.ENOENT)) {
        failure.compareAndSet(null, e.explained("cannot read '" + piece.file() + "'"));
      }
    } catch (IOException e) {
      failure.compareAndSet(null, e);
    } catch (InterruptedException _) {
      failure.compareAndSet(null, new InterruptedIOException());
    } finally {
      freeReaders.release();
    }
  }

  private void read(Descriptor root, Shard.Piece piece) throws IOException, InterruptedException {
    // Beneath the root, and without blocking, even if the name has since become a link or a pipe.
    try (var file =
            Directories.openBeneath(
                root.fd(), piece.file(), OpenFlags.READ_ONLY | OpenFlags.NONBLOCK);
        var arena = Arena.ofConfined()) {
      // What the kernel kept from an earlier pass would never reach the sidecar.
      Io.dropFromPageCache(file.fd(), piece.offset(), Shard.PIECE_BYTES);
      var buffer = arena.allocate(Math.min(CHUNK_BYTES, piece.length()));
      for (long done = 0; done < piece.length() && failure.get() == null; done += CHUNK_BYTES) {
        long length = Math.min(CHUNK_BYTES, piece.length() - done);
        throttle.admit(length);
        readBytes.addAndGet(Io.readAt(file.fd(), piece.offset() + done, buffer.asSlice(0, length)));
      }
    }
  }

  private void throwIfFailed() throws IOException {
    IOException error = failure.get();
    if (error != null) {
      throw error;
    }
  }
}
