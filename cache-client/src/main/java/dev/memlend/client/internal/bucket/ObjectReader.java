package dev.memlend.client.internal.bucket;

import static java.util.Objects.requireNonNull;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;
import java.lang.foreign.MemorySegment;

/** Reads one version of an object, and no other. Thread-safe. */
public final class ObjectReader {
  private final Bucket bucket;
  private final Name path;
  private final Stat stat;
  private final String etag;
  private volatile boolean isAllowed;

  /** It is allowed if a request has just shown that these credentials may read the object. */
  public ObjectReader(Bucket bucket, Name path, Stat stat, Name etag, boolean isAllowed) {
    this.bucket = bucket;
    this.path = path;
    this.stat = stat;
    this.etag = etag.latin1();
    this.isAllowed = isAllowed;
  }

  /** Short only at the end of the object. ESTALE once that has been replaced or removed. */
  public int read(long offset, MemorySegment into) throws ErrnoException {
    int count = Math.clamp(stat.size() - offset, 0, (int) into.byteSize());
    if (count == 0) {
      return 0;
    }
    try {
      bucket.calls.get(bucket.keyOf(path), etag, stat.size(), offset, into.asSlice(0, count));
    } catch (S3Exception e) {
      throw staleIfGone(bucket.failed(path, e));
    }
    isAllowed = true;
    return count;
  }

  /** Call it before giving out bytes from a cache. */
  public void confirmAccess() throws ErrnoException {
    try {
      if (!isAllowed
          && !requireNonNull(bucket.head(path).stat()).identity().equals(stat.identity())) {
        throw new ErrnoException(Errno.ESTALE);
      }
    } catch (ErrnoException e) {
      throw staleIfGone(e);
    }
    isAllowed = true;
  }

  private static ErrnoException staleIfGone(ErrnoException failure) {
    return failure.is(Errno.ENOENT) ? new ErrnoException(Errno.ESTALE) : failure;
  }
}
