package dev.memlend.sidecar.backend.metadata;

import dev.memlend.client.internal.metadata.MetadataCache;
import dev.memlend.client.internal.metadata.OwnChanges;
import dev.memlend.client.internal.metadata.OwnChanges.Subject;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Identity;
import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.backend.Caller;
import dev.memlend.sidecar.task.Action;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One change to the volume. From its start the cache stops answering for what it touches, and files
 * that are open only in the cache are opened on the volume while they still can be.
 */
final class Mutation {
  private record Touched(Identity file, @Nullable Name path) {}

  private final MetadataCache cache;
  private final boolean isTracked;
  private final List<Subject> subjects = new ArrayList<>();
  private final List<Touched> files = new ArrayList<>();

  Mutation(CachingBackend backend) {
    cache = backend.cache;
    isTracked = backend.tracksChanges();
  }

  static @Nullable Stat statOrNull(CachingRef folder, Caller caller, Name name) {
    try {
      return folder.real().statAt(caller, name);
    } catch (ErrnoException _) {
      // The change itself meets the same fault, and reports it.
      return null;
    }
  }

  /** It changes the file's own attributes. */
  Mutation of(CachingRef file) {
    return touching(file.identity, file.found == null ? null : file.found.path());
  }

  /** It gives a name to a file. */
  Mutation naming(CachingRef folder, Name name) {
    subjects.addAll(Subject.ofEntry(folder.identity.inode(), name));
    return this;
  }

  /** It takes a name away from the file that has it, if any has. */
  Mutation unnaming(CachingRef folder, Caller caller, Name name) {
    var file = isTracked ? statOrNull(folder, caller, name) : null;
    if (file != null) {
      touching(file.identity(), folder.found == null ? null : folder.found.pathOf(name));
    }
    return naming(folder, name);
  }

  void run(Action.Step step) throws ErrnoException {
    call(
        () -> {
          step.run();
          return true;
        });
  }

  <T> T call(Action<T> action) throws ErrnoException {
    try (OwnChanges.Change _ =
        isTracked ? cache.changes.begin(subjects) : cache.changes::noteAnything) {
      files.forEach(touched -> cache.deferredOpens.openAllAffectedBy(touched.file, touched.path));
      return action.run();
    }
  }

  private Mutation touching(Identity file, @Nullable Name path) {
    subjects.addAll(Subject.ofFile(file));
    files.add(new Touched(file, path));
    return this;
  }
}
