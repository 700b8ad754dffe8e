package dev.memlend.sidecar.backend.metadata;

import dev.memlend.client.internal.metadata.Answers;
import dev.memlend.client.internal.metadata.Found;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.OpenFlags;
import dev.memlend.sidecar.backend.Located;
import dev.memlend.sidecar.backend.OpenFile;
import org.jspecify.annotations.Nullable;

/** Opens a file for reading: in the cache alone, if the volume has lately let this user do so. */
final class ReadOnlyOpens {
  private ReadOnlyOpens() {}

  static Located<OpenFile> open(CachingBackend backend, BackendTree tree, Found file, int flags)
      throws ErrnoException {
    var deferred = (flags & OpenFlags.NO_ATIME) == 0 ? defer(backend, tree, file, flags) : null;
    if (deferred != null) {
      return new Located<>(deferred, file.stat());
    }
    var cache = backend.cache;
    var asking = cache.answers.ask(tree.user(), Answers.MAY_READ);
    Located<OpenFile> opened;
    try (var root = backend.volume.root()) {
      opened = root.openAt(tree.caller(), file.path(), flags);
    } catch (ErrnoException e) {
      if (CachingRef.isGone(e)) {
        cache.outdated(tree, file);
      }
      throw e;
    }
    if (opened.stat().isRegular()) {
      asking.answered(file.path(), opened.stat(), new byte[0]);
    }
    if (!file.matches(opened.stat())) {
      cache.outdated(tree, file);
      return backend.adopt(opened, null, null);
    }
    return backend.adopt(opened, file, tree);
  }

  private static @Nullable CachingOpenFile defer(
      CachingBackend backend, BackendTree tree, Found file, int flags) {
    var cache = backend.cache;
    if (file.stat().isDirectory()) {
      var cursor = cache.list(tree, file);
      return cursor == null
          ? null
          : register(
              new CachingOpenFile(backend, file, tree, flags, cursor, /* isVouched= */ true));
    }
    if (!file.stat().isRegular() || !cache.isCurrent(file)) {
      return null;
    }
    boolean isVouched = cache.answers.recall(tree.user(), file, Answers.MAY_READ) != null;
    // A bucket judges each read, so there a miss can stand for the open.
    if (!isVouched && !backend.traits.kind().isImmutable()) {
      return null;
    }
    var deferred = register(new CachingOpenFile(backend, file, tree, flags, null, isVouched));
    if (cache.isCurrent(file)) {
      return deferred;
    }
    deferred.close();
    return null;
  }

  private static CachingOpenFile register(CachingOpenFile file) {
    file.cache.deferredOpens.add(file);
    return file;
  }
}
