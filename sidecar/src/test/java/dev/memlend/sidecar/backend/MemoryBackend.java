package dev.memlend.sidecar.backend;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.client.internal.metadata.Entry;
import dev.memlend.client.internal.version.Extent;
import dev.memlend.client.internal.version.FileSystemTraits;
import dev.memlend.linux.Directories;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Identity;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Privileges;
import dev.memlend.linux.RangeLock;
import dev.memlend.linux.Stat;
import dev.memlend.linux.ThreadCredentials;
import dev.memlend.linux.Timestamp;
import dev.memlend.linux.VolumeStat;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.VolumeKind;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Supplier;
import java.util.stream.Collectors;

/**
 * A volume on the heap. As a bucket would, it has no descriptors, and leaves it to the mode bits to
 * judge users other than root. One monitor guards all of it.
 */
public final class MemoryBackend implements Backend {

  private static final int RENAME_NOREPLACE = 1;
  private static final int SEEK_DATA = 3;

  /** What {@link OpenFile#willNeed} has been told. */
  public final List<Extent> announced = new CopyOnWriteArrayList<>();

  public final AtomicInteger writes = new AtomicInteger();
  public final AtomicLong bytesRead = new AtomicLong();

  /** Each write waits for this, and fails as it does. */
  public volatile CompletableFuture<Void> writeGate = CompletableFuture.completedFuture(null);

  /** While set, saved files stay saved, as they do when a process is killed. */
  public volatile boolean dying;

  /** Whose saved files a successor gets: mounts share this volume, but not their node plugins. */
  public volatile Set<Long> successorsHandles = Set.of();

  public volatile int preferredFillBytes = PageKey.PAGE_BYTES;

  private final Object monitor = new Object();
  private final Map<SavedFileId, OpenFile> saved = new HashMap<>();
  private long clock;
  private int references;
  private final Inode root = new Inode(Stat.DIRECTORY | 0777, Caller.SERVER);

  private final class Inode {
    final NavigableMap<String, Inode> children = new TreeMap<>();
    final Map<Name, byte[]> xattrs = new LinkedHashMap<>();
    final Set<Ref> opens = new LinkedHashSet<>();
    byte[] data = new byte[0];
    int links;
    Stat attributes;

    Inode(int mode, Caller owner) {
      var now = now();
      var identity = new Identity(1, clock, 0, mode & Stat.TYPE_MASK);
      attributes =
          new Stat(identity, mode, 0, owner.uid(), owner.gid(), 0, 0, 0, 4096, now, now, now);
    }

    Stat stat() {
      var a = attributes;
      return new Stat(
          a.identity(),
          a.mode(),
          this == root ? 1 : links,
          a.uid(),
          a.gid(),
          0,
          data.length,
          Math.ceilDiv(data.length, 512),
          4096,
          a.atime(),
          a.mtime(),
          a.ctime());
    }

    void resize(long size) {
      data = Arrays.copyOf(data, (int) size);
      var keep = AttributeChange.KEEP;
      attributes =
          new AttributeChange(keep, keep, keep, keep, Timestamp.OMIT, Timestamp.NOW)
              .appliedTo(attributes, now());
    }

    Inode child(String name) throws ErrnoException {
      var child = name.equals(".") ? this : children.get(name);
      check(child != null, Errno.ENOENT);
      return child;
    }

    Inode add(Name name, Inode child) throws ErrnoException {
      check(children.putIfAbsent(name.latin1(), child) == null, Errno.EEXIST);
      child.links++;
      return child;
    }
  }

  private Timestamp now() {
    return new Timestamp(++clock, 1);
  }

  private static void check(boolean condition, int errno) throws ErrnoException {
    if (!condition) {
      throw new ErrnoException(errno);
    }
  }

  private static int copy(byte[] bytes, MemorySegment into) {
    if (into.byteSize() > 0) {
      into.copyFrom(MemorySegment.ofArray(bytes));
    }
    return bytes.length;
  }

  /** How many references have not been closed. */
  public int references() {
    synchronized (monitor) {
      return references;
    }
  }

  @Override
  public FileRef root() {
    return new Ref(root, 0);
  }

