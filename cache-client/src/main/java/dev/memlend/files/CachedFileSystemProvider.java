package dev.memlend.files;

import static dev.memlend.files.CachedFileSystem.change;
import static dev.memlend.files.CachedFileSystem.unwrap;
import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.net.URI;
import java.nio.channels.AsynchronousFileChannel;
import java.nio.channels.FileChannel;
import java.nio.channels.SeekableByteChannel;
import java.nio.file.AccessDeniedException;
import java.nio.file.AccessMode;
import java.nio.file.CopyOption;
import java.nio.file.DirectoryStream;
import java.nio.file.FileStore;
import java.nio.file.FileSystem;
import java.nio.file.FileSystemAlreadyExistsException;
import java.nio.file.FileSystemNotFoundException;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileAttribute;
import java.nio.file.attribute.FileAttributeView;
import java.nio.file.spi.FileSystemProvider;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import org.jspecify.annotations.Nullable;

/**
 * The provider of {@code memlend:///PATH} URIs, for programs that are given a URI and a map of
 * settings. Others will find {@link CachedVolume} simpler.
 *
 * <p>{@link FileSystems#newFileSystem(URI, Map)} takes the origin's path, with {@code volume} and
 * {@code agents} (separated by commas) and optionally {@code key-file}, {@code local-cache} (in
 * bytes), {@code mode}, {@code admission}, {@code bypass}, {@code encryption}, {@code revision} and
 * {@code metadata-ttl}. {@link Path#of(URI)} then finds any file beneath an open origin.
 */
public final class CachedFileSystemProvider extends FileSystemProvider {
  static final String SCHEME = "memlend";

  private final List<CachedFileSystem> open = new CopyOnWriteArrayList<>();

  /** For {@link java.util.ServiceLoader}. */
  public CachedFileSystemProvider() {}

  /**
   * The one that {@link FileSystems} uses, unless the system's class loader cannot see this jar.
   */
  static CachedFileSystemProvider installed() {
    return installedProviders().stream()
        .filter(CachedFileSystemProvider.class::isInstance)
        .map(CachedFileSystemProvider.class::cast)
        .findFirst()
        .orElseGet(CachedFileSystemProvider::new);
  }

  CachedFileSystem register(CachedFileSystem fileSystem) {
    open.add(fileSystem);
    return fileSystem;
  }

  void forget(CachedFileSystem fileSystem) {
    open.remove(fileSystem);
  }

  @Override
  public String getScheme() {
    return SCHEME;
  }

  @Override
  public synchronized FileSystem newFileSystem(URI uri, Map<String, ?> settings)
      throws IOException {
    Path origin = pathIn(uri).toRealPath();
    if (open.stream()
        .anyMatch(other -> other.origin.isLocal() && other.origin.folder().equals(origin))) {
      throw new FileSystemAlreadyExistsException(uri.toString());
    }
    return Environment.parse(pathIn(uri), settings).openFileSystem(this);
  }

  @Override
  public FileSystem getFileSystem(URI uri) {
    Path path = pathIn(uri);
    return open.stream()
        .filter(fileSystem -> fileSystem.origin.contains(path))
        .max(Comparator.comparingInt(fileSystem -> fileSystem.origin.folder().getNameCount()))
        .orElseThrow(() -> new FileSystemNotFoundException("no open volume holds " + uri));
  }

  @Override
  public Path getPath(URI uri) {
    return ((CachedFileSystem) getFileSystem(uri)).wrap(pathIn(uri));
  }

  private static Path pathIn(URI uri) {
    if (!SCHEME.equalsIgnoreCase(uri.getScheme())
        || uri.isOpaque()
        || uri.getRawAuthority() != null
        || uri.getRawQuery() != null
        || uri.getRawFragment() != null) {
      throw new IllegalArgumentException(uri + " is not of the form memlend:///PATH");
    }
    return Path.of(CachedPath.withScheme("file", URI.create(uri.toASCIIString())));
  }

