package dev.memlend.sidecar.recovery;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Identity;
import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;
import java.util.ArrayDeque;
import java.util.BitSet;
import java.util.List;
import java.util.function.LongPredicate;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * The files that the kernel knows, by the node ids that it uses for them. A node holds names, not a
 * descriptor: descriptors would run out, and would die with the process. An id is a slot and that
 * slot's generation.
 *
 * <pre>
 * | 0 file type u32, 0 if no node | 4 generation u32 | 8 next in bucket u32 | 12 first link u32 | 16 inode u64 | 24 birth u64 |
 * | 32 device u32 | 36 lookups u32 | 40 digest of attributes u64 | 48 digest of pages u64 |
 * | 56 errno of a held write u32 | 60 slot of its last attributes u32, once it is removed |
 * </pre>
 */
public final class NodeTable {
  public static final long ROOT = 1;
  public static final long NO_NODE = 0;

  /** The digest of what is unknown, or of more than one version. */
  public static final long NO_DIGEST = 0;

  private static final int TYPE = 0;
  private static final int GENERATION = Slots.GENERATION;
  private static final int NEXT_IN_BUCKET = 8;
  private static final int FIRST_LINK = 12;
  private static final int INODE = 16;
  private static final int BIRTH = 24;
  private static final int DEVICE = 32;
  private static final int LOOKUPS = 36;
  private static final int ATTRIBUTES_DIGEST = 40;
  private static final int PAGES_DIGEST = 48;
  private static final int WRITE_ERROR = 56;
  private static final int LAST_ATTRIBUTES = 60;
  private static final int BUCKET_BITS = 18;
  private static final int MAX_DEPTH = 2048;

  /**
   * What the kernel caches of a file. Each has the {@link Stat#digest} of the version that it came
   * from.
   */
  public enum Cached {
    ATTRIBUTES,
    PAGES;

    private int field() {
      return this == ATTRIBUTES ? ATTRIBUTES_DIGEST : PAGES_DIGEST;
    }
  }

  /** A path of so many names, from a folder to a node. */
  public record Route(long start, Name path, int names) {}

  private final Slots slots;
  private final LinkLists links;
  private final RemovedNodes removed;
  private final int[] buckets = new int[1 << BUCKET_BITS];
  private boolean detached;
  private int size;

  public NodeTable(StateFile file, Identity root) throws ErrnoException {
    slots = new Slots(file);
    links = new LinkLists(slots, FIRST_LINK);
    removed = new RemovedNodes(slots, LAST_ATTRIBUTES);
    var used = new BitSet();
    for (int slot = 1; slot <= slots.last(); slot++) {
      if (slots.getInt(slot, TYPE) != 0) {
        used.set(slot);
        links.dropUnsaved(slot);
        links.markSlots(slot, used);
        used.set(removed.slotOf(idOf(slot)));
        index(slot);
      }
    }
    for (int slot = used.previousClearBit(slots.last());
        slot > 0;
        slot = used.previousClearBit(slot - 1)) {
      slots.free(slot);
    }
    if (size == 0) {
      add(root, NO_DIGEST);
    }
  }

  /**
   * Counts one more of the kernel's references to a file, about to be replied with these
   * attributes.
   */
  public synchronized long lookedUp(Stat stat, @Nullable Link link) throws ErrnoException {
    int slot = slotOf(stat.identity());
    if (slot == Slots.NONE) {
      slot = add(stat.identity(), stat.digest());
    }
    if (slot == ROOT) {
      throw new ErrnoException(Errno.ELOOP);
    }
    if (link != null) {
      links.putFirst(slot, link);
      removed.clear(idOf(slot));
    }
    // A count that reaches the top stays there: a leak, where wrapping would free a node in use.
    int lookups = slots.getInt(slot, LOOKUPS);
    slots.setInt(slot, LOOKUPS, lookups == Integer.MAX_VALUE ? lookups : lookups + 1);
    reported(idOf(slot), stat);
    return idOf(slot);
  }