  @Override
  public Traits traitsIfKnown(Identity file) {
    var versioning =
        new FileSystemTraits(VolumeKind.LOCAL, /* nested= */ false, /* fineTimes= */ true);
    return new Traits(versioning, preferredFillBytes, /* needsOrderedReads= */ false);
  }

  @Override
  public boolean isForeign(Caller caller) {
    return caller.uid() != 0;
  }

  @Override
  public Privileges privilegesOf(Caller caller) {
    return new Privileges(
        caller.uid(), caller.uid() == 0 ? ThreadCredentials.FILE_CAPABILITIES : 0, List.of());
  }

  @Override
  public Credentials credentialsOf(Caller caller) {
    return new Credentials(caller, "anyone");
  }

  @Override
  public boolean overridesModes() {
    return true;
  }

  @Override
  public Map<SavedFileId, Located<OpenFile>> takeSaved() {
    synchronized (monitor) {
      var files = new HashMap<SavedFileId, Located<OpenFile>>();
      saved.forEach(
          (id, file) -> {
            if (successorsHandles.contains(id.handle())) {
              files.put(id, new Located<>(file.retain(), ((Ref) file).stat()));
            }
          });
      return files;
    }
  }

  @Override
  public void unsave(SavedFileId id) {
    synchronized (monitor) {
      if (!dying && saved.containsKey(id)) {
        saved.remove(id).close();
      }
    }
  }

  @Override
  public void close() {}

  private final class Ref implements OpenFile {
    private final Inode inode;
    private final int flags;
    private int count;
    private int flock = RangeLock.UNLOCKED;
    private List<RangeLock> locks = List.of();

    Ref(Inode inode, int flags) {
      this.inode = inode;
      this.flags = flags;
      synchronized (monitor) {
        count = 1;
        references++;
        inode.opens.add(this);
      }
    }

    @Override
    public OpenFile retain() {
      synchronized (monitor) {
        assertThat(count++).as("references before a retain").isPositive();
        references++;
        return this;
      }
    }

    @Override
    public void close() {
      synchronized (monitor) {
        assertThat(count--).as("references before a close").isPositive();
        references--;
        if (count == 0) {
          inode.opens.remove(this);
        }
      }
    }

    @Override
    public Traits traits() {
      return traitsIfKnown(stat().identity());
    }

    @Override
    public Stat stat() {
      synchronized (monitor) {
        return inode.stat();
      }
    }

    /** Its clock starts in 1970, so every version is settled at once. */
    @Override
    public Snapshot snapshot(boolean fresh, Supplier<String> path) {
      var stat = stat();
      return Snapshot.of(stat, traits(), path);
    }

    @Override
    public VolumeStat space() {
      return new VolumeStat(0, 4096, 1000, 900, 800, 100, 90, 255, 4096, /* readOnly= */ false);
    }

    @Override
    public void checkAccess(Caller caller, int access) throws ErrnoException {
      throw new ErrnoException(Errno.ENOSYS);
    }

    @Override
    public void change(Caller caller, AttributeChange change) {
      synchronized (monitor) {
        if (change.setsSize()) {
          inode.resize(change.size());
        }
        inode.attributes = change.appliedTo(inode.attributes, now());
      }
    }

    @Override
    public void changeAsWriter(Caller caller, AttributeChange change) {
      change(caller, change);
    }

    @Override
    public int readLink(Caller caller, MemorySegment into) {
      return read(0, into);
    }

    @Override
    public OpenFile open(Caller caller, int openFlags) {
      if ((openFlags & OpenFlags.TRUNCATE) != 0) {
        change(caller, AttributeChange.ofSize(0));
      }
      return new Ref(inode, openFlags);
    }

    @Override
    public boolean hasXattr(Caller caller, Name name) {
      synchronized (monitor) {
        return inode.xattrs.containsKey(name);
      }
    }

    @Override
    public int getXattr(Caller caller, Name name, MemorySegment into) throws ErrnoException {
      synchronized (monitor) {
        check(hasXattr(caller, name), Errno.ENODATA);
        return copy(inode.xattrs.get(name), into);
      }
    }

