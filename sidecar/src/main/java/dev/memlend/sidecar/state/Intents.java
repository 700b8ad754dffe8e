package dev.memlend.sidecar.state;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.fuse.Session;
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
 * <p>Each worker has one record, {@code | 0 request id u64 | 8 witness u64 |}. Successive sidecars
 * take turns among several sets, so that one that dies at once has not overwritten what its
 * predecessor left.
 */
public final class Intents {
  private static final int RECORD_BYTES = 16;
  private static final int SETS = 12;
  private static final long RETIRING_NANOS = 100_000;

  private final Map<Long, Long> inherited = new HashMap<>();
  private final @Nullable Thread[] owners = new Thread[Session.MAX_WORKERS];
  private final ThreadLocal<MemorySegment> ownRecord;

  @SuppressWarnings("ThreadLocalUsage") // No thread outlives its mount.
  public Intents(StateFile file) {
    var records = file.intents();
    int setBytes = Session.MAX_WORKERS * RECORD_BYTES;
    for (int age = SETS; age > 0; age--) {
      long set = (long) Math.floorMod(file.starts() - age, SETS) * setBytes;
      for (long at = set; at < set + setBytes; at += RECORD_BYTES) {
        inherited.put(records.get(JAVA_LONG, at), records.get(JAVA_LONG, at + 8));
      }
    }
    var ownSet = records.asSlice((long) (file.starts() % SETS) * setBytes, setBytes);
    ownRecord =
        ThreadLocal.withInitial(
            () -> ownSet.asSlice((long) takeRecord() * RECORD_BYTES, RECORD_BYTES));
  }

  /** Workers come and go. If every record is taken, an owner has retired and is about to end. */
  private synchronized int takeRecord() {
    while (true) {
      for (int number = 0; number < owners.length; number++) {
        Thread owner = owners[number];
        if (owner == null || !owner.isAlive()) {
          owners[number] = Thread.currentThread();
          return number;
        }
      }
      LockSupport.parkNanos(RETIRING_NANOS);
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
