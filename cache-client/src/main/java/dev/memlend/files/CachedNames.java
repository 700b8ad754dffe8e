package dev.memlend.files;

import static java.util.Objects.requireNonNull;

import dev.memlend.client.internal.metadata.Found;
import dev.memlend.client.internal.metadata.MetadataCache;
import dev.memlend.client.internal.metadata.VolumeTree;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystemException;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Takes Java's paths to the metadata cache. Null means that the default file system must answer.
 */
final class CachedNames {
  private static final int MAX_LINKS = 8;

  final MetadataCache cache;
  private final VolumeTree tree;
  private final Path top;
  private final boolean isOnlyWay;

  /** If it is the only way to the volume, it asks the tree for whatever the cache lacks. */
  CachedNames(MetadataCache cache, VolumeTree tree, Path top, boolean isOnlyWay) {
    this.cache = cache;
    this.tree = tree;
    this.top = top;
    this.isOnlyWay = isOnlyWay;
  }

  static Optional<Name> nameOf(Path path) {
    return PinnedFile.bytesOf(path).map(Name::of);
  }

  Path pathOf(Name relative) {
    return relative.equals(Name.DOT) ? top : top.resolve(PinnedFile.textOf(relative));
  }

  /** It follows a last link if that stays in the volume, and leaves any other to the volume. */
  @Nullable Found find(Path path, boolean followsLinks) throws IOException {
    if (!cache.isEnabled() && !isOnlyWay) {
      return null;
    }
    Path at = isOnlyWay ? top.resolve(path).normalize() : path;
    for (int links = 0; links < MAX_LINKS; links++) {
      var found = findExactly(at);
      if (found == null || !followsLinks || !found.stat().isSymlink()) {
        return found;
      }
      Path target = top.getFileSystem().getPath(PinnedFile.textOf(found.detail()));
      if (!target.equals(target.normalize())
          || !nameOf(target).equals(Optional.of(found.detail()))) {
        return null;
      }
      at = at.resolveSibling(target).normalize();
    }
    return null;
  }

  private @Nullable Found findExactly(Path path) throws IOException {
    var relative =
        !path.startsWith(top) || nameOf(top).isEmpty() || !path.equals(path.normalize())
            ? null
            : path.equals(top) ? Name.DOT : nameOf(top.relativize(path)).orElse(null);
    try {
      var found =
          relative == null || !cache.isEnabled() ? null : cache.find(tree, cache.top(), relative);
      if (found != null && (!found.path().equals(Name.DOT) || cache.isCurrent(found))) {
        return found;
      }
      if (relative == null || (found == null && !isOnlyWay)) {
        return null;
      }
      var asked = tree.stat(relative);
      var stat = requireNonNull(asked.stat());
      return new Found(relative, stat.identity().inode(), stat, asked.detail(), null);
    } catch (ErrnoException e) {
      if (!isOnlyWay && !e.is(Errno.ENOENT)) {
        return null;
      }
      throw explain(e, requireNonNull(relative));
    }
  }

  /** The entries, with {@code .} and {@code ..}, a few at a time. */
  @Nullable FolderEntries list(Path path) throws IOException {
    var folder = find(path, /* followsLinks= */ true);
    if (folder == null) {
      return null;
    }
    if (!folder.stat().isDirectory()) {
      throw new NotDirectoryException(path.toString());
    }
    var cursor = cache.isEnabled() ? cache.list(tree, folder) : null;
    return cursor == null && !isOnlyWay
        ? null
        : new FolderEntries(this, tree, folder.path(), cursor, path);
  }

  IOException explain(ErrnoException failure, Name relative) {
    String file = pathOf(relative).toString();
    return switch (failure.errno()) {
      case Errno.ENOENT -> new NoSuchFileException(file);
      case Errno.EACCES -> new AccessDeniedException(file);
      default -> new FileSystemException(file, null, failure.getMessage());
    };
  }
}
