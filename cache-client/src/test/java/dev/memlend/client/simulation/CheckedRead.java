package dev.memlend.client.simulation;

import dev.memlend.client.internal.version.ReadResult;
import dev.memlend.client.internal.version.Version;
import dev.memlend.client.internal.version.VersionedFile;
import dev.memlend.client.internal.version.VolumeFile;
import dev.memlend.client.simulation.NodeFile.VolumeError;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;

/**
 * One read through a mount, checked against the first promise. Each cell, and the end of the file,
 * must be what the volume held at some time since the last open or lock, and since the mount's own
 * last change to it. What the bare volume returned to this very read is right too.
 */
final class CheckedRead implements VolumeFile<VolumeError> {
  private final MountedFile file;
  private final boolean canFill;
  private final Map<Integer, Long> fromBareVolume = new HashMap<>();

  CheckedRead(MountedFile file, boolean canFill) {
    this.file = file;
    this.canFill = canFill;
  }

  ReadResult run(VersionedFile content, int stateAtOpen, int first, int count) throws IOException {
    var scheduler = file.mount.world.scheduler;
    int[] oldest = oldestStates(stateAtOpen, first, count);
    scheduler.log("reads", file.node.server.name, "at", first, "for", count);
    try (var buffer = Buffers.borrow(count)) {
      var result = content.read(this, Cells.bytes(first), buffer.memory());
      long[] cells = Cells.getAll(buffer.memory().asSlice(0, result.count()));
      scheduler.log("got", cells);
      for (int i = 0; i < count && i <= cells.length; i++) {
        check(first + i, i < cells.length ? cells[i] : Cells.PAST_END, oldest[i]);
      }
      return result;
    }
  }

  private int[] oldestStates(int stateAtOpen, int first, int count) {
    int[] oldest = new int[count];
    Arrays.fill(oldest, stateAtOpen);
    for (var change : file.ownChanges) {
      for (int i = Math.max(0, change.first() - first);
          i < count && first + i < change.end();
          i++) {
        oldest[i] = Math.max(oldest[i], change.state());
      }
    }
    return oldest;
  }

  private void check(int index, long cell, int oldestState) {
    var server = file.node.server;
    if (server.hasHeld(index, cell, oldestState)
        || Long.valueOf(cell).equals(fromBareVolume.get(index))) {
      return;
    }
    throw new AssertionError(
        "%s read %s bytes: cell %d of %s is %s, not %s of state %d or anything newer"
            .formatted(
                file.mount.name,
                server.hasHeld(index, cell, 0) ? "stale" : "wrong",
                index,
                server.name,
                Cells.describe(cell),
                Cells.describe(server.cell(oldestState, index)),
                oldestState));
  }

  @Override
  public Version stat(boolean fresh) throws VolumeError {
    return file.stat(fresh);
  }

  @Override
  public int read(long offset, MemorySegment into) throws VolumeError {
    int first = Cells.count(offset);
    int count = file.node.readBuffered(first, into);
    file.mount.cellsFromVolume += count;
    for (int i = 0; i < Cells.count(into.byteSize()); i++) {
      fromBareVolume.put(first + i, i < count ? Cells.get(into, i) : Cells.PAST_END);
    }
    return (int) Cells.bytes(count);
  }

  @Override
  public boolean canFill() {
    return canFill;
  }

  @Override
  public int fill(long offset, MemorySegment into) throws VolumeError {
    int count = file.node.readDirect(Cells.count(offset), into);
    file.mount.cellsFromVolume += count;
    return (int) Cells.bytes(count);
  }
}
