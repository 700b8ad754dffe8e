package dev.memlend.client.simulation;

import dev.memlend.client.simulation.ServerFile.Attributes;
import dev.memlend.client.simulation.ServerFile.Change;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.util.HashMap;
import java.util.Map;
import java.util.function.IntToLongFunction;
import java.util.function.Supplier;

/**
 * A file as one machine sees it. Calls take time and may fail. Unless the volume is local, the
 * machine caches attributes, and keeps pages for as long as those stay the same, as NFS does.
 */
final class NodeFile {
  private static final long ATTRIBUTE_CACHE_NANOS = 30 * Scheduler.SECOND;
  private static final double FAULT_RATE = 0.02;

  final ServerFile server;
  private final World world;
  private final Scheduler scheduler;
  private final Map<Integer, Long> pageCache = new HashMap<>();
  private Attributes attributes;
  private long attributesExpireNanos;

  /** What an injected fault throws. */
  static final class VolumeError extends IOException {
    private static final long serialVersionUID = 1;
  }

  NodeFile(World world, ServerFile server) {
    this.world = world;
    this.server = server;
    scheduler = world.scheduler;
  }

  Attributes stat(boolean fresh) throws VolumeError {
    travel();
    var seen = attributes(fresh);
    scheduler.log(fresh ? "fresh stat of" : "stat of", server.name, seen);
    travel();
    return seen;
  }

  /** Returns the count of cells. */
  int readBuffered(int first, MemorySegment into) throws VolumeError {
    if (world.scenario.kind().isLocal()) {
      return readDirect(first, into);
    }
    return read(
        first,
        into,
        index -> {
          long cell = index < attributes(false).cells() ? server.cell(index) : Cells.PAST_END;
          return cell == Cells.PAST_END ? cell : pageCache.computeIfAbsent(index, _ -> cell);
        });
  }

  int readDirect(int first, MemorySegment into) throws VolumeError {
    return read(first, into, server::cell);
  }

  /** A change that fails may have been made all the same. */
  Change change(Supplier<Change> onServer) throws VolumeError {
    travel();
    var change = onServer.get();
    attributesExpireNanos = 0;
    pageCache.clear();
    travel();
    return change;
  }

  /** A write may land in the middle of it. */
  private int read(int first, MemorySegment into, IntToLongFunction cells) throws VolumeError {
    int wanted = Cells.count(into.byteSize());
    int split = scheduler.random.nextInt(4 * wanted + 1);
    travel();
    int count = 0;
    for (long cell;
        count < wanted && (cell = cells.applyAsLong(first + count)) != Cells.PAST_END; ) {
      Cells.put(into, count++, cell);
      if (count == split && !world.calm) {
        travel();
      }
    }
    scheduler.log("volume read of", server.name, "at", first, "gave", count, "of", wanted);
    travel();
    return count;
  }

  private Attributes attributes(boolean fresh) {
    if (fresh || world.scenario.kind().isLocal() || scheduler.now() >= attributesExpireNanos) {
      if (!server.attributes().equals(attributes)) {
        pageCache.clear();
      }
      attributes = server.attributes();
      attributesExpireNanos = scheduler.now() + ATTRIBUTE_CACHE_NANOS;
    }
    return attributes;
  }

  private void travel() throws VolumeError {
    long longest = world.scenario.callNanos();
    scheduler.sleep(world.calm ? longest : scheduler.upTo(longest));
    if (!world.calm && world.scenario.volumeFaults() && scheduler.chance(FAULT_RATE)) {
      scheduler.log("volume error");
      throw new VolumeError();
    }
  }
}
