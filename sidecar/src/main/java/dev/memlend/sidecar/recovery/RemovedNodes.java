package dev.memlend.sidecar.recovery;

import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Identity;
import dev.memlend.linux.Stat;
import dev.memlend.linux.Timestamp;
import org.jspecify.annotations.Nullable;

/**
 * The last attributes of each node whose file was removed through the mount, in a slot of their
 * own.
 *
 * <pre>
 * | 0 zero | 4 not ours | 8 mode u16, links u16 | 12 rdev u32 | 16 complement of the node id u64 | 24 size u64 |
 * | 32 atime u64 | 40 mtime u64 | 48 ctime u64 | 56 uid u32 | 60 gid u32 |
 * </pre>
 */
final class RemovedNodes {
  private static final int MODE_AND_LINKS = 8;
  private static final int RDEV = 12;
  private static final int OWNER = 16;
  private static final int SIZE = 24;
  private static final int ATIME = 32;
  private static final int MTIME = 40;
  private static final int CTIME = 48;
  private static final int UID = 56;
  private static final int GID = 60;
  private static final int MAX_U16 = 0xffff;
  private static final int BLOCK_BYTES = 4096;

  private final Slots slots;
  private final int pointerField;

  RemovedNodes(Slots slots, int pointerField) {
    this.slots = slots;
    this.pointerField = pointerField;
  }

  /** Release 0.2.0 left anything in the pointer's field, so the slot must point back. */
  int slotOf(long node) {
    int slot = slots.getInt((int) node, pointerField);
    return slot > 0
            && slot <= slots.last()
            && slots.getInt(slot, 0) == 0
            && slots.getLong(slot, OWNER) == ~node
        ? slot
        : Slots.NONE;
  }

  void put(long node, Stat stat) throws ErrnoException {
    int known = slotOf(node);
    int slot = known == Slots.NONE ? slots.allocate() : known;
    slots.setInt(
        slot, MODE_AND_LINKS, stat.mode() | (Math.min(stat.links(), MAX_U16) << Short.SIZE));
    slots.setInt(slot, RDEV, stat.rdev());
    slots.setLong(slot, OWNER, ~node);
    slots.setLong(slot, SIZE, stat.size());
    slots.setLong(slot, ATIME, stat.atime().epochNanos());
    slots.setLong(slot, MTIME, stat.mtime().epochNanos());
    slots.setLong(slot, CTIME, stat.ctime().epochNanos());
    slots.setInt(slot, UID, stat.uid());
    slots.setInt(slot, GID, stat.gid());
    slots.publishInt((int) node, pointerField, slot);
  }

  @Nullable Stat get(long node, Identity identity) {
    int slot = slotOf(node);
    return slot == Slots.NONE
        ? null
        : new Stat(
            identity,
            slots.getInt(slot, MODE_AND_LINKS) & MAX_U16,
            slots.getInt(slot, MODE_AND_LINKS) >>> Short.SIZE,
            slots.getInt(slot, UID),
            slots.getInt(slot, GID),
            slots.getInt(slot, RDEV),
            slots.getLong(slot, SIZE),
            /* blocks= */ 0,
            BLOCK_BYTES,
            Timestamp.ofEpochNanos(slots.getLong(slot, ATIME)),
            Timestamp.ofEpochNanos(slots.getLong(slot, MTIME)),
            Timestamp.ofEpochNanos(slots.getLong(slot, CTIME)));
  }

  boolean lostItsLastName(long node) {
    int slot = slotOf(node);
    return slot != Slots.NONE && slots.getInt(slot, MODE_AND_LINKS) >>> Short.SIZE == 0;
  }

  void clear(long node) {
    int slot = slotOf(node);
    if (slot != Slots.NONE) {
      slots.publishInt((int) node, pointerField, Slots.NONE);
      slots.setLong(slot, OWNER, 0);
      slots.free(slot);
    }
  }
}
