package dev.memlend.sidecar.backend.metadata;

import static java.util.Objects.requireNonNull;

import dev.memlend.client.internal.metadata.Found;
import dev.memlend.client.internal.metadata.MetadataCache;
import dev.memlend.client.internal.metadata.OwnChanges.Subject;
import dev.memlend.client.internal.metadata.VolumeTree;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Identity;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import dev.memlend.linux.VolumeStat;
import dev.memlend.sidecar.backend.Access;
import dev.memlend.sidecar.backend.AttributeChange;
import dev.memlend.sidecar.backend.Caller;
import dev.memlend.sidecar.backend.FileRef;
import dev.memlend.sidecar.backend.Located;
import dev.memlend.sidecar.backend.OpenFile;
import dev.memlend.sidecar.backend.Traits;
import dev.memlend.sidecar.task.Action;
import java.lang.foreign.MemorySegment;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A file that may have been found in the cache, and is looked for on the volume only if need be.
 */
sealed class CachingRef implements FileRef permits CachingOpenFile {
  final CachingBackend backend;
  final MetadataCache cache;
  final Identity identity;

  /** Null if the cache has nothing to do with this file, or with those that are found in it. */
  final @Nullable Found found;

  /** As whom it was found. Null for the top. */
  final @Nullable BackendTree finder;

  private final AtomicInteger references = new AtomicInteger(1);
  private volatile @Nullable FileRef real;

  /** It takes over the real one. */
  CachingRef(
      CachingBackend backend,
      Identity identity,
      @Nullable Found found,
      @Nullable BackendTree finder,
      @Nullable FileRef real) {
    this.backend = backend;
    this.identity = identity;
    this.found = found;
    this.finder = finder;
    this.real = real;
    cache = backend.cache;
  }

  /** The volume's own reference. ESTALE if its path now leads to another file. */
  FileRef real() throws ErrnoException {
    var known = real;
    return known != null ? known : findOnVolume();
  }

  private synchronized FileRef findOnVolume() throws ErrnoException {
    var known = real;
    if (known != null) {
      return known;
    }
    var file = requireNonNull(found);
    try (var root = backend.volume.root();
        var located = root.findKnown(requireNonNull(finder).caller(), file)) {
      if (located.stat().identity().equals(identity)) {
        known = located.file().retain();
        real = known;
        return known;
      }
    } catch (ErrnoException e) {
      if (!isGone(e)) {
        throw e;
      }
    }
    throw outdated();
  }

  static boolean isGone(ErrnoException e) {
    return e.is(Errno.ENOENT) || e.is(Errno.ESTALE) || e.is(Errno.ENOTDIR) || e.is(Errno.ELOOP);
  }

  /** Tells the cache, and returns the error for the caller. */
  ErrnoException outdated() {
    if (found != null && finder != null) {
      cache.outdated(finder, found);
    }
    return new ErrnoException(Errno.ESTALE);
  }

  /** Null unless the cache can answer for this file now. */
  @Nullable Found current() {
    return found != null && cache.isCurrent(found) ? found : null;
  }

  @Override
  public FileRef retain() {
    if (references.getAndUpdate(count -> count > 0 ? count + 1 : count) <= 0) {
      throw new IllegalStateException("the reference has been closed");
    }
    return this;
  }

  @Override
  public FileRef uncached() throws ErrnoException {
    return found == null
        ? retain()
        : new CachingRef(backend, identity, null, null, real().retain());
  }

  @Override
  public void close() {
    if (references.decrementAndGet() == 0) {
      release();
    }
  }

  void release() {
    var known = real;
    if (known != null) {
      known.close();
    }
  }

  @Override
  public Traits traits() throws ErrnoException {
    return found != null ? backend.traits : real().traits();
  }

  @Override
  public Stat stat() throws ErrnoException {
    var file = current();
    return file != null ? file.stat() : real().stat();
  }

  @Override
  public Snapshot snapshot(boolean fresh, Supplier<String> path) throws ErrnoException {
    return real().snapshot(fresh, path);
  }