  /** Returns whether that was the last reference. */
  public synchronized boolean forget(long node, long count) {
    int slot = slotOf(node);
    if (slot == Slots.NONE || slot == ROOT || slots.getInt(slot, LOOKUPS) == Integer.MAX_VALUE) {
      return false;
    }
    long left = slots.getInt(slot, LOOKUPS) - count;
    if (left > 0) {
      slots.setInt(slot, LOOKUPS, (int) left);
      return false;
    }
    unindex(slot);
    links.clear(slot);
    removed.clear(node);
    slots.setInt(slot, GENERATION, slots.getInt(slot, GENERATION) + 1);
    slots.publishInt(slot, TYPE, 0);
    slots.free(slot);
    return true;
  }

  /** The file's node, or {@link #NO_NODE}. */
  public synchronized long find(Identity identity) {
    int slot = slotOf(identity);
    return slot == Slots.NONE ? NO_NODE : idOf(slot);
  }

  /** A prefetch may outlast the mount, so this is safe even once the table's memory is gone. */
  public synchronized @Nullable Name pathOf(Identity identity) {
    return detached ? null : pathOf(find(identity));
  }

  /** Call it before the {@link StateFile} is closed. */
  public synchronized void detach() {
    detached = true;
  }

  public synchronized Identity identity(long node) throws ErrnoException {
    int slot = slotOf(node);
    if (slot == Slots.NONE) {
      throw new ErrnoException(Errno.ESTALE);
    }
    return identityAt(slot);
  }

  public synchronized @Nullable Identity identityOrNull(long node) {
    return slotOf(node) == Slots.NONE ? null : identityAt(slotOf(node));
  }

  /** The names that it was last seen under, newest first. */
  public synchronized List<Link> links(long node) {
    int slot = slotOf(node);
    return slot == Slots.NONE ? List.of() : links.of(slot);
  }

  /**
   * The path from the root, by each node's newest name. Null if there is none that a system call
   * would take.
   */
  public @Nullable Name pathOf(long node) {
    var route = routeTo(node, _ -> false);
    return route == null ? null : route.path;
  }

  /** As {@link #pathOf}, but from the nearest node that is a start. That may be the node itself. */
  public synchronized @Nullable Route routeTo(long node, LongPredicate isStart) {
    var names = new ArrayDeque<String>();
    long at = node;
    while (at != ROOT && !isStart.test(at)) {
      var newest = slotOf(at) == Slots.NONE ? null : links.newest(slotOf(at));
      if (newest == null || names.size() == MAX_DEPTH) {
        return null;
      }
      names.push(newest.name().latin1());
      at = newest.parent();
    }
    return new Route(
        at, names.isEmpty() ? Name.DOT : new Name(String.join("/", names)), names.size());
  }

  public synchronized void addLink(long node, Link link) throws ErrnoException {
    if (slotOf(node) != Slots.NONE) {
      links.putFirst(slotOf(node), link);
    }
  }

  public synchronized void removeLink(long node, Link link) {
    if (slotOf(node) != Slots.NONE) {
      links.remove(slotOf(node), link);
    }
  }

  /** Keeps the attributes of a file that has lost a name, if it is known under no other. */
  public synchronized void setLastAttributes(long node, Stat stat) throws ErrnoException {
    int slot = slotOf(node);
    if (slot != Slots.NONE && (stat.links() == 0 || links.of(slot).isEmpty())) {
      removed.put(node, stat);
    }
  }

  /** Null unless the file was removed through this mount. */
  public synchronized @Nullable Stat lastAttributes(long node) {
    int slot = slotOf(node);
    return slot == Slots.NONE ? null : removed.get(node, identityAt(slot));
  }

  /** For a file whose identity goes by its name, or a node that is to be isolated. */
  public synchronized void reidentify(long node, Identity identity) {
    int slot = slotOf(node);
    if (slot != Slots.NONE) {
      unindex(slot);
      slots.setLong(slot, INODE, identity.inode());
      slots.setLong(slot, BIRTH, identity.birthNanos());
      slots.publishInt(slot, TYPE, identity.type());
      index(slot);
    }
  }

  /** It reads the whole table. */
  public synchronized List<Long> subfoldersOf(long folder, int limit) {
    return IntStream.rangeClosed(1, slots.last())
        .filter(slot -> slots.getInt(slot, TYPE) == Stat.DIRECTORY)
        .filter(slot -> links.of(slot).stream().anyMatch(link -> link.parent() == folder))
        .limit(limit)
        .mapToObj(this::idOf)
        .toList();
  }

