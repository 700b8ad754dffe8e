package dev.memlend.files;

import static java.util.Objects.requireNonNull;

import dev.memlend.client.PageCache;
import dev.memlend.client.internal.metadata.Answers;
import dev.memlend.client.internal.metadata.Found;
import dev.memlend.client.internal.metadata.MetadataCache;
import dev.memlend.client.internal.metadata.OwnChanges;
import dev.memlend.client.internal.version.FileSystemTraits;
import dev.memlend.client.internal.version.Version;
import dev.memlend.client.internal.version.VersionedFiles;
import dev.memlend.client.internal.version.VolumeSettings;
import dev.memlend.linux.Identity;
import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;
import java.io.IOException;
import java.nio.channels.Channel;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** A folder of a mounted file system. Thread-safe. */
final class FolderOrigin implements Origin {
  final CachedNames names;
  private final OriginFolder folder;
  private final VersionedFiles files;
  private final FolderTree tree;
  private final FileSystemTraits traits;

  /**
   * The files that are open for writing. Their channels are the volume's own, and tell no close.
   */
  private final Map<Channel, OwnChanges.Change> writers = new ConcurrentHashMap<>();

  FolderOrigin(OriginFolder folder, PageCache cache, VolumeSettings settings) throws IOException {
    this.folder = folder;
    // Each read compares the attributes, so it sees any write that this machine knows of.
    files = new VersionedFiles(cache, () -> settings, Duration.ZERO);
    // A name that is not text in this locale has no file beneath it that could be cached.
    tree = new FolderTree(CachedNames.nameOf(folder.folder()).orElse(Name.of("/")));
    Stat top = tree.top();
    traits = new FileSystemTraits(tree.kind(), /* nested= */ false, /* fineTimes= */ false);
    var resources = new MetadataCache.Resources(cache.records(), Duration.ZERO);
    names =
        new CachedNames(
            new MetadataCache(() -> settings, top, traits.kind(), resources),
            tree,
            folder.folder(),
            /* isOnlyWay= */ false);
  }

  @Override
  public Path folder() {
    return folder.folder();
  }

  @Override
  public boolean contains(Path path) {
    return folder.contains(path);
  }

  @Override
  public CachedNames names() {
    writers.forEach(
        (writer, change) -> {
          if (!writer.isOpen() && writers.remove(writer, change)) {
            change.close();
          }
        });
    return names;
  }

  @Override
  public @Nullable ReadableFile open(Path path) throws IOException {
    var cache = names().cache;
    var found = names.find(path, /* followsLinks= */ true);
    if (found == null || !found.stat().isRegular()) {
      return OpenFile.at(path, folder, files).orElse(null);
    }
    if (cache.isCurrent(found)
        && cache.answers.recall(tree.user(), found, Answers.MAY_READ) != null) {
      var deferred = new DeferredFile(this, found, files, traits);
      cache.deferredOpens.add(deferred);
      deferred.content.assume(deferred);
      if (cache.isCurrent(found)) {
        return deferred;
      }
      deferred.close();
    }
    var asking = cache.answers.ask(tree.user(), Answers.MAY_READ);
    var opened = OpenFile.at(names.pathOf(found.path()), folder, files).orElse(null);
    var stat = opened == null ? null : opened.attributes();
    if (stat != null) {
      asking.answered(found.path(), stat, new byte[0]);
    }
    if (stat == null || !found.matches(stat)) {
      cache.outdated(tree, found);
    }
    return opened;
  }

  /** Null if the file is not that version any more. */
  @Nullable OpenFile openAs(Found found, Version version) throws IOException {
    var opened = OpenFile.at(names.pathOf(found.path()), folder, files).orElse(null);
    if (opened != null && opened.stat(/* fresh= */ false).equals(version)) {
      return opened;
    }
    names.cache.outdated(tree, found);
    if (opened != null) {
      opened.close();
    }
    return null;
  }

  @Override
  public <T> T change(Call<T> call, Path... paths) throws IOException {
    var cache = names().cache;
    if (!cache.isEnabled()) {
      return call.make();
    }
    var subjects = new ArrayList<OwnChanges.Subject>();
    var affected = new ArrayList<Identity>();
    for (Path path : paths) {
      addSubjects(path.toAbsolutePath(), subjects, affected);
    }
    try (var _ = cache.changes.begin(subjects)) {
      affected.forEach(file -> cache.deferredOpens.openAllAffectedBy(file, null));
      T result = call.make();
      // What is there now may be new, or have the number of something that has been listed.
      var after = new ArrayList<OwnChanges.Subject>();
      addSubjects(paths[paths.length - 1].toAbsolutePath(), after, new ArrayList<>());
      after.forEach(cache.changes::note);
      var written = FolderTree.statOrNull(paths[0], /* followsLinks= */ true);
      if (result instanceof Channel writer && written != null) {
        writers.put(writer, cache.changes.begin(OwnChanges.Subject.ofFile(written.identity())));
      }
      return result;
    }
  }

  private static void addSubjects(
      Path path, List<OwnChanges.Subject> subjects, List<Identity> affected) {
    Path parent = path.getParent();
    var folder = parent == null ? null : FolderTree.statOrNull(parent, /* followsLinks= */ true);
    if (folder != null) {
      var name = CachedNames.nameOf(requireNonNull(path.getFileName())).orElse(Name.EMPTY);
      subjects.addAll(OwnChanges.Subject.ofEntry(folder.identity().inode(), name));
    }
    for (boolean followsLinks : List.of(false, true)) {
      var file = FolderTree.statOrNull(path, followsLinks);
      if (file != null) {
        subjects.addAll(OwnChanges.Subject.ofFile(file.identity()));
        affected.add(file.identity());
      }
    }
  }

  @Override
  public boolean isLocal() {
    return true;
  }

  @Override
  public void close() {
    names.cache.close();
  }
}