    @Override
    public int listXattrs(Caller caller, MemorySegment into) {
      synchronized (monitor) {
        var names = inode.xattrs.keySet().stream().map(name -> name + "\0");
        return copy(names.collect(Collectors.joining()).getBytes(UTF_8), into);
      }
    }

    @Override
    public void setXattr(Caller caller, Name name, MemorySegment value, int xattrFlags) {
      synchronized (monitor) {
        inode.xattrs.put(name, value.toArray(JAVA_BYTE));
      }
    }

    @Override
    public void removeXattr(Caller caller, Name name) throws ErrnoException {
      synchronized (monitor) {
        check(inode.xattrs.remove(name) != null, Errno.ENODATA);
      }
    }

    @Override
    public Stat statAt(Caller caller, Name name) throws ErrnoException {
      synchronized (monitor) {
        return inode.child(name.latin1()).stat();
      }
    }

    @Override
    public Located<FileRef> find(Caller caller, Name path) throws ErrnoException {
      return Located.of(openAt(caller, path, 0).file());
    }

    @Override
    public Located<OpenFile> openAt(Caller caller, Name path, int openFlags) throws ErrnoException {
      synchronized (monitor) {
        var at = inode;
        for (String name : path.latin1().split("/", -1)) {
          at = at.child(name);
        }
        return Located.of(new Ref(at, openFlags));
      }
    }

    @Override
    public Located<OpenFile> create(Caller caller, Name name, int openFlags, int mode, int umask)
        throws ErrnoException {
      synchronized (monitor) {
        var made = new Inode(Stat.REGULAR | (mode & ~umask), caller);
        return Located.of(new Ref(name == null ? made : inode.add(name, made), openFlags));
      }
    }

    @Override
    public void makeFolder(Caller caller, Name name, int mode, int umask) throws ErrnoException {
      makeNode(caller, name, Stat.DIRECTORY | mode, umask, 0);
    }

    @Override
    public void makeNode(Caller caller, Name name, int mode, int umask, int device)
        throws ErrnoException {
      synchronized (monitor) {
        inode.add(name, new Inode(mode & ~umask, caller));
      }
    }

    @Override
    public void makeSymlink(Caller caller, Name name, Name target) throws ErrnoException {
      synchronized (monitor) {
        inode.add(name, new Inode(0120777, caller)).data = target.bytes();
      }
    }

    @Override
    public void makeLink(Caller caller, Name name, FileRef existing) throws ErrnoException {
      synchronized (monitor) {
        inode.add(name, ((Ref) existing).inode);
      }
    }

    @Override
    public void unlink(Caller caller, Name name) throws ErrnoException {
      synchronized (monitor) {
        check(!statAt(caller, name).isDirectory(), Errno.EISDIR);
        removeFolder(caller, name);
      }
    }

    @Override
    public void removeFolder(Caller caller, Name name) throws ErrnoException {
      synchronized (monitor) {
        check(inode.child(name.latin1()).children.isEmpty(), Errno.ENOTEMPTY);
        inode.children.remove(name.latin1()).links--;
      }
    }

    @Override
    public void rename(Caller caller, Name name, FileRef to, Name newName, int renameFlags)
        throws ErrnoException {
      synchronized (monitor) {
        var targets = ((Ref) to).inode.children;
        var moved = inode.child(name.latin1());
        var other = targets.get(newName.latin1());
        check(other == null || renameFlags != RENAME_NOREPLACE, Errno.EEXIST);
        if (renameFlags == Directories.RENAME_EXCHANGE) {
          inode.children.put(name.latin1(), ((Ref) to).inode.child(newName.latin1()));
        } else if (other != moved) {
          if (other != null) {
            to.removeFolder(caller, newName);
          }
          inode.children.remove(name.latin1());
        }
        targets.put(newName.latin1(), moved);
      }
    }

    @Override
    public int flags() {
      return flags;
    }

    @Override
    public void save(SavedFileId id) {
      synchronized (monitor) {
        unsave(id);
        saved.put(id, retain());
      }
    }