  /**
   * Notes a reply with these attributes. Replies may overtake each other, so two versions leave it
   * unknown which won.
   */
  public synchronized void reported(long node, Stat stat) {
    if (digest(node, Cached.ATTRIBUTES) != stat.digest()) {
      setDigest(node, Cached.ATTRIBUTES, NO_DIGEST);
    }
  }

  public synchronized long digest(long node, Cached what) {
    int slot = slotOf(node);
    return slot == Slots.NONE ? NO_DIGEST : slots.getLong(slot, what.field());
  }

  public synchronized void setDigest(long node, Cached what, long digest) {
    if (slotOf(node) != Slots.NONE) {
      slots.setLong(slotOf(node), what.field(), digest);
    }
  }

  /** Nothing that the kernel holds of the file is known to be current. */
  public synchronized void clearDigests(long node) {
    for (var what : Cached.values()) {
      setDigest(node, what, NO_DIGEST);
    }
  }

  /** Why the volume refused a write that had already been acknowledged, or 0. */
  public synchronized int writeError(long node) {
    return slotOf(node) == Slots.NONE ? 0 : slots.getInt(slotOf(node), WRITE_ERROR);
  }

  public synchronized void setWriteError(long node, int errno) {
    if (slotOf(node) != Slots.NONE) {
      slots.publishInt(slotOf(node), WRITE_ERROR, errno);
    }
  }

  public synchronized int size() {
    return size;
  }

  private int add(Identity identity, long digest) throws ErrnoException {
    int slot = slots.allocate();
    slots.setInt(slot, FIRST_LINK, Slots.NONE);
    slots.setLong(slot, INODE, identity.inode());
    slots.setLong(slot, BIRTH, identity.birthNanos());
    slots.setInt(slot, DEVICE, identity.device());
    slots.setInt(slot, LOOKUPS, 0);
    slots.setInt(slot, WRITE_ERROR, 0);
    slots.setInt(slot, LAST_ATTRIBUTES, Slots.NONE);
    slots.setLong(slot, ATTRIBUTES_DIGEST, digest);
    slots.setLong(slot, PAGES_DIGEST, NO_DIGEST);
    slots.publishInt(slot, TYPE, identity.type());
    index(slot);
    return slot;
  }

  private void index(int slot) {
    int bucket = bucketOf(slots.getLong(slot, INODE));
    slots.setInt(slot, NEXT_IN_BUCKET, buckets[bucket]);
    buckets[bucket] = slot;
    size++;
  }

  private void unindex(int slot) {
    int bucket = bucketOf(slots.getLong(slot, INODE));
    int next = slots.getInt(slot, NEXT_IN_BUCKET);
    size--;
    if (buckets[bucket] == slot) {
      buckets[bucket] = next;
      return;
    }
    int previous = buckets[bucket];
    while (slots.getInt(previous, NEXT_IN_BUCKET) != slot) {
      previous = slots.getInt(previous, NEXT_IN_BUCKET);
    }
    slots.setInt(previous, NEXT_IN_BUCKET, next);
  }

  /** Never that of a file that is gone: the volume may give its inode number to another. */
  private int slotOf(Identity identity) {
    int slot = buckets[bucketOf(identity.inode())];
    while (slot != Slots.NONE
        && (!identityAt(slot).equals(identity) || removed.lostItsLastName(idOf(slot)))) {
      slot = slots.getInt(slot, NEXT_IN_BUCKET);
    }
    return slot;
  }

  private int slotOf(long node) {
    int slot = (int) node;
    return slot > 0 && slot <= slots.last() && slots.getInt(slot, TYPE) != 0 && idOf(slot) == node
        ? slot
        : Slots.NONE;
  }

  private Identity identityAt(int slot) {
    return new Identity(
        slots.getInt(slot, DEVICE),
        slots.getLong(slot, INODE),
        slots.getLong(slot, BIRTH),
        slots.getInt(slot, TYPE));
  }

  private long idOf(int slot) {
    return ((long) slots.getInt(slot, GENERATION) << Integer.SIZE) | slot;
  }

  private static int bucketOf(long inode) {
    return (int) ((inode * 0x9e3779b97f4a7c15L) >>> (Long.SIZE - BUCKET_BITS));
  }
}
