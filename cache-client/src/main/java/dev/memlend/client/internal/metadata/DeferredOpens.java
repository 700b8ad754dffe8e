package dev.memlend.client.internal.metadata;

import dev.memlend.linux.Identity;
import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The files that programs have open, but that have not been opened on the volume. This client must
 * open them there before it changes, moves or removes them. Thread-safe.
 */
public final class DeferredOpens {
  /** One of them. */
  public interface Deferred {
    Found found();

    /** Opens it on the volume. A failure is for its later calls to report. */
    void tryOpen();
  }

  private final Map<Long, Set<Deferred>> byInode = new HashMap<>();

  /** Call it before the last check that the file is current, so that no change misses it. */
  public synchronized void add(Deferred file) {
    byInode.computeIfAbsent(file.found().inode(), _ -> new HashSet<>(2)).add(file);
  }

  public synchronized void remove(Deferred file) {
    byInode.computeIfPresent(
        file.found().inode(), (_, files) -> files.remove(file) && files.isEmpty() ? null : files);
  }

  public synchronized boolean isEmpty() {
    return byInode.isEmpty();
  }

  /** Those of a file, or beneath a folder. One whose path is unknown may have any of them. */
  public void openAllAffectedBy(Identity changed, @Nullable Name path) {
    List<Deferred> files;
    synchronized (this) {
      files =
          changed.type() == Stat.DIRECTORY
              ? byInode.values().stream()
                  .flatMap(Set::stream)
                  .filter(file -> isWithin(file.found().path(), path))
                  .toList()
              : List.copyOf(byInode.getOrDefault(changed.inode(), Set.of()));
    }
    files.forEach(Deferred::tryOpen);
  }

  private static boolean isWithin(Name path, @Nullable Name folder) {
    return folder == null
        || folder.equals(Name.DOT)
        || (path.latin1() + "/").startsWith(folder.latin1() + "/");
  }
}
