package dev.memlend.sidecar.recovery;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

import dev.memlend.linux.ErrnoException;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.VarHandle;
import java.util.BitSet;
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
 * |}. Successive sidecars rotate through several sets, so that one that dies at once has not
 * overwritten what its predecessor left. The sets have a file of their own. Release 0.2.0 kept
 * smaller ones in the state file's header, which are still read.
 */
public final class Intents {
  /** Enough for all workers and deferred replies. With more than this, the further ones wait. */
  static final int RECORDS = 5120;

  private static final int RECORD_BYTES = 16;
  private static final int SETS = 12;
  private static final int HEADER_RECORDS = 16;
  private static final long FULL_PAUSE_NANOS = 1_000_000;

  /** What it needs to know of one. */
  public interface Request {
    long id();

    boolean isResent();
  }

  private final Map<Long, Long> inherited = new HashMap<>();
  private final @Nullable Thread[] owners = new Thread[RECORDS];
  private final BitSet detached = new BitSet();
  private final MemorySegment records;

  @SuppressWarnings("ThreadLocalUsage") // No thread outlives its mount.
  private final ThreadLocal<@Nullable Integer> ownRecord = new ThreadLocal<>();

  public Intents(StateFile file) throws ErrnoException {
    var sets = file.mapIntents((long) SETS * RECORDS * RECORD_BYTES);
    for (int start = Math.max(1, file.starts() - SETS); start < file.starts(); start++) {
      inherit(setOf(file.headerIntents(), HEADER_RECORDS, start));
      inherit(setOf(sets, RECORDS, start));
    }
    records = setOf(sets, RECORDS, file.starts());
  }

  private static MemorySegment setOf(MemorySegment sets, int records, int start) {
    long bytes = (long) records * RECORD_BYTES;
    return sets.asSlice(start % SETS * bytes, bytes);
  }

  private void inherit(MemorySegment set) {
    for (long at = 0; at < set.byteSize(); at += RECORD_BYTES) {
      long id = set.get(JAVA_LONG, at);
      if (id != 0) {
        inherited.put(id, set.get(JAVA_LONG, at + 8));
      }
    }
  }

  /** Workers come and go. One that has ended has sent its last reply. */
  private synchronized @Nullable Integer tryTakeRecord() {
    for (int number = 0; number < owners.length; number++) {
      Thread owner = owners[number];
      if (!detached.get(number) && (owner == null || !owner.isAlive())) {
        owners[number] = Thread.currentThread();
        return number;
      }
    }
    return null;
  }

  private MemorySegment ownRecord() {
    Integer number = ownRecord.get();
    if (number == null) {
      while ((number = tryTakeRecord()) == null) {
        LockSupport.parkNanos(FULL_PAUSE_NANOS);
      }
      ownRecord.set(number);
    }
    return records.asSlice((long) number * RECORD_BYTES, RECORD_BYTES);
  }

  /**
   * Keeps the request's witness, if it has one, while this thread goes on to other requests. Run
   * the result once the request has been answered.
   */
  public Runnable detach(Request request) {
    Integer number = ownRecord.get();
    if (number == null || ownRecord().get(JAVA_LONG, 0) != request.id()) {
      return () -> {};
    }
    ownRecord.remove();
    setDetached(number, true);
    return () -> setDetached(number, false);
  }

  private synchronized void setDetached(int number, boolean value) {
    detached.set(number, value);
    owners[number] = null;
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
    var record = ownRecord();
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
