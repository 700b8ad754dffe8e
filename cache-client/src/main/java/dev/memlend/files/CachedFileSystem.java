package dev.memlend.files;

import dev.memlend.client.PageCache;
import dev.memlend.client.internal.metadata.Found;
import dev.memlend.client.internal.metadata.OwnChanges;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.ClosedFileSystemException;
import java.nio.file.FileStore;
import java.nio.file.FileSystem;
import java.nio.file.LinkOption;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.PathMatcher;
import java.nio.file.StandardOpenOption;
import java.nio.file.WatchService;
import java.nio.file.attribute.FileAttribute;
import java.nio.file.attribute.UserPrincipalLookupService;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The default file system, with a cache in front of one folder. Names stay as they are, so links
 * and {@code ..} mean what they always do; files that turn out to lie elsewhere are not cached.
 */
final class CachedFileSystem extends FileSystem {
  final Origin origin;
  private final CachedFileSystemProvider provider;
  private final PageCache cache;
  private final FileSystem bare;
  private volatile boolean open = true;

  CachedFileSystem(CachedFileSystemProvider provider, Origin origin, PageCache cache) {
    this.provider = provider;
    this.origin = origin;

    this.cache = cache;
    bare = origin.folder().getFileSystem();
  }

  Path wrap(Path path) {
    return new CachedPath(this, path);
  }

  /** The default file system's path, to act on. */
  static Path unwrap(Path path) {
    Path bare = nameOf(path);
    if (!CachedPath.from(path).fileSystem().origin.isLocal()) {
      throw new UnsupportedOperationException("a bucket cannot do that with " + path);
    }
    return bare;
  }

  /** Makes a call that may change the files at these paths, or their names. */
  static <T> T change(Origin.Call<T> call, Path... paths) throws IOException {
    var bare = Stream.of(paths).map(CachedFileSystem::nameOf).toArray(Path[]::new);
    return CachedPath.from(paths[paths.length - 1]).fileSystem().origin.change(call, bare);
  }

  /** Null if the default file system must be asked. */
  static @Nullable Found find(Path path, LinkOption... options) throws IOException {
    boolean followsLinks = !List.of(options).contains(LinkOption.NOFOLLOW_LINKS);
    return CachedPath.from(path).fileSystem().origin.names().find(nameOf(path), followsLinks);
  }

  /** The same, only to be looked up. */
  static Path nameOf(Path path) {
    var cached = CachedPath.from(path);
    if (!cached.fileSystem().open) {
      throw new ClosedFileSystemException();
    }
    return cached.bare();
  }

  FileChannel open(Path path, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
      throws IOException {
    Origin.Call<FileChannel> onVolume = () -> FileChannel.open(unwrap(path), options, attributes);
    if (mayWrite(options)) {
      return change(onVolume, path);
    }
    boolean isPlain = options.stream().allMatch(StandardOpenOption.READ::equals);
    var cached = isPlain || !origin.isLocal() ? origin.open(nameOf(path)) : null;
    return cached == null ? onVolume.make() : new CachedChannel(cached, () -> locked(path));
  }

  static boolean mayWrite(Set<? extends OpenOption> options) {
    return options.contains(StandardOpenOption.WRITE)
        || options.contains(StandardOpenOption.APPEND)
        || options.contains(StandardOpenOption.DELETE_ON_CLOSE);
  }

  /** Whoever takes a lock must see the file's attributes as they are. */
  private void locked(Path path) {
    var metadata = origin.names().cache;
    var file =
        metadata.isEnabled()
            ? FolderTree.statOrNull(CachedPath.from(path).bare(), /* followsLinks= */ true)
            : null;
    if (file != null) {
      metadata.changes.note(OwnChanges.Subject.attributesOf(file.identity().inode()));
    }
  }

  @Override
  public CachedFileSystemProvider provider() {
    return provider;
  }

  @Override
  public void close() {
    open = false;
    provider.forget(this);
    origin.close();
    cache.close();
  }

  @Override
  public boolean isOpen() {
    return open;
  }

  @Override
  public boolean isReadOnly() {
    return !origin.isLocal();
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
