package dev.memlend.sidecar.recovery;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

import dev.memlend.linux.ErrnoException;
import dev.memlend.sidecar.fuse.Request;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.VarHandle;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a resent request from being applied twice. Before a change that is not safe to repeat, a
 * worker saves a witness: something that the change will alter, such as the inode behind a name. A
 * successor that finds the witness altered knows that the change was made.
 *
 * <p>A thread that makes such changes takes one record, {@code | 0 request id u64 | 8 witness u64
 * |}. Successive sidecars take turns among several sets, so that one that dies at once has not
 * overwritten what its predecessor left. The sets have a file of their own. Release 0.2.0 kept
 * smaller ones in the state file's header, which are still read.
 */
public final class Intents {
  /** With more such threads than this, the further ones wait. */
  static final int RECORDS = 1024;

  private static final int RECORD_BYTES = 16;
  private static final int SETS = 12;
  private static final int HEADER_RECORDS = 16;
  private static final long FULL_PAUSE_NANOS = 1_000_000;

  private final Map<Long, Long> inherited = new HashMap<>();
  private final @Nullable Thread[] owners = new Thread[RECORDS];
  private final ThreadLocal<MemorySegment> ownRecord;

  @SuppressWarnings("ThreadLocalUsage") // No thread outlives its mount.
  public Intents(StateFile file) throws ErrnoException {
    var records = file.mapIntents((long) SETS * RECORDS * RECORD_BYTES);
    for (int start = Math.max(1, file.starts() - SETS); start < file.starts(); start++) {
      inherit(setOf(file.headerIntents(), HEADER_RECORDS, start));
      inherit(setOf(records, RECORDS, start));
    }
    var ownSet = setOf(records, RECORDS, file.starts());
    ownRecord =
        ThreadLocal.withInitial(
            () -> ownSet.asSlice((long) takeRecord() * RECORD_BYTES, RECORD_BYTES));
  }

  private static MemorySegment setOf(MemorySegment sets, int records, int start) {
    long bytes = (long) records * RECORD_BYTES;
    return sets.asSlice(start % SETS * bytes, bytes);
  }

  private void inherit(MemorySegment set) {
    for (long at = 0; at < set.byteSize(); at += RECORD_BYTES) {
      inherited.put(set.get(JAVA_LONG, at), set.get(JAVA_LONG, at + 8));
    }
  }

  /** Workers come and go. One that has ended has sent its last reply. */
  private synchronized int takeRecord() {
    while (true) {
      for (int number = 0; number < owners.length; number++) {
        Thread owner = owners[number];
        if (owner == null || !owner.isAlive()) {
          owners[number] = Thread.currentThread();
          return number;
        }
      }
      LockSupport.parkNanos(FULL_PAUSE_NANOS);
    }
  }

  /**
   * Saves the witness and returns it, unless a predecessor had begun this request: then it is that
   * one's.
   */
  public long begin(Request request, long witness) {
    long original = request.isResent() ? inherited.getOrDefault(request.id(), witness) : witness;
    save(request, original);
    return original;
  }

  /** Replaces the request's witness, for its next step. */
  public void save(Request request, long witness) {
    var record = ownRecord.get();
    record.set(JAVA_LONG, 0, 0);
    VarHandle.storeStoreFence();
    record.set(JAVA_LONG, 8, witness);
    VarHandle.storeStoreFence();
    record.set(JAVA_LONG, 0, request.id());
  }

  /** Begins a change, and returns whether it is still to be made. */
  public boolean isPending(Request request, long witness) {
    return begin(request, witness) == witness;
  }
}
