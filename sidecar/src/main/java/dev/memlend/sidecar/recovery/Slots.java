package dev.memlend.sidecar.recovery;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import dev.memlend.linux.ErrnoException;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.VarHandle;
import java.util.concurrent.ThreadLocalRandom;

/** The state file's records of 64 bytes. Slot 0 stands for none. Its owner does the locking. */
final class Slots {
  static final int NONE = 0;
  static final int BYTES = 64;

  /** The field that outlasts each use of a slot. */
  static final int GENERATION = 4;

  /** Links the free slots. The list is not saved: a successor frees whatever it cannot reach. */
  private static final int NEXT_FREE = 8;

  private final StateFile file;
  private final MemorySegment memory;

  /** A successor will not know the ids from slots that were not saved, and must not repeat them. */
  private final int firstUnsavedGeneration =
      ThreadLocalRandom.current().nextInt(1 << 30, Integer.MAX_VALUE);

  private int firstFree = NONE;
  private int last;

  Slots(StateFile file) {
    this.file = file;
    this.memory = file.memory().asSlice(StateFile.SLOTS_OFFSET);
    last = file.slotCount();
  }

  /** The highest slot ever used. */
  int last() {
    return last;
  }

  int allocate() throws ErrnoException {
    int slot = firstFree;
    if (slot != NONE) {
      firstFree = getInt(slot, NEXT_FREE);
      return slot;
    }
    slot = last() + 1;
    if (file.reserve(StateFile.SLOTS_OFFSET + address(slot, BYTES))) {
      file.setSlotCount(slot);
    } else if (slot != NodeTable.ROOT) {
      setInt(slot, GENERATION, firstUnsavedGeneration);
    }
    last = slot;
    return slot;
  }

  void free(int slot) {
    publishInt(slot, NEXT_FREE, firstFree);
    firstFree = slot;
  }

  int getInt(int slot, int field) {
    return memory.get(JAVA_INT, address(slot, field));
  }

  long getLong(int slot, int field) {
    return memory.get(JAVA_LONG, address(slot, field));
  }

  void setInt(int slot, int field, int value) {
    memory.set(JAVA_INT, address(slot, field), value);
  }

  void setLong(int slot, int field, long value) {
    memory.set(JAVA_LONG, address(slot, field), value);
  }

  /** A store that a successor sees only with all earlier ones, and before any later one. */
  void publishInt(int slot, int field, int value) {
    VarHandle.storeStoreFence();
    setInt(slot, field, value);
    VarHandle.storeStoreFence();
  }

  MemorySegment bytes(int slot, int field, int length) {
    return memory.asSlice(address(slot, field), length);
  }

  private static long address(int slot, int field) {
    return (long) slot * BYTES + field;
  }
}
