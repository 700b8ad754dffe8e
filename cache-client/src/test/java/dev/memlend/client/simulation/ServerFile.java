package dev.memlend.client.simulation;

import static dev.memlend.client.simulation.Scheduler.MILLISECOND;
import static dev.memlend.client.simulation.Scheduler.SECOND;

import dev.memlend.protocol.VolumeKind;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** A file as the volume's server holds it, with every content that it has had. */
final class ServerFile {
  /** The server's wall clock when a schedule starts. */
  static final long EPOCH_NANOS = 1_800_000_000 * SECOND + 123 * MILLISECOND;

  record Attributes(int cells, long mtimeNanos, long ctimeNanos) {}

  /** A change to the cells from {@code first} up to {@code end}, and the state that it led to. */
  record Change(int first, int end, int state) {}

  final String name;
  final long inode;

  /** What a single writer holds from its first write until it closes or unlocks the file. */
  final Turn writer;

  private final Scheduler scheduler;
  private final Scenario scenario;
  private final Turn inodeLock;
  private final List<long[]> states = new ArrayList<>();
  private long mtimeNanos;
  private long ctimeNanos;
  private int lastHiddenState = -1;

  ServerFile(Scheduler scheduler, Scenario scenario, long inode, long[] content, long ageNanos) {
    this.scheduler = scheduler;
    this.scenario = scenario;
    this.inode = inode;
    name = "f" + inode;
    writer = new Turn(scheduler);
    inodeLock = new Turn(scheduler);
    states.add(content);
    ctimeNanos = truncated(EPOCH_NANOS - ageNanos);
    mtimeNanos = ctimeNanos;
  }

  /** The number of the present content. */
  int state() {
    return states.size() - 1;
  }

  int size() {
    return states.getLast().length;
  }

  long cell(int index) {
    return cell(state(), index);
  }

  long cell(int state, int index) {
    long[] cells = states.get(state);
    return index < cells.length ? cells[index] : Cells.PAST_END;
  }

  boolean hasHeld(int index, long value, int sinceState) {
    for (int state = state(); state >= sinceState; state--) {
      if (cell(state, index) == value) {
        return true;
      }
    }
    return false;
  }

  /** Whether a change since that state may have left no trace in the attributes. */
  boolean hidesChangeSince(int state) {
    return lastHiddenState >= state;
  }

  Attributes attributes() {
    return new Attributes(size(), mtimeNanos, ctimeNanos);
  }

  /** At the file's end if {@code at} is negative. */
  Change write(int at, long[] data, boolean restoreMtime) {
    long oldMtime = beginChange(restoreMtime);
    int first = at < 0 ? size() : at;
    int split = scenario.kind().isBucket() ? 0 : scheduler.random.nextInt(data.length);
    if (split > 0) {
      store(first, Arrays.copyOf(data, split));
      scheduler.sleep(scheduler.upTo(longestStepNanos()));
    }
    store(first, data);
    return endChange(first, first + data.length, restoreMtime, oldMtime);
  }

  Change truncate(int cells, boolean restoreMtime) {
    long oldMtime = beginChange(restoreMtime);
    int first = Math.min(cells, size());
    add(Arrays.copyOf(states.getLast(), cells));
    return endChange(first, Integer.MAX_VALUE, restoreMtime, oldMtime);
  }

  Change punchHole(int at, int count) {
    beginChange(false);
    long[] cells = states.getLast().clone();
    int end = Math.min(at + count, cells.length);
    Arrays.fill(cells, Math.min(at, end), end, Cells.HOLE);
    add(cells);
    return endChange(at, end, false, 0);
  }

  /** As a rename or a chmod, which changes the ctime alone. */
  Change changeMetadata() {
    inodeLock.take(Thread.currentThread());
    ctimeNanos = timestamp();
    scheduler.log("server: metadata of", name, attributes());
    return endChange(0, 0, false, 0);
  }

  /** As the kernel does, it sets the times first, and moves the data some time later. */
  private long beginChange(boolean restoreMtime) {
    inodeLock.take(Thread.currentThread());
    long oldMtime = mtimeNanos;
    ctimeNanos = timestamp();
    mtimeNanos = ctimeNanos;
    scheduler.log("server: times of", name, attributes());
    if (restoreMtime && scenario.hidesChanges()) {
      lastHiddenState = state() + 1;
    }
    if (!scenario.kind().isBucket()) {
      scheduler.sleep(scheduler.upTo(longestStepNanos()));
    }
    return oldMtime;
  }

  private Change endChange(int first, int end, boolean restoreMtime, long oldMtime) {
    if (restoreMtime) {
      mtimeNanos = oldMtime;
      ctimeNanos = timestamp();
      scheduler.log("server: restored mtime of", name, attributes());
    }
    inodeLock.release();
    return new Change(first, end, state());
  }

  /** The rule assumes that a tick and a write, which has two steps, fit in the settling time. */
  private long longestStepNanos() {
    long limit = (VolumeKind.SETTLING.toNanos() - scenario.tickNanos()) / 2 - MILLISECOND;
    return Math.min(limit, scenario.paceNanos());
  }

  private void store(int first, long[] data) {
    long[] cells = Arrays.copyOf(states.getLast(), Math.max(size(), first + data.length));
    System.arraycopy(data, 0, cells, first, data.length);
    add(cells);
  }

  private void add(long[] cells) {
    states.add(cells);
    scheduler.log("server:", name, "state", state(), cells);
  }

  private long timestamp() {
    long now = truncated(EPOCH_NANOS + scheduler.now());
    return scenario.tickNanos() == 1 ? Math.max(now, ctimeNanos + 1) : now;
  }

  private long truncated(long nanos) {
    return nanos - nanos % scenario.tickNanos();
  }
}
