package dev.memlend.client.simulation;

import dev.memlend.client.PageCache;
import dev.memlend.client.SimulatedTransport;
import dev.memlend.client.internal.version.FileSystemTraits;
import dev.memlend.client.internal.version.VersionedFiles;
import dev.memlend.client.internal.version.VolumeSettings;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.config.MeterFilter;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;

/** One pod's mount: the real cache and version rule, on a machine with a clock of its own. */
final class Mount {
  private static final MeterRegistry NO_METERS = new SimpleMeterRegistry();

  static {
    NO_METERS.config().meterFilter(MeterFilter.deny());
  }

  final World world;
  final String name;
  final FileSystemTraits traits;
  final VersionedFiles versions;
  World.Revision revision;

  /** Read from the volume, whether cached afterwards or not. */
  int cellsFromVolume;

  private final PageCache cache;
  private final long skewNanos;
  private final Map<ServerFile, MountedFile> files = new HashMap<>();
  private int threads;

  Mount(World world, String name, long localBytes, long skewNanos) {
    this.world = world;
    this.name = name;
    this.skewNanos = skewNanos;
    var scenario = world.scenario;
    revision = world.revision;
    traits =
        new FileSystemTraits(
            scenario.kind(),
            /* nested= */ false,
            /* fineTimes= */ scenario.kind().isLocal() && scenario.tickNanos() == 1);
    cache = SimulatedTransport.newCache(localBytes, NO_METERS, world.agents::get);
    boolean singleWriter = scenario.writers() != Scenario.Writers.MANY;
    versions =
        new VersionedFiles(
            cache,
            () -> new VolumeSettings("volume", revision.text(), singleWriter),
            Duration.ofSeconds(1));
    world.scheduler.log(name, "has", localBytes, "local bytes and a skew of", skewNanos);
    takeUpPlacement();
  }

  void takeUpPlacement() {
    revision = world.revision;
    cache.connect(world.claim(), World.HOLDER);
  }

  /** Handles may be used only on such a thread, which has this machine's clock. */
  Thread start(Scheduler.Task task) {
    return world.scheduler.start(
        name + "." + threads++,
        () -> {
          Substitutes.SKEW_NANOS.set(skewNanos);
          task.run();
        });
  }

  void run(Scheduler.Task task) {
    world.scheduler.join(start(task));
  }

  Handle open(ServerFile file) throws IOException {
    return new Handle(files.computeIfAbsent(file, _ -> new MountedFile(this, file)));
  }

  void close() {
    cache.close();
  }
}
