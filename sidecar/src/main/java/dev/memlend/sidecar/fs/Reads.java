package dev.memlend.sidecar.fs;

import dev.memlend.client.internal.version.Version;
import dev.memlend.client.internal.version.VolumeFile;
import dev.memlend.sidecar.linux.ErrnoException;
import java.io.IOException;
import java.lang.foreign.MemorySegment;

/** Serves READ, through the cache as far as the file's version allows. */
final class Reads {
  private final Throttle throttle;

  Reads(Throttle throttle) {
    this.throttle = throttle;
  }

  int read(Handle handle, long offset, MemorySegment into) throws IOException {
    var result = handle.file.content.read(new Source(handle), offset, into);
    result.confirm();
    return result.count();
  }

  private final class Source implements VolumeFile<ErrnoException> {
    private final Handle handle;

    Source(Handle handle) {
      this.handle = handle;
    }

    @Override
    public Version stat(boolean fresh) throws ErrnoException {
      return handle.file.through(handle.fd).stat(fresh);
    }

    @Override
    public int read(long offset, MemorySegment into) throws ErrnoException {
      return throttled(handle.reader.read(offset, into));
    }

    @Override
    public boolean canFill() {
      return handle.reader.canFill();
    }

    @Override
    public int fill(long offset, MemorySegment into) throws ErrnoException {
      return throttled(handle.reader.fill(offset, into));
    }

    @Override
    public void willNeed(long offset, long length) {
      handle.reader.willNeed(offset, length);
    }

    private int throttled(int count) {
      throttle.pass(count);
      return count;
    }
  }
}
