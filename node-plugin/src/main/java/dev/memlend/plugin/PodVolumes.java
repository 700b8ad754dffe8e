package dev.memlend.plugin;

import dev.memlend.linux.Directories;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Mounts;
import dev.memlend.linux.Name;
import dev.memlend.mount.FuseMount;
import dev.memlend.mount.SidecarLevel;
import dev.memlend.plugin.supervisor.MountSupervisor;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The volumes that this node has published. A {@code cache} volume is a FUSE mount. A {@code
 * handoff} volume shows the pod a folder of ours with a socket for each of those, so kubelet may
 * publish them in any order, and the plugin never works in a folder that a pod made.
 */
final class PodVolumes implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(PodVolumes.class);
  private static final int MAX_KEPT_DESCRIPTORS = 262_144;
  private static final int MAX_VOLUMES_PER_POD = 64;
  private static final int STRIPES = 64;

  private final KubeletLayout layout;
  private final MountSupervisor.Node node;
  private final Map<KubeletLayout.Target, MountSupervisor> supervisors = new ConcurrentHashMap<>();
  private final Object[] podLocks = Stream.generate(Object::new).limit(STRIPES).toArray();

  PodVolumes(KubeletLayout layout, boolean kernelResends, MeterRegistry registry) {
    this.layout = layout;
    var attachments =
        Counter.builder("memlend.plugin.attachments")
            .description("Times that a sidecar took up a volume")
            .register(registry);
    node =
        new MountSupervisor.Node(kernelResends, new Semaphore(MAX_KEPT_DESCRIPTORS), attachments);
    for (boolean served : List.of(true, false)) {
      Gauge.builder(
              "memlend.plugin.volumes",
              () ->
                  supervisors.values().stream()
                      .filter(supervisor -> supervisor.hasSidecar() == served)
                      .count())
          .description("Mounted cache volumes")
          .tag("state", served ? "served" : "waiting")
          .register(registry);
    }
    Gauge.builder(
            "memlend.plugin.longest.wait",
            () ->
                supervisors.values().stream()
                    .mapToLong(each -> each.waiting().toSeconds())
                    .max()
                    .orElse(0))
        .baseUnit("seconds")
        .description("The longest that any one volume has now been without a sidecar")
        .register(registry);
  }

  /** Takes up the volumes of the plugin that ran before this one. */
  void resume() throws IOException {
    Files.createDirectories(
        layout.handoffFolders(),
        PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rwx------")));
    for (Path folder : list(layout.handoffFolders())) {
      String podUid = String.valueOf(folder.getFileName());
      for (Path socket : list(folder)) {
        var target =
            new KubeletLayout.Target(
                podUid, String.valueOf(socket.getFileName()).replaceFirst("\\.sock$", ""));
        try {
          if (FuseMount.isMounted(layout.mountPoint(target))) {
            supervisors.put(
                target,
                MountSupervisor.resume(
                    node, podUid, layout.mountPoint(target), layout.socket(target)));
          }
        } catch (IOException e) {
          LOG.warn("Cannot take up {}: {}", socket, e.getMessage());
        }
      }
    }
  }

  void publish(String targetPath, String role, SidecarLevel level) throws IOException {
    var target = layout.parse(targetPath);
    synchronized (lockOf(target)) {
      switch (role) {
        case "cache" -> publishCache(target, level);
        case "handoff" -> publishHandoff(target);
        default ->
            throw new IllegalArgumentException(
                "volume attribute 'role' must be cache or handoff, got '" + role + "'");
      }
    }
  }

  void unpublish(String targetPath) throws IOException {
    var target = layout.parse(targetPath);
    Path mountPoint = layout.mountPoint(target);
    synchronized (lockOf(target)) {
      var supervisor = supervisors.remove(target);
      if (supervisor != null) {
        supervisor.unmount();
      }
      if (Mounts.find(mountPoint).isPresent()) {
        Mounts.forceUnmount(mountPoint);
      }
      Files.deleteIfExists(mountPoint);
      Files.deleteIfExists(layout.socket(target));
      if (volumesOf(target.podUid()) == 0) {
        removeFolder(layout.handoffFolder(target.podUid()));
      }
    }
  }

  private void publishCache(KubeletLayout.Target target, SidecarLevel level) throws IOException {
    if (supervisors.containsKey(target)) {
      return;
    }
    if (volumesOf(target.podUid()) >= MAX_VOLUMES_PER_POD) {
      throw new IllegalArgumentException(
          "a pod may have at most " + MAX_VOLUMES_PER_POD + " cached volumes");
    }
    makeFolder(layout.handoffFolder(target.podUid()));
    supervisors.put(
        target,
        MountSupervisor.mount(
            node,
            target.podUid(),
            makeFolder(layout.mountPoint(target)),
            layout.socket(target),
            level));
  }

  private void publishHandoff(KubeletLayout.Target target) throws IOException {
    if (Mounts.find(layout.mountPoint(target)).isEmpty()) {
      Mounts.bindReadOnly(
          makeFolder(layout.handoffFolder(target.podUid())), makeFolder(layout.mountPoint(target)));
    }
  }

  private long volumesOf(String podUid) {
    return supervisors.keySet().stream().filter(target -> target.podUid().equals(podUid)).count();
  }

  private Object lockOf(KubeletLayout.Target target) {
    return podLocks[Math.floorMod(target.podUid().hashCode(), STRIPES)];
  }

  /** Unlike {@link Files#createDirectories}, it does not stat what may be a dead mount. */
  private static Path makeFolder(Path folder) throws ErrnoException {
    try {
      Directories.makeDirectory(Directories.CURRENT, Name.of(folder), 0755);
    } catch (ErrnoException e) {
      if (!e.is(Errno.EEXIST)) {
        throw e;
      }
    }
    return folder;
  }

  private static void removeFolder(Path folder) throws IOException {
    if (Files.isDirectory(folder, LinkOption.NOFOLLOW_LINKS)) {
      try (var tree = Files.walk(folder)) {
        for (Path path : tree.sorted(Comparator.reverseOrder()).toList()) {
          Files.delete(path);
        }
      }
    }
  }

  private static List<Path> list(Path folder) throws IOException {
    try (var entries = Files.list(folder)) {
      return entries.toList();
    }
  }

  /** The mounts stay, and their sidecars go on serving them. */
  @Override
  public void close() {
    supervisors.values().forEach(MountSupervisor::close);
  }
}
