package dev.memlend.cli.warm;

import dev.memlend.linux.Name;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileVisitResult;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.SimpleFileVisitor;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The regular files beneath a warm-up's paths. No list is kept, so a tree may be of any size. */
final class FileSelection {
  /** So many targets of links are remembered, and visited only once. */
  private static final int MAX_LINKED = 50_000;

  private final Path root;
  private final List<Part> parts;

  @FunctionalInterface
  interface Visitor {
    void visit(Name file, long size) throws IOException;
  }

  /** One of the paths: all beneath its top, or only what its glob matches there. */
  private record Part(Path top, @Nullable Glob glob) {
    boolean has(Path file) {
      return file.startsWith(top) && (glob == null || glob.matches(beneath(file)));
    }

    boolean leadsInto(Path folder) {
      return top.startsWith(folder)
          || (folder.startsWith(top) && (glob == null || glob.mayMatchBeneath(beneath(folder))));
    }

    private String beneath(Path path) {
      return VolumePaths.nameBeneath(top, path).toString().replaceFirst("/\\z", "");
    }
  }

  private FileSelection(Path root, List<Part> parts) {
    this.root = root;
    this.parts = parts;
  }

  /** No paths means the whole volume. A path is a glob only if no file has that name. */
  static FileSelection of(Path volume, List<String> paths) throws IOException {
    Path root = volume.toRealPath();
    var parts = new ArrayList<Part>();
    for (String path : paths.isEmpty() ? List.of("/") : paths) {
      if (Glob.isOne(path)
          && !Files.exists(VolumePaths.resolve(root, path), LinkOption.NOFOLLOW_LINKS)) {
        var glob = Glob.parse(path);
        parts.add(new Part(inside(root, glob.folder()), glob));
      } else {
        parts.add(new Part(inside(root, path), null));
      }
    }
    return new FileSelection(root, parts);
  }

  Path root() {
    return root;
  }

  void walk(Visitor visitor) throws IOException {
    var walker = new Walker(visitor);
    var tops = parts.stream().map(Part::top).distinct().sorted().toList();
    for (Path top : tops) {
      if (tops.stream().noneMatch(other -> !other.equals(top) && top.startsWith(other))) {
        Files.walkFileTree(top, walker);
      }
    }
    for (Part part : parts) {
      if (part.glob != null && !walker.matched.contains(part)) {
        throw new PermanentFailureException(
            "BadPath",
            "No file matches '"
                + part.glob.text()
                + "'. Paths start at the volume's root, not the pod's.");
      }
    }
  }

  private final class Walker extends SimpleFileVisitor<Path> {
    private final Visitor visitor;
    private final Set<Path> linked = new HashSet<>();
    private final Set<Part> matched = new HashSet<>();

    Walker(Visitor visitor) {
      this.visitor = visitor;
    }

    @Override
    public FileVisitResult preVisitDirectory(Path folder, BasicFileAttributes attributes) {
      return isWanted(folder) ? FileVisitResult.CONTINUE : FileVisitResult.SKIP_SUBTREE;
    }

    @Override
    public FileVisitResult visitFile(Path file, BasicFileAttributes attributes) throws IOException {
      var having = parts.stream().filter(part -> part.has(file)).toList();
      matched.addAll(having);
      if (!having.isEmpty() && attributes.isRegularFile()) {
        visitor.visit(VolumePaths.nameBeneath(root, file), attributes.size());
      } else if (!having.isEmpty() && attributes.isSymbolicLink()) {
        follow(file);
      }
      return FileVisitResult.CONTINUE;
    }

    @Override
    public FileVisitResult visitFileFailed(Path file, IOException error) throws IOException {
      if (error instanceof NoSuchFileException
          || file.equals(root.resolve("lost+found"))
          || !isWanted(file)) {
        return FileVisitResult.CONTINUE;
      }
      throw error instanceof AccessDeniedException
          ? PermanentFailureException.unreadable(VolumePaths.nameBeneath(root, file).toString())
          : error;
    }

    private boolean isWanted(Path folder) {
      return parts.stream().anyMatch(part -> part.leadsInto(folder));
    }

    /** Takes a link to a file elsewhere in the volume, as a model's snapshot has to its blobs. */
    private void follow(Path link) throws IOException {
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
          && parts.stream().noneMatch(part -> part.has(target))
          && !linked.contains(target)) {
        if (linked.size() < MAX_LINKED) {
          linked.add(target);
        }
        visitor.visit(VolumePaths.nameBeneath(root, target), attributes.size());
      }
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
