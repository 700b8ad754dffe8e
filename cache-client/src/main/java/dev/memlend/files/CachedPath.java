package dev.memlend.files;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.net.URI;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.ProviderMismatchException;
import java.nio.file.WatchEvent;
import java.nio.file.WatchKey;
import java.nio.file.WatchService;
import org.jspecify.annotations.Nullable;

/** A path of the default file system, under the same name, that is read through a cache. */
record CachedPath(CachedFileSystem fileSystem, Path bare) implements Path {
  static CachedPath from(Path path) {
    if (!(requireNonNull(path) instanceof CachedPath cached)) {
      throw new ProviderMismatchException(path + " is not a path of a cached volume");
    }
    return cached;
  }

  @Override
  public CachedFileSystem getFileSystem() {
    return fileSystem;
  }

  @Override
  public boolean isAbsolute() {
    return bare.isAbsolute();
  }

  @Override
  public @Nullable Path getRoot() {
    return wrapIfAny(bare.getRoot());
  }

  @Override
  public @Nullable Path getFileName() {
    return wrapIfAny(bare.getFileName());
  }

  @Override
  public @Nullable Path getParent() {
    return wrapIfAny(bare.getParent());
  }

  @Override
  public int getNameCount() {
    return bare.getNameCount();
  }

  @Override
  public Path getName(int index) {
    return fileSystem.wrap(bare.getName(index));
  }

  @Override
  public Path subpath(int begin, int end) {
    return fileSystem.wrap(bare.subpath(begin, end));
  }

  @Override
  public boolean startsWith(Path other) {
    return isAlike(other) && bare.startsWith(from(other).bare);
  }

  @Override
  public boolean endsWith(Path other) {
    return isAlike(other) && bare.endsWith(from(other).bare);
  }

  @Override
  public Path normalize() {
    return fileSystem.wrap(bare.normalize());
  }

  /** Takes an ordinary path too, since programs keep relative names as {@code Path.of(name)}. */
  @Override
  public Path resolve(Path other) {
    return fileSystem.wrap(bare.resolve(other instanceof CachedPath cached ? cached.bare : other));
  }

  @Override
  public Path relativize(Path other) {
    return fileSystem.wrap(bare.relativize(from(other).bare));
  }

  @Override
  public URI toUri() {
    if (!fileSystem.origin.isLocal()) {
      throw new UnsupportedOperationException("a path in a bucket has no URI");
    }
    return withScheme(CachedFileSystemProvider.SCHEME, bare.toUri());
  }

  /** Keeps the escapes, which may stand for bytes that are not text. */
  static URI withScheme(String scheme, URI uri) {
    return URI.create(scheme + "://" + uri.getRawPath());
  }

  @Override
  public Path toAbsolutePath() {
    return fileSystem.wrap(
        fileSystem.origin.isLocal()
            ? bare.toAbsolutePath()
            : fileSystem.origin.folder().resolve(bare));
  }

  @Override
  public Path toRealPath(LinkOption... options) throws IOException {
    if (!fileSystem.origin.isLocal()) {
      fileSystem.provider().checkAccess(this);
      return toAbsolutePath().normalize();
    }
    return fileSystem.wrap(bare.toRealPath(options));
  }

  @Override
  public WatchKey register(
      WatchService watcher, WatchEvent.Kind<?>[] events, WatchEvent.Modifier... modifiers) {
    throw new ProviderMismatchException("watch " + bare + " through the default file system");
  }

  @Override
  public int compareTo(Path other) {
    return bare.compareTo(((CachedPath) other).bare);
  }

  @Override
  public String toString() {
    return bare.toString();
  }

  private boolean isAlike(Path other) {
    return other.getFileSystem().equals(fileSystem);
  }

  private @Nullable Path wrapIfAny(@Nullable Path path) {
    return path == null ? null : fileSystem.wrap(path);
  }
}
