package dev.memlend.sidecar.fs;

import static dev.memlend.sidecar.fs.MetadataWorld.ABSENT;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.OpenFlags;
import dev.memlend.protocol.PageKey;
import dev.memlend.sidecar.fs.handle.Handle;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** {@code docs/reliability.md} describes it. */
class MetadataSimulationTest {
  private static final long FIRST_SEED = Long.getLong("simulation.seed", 0);
  private static final long SCHEDULES = Long.getLong("simulation.metadataSchedules", 150);
  private static final List<String> PATHS = List.of("a", "b", "d/a", "d/b");

  private int staleAnswers;
  private int staleHandles;
  private int deferredOpens;

  @Test
  void noAnswerIsOlderThanItsTtlAndNoReadMixesVersions(@TempDir Path folder) throws IOException {
    for (long seed = FIRST_SEED; seed < FIRST_SEED + SCHEDULES; seed++) {
      try (var world = new MetadataWorld(seed, folder)) {
        run(world);
      } catch (AssertionError | IOException e) {
        throw new AssertionError("seed " + seed + ": " + e.getMessage(), e);
      }
    }
    assertThat(List.of(staleAnswers, staleHandles, deferredOpens))
        .as("old answers, handles that got ESTALE, and opens in the cache alone")
        .allMatch(count -> count > 0);
  }

  private void run(MetadataWorld world) throws IOException {
    var random = world.random;
    world.lossRate = random.nextBoolean() ? 0 : 0.1;
    world.outside.makeFolder("d");
    for (String path : PATHS) {
      world.note(
          path, world.write(world.outside, world.outside.create(path, OpenFlags.WRITE_ONLY)));
    }
    var outsider = new Pod(world, world.outside);
    var pods = List.of(new Pod(world, world.newPod()), new Pod(world, world.newPod()));
    try {
      for (world.step = 1; world.step < 250; world.step++) {
        world.millis += random.nextInt(40) == 0 ? 60_000 : random.nextInt(500);
        var pod = pods.get(random.nextInt(pods.size()));
        String path = PATHS.get(random.nextInt(PATHS.size()));
        switch (random.nextInt(24)) {
          case 0 -> outsider.change(path);
          case 1 -> pod.change(path);
          case 2, 3, 4 -> world.listOne();
          case 5, 6 -> pod.list(path);
          case 7, 8, 9 -> pod.stat(path);
          case 10, 11, 12, 13 -> pod.open(path);
          case 14, 15, 16 -> pod.closeOne();
          case 17 -> pod.disturb();
          default -> pod.readOne();
        }
      }
    } finally {
      world.listAll();
      for (var pod : pods) {
        pod.mount.close();
      }
    }
  }

  /** The contents are by their low byte. */
  private record Reader(MemoryMount.File file, Set<Byte> outdatedAtOpen, Set<Byte> seen) {}

  private final class Pod {
    final MetadataWorld world;
    final MemoryMount mount;
    final Map<String, Long> ownChanges = new HashMap<>();
    final List<Reader> readers = new ArrayList<>();

    Pod(MetadataWorld world, MemoryMount mount) {
      this.world = world;
      this.mount = mount;
    }

    void change(String path) throws IOException {
      try {
        tryChange(path);
      } catch (ErrnoException e) {
        // It went by a name that another has changed since.
        assertThat(e.errno()).isIn(Errno.ESTALE, Errno.ENOENT);
        assertThat(mount).isNotSameAs(world.outside);
      }
    }

    private void tryChange(String path) throws IOException {
      int flags = OpenFlags.WRITE_ONLY | OpenFlags.TRUNCATE;
      String other = PATHS.get(world.random.nextInt(PATHS.size()));
      int choice = world.random.nextInt(4);
      if (world.contentOf(path) == ABSENT) {
        changed(path, world.write(mount, mount.create(path, flags)));
      } else if (choice == 0) {
        mount.remove(path);
        changed(path, ABSENT);
      } else if (choice == 1 && !other.equals(path)) {
        mount.rename(path, other, 0);
        changed(other, world.contentOf(path));
        changed(path, ABSENT);
      } else {
        int content = world.write(mount, mount.open(path, flags));
        world.rewrites.put(world.contentOf(path), content);
        changed(path, content);
      }
    }

    private void changed(String path, int content) {
      world.note(path, content);
      ownChanges.put(path, world.step);
    }

    Set<Integer> allowed(String path) {
      return world.allowed(path, ownChanges.getOrDefault(path, 0L));
    }

    void stat(String path) throws IOException {
      int content = ABSENT;
      try {
        content = (int) mount.stat(mount.lookUp(path)).size() - PageKey.PAGE_BYTES;
      } catch (ErrnoException e) {
        assertThat(e.errno()).isEqualTo(Errno.ENOENT);
      }
      assertThat(content).as("%s at step %d", path, world.step).isIn(allowed(path));
      staleAnswers += content == world.contentOf(path) ? 0 : 1;
    }

    void list(String path) throws IOException {
      boolean listed =
          mount
              .list(path.startsWith("d/") ? "d" : "")
              .contains(MemoryMount.nameOf(path).toString());
      assertThat(allowed(path))
          .as("%s, listed at step %d: %s", path, world.step, listed)
          .anyMatch(content -> listed == (content != ABSENT));
    }

    void open(String path) throws IOException {
      var allowed = allowed(path);
      try {
        var file = mount.open(path, OpenFlags.READ_ONLY);
        deferredOpens += Handle.wasDeferred(file.handle()) ? 1 : 0;
        int content = (int) mount.stat(file.node()).size() - PageKey.PAGE_BYTES;
        assertThat(content).as("%s, opened at step %d", path, world.step).isIn(allowed);
        boolean exists = PATHS.stream().anyMatch(any -> world.contentOf(any) == content);
        var outdated = exists ? Set.<Byte>of() : Set.of((byte) content);
        readers.add(new Reader(file, outdated, new HashSet<>(outdated)));
      } catch (ErrnoException e) {
        assertThat(e.errno()).isEqualTo(Errno.ENOENT);
        assertThat(allowed).as("%s at step %d", path, world.step).contains(ABSENT);
      }
    }

    /** A file that changes while it is open may show both states, as it does on the volume. */
    void readOne() throws IOException {
      if (readers.isEmpty()) {
        return;
      }
      var reader = readers.get(world.random.nextInt(readers.size()));
      try {
        for (byte each :
            mount.read(reader.file, world.random.nextInt(2) * (long) PageKey.PAGE_BYTES, 4)) {
          reader.seen.add(each);
        }
      } catch (ErrnoException e) {
        assertThat(e.errno()).isEqualTo(Errno.ESTALE);
        assertThat(Handle.wasDeferred(reader.file.handle())).isTrue();
        staleHandles++;
      }
      if (!reader.outdatedAtOpen.isEmpty()) {
        assertThat(reader.seen).as("read at step %d", world.step).isEqualTo(reader.outdatedAtOpen);
      }
    }

    void closeOne() throws IOException {
      if (!readers.isEmpty()) {
        mount.close(readers.remove(world.random.nextInt(readers.size())).file);
      }
    }

    void disturb() throws IOException {
      switch (world.random.nextInt(6)) {
        case 0 -> world.stepOfRevision = world.step;
        case 1 -> {
          world.listAll();
          mount.kill();
        }
        default -> {}
      }
    }
  }
}
