package dev.memlend.files;

import static java.util.Objects.requireNonNull;

import dev.memlend.client.PageCache;
import dev.memlend.client.internal.bucket.Bucket;
import dev.memlend.client.internal.bucket.BucketEnvironment;
import dev.memlend.client.internal.bucket.ObjectReader;
import dev.memlend.client.internal.bucket.Retries;
import dev.memlend.client.internal.metadata.Answers;
import dev.memlend.client.internal.metadata.Found;
import dev.memlend.client.internal.metadata.MetadataCache;
import dev.memlend.client.internal.version.FileSystemTraits;
import dev.memlend.client.internal.version.Version;
import dev.memlend.client.internal.version.VersionedFiles;
import dev.memlend.client.internal.version.VolumeSettings;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.linux.ThreadCredentials;
import dev.memlend.protocol.BucketAddress;
import dev.memlend.protocol.VolumeKind;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.nio.channels.FileChannel;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.ReadOnlyFileSystemException;
import java.time.Duration;

/** A bucket, whose prefix is the path {@code /}. Thread-safe. */
final class BucketOrigin implements Origin {
  private static final Path TOP = Path.of("/");
  private static final FileSystemTraits TRAITS =
      new FileSystemTraits(VolumeKind.OBJECTS, /* nested= */ false, /* fineTimes= */ false);

  private final Bucket bucket;
  private final VersionedFiles files;
  private final CachedNames names;

  BucketOrigin(BucketAddress address, PageCache cache, VolumeSettings settings) throws IOException {
    // As in a mount of this user's, so that the two share their listings.
    var owner = new Bucket.Owner(ThreadCredentials.uid(), ThreadCredentials.gid(), 0500);
    bucket = new Bucket(address, BucketEnvironment.ofProcess(null), owner, Retries.DEFAULT);
    try {
      bucket.check();
    } catch (IOException e) {
      bucket.close();
      throw e;
    }
    files = new VersionedFiles(cache, () -> settings, Duration.ofSeconds(1));
    var top = requireNonNull(bucket.folderAt(Name.DOT).stat());
    var resources = new MetadataCache.Resources(cache.records(), Duration.ZERO);
    var metadata = new MetadataCache(() -> settings, top, TRAITS.kind(), resources);
    names = new CachedNames(metadata, bucket, TOP, /* isOnlyWay= */ true);
  }

  @Override
  public Path folder() {
    return TOP;
  }

  /** A {@code memlend:} URI names a file of this machine. */
  @Override
  public boolean contains(Path path) {
    return false;
  }

  @Override
  public CachedNames names() {
    return names;
  }

  @Override
  public ReadableFile open(Path path) throws IOException {
    var found = names.find(path, /* followsLinks= */ true);
    if (found == null) {
      throw new NoSuchFileException(path.toString());
    }
    try {
      if (found.stat().isDirectory()) {
        throw new ErrnoException(Errno.EISDIR);
      }
      if (names.cache.isCurrent(found)) {
        return new ObjectFile(found, /* isAllowed= */ false);
      }
      var now = bucket.head(found.path());
      var stat = requireNonNull(now.stat());
      return new ObjectFile(
          new Found(found.path(), found.folder(), stat, now.detail(), null), /* isAllowed= */ true);
    } catch (ErrnoException e) {
      throw names.explain(e, found.path());
    }
  }

  @Override
  public <T> T change(Call<T> call, Path... paths) {
    throw new ReadOnlyFileSystemException();
  }

  @Override
  public boolean isLocal() {
    return false;
  }

  @Override
  public void close() {
    names.cache.close();
    bucket.close();
  }

  private final class ObjectFile extends ReadableFile {
    private final Found found;
    private final ObjectReader reader;
    private volatile boolean isVouched;

    ObjectFile(Found found, boolean isAllowed) throws IOException {
      super(files, TRAITS);
      this.found = found;
      reader = new ObjectReader(bucket, found.path(), found.stat(), found.detail(), isAllowed);
      isVouched =
          !names.cache.isEnabled()
              || (!isAllowed
                  && names.cache.answers.recall(bucket.user(), found, Answers.MAY_READ) != null);
      revalidate();
    }

    @Override
    FileChannel channel() {
      throw new UnsupportedOperationException("an object cannot be mapped or locked");
    }

    @Override
    long size() {
      return found.stat().size();
    }

    @Override
    void confirmAccess() throws IOException {
      if (!isVouched) {
        var asking = names.cache.answers.ask(bucket.user(), Answers.MAY_READ);
        try {
          reader.confirmAccess();
        } catch (ErrnoException e) {
          throw failed(e);
        }
        asking.answered(found.path(), found.stat(), new byte[0]);
        isVouched = true;
      }
    }

    @Override
    public Version stat(boolean fresh) {
      return TRAITS.versionOf(found.stat(), found.path()::latin1);
    }

    @Override
    public int read(long offset, MemorySegment into) throws IOException {
      try {
        return reader.read(offset, into);
      } catch (ErrnoException e) {
        throw failed(e);
      }
    }

    @Override
    public boolean canFill() {
      return true;
    }

    @Override
    public int fill(long offset, MemorySegment into) throws IOException {
      return read(offset, into);
    }

    @Override
    void release() {}

    private IOException failed(ErrnoException e) {
      if (e.is(Errno.ESTALE) && names.cache.isEnabled()) {
        names.cache.outdated(bucket, found);
      }
      return names.explain(e, found.path());
    }
  }
}
