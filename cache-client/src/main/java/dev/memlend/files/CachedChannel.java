package dev.memlend.files;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.MappedByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.channels.NonWritableChannelException;
import java.nio.channels.ReadableByteChannel;
import java.nio.channels.WritableByteChannel;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A read-only channel whose reads go through the cache. Mappings and locks are the volume's own.
 */
final class CachedChannel extends FileChannel {
  private static final int TRANSFER_BYTES = 1 << 20;

  private final ReadableFile file;
  private final Object positionLock = new Object();
  private long position;

  private final Runnable onLock;

  CachedChannel(ReadableFile file, Runnable onLock) {
    this.onLock = onLock;
    this.file = file;
  }

  @Override
  public int read(ByteBuffer into, long offset) throws IOException {
    checkNotNegative(offset);
    if (into.isReadOnly()) {
      throw new IllegalArgumentException("the buffer is read-only");
    }
    checkOpen();
    if (!into.hasRemaining()) {
      return 0;
    }
    boolean completed = false;
    try {
      begin();
      int count = file.read(offset, into);
      completed = true;
      return count == 0 ? -1 : count;
    } finally {
      end(completed);
    }
  }

  @Override
  public int read(ByteBuffer into) throws IOException {
    synchronized (positionLock) {
      int count = read(into, position);
      position += Math.max(0, count);
      return count;
    }
  }

  @Override
  public long read(ByteBuffer[] buffers, int first, int length) throws IOException {
    Objects.checkFromIndexSize(first, length, buffers.length);
    checkOpen();
    synchronized (positionLock) {
      long total = 0;
      for (int next = first; next < first + length; next++) {
        int count = read(buffers[next]);
        if (count < 0) {
          return total == 0 ? -1 : total;
        }
        total += count;
        if (buffers[next].hasRemaining()) {
          break;
        }
      }
      return total;
    }
  }

  @Override
  public long transferTo(long offset, long most, WritableByteChannel target) throws IOException {
    checkNotNegative(Math.min(offset, most));
    long wanted = Math.min(most, size() - offset);
    var buffer = ByteBuffer.allocate(Math.clamp(wanted, 0, TRANSFER_BYTES));
    long done = 0;
    while (done < wanted) {
      buffer.clear().limit((int) Math.min(buffer.capacity(), wanted - done));
      if (read(buffer, offset + done) < 0) {
        break;
      }
      done += target.write(buffer.flip());
      if (buffer.hasRemaining()) {
        break;
      }
    }
    return done;
  }

  @Override
  public long position() throws IOException {
    checkOpen();
    synchronized (positionLock) {
      return position;
    }
  }

  @Override
  public FileChannel position(long offset) throws IOException {
    checkNotNegative(offset);
    checkOpen();
    synchronized (positionLock) {
      position = offset;
    }
    return this;
  }

  @Override
  public long size() throws IOException {
    checkOpen();
    return file.size();
  }

  @Override
  public void force(boolean metadata) throws IOException {
    file.channel().force(metadata);
  }

  @Override
  public MappedByteBuffer map(MapMode mode, long offset, long size) throws IOException {
    return file.channel().map(mode, offset, size);
  }

  @Override
  public MemorySegment map(MapMode mode, long offset, long size, Arena arena) throws IOException {
    return file.channel().map(mode, offset, size, arena);
  }

  @Override
  public FileLock lock(long offset, long size, boolean shared) throws IOException {
    return taken(file.channel().lock(offset, size, shared));
  }

  @Override
  public @Nullable FileLock tryLock(long offset, long size, boolean shared) throws IOException {
    var lock = file.channel().tryLock(offset, size, shared);
    return lock == null ? null : taken(lock);
  }

  /** Shows all that was written before the last holder let go. */
  private FileLock taken(FileLock lock) throws IOException {
    try {
      file.revalidate();
      onLock.run();
    } catch (IOException e) {
      lock.release();
      throw e;
    }
    return new FileLock(this, lock.position(), lock.size(), lock.isShared()) {
      @Override
      public boolean isValid() {
        return lock.isValid();
      }

      @Override
      public void release() throws IOException {
        lock.release();
      }
    };
  }

  @Override
  public int write(ByteBuffer from) throws IOException {
    throw notWritable();
  }

  @Override
  public int write(ByteBuffer from, long offset) throws IOException {
    throw notWritable();
  }

  @Override
  public long write(ByteBuffer[] buffers, int first, int length) throws IOException {
    throw notWritable();
  }

  @Override
  public long transferFrom(ReadableByteChannel from, long offset, long most) throws IOException {
    throw notWritable();
  }

  @Override
  public FileChannel truncate(long size) throws IOException {
    throw notWritable();
  }

  @Override
  protected void implCloseChannel() throws IOException {
    file.close();
  }

  private NonWritableChannelException notWritable() throws IOException {
    checkOpen();
    return new NonWritableChannelException();
  }

  private void checkOpen() throws IOException {
    if (!file.isOpen()) {
      close();
      throw new ClosedChannelException();
    }
  }

  private static void checkNotNegative(long value) {
    if (value < 0) {
      throw new IllegalArgumentException("a position or count must be >= 0, got " + value);
    }
  }
}