  @Override
  public FileChannel newFileChannel(
      Path path, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
      throws IOException {
    return CachedPath.from(path).fileSystem().open(path, options, attributes);
  }

  @Override
  public SeekableByteChannel newByteChannel(
      Path path, Set<? extends OpenOption> options, FileAttribute<?>... attributes)
      throws IOException {
    return newFileChannel(path, options, attributes);
  }

  @Override
  public AsynchronousFileChannel newAsynchronousFileChannel(
      Path path,
      Set<? extends OpenOption> options,
      @Nullable ExecutorService executor,
      FileAttribute<?>... attributes)
      throws IOException {
    Origin.Call<AsynchronousFileChannel> open =
        () -> AsynchronousFileChannel.open(unwrap(path), options, executor, attributes);
    return CachedFileSystem.mayWrite(options) ? change(open, path) : open.make();
  }

  @Override
  public DirectoryStream<Path> newDirectoryStream(
      Path folder, DirectoryStream.Filter<? super Path> filter) throws IOException {
    return new CachedListing(folder, filter);
  }

  @Override
  public void createDirectory(Path folder, FileAttribute<?>... attributes) throws IOException {
    change(() -> Files.createDirectory(unwrap(folder), attributes), folder);
  }

  @Override
  public void createSymbolicLink(Path link, Path target, FileAttribute<?>... attributes)
      throws IOException {
    change(() -> Files.createSymbolicLink(unwrap(link), unwrap(target), attributes), link);
  }

  @Override
  public void createLink(Path link, Path existing) throws IOException {
    change(() -> Files.createLink(unwrap(link), unwrap(existing)), existing, link);
  }

  @Override
  public Path readSymbolicLink(Path link) throws IOException {
    return CachedPath.from(link).fileSystem().wrap(Files.readSymbolicLink(unwrap(link)));
  }

  @Override
  public void delete(Path path) throws IOException {
    change(
        () -> {
          Files.delete(unwrap(path));
          return path;
        },
        path);
  }

  @Override
  public void copy(Path source, Path target, CopyOption... options) throws IOException {
    change(() -> Files.copy(unwrap(source), unwrap(target), options), target);
  }

  @Override
  public void move(Path source, Path target, CopyOption... options) throws IOException {
    change(() -> Files.move(unwrap(source), unwrap(target), options), source, target);
  }

  @Override
  public boolean isSameFile(Path path, Path other) throws IOException {
    if (other instanceof CachedPath it && !it.fileSystem().origin.isLocal()) {
      return path.toAbsolutePath().normalize().equals(other.toAbsolutePath().normalize());
    }
    return other instanceof CachedPath && Files.isSameFile(unwrap(path), unwrap(other));
  }

  @Override
  public boolean isHidden(Path path) throws IOException {
    return Files.isHidden(CachedFileSystem.nameOf(path));
  }

  @Override
  public FileStore getFileStore(Path path) throws IOException {
    return Files.getFileStore(unwrap(path));
  }

  @Override
  public void checkAccess(Path path, AccessMode... modes) throws IOException {
    if (CachedPath.from(path).fileSystem().isReadOnly()) {
      var found = requireNonNull(CachedFileSystem.find(path));
      var wanted = List.of(modes);
      if (wanted.contains(AccessMode.WRITE)
          || (wanted.contains(AccessMode.EXECUTE) && !found.stat().isDirectory())) {
        throw new AccessDeniedException(path.toString());
      }
    } else if (modes.length > 0 || CachedFileSystem.find(path) == null) {
      FileSystems.getDefault().provider().checkAccess(unwrap(path), modes);
    }
  }

  @Override
  public <V extends FileAttributeView> @Nullable V getFileAttributeView(
      Path path, Class<V> type, LinkOption... options) {
    var origin = CachedPath.from(path).fileSystem().origin;
    V view = origin.isLocal() ? Files.getFileAttributeView(unwrap(path), type, options) : null;
    return view == null || !origin.names().cache.isEnabled()
        ? view
        : WatchedViews.of(view, type, path);
  }

  @Override
  public <A extends BasicFileAttributes> A readAttributes(
      Path path, Class<A> type, LinkOption... options) throws IOException {
    var found = type == BasicFileAttributes.class ? CachedFileSystem.find(path, options) : null;
    return found != null
        ? type.cast(new CachedAttributes(found.stat()))
        : Files.readAttributes(unwrap(path), type, options);
  }

  @Override
  public Map<String, Object> readAttributes(Path path, String names, LinkOption... options)
      throws IOException {
    return Files.readAttributes(unwrap(path), names, options);
  }

  @Override
  public void setAttribute(Path path, String name, Object value, LinkOption... options)
      throws IOException {
    change(() -> Files.setAttribute(unwrap(path), name, value, options), path);
  }
}
