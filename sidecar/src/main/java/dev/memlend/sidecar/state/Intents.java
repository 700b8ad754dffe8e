package dev.memlend.sidecar.state;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.fuse.Session;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.VarHandle;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Keeps a resent request from being applied twice. Before a change that is not safe to repeat, a
 * worker saves a witness: something that the change will alter, such as the inode behind a name. A
 * successor that finds the witness altered knows that the change was made.
 *
 * <p>Each worker has one record, {@code | 0 request id u64 | 8 witness u64 |}. Successive sidecars
 * take turns among several sets, so that one that dies at once has not overwritten what its
 * predecessor left.
 */
public final class Intents {
  private static final int RECORD_BYTES = 16;
  private static final int SETS = 12;

  private final Map<Long, Long> inherited = new HashMap<>();
  private final ThreadLocal<MemorySegment> ownRecord;

  @SuppressWarnings("ThreadLocalUsage") // The threads belong to this one mount, and end with it.
  public Intents(StateFile file) {
    var records = file.intents();
    int setBytes = Session.MAX_WORKERS * RECORD_BYTES;
    for (int age = SETS; age > 0; age--) {
      long set = (long) Math.floorMod(file.starts() - age, SETS) * setBytes;
      for (long at = set; at < set + setBytes; at += RECORD_BYTES) {
        inherited.put(records.get(JAVA_LONG, at), records.get(JAVA_LONG, at + 8));
      }
    }
    var next = new AtomicLong((long) (file.starts() % SETS) * setBytes);
    ownRecord =
        ThreadLocal.withInitial(() -> records.asSlice(next.getAndAdd(RECORD_BYTES), RECORD_BYTES));
  }

  /**
   * Saves the witness and returns it, unless a predecessor had begun this request: then it is that
   * one's.
   */
  public long begin(Request request, long witness) {
    long original = request.isResent() ? inherited.getOrDefault(request.id(), witness) : witness;
    var record = ownRecord.get();
    record.set(JAVA_LONG, 0, 0);
    VarHandle.storeStoreFence();
    record.set(JAVA_LONG, 8, original);
    VarHandle.storeStoreFence();
    record.set(JAVA_LONG, 0, request.id());
    return original;
  }

  /** Begins a change, and returns whether it is still to be made. */
  public boolean isPending(Request request, long witness) {
    return begin(request, witness) == witness;
  }
}
