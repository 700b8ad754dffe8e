package dev.memlend.files;

import dev.memlend.client.PageCache;
import dev.memlend.client.internal.version.VersionedFiles;
import dev.memlend.client.internal.version.VolumeSettings;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.ClosedFileSystemException;
import java.nio.file.FileStore;
import java.nio.file.FileSystem;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.PathMatcher;
import java.nio.file.StandardOpenOption;
import java.nio.file.WatchService;
import java.nio.file.attribute.FileAttribute;
import java.nio.file.attribute.UserPrincipalLookupService;
import java.time.Duration;
import java.util.List;
import java.util.Set;

/**
 * The default file system, with a cache in front of one folder. Names stay as they are, so links
 * and {@code ..} mean what they always do; files that turn out to lie elsewhere are not cached.
 */
final class CachedFileSystem extends FileSystem {
  final OriginFolder origin;
  private final VersionedFiles files;
  private final CachedFileSystemProvider provider;
  private final PageCache cache;
  private final FileSystem bare;
  private volatile boolean open = true;

  CachedFileSystem(
      CachedFileSystemProvider provider,
      OriginFolder origin,
      PageCache cache,
      VolumeSettings settings) {
    this.provider = provider;
    this.origin = origin;
    // Each read compares the attributes, so it sees any write that this machine knows of.
    files = new VersionedFiles(cache, () -> settings, Duration.ZERO);
    this.cache = cache;
    bare = origin.folder().getFileSystem();
  }

  Path wrap(Path path) {
    return new CachedPath(this, path);
  }

  /** The default file system's path, to act on. */
  static Path unwrap(Path path) {
    var cached = CachedPath.from(path);
    if (!cached.fileSystem().open) {
      throw new ClosedFileSystemException();
    }
    return cached.bare();
  }

  FileChannel open(Path path, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
      throws IOException {
    Path file = unwrap(path);
    if (options.stream().allMatch(StandardOpenOption.READ::equals)) {
      var cached = OpenFile.at(file, origin, files);
      if (cached.isPresent()) {
        return new CachedChannel(cached.get());
      }
    }
    return FileChannel.open(file, options, attributes);
  }

  @Override
  public CachedFileSystemProvider provider() {
    return provider;
  }

  @Override
  public void close() {
    open = false;
    provider.forget(this);
    cache.close();
  }

  @Override
  public boolean isOpen() {
    return open;
  }

  @Override
  public boolean isReadOnly() {
    return false;
  }

  @Override
  public String getSeparator() {
    return bare.getSeparator();
  }

  @Override
  public Iterable<Path> getRootDirectories() {
    return List.of(getPath("/"));
  }

  @Override
  public Iterable<FileStore> getFileStores() {
    return bare.getFileStores();
  }

  @Override
  public Set<String> supportedFileAttributeViews() {
    return bare.supportedFileAttributeViews();
  }

  @Override
  public Path getPath(String first, String... more) {
    return wrap(bare.getPath(first, more));
  }

  @Override
  public PathMatcher getPathMatcher(String syntaxAndPattern) {
    // The default file system's matchers look only at a path's text.
    return bare.getPathMatcher(syntaxAndPattern);
  }

  @Override
  public UserPrincipalLookupService getUserPrincipalLookupService() {
    return bare.getUserPrincipalLookupService();
  }

  @Override
  public WatchService newWatchService() {
    throw new UnsupportedOperationException("watch the origin through the default file system");
  }
}