  @Override
  public VolumeStat space() throws ErrnoException {
    try (var root = backend.volume.root()) {
      return (found != null ? root : real()).space();
    }
  }

  @Override
  public int readLink(Caller caller, MemorySegment into) throws ErrnoException {
    var file = current();
    if (file == null || !file.stat().isSymlink() || file.detail().length() > into.byteSize()) {
      return real().readLink(caller, into);
    }
    into.copyFrom(MemorySegment.ofArray(file.detail().bytes()));
    return file.detail().length();
  }

  @Override
  public void checkAccess(Caller caller, int access) throws ErrnoException {
    if ((access & Access.WRITE) != 0) {
      real().checkAccess(caller, access);
      return;
    }
    Questions.ask(
        this,
        caller,
        "access " + access,
        MemorySegment.NULL,
        user -> {
          real().checkAccess(user, access);
          return 0;
        });
  }

  @Override
  public boolean hasXattr(Caller caller, Name name) throws ErrnoException {
    // Every lookup asks this of its folder.
    if (name.equals(Access.ACL)
        && found != null
        && finder != null
        && found.stat().isDirectory()
        && cache.isEnabled()) {
      var detail = cache.detailOf(finder, found);
      if (!detail.equals(Name.EMPTY)) {
        return detail.equals(VolumeTree.Folder.HAS_ACL);
      }
    }
    Questions.Call call = user -> real().hasXattr(user, name) ? 1 : 0;
    return Questions.ask(this, caller, "has " + name.latin1(), MemorySegment.NULL, call) == 1;
  }

  @Override
  public int getXattr(Caller caller, Name name, MemorySegment into) throws ErrnoException {
    return Questions.ask(
        this, caller, "get " + name.latin1(), into, user -> real().getXattr(user, name, into));
  }

  @Override
  public int listXattrs(Caller caller, MemorySegment into) throws ErrnoException {
    return Questions.ask(this, caller, "list", into, user -> real().listXattrs(user, into));
  }

  @Override
  public Stat statAt(Caller caller, Name name) throws ErrnoException {
    var tree = treeOf(caller);
    var child = tree == null ? null : findInCache(tree, name);
    return child != null ? child.stat() : real().statAt(caller, name);
  }

  @Override
  public Located<FileRef> find(Caller caller, Name path) throws ErrnoException {
    var tree = treeOf(caller);
    var child = tree == null ? null : findInCache(tree, path);
    if (child != null) {
      var ref = new CachingRef(backend, child.stat().identity(), child, tree, null);
      return new Located<>(ref, child.stat());
    }
    return findUncached(caller, path);
  }

  @Override
  public Located<FileRef> findAfresh(Caller caller, Name name) throws ErrnoException {
    var tree = treeOf(caller);
    var cached = tree == null ? null : findInCache(tree, name);
    boolean agrees = false;
    try {
      var located = findUncached(caller, name);
      agrees = cached != null && cached.matches(located.stat());
      return located;
    } finally {
      if (tree != null && cached != null && !agrees) {
        cache.outdated(tree, cached);
      }
    }
  }

  private Located<FileRef> findUncached(Caller caller, Name path) throws ErrnoException {
    var located = real().find(caller, path);
    return new Located<>(
        new CachingRef(backend, located.stat().identity(), null, null, located.file()),
        located.stat());
  }

  @Override
  public Located<OpenFile> openAt(Caller caller, Name path, int flags) throws ErrnoException {
    var tree = CachingOpenFile.mayChange(flags) ? null : treeOf(caller);
    var child = tree == null ? null : findInCache(tree, path);
    return tree == null || child == null
        ? backend.adopt(real().openAt(caller, path, flags), null, null)
        : ReadOnlyOpens.open(backend, tree, child, flags);
  }