    @Override
    public void list(long position, int maxBytes, DirectoryEntries entries) {
      synchronized (monitor) {
        long next = 0;
        for (var child : inode.children.entrySet()) {
          var identity = child.getValue().attributes.identity();
          if (++next > position
              && !entries.add(
                  new Entry(new Name(child.getKey()), identity.inode(), identity.type(), next))) {
            return;
          }
        }
      }
    }

    @Override
    public int read(long offset, MemorySegment into) {
      synchronized (monitor) {
        int count = Math.clamp(inode.data.length - offset, 0, (int) into.byteSize());
        if (count > 0) {
          MemorySegment.copy(inode.data, (int) offset, into, JAVA_BYTE, 0, count);
        }
        bytesRead.addAndGet(count);
        return count;
      }
    }

    @Override
    public boolean canFill() {
      return true;
    }

    @Override
    public int fill(long offset, MemorySegment into) {
      return read(offset, into);
    }

    @Override
    public void willNeed(long offset, long length) {
      announced.add(new Extent(offset, offset + length));
    }

    /** It has no holes. */
    @Override
    public long seek(long offset, int whence) throws ErrnoException {
      check(offset < stat().size(), Errno.ENXIO);
      return whence == SEEK_DATA ? offset : stat().size();
    }

    @Override
    public int write(int uid, int gid, long offset, MemorySegment data) throws ErrnoException {
      try {
        writeGate.join();
      } catch (CompletionException e) {
        throw (ErrnoException) e.getCause();
      }
      writes.incrementAndGet();
      synchronized (monitor) {
        inode.resize(Math.max(inode.data.length, offset + data.byteSize()));
        MemorySegment.ofArray(inode.data).asSlice(offset).copyFrom(data);
        return (int) data.byteSize();
      }
    }

    @Override
    public int append(int uid, int gid, MemorySegment data) throws ErrnoException {
      synchronized (monitor) {
        return write(uid, gid, inode.data.length, data);
      }
    }

    @Override
    public void allocate(Caller caller, int mode, long offset, long length) throws ErrnoException {
      check(mode == 0, Errno.EOPNOTSUPP);
      synchronized (monitor) {
        inode.resize(Math.max(inode.data.length, offset + length));
      }
    }

    @Override
    public void sync(boolean dataOnly) {}

    @Override
    public void flush() {}

    @Override
    public void lock(RangeLock lock) throws ErrnoException {
      synchronized (monitor) {
        check(findConflict(lock).type() == RangeLock.UNLOCKED, Errno.EAGAIN);
        var next = new ArrayList<RangeLock>();
        for (var old : locks) {
          if (old.first() < lock.first()) {
            next.add(
                new RangeLock(old.type(), old.first(), Math.min(old.last(), lock.first() - 1)));
          }
          if (old.last() > lock.last()) {
            next.add(new RangeLock(old.type(), Math.max(old.first(), lock.last() + 1), old.last()));
          }
        }
        if (lock.type() != RangeLock.UNLOCKED) {
          next.add(lock);
        }
        locks = next;
      }
    }

    @Override
    public void lockWholeFile(int type) throws ErrnoException {
      synchronized (monitor) {
        flock = RangeLock.UNLOCKED;
        check(inode.opens.stream().noneMatch(other -> clash(other.flock, type)), Errno.EAGAIN);
        flock = type;
      }
    }

    @Override
    public RangeLock findConflict(RangeLock lock) {
      synchronized (monitor) {
        return inode.opens.stream()
            .filter(other -> other != this)
            .flatMap(other -> other.locks.stream())
            .filter(other -> other.overlaps(lock) && clash(other.type(), lock.type()))
            .findFirst()
            .orElse(RangeLock.RELEASE_ALL);
      }
    }

    private static boolean clash(int one, int other) {
      return one != RangeLock.UNLOCKED
          && other != RangeLock.UNLOCKED
          && (one == RangeLock.EXCLUSIVE || other == RangeLock.EXCLUSIVE);
    }

    @Override
    public List<RangeLock> rangeLocks() {
      synchronized (monitor) {
        return locks;
      }
    }

    @Override
    public int wholeFileLockType() {
      synchronized (monitor) {
        return flock;
      }
    }
  }
}
