package dev.memlend.client.simulation;

import static dev.memlend.client.simulation.Scheduler.MILLISECOND;
import static dev.memlend.client.simulation.Scheduler.SECOND;

import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.Hint;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.Status;
import dev.memlend.protocol.ValueRange;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.net.SocketTimeoutException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;

/** An agent in memory. It follows clients' hints as the real one does, and fails when told to. */
public final class Agent {
  private static final long LEASE_NANOS = 500 * MILLISECOND;

  enum Health {
    SOUND,
    SLOW,
    HUNG,
    DEAD,
    FULL,
    /** Its pages read as zeros, as when the kernel has taken their memory back. */
    RECLAIMED
  }

  private record PooledConnection(Object holder, long endNanos) {}

  final Placement.Agent placed;
  private final World world;
  private final Scheduler scheduler;
  private final Map<PageKey, byte[]> values = new HashMap<>();
  private final Map<PageKey, PooledConnection> leases = new HashMap<>();
  private final Set<PageKey> missed = new HashSet<>();
  private Health health = Health.SOUND;
  private int deaths;

  Agent(World world, String name) {
    this.world = world;
    scheduler = world.scheduler;
    placed = new Placement.Agent(name, new Endpoint(name, 1), 1);
  }

  /** A connection lasts for as long as this stays the same. */
  public int deaths() {
    return deaths;
  }

  void become(Health next) {
    scheduler.log("agent", placed.name(), "is", next);
    health = next;
    if (next == Health.DEAD) {
      deaths++;
      values.clear();
      leases.clear();
    } else if (next == Health.RECLAIMED) {
      values
          .values()
          .forEach(value -> Arrays.fill(value, value.length / 2, value.length, (byte) 0));
    }
  }

  /** Takes the time of one message, or throws if that is lost or takes longer than the limit. */
  public void travel(int deathsAtConnect, long limitNanos) throws IOException {
    long delay =
        switch (health) {
          case SLOW -> scheduler.upTo(SECOND);
          case HUNG -> Long.MAX_VALUE;
          default -> scheduler.upTo(MILLISECOND / 10);
        };
    scheduler.sleep(Math.min(delay, Math.max(0, limitNanos)));
    if (delay > limitNanos) {
      throw new SocketTimeoutException();
    }
    if (health == Health.DEAD || deathsAtConnect != deaths) {
      throw new IOException("it closed the connection");
    }
  }

  /** Returns the status, and appends what goes with it to {@code out}. */
  public int get(Object client, ValueRange range, boolean take, int hints, ByteBuffer out) {
    int status = answer(client, range, take, hints, out);
    scheduler.log("get", range.key(), "from", placed.name(), "has status", status);
    return status;
  }

  /** The page is what the encoded value holds. */
  public boolean put(PageKey key, byte[] value, MemorySegment page) {
    long[] cells = Cells.getAll(page);
    scheduler.log("put", key, "on", placed.name(), cells);
    world.audit.notePut(key, cells);
    leases.remove(key);
    if (health == Health.FULL) {
      return false;
    }
    values.put(key, value);
    return true;
  }

  private int answer(Object client, ValueRange range, boolean take, int hints, ByteBuffer out) {
    var key = range.key();
    boolean willFill = (hints & Hint.WILL_FILL) != 0;
    if (willFill) {
      world.audit.noteUse(key);
      var lease = leases.get(key);
      if (lease != null && !lease.holder.equals(client) && scheduler.now() < lease.endNanos) {
        return Status.FILLING;
      }
    }
    byte[] value = take ? values.remove(key) : values.get(key);
    if (value != null) {
      int offset = Math.min(range.offset(), value.length);
      out.put(value, 0, range.headLength());
      out.put(value, offset, Math.min(range.length(), value.length - offset));
      boolean hot = (hints & Hint.CAN_SPREAD) != 0 && !world.calm && scheduler.chance(0.05);
      return hot ? Status.HOT : Status.OK;
    }
    if (willFill && health == Health.FULL) {
      return Status.NO_ROOM;
    }
    if ((hints & Hint.SECOND_READ) != 0 && missed.add(key)) {
      return Status.FIRST_MISS;
    }
    if (willFill) {
      leases.put(key, new PooledConnection(client, scheduler.now() + LEASE_NANOS));
    }
    return Status.MISS;
  }
}