  @Override
  public OpenFile open(Caller caller, int flags) throws ErrnoException {
    Action<OpenFile> open = () -> real().open(caller, flags);
    var opened = (flags & OpenFlags.TRUNCATE) != 0 ? changingItself(open) : open.run();
    return backend.adopt(Located.of(opened), null, null).file();
  }

  /** Null if the cache is not to be used. The server's own walks are rare, and are no user's. */
  private @Nullable BackendTree treeOf(Caller caller) {
    return found == null || caller instanceof Caller.Server || !cache.isEnabled()
        ? null
        : backend.treeOf(caller);
  }

  /**
   * Null if the volume must be asked from here: the user may be working beneath a closed folder.
   */
  private @Nullable Found findInCache(BackendTree tree, Name path) throws ErrnoException {
    try {
      return path.equals(Name.DOT) && current() == null
          ? null
          : cache.find(tree, requireNonNull(found), path);
    } catch (ErrnoException e) {
      if (e.is(Errno.EACCES)) {
        return null;
      }
      throw e;
    }
  }

  @Override
  public void change(Caller caller, AttributeChange change) throws ErrnoException {
    changeItself(() -> real().change(caller, change));
  }

  @Override
  public void setXattr(Caller caller, Name name, MemorySegment value, int flags)
      throws ErrnoException {
    changeItself(() -> real().setXattr(caller, name, value, flags));
  }

  @Override
  public void removeXattr(Caller caller, Name name) throws ErrnoException {
    changeItself(() -> real().removeXattr(caller, name));
  }

  @Override
  public Located<OpenFile> create(
      Caller caller, @Nullable Name name, int flags, int mode, int umask) throws ErrnoException {
    Action<Located<OpenFile>> create = () -> real().create(caller, name, flags, mode, umask);
    var made = name == null ? create.run() : new Mutation(backend).naming(this, name).call(create);
    return backend.adopt(made, null, null);
  }

  @Override
  public void makeFolder(Caller caller, Name name, int mode, int umask) throws ErrnoException {
    new Mutation(backend)
        .naming(this, name)
        .run(() -> real().makeFolder(caller, name, mode, umask));
    // It may have the path and the inode number of one that has been listed.
    if (backend.tracksChanges()) {
      var made = Mutation.statOrNull(this, caller, name);
      if (made != null) {
        cache.changes.note(Subject.listingsOf(made.identity().inode()));
      }
    }
  }

  @Override
  public void makeNode(Caller caller, Name name, int mode, int umask, int device)
      throws ErrnoException {
    new Mutation(backend)
        .naming(this, name)
        .run(() -> real().makeNode(caller, name, mode, umask, device));
  }

  @Override
  public void makeSymlink(Caller caller, Name name, Name target) throws ErrnoException {
    new Mutation(backend).naming(this, name).run(() -> real().makeSymlink(caller, name, target));
  }

  @Override
  public void makeLink(Caller caller, Name name, FileRef existing) throws ErrnoException {
    var file = (CachingRef) existing;
    new Mutation(backend)
        .naming(this, name)
        .of(file)
        .run(() -> real().makeLink(caller, name, file.real()));
  }

  @Override
  public void unlink(Caller caller, Name name) throws ErrnoException {
    new Mutation(backend).unnaming(this, caller, name).run(() -> real().unlink(caller, name));
  }

  @Override
  public void removeFolder(Caller caller, Name name) throws ErrnoException {
    new Mutation(backend).unnaming(this, caller, name).run(() -> real().removeFolder(caller, name));
  }

  @Override
  public void rename(Caller caller, Name name, FileRef to, Name newName, int flags)
      throws ErrnoException {
    var target = (CachingRef) to;
    new Mutation(backend)
        .unnaming(this, caller, name)
        .unnaming(target, caller, newName)
        .run(() -> real().rename(caller, name, target.real(), newName, flags));
  }

  void changeItself(Action.Step change) throws ErrnoException {
    new Mutation(backend).of(this).run(change);
  }

  private <T> T changingItself(Action<T> change) throws ErrnoException {
    return new Mutation(backend).of(this).call(change);
  }
}
