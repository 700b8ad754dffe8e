package dev.memlend.client.simulation;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.client.internal.version.ReadResult;
import dev.memlend.client.internal.version.VersionedFile;
import dev.memlend.client.simulation.NodeFile.VolumeError;
import dev.memlend.client.simulation.ServerFile.Change;
import java.io.IOException;
import java.util.Arrays;
import java.util.function.Supplier;

/** An open file. It calls {@link VersionedFile} as the sidecar does. Sizes are in cells. */
final class Handle implements AutoCloseable {
  private final MountedFile file;
  private final ServerFile server;
  private final World world;
  private final VersionedFile content;
  private final boolean canFill;
  private int stateAtOpen;
  private boolean hasTurn;
  private Extent written = Extent.NONE;
  private Change lastChange;

  Handle(MountedFile file) throws VolumeError {
    this.file = file;
    server = file.node.server;
    world = file.mount.world;
    canFill = world.calm || world.scheduler.chance(0.95);
    content = file.acquire();
    try {
      lock();
    } catch (VolumeError e) {
      file.release();
      throw e;
    }
  }

  void lock() throws VolumeError {
    world.scheduler.log("opens or locks", server.name);
    // A change that the attributes hide is promised only with the next revision.
    int stateAtRevision = file.mount.revision.states().getOrDefault(server, 0);
    int state = server.state();
    content.revalidate(file);
    stateAtOpen = server.hidesChangeSince(stateAtRevision) ? stateAtRevision : state;
  }

  void unlock() {
    content.endTurn(file);
    world.scheduler.log("has closed or unlocked", server.name);
    if (hasTurn) {
      hasTurn = false;
      server.writer.release();
    }
  }

  ReadResult read(int first, int count) throws IOException {
    return new CheckedRead(file, canFill).run(content, stateAtOpen, first, count);
  }

  void readByOldAttributes(int first, int count) throws IOException {
    // A bucket mount has no metadata TTL.
    if (!world.scenario.kind().isBucket()) {
      file.readByOldAttributes(first, count);
    }
  }

  /** It appends if {@code first} is negative. The volume takes only {@code accepted} cells. */
  void write(int first, int count, int accepted) throws VolumeError {
    takeTurn();
    long[] cells = world.newData(count);
    world.scheduler.log("writes", server.name, "at", first, cells);
    try (var buffer = Buffers.borrow(count)) {
      for (int i = 0; i < count; i++) {
        Cells.put(buffer.memory(), i, cells[i]);
      }
      var change = on(() -> server.write(first, Arrays.copyOf(cells, accepted), false));
      var extent =
          first < 0
              ? content.append(file, buffer.memory(), change)
              : content.write(file, Cells.bytes(first), buffer.memory(), change);
      written = written.length() == 0 ? extent : written.joinedWith(extent);
    }
    returned();
  }

  /** By its path, a truncation is a turn of its own. */
  void truncate(int cells, boolean byPath) throws VolumeError {
    boolean ownTurn = byPath && !hasTurn;
    takeTurn();
    world.scheduler.log("truncates", server.name, "to", cells, byPath ? "by path" : "");
    try {
      content.change(file, !byPath, withNoNewBytes(() -> server.truncate(cells, false)));
      returned();
    } finally {
      if (ownTurn) {
        hasTurn = false;
        server.writer.release();
      }
    }
  }

  void punchHole(int first, int count) throws VolumeError {
    takeTurn();
    world.scheduler.log("punches", server.name, "at", first, "for", count);
    var change = on(() -> server.punchHole(first, count));
    content.change(
        file,
        /* byWriter= */ true,
        () -> {
          change.apply();
          return new Extent(Cells.bytes(first), Cells.bytes(first + count));
        });
    returned();
  }

  /** As a rename or a chmod, which needs no turn unless a writer may put the mtime back. */
  void changeMetadata() throws VolumeError {
    if (world.scenario.restoresMtime()) {
      takeTurn();
    }
    world.scheduler.log("changes the metadata of", server.name);
    content.change(file, /* byWriter= */ false, withNoNewBytes(server::changeMetadata));
    returned();
    file.offerLater(Extent.NONE);
  }

  @Override
  public void close() {
    unlock();
    if (written.length() > 0) {
      file.offerLater(written);
    }
    file.release();
  }

  private void takeTurn() {
    if (world.scenario.writers() == Scenario.Writers.SINGLE && !hasTurn) {
      server.writer.take(file.mount);
      hasTurn = true;
    }
  }

  private VersionedFile.Change<VolumeError> on(Supplier<Change> onServer) {
    return () -> {
      lastChange = file.node.change(onServer);
      return new Extent(Cells.bytes(lastChange.first()), Cells.bytes(lastChange.end()));
    };
  }

  private VersionedFile.Change<VolumeError> withNoNewBytes(Supplier<Change> onServer) {
    return () -> {
      on(onServer).apply();
      return Extent.NONE;
    };
  }

  private void returned() {
    world.scheduler.log("has made", lastChange);
    file.ownChanges.add(lastChange);
  }
}
