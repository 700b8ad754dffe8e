package dev.memlend.cli.warm;

import dev.memlend.linux.Name;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileVisitResult;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.SimpleFileVisitor;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;

/** The regular files beneath a warm-up's paths. No list is kept, so a tree may be of any size. */
final class FileSelection {
  /** So many targets of links are remembered, and visited only once. */
  private static final int MAX_LINKED = 50_000;

  private final Path root;
  private final List<Path> tops;

  @FunctionalInterface
  interface Visitor {
    void visit(Name file, long size) throws IOException;
  }

  private FileSelection(Path root, List<Path> tops) {
    this.root = root;
    this.tops = tops;
  }

  /** No paths means the whole volume. */
  static FileSelection of(Path volume, List<String> paths) throws IOException {
    Path root = volume.toRealPath();
    var real = new TreeSet<Path>();
    for (String path : paths.isEmpty() ? List.of("/") : paths) {
      real.add(inside(root, path));
    }
    return new FileSelection(
        root,
        real.stream()
            .filter(
                path ->
                    real.stream().noneMatch(other -> !other.equals(path) && path.startsWith(other)))
            .toList());
  }

  Path root() {
    return root;
  }

  void walk(Visitor visitor) throws IOException {
    var linked = new HashSet<Path>();
    var walker =
        new SimpleFileVisitor<Path>() {
          @Override
          public FileVisitResult visitFile(Path file, BasicFileAttributes attributes)
              throws IOException {
            if (attributes.isRegularFile()) {
              visitor.visit(VolumePaths.nameBeneath(root, file), attributes.size());
            } else if (attributes.isSymbolicLink()) {
              follow(file, linked, visitor);
            }
            return FileVisitResult.CONTINUE;
          }

          @Override
          public FileVisitResult visitFileFailed(Path file, IOException error) throws IOException {
            if (error instanceof NoSuchFileException || file.equals(root.resolve("lost+found"))) {
              return FileVisitResult.CONTINUE;
            }
            throw error instanceof AccessDeniedException
                ? PermanentFailureException.unreadable(
                    VolumePaths.nameBeneath(root, file).toString())
                : error;
          }
        };
    for (Path top : tops) {
      Files.walkFileTree(top, walker);
    }
  }

  /** Takes a link to a file elsewhere in the volume, as a model's snapshot has to its blobs. */
  private void follow(Path link, Set<Path> linked, Visitor visitor) throws IOException {
    Path target;
    BasicFileAttributes attributes;
    try {
      target = link.toRealPath();
      attributes = Files.readAttributes(target, BasicFileAttributes.class);
    } catch (IOException _) {
      return; // It dangles or loops.
    }
    if (attributes.isRegularFile()
        && target.startsWith(root)
        && tops.stream().noneMatch(target::startsWith)
        && !linked.contains(target)) {
      if (linked.size() < MAX_LINKED) {
        linked.add(target);
      }
      visitor.visit(VolumePaths.nameBeneath(root, target), attributes.size());
    }
  }

  private static Path inside(Path root, String path) throws IOException {
    Path real;
    try {
      real = VolumePaths.resolve(root, path).toRealPath();
    } catch (AccessDeniedException _) {
      throw PermanentFailureException.unreadable(path);
    } catch (NoSuchFileException _) {
      throw new PermanentFailureException(
          "BadPath",
          "The volume has no '" + path + "'. Paths start at the volume's root, not the pod's.");
    }
    if (!real.startsWith(root)) {
      throw new PermanentFailureException("BadPath", "'" + path + "' leads out of the volume.");
    }
    return real;
  }
}
