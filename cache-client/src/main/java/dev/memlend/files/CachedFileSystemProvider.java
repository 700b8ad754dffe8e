package dev.memlend.files;

import static dev.memlend.files.CachedFileSystem.unwrap;

import java.io.IOException;
import java.net.URI;
import java.nio.channels.AsynchronousFileChannel;
import java.nio.channels.FileChannel;
import java.nio.channels.SeekableByteChannel;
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
 * bytes), {@code mode}, {@code admission}, {@code bypass} and {@code encryption}. {@link
 * Path#of(URI)} then finds any file beneath an open origin.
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
    if (open.stream().anyMatch(other -> other.origin.folder().equals(origin))) {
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
    return AsynchronousFileChannel.open(unwrap(path), options, executor, attributes);
  }

  @Override
  public DirectoryStream<Path> newDirectoryStream(
      Path folder, DirectoryStream.Filter<? super Path> filter) throws IOException {
    return new CachedListing(folder, filter);
  }

  @Override
  public void createDirectory(Path folder, FileAttribute<?>... attributes) throws IOException {
    Files.createDirectory(unwrap(folder), attributes);
  }

  @Override
  public void createSymbolicLink(Path link, Path target, FileAttribute<?>... attributes)
      throws IOException {
    Files.createSymbolicLink(unwrap(link), unwrap(target), attributes);
  }

  @Override
  public void createLink(Path link, Path existing) throws IOException {
    Files.createLink(unwrap(link), unwrap(existing));
  }

  @Override
  public Path readSymbolicLink(Path link) throws IOException {
    return CachedPath.from(link).fileSystem().wrap(Files.readSymbolicLink(unwrap(link)));
  }

  @Override
  public void delete(Path path) throws IOException {
    Files.delete(unwrap(path));
  }

  @Override
  public void copy(Path source, Path target, CopyOption... options) throws IOException {
    Files.copy(unwrap(source), unwrap(target), options);
  }

  @Override
  public void move(Path source, Path target, CopyOption... options) throws IOException {
    Files.move(unwrap(source), unwrap(target), options);
  }

  @Override
  public boolean isSameFile(Path path, Path other) throws IOException {
    return other instanceof CachedPath && Files.isSameFile(unwrap(path), unwrap(other));
  }

  @Override
  public boolean isHidden(Path path) throws IOException {
    return Files.isHidden(unwrap(path));
  }

  @Override
  public FileStore getFileStore(Path path) throws IOException {
    return Files.getFileStore(unwrap(path));
  }

  @Override
  public void checkAccess(Path path, AccessMode... modes) throws IOException {
    FileSystems.getDefault().provider().checkAccess(unwrap(path), modes);
  }

  @Override
  public <V extends FileAttributeView> @Nullable V getFileAttributeView(
      Path path, Class<V> type, LinkOption... options) {
    return Files.getFileAttributeView(unwrap(path), type, options);
  }

  @Override
  public <A extends BasicFileAttributes> A readAttributes(
      Path path, Class<A> type, LinkOption... options) throws IOException {
    return Files.readAttributes(unwrap(path), type, options);
  }

  @Override
  public Map<String, Object> readAttributes(Path path, String names, LinkOption... options)
      throws IOException {
    return Files.readAttributes(unwrap(path), names, options);
  }

  @Override
  public void setAttribute(Path path, String name, Object value, LinkOption... options)
      throws IOException {
    Files.setAttribute(unwrap(path), name, value, options);
  }
}
