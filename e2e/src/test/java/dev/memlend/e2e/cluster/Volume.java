package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.letFilesSettle;

import dev.memlend.e2e.Command;

/** A PVC that every node can mount, and a way to its files that goes around Memlend. */
final class Volume {
  /** A folder of files, with the checksum that the bare volume gives. */
  record Tree(String pathInPod, long bytes, String checksum) {
    /** The same files, in a pod that mounts the tree's folder as its {@code subPath}. */
    Tree atMountRoot() {
      return new Tree(Workload.MOUNT, bytes, checksum);
    }
  }

  private static final String HOST_PATH = "hostPath: {path: '%s', type: Directory}";

  private final String name;
  private final RunningPod helper;
  private final String folder;

  private Volume(String name, RunningPod helper, String folder) {
    this.name = name;
    this.helper = helper;
    this.folder = folder;
  }

  static Volume create(Sandbox sandbox, String name) {
    return create(sandbox, name, "ReadWriteMany", HOST_PATH);
  }

  static Volume createForOnePod(Sandbox sandbox, String name) {
    return create(sandbox, name, "ReadWriteOncePod", HOST_PATH);
  }

  /** One that only this node mounts. Unlike a hostPath volume, it honours {@code fsGroup}. */
  static Volume createLocal(Sandbox sandbox, String name, String node) {
    String affinity =
        "{required: {nodeSelectorTerms: [{matchExpressions: [{key: kubernetes.io/hostname, operator: In, values: ["
            + node
            + "]}]}]}}";
    return create(
        sandbox, name, "ReadWriteOnce", "local: {path: '%s'}\n  nodeAffinity: " + affinity);
  }

  private static Volume create(Sandbox sandbox, String name, String accessMode, String source) {
    String id = sandbox.namespace() + "-" + name;
    String folder = HostPod.VOLUMES + "/" + id;
    var helper = HostPod.start(sandbox, "volume-" + name, sandbox.memlend().nodes().getFirst());
    helper.sh("mkdir -m 1777 " + folder);
    sandbox.onCleanUp(() -> helper.sh("rm -r " + folder));
    bind(
        sandbox,
        name,
        accessMode,
        source.formatted(sandbox.cluster().settings().volumesFolder() + "/" + id));
    return new Volume(name, helper, folder);
  }

  /** Another PV and PVC of the same files. */
  Volume alsoIn(Sandbox other) {
    bind(
        other,
        name,
        "ReadWriteMany",
        HOST_PATH.formatted(folderOnNodes(other.cluster().settings())));
    return this;
  }

  private static void bind(Sandbox sandbox, String name, String accessMode, String source) {
    sandbox
        .cluster()
        .apply(
            sandbox.namespace(),
            """
            apiVersion: v1
            kind: PersistentVolume
            metadata: {name: %1$s, labels: {%2$s}}
            spec:
              capacity: {storage: 10Gi}
              accessModes: [%6$s]
              claimRef: {namespace: %3$s, name: %4$s}
              %5$s
            ---
            apiVersion: v1
            kind: PersistentVolumeClaim
            metadata: {name: %4$s}
            spec:
              storageClassName: ""
              volumeName: %1$s
              accessModes: [%6$s]
              resources: {requests: {storage: 10Gi}}
            """
                .formatted(
                    sandbox.namespace() + "-" + name,
                    sandbox.ownerLabel(),
                    sandbox.namespace(),
                    name,
                    source,
                    accessMode));
  }

  String name() {
    return name;
  }

  /** Where the nodes have its files, and on the local cluster this machine too. */
  String folderOnNodes(Settings settings) {
    return settings.volumesFolder() + folder.substring(HostPod.VOLUMES.length());
  }

  /** Runs a script as root in the bare volume. */
  String sh(String script) {
    return helper.sh("cd " + folder + "; " + script);
  }

  /**
   * Writes random files, from empty to 7 MiB and most not a whole number of pages, in parts of 16
   * MiB. It returns once they are old enough to be cached.
   */
  Tree writeTree(String path, int mebibytes) {
    int parts = mebibytes / 16;
    sh(
        """
        for part in $(seq %d); do
          mkdir -p %s/part$part
          for size in 0 1 4097 65535 65536 1000003 2097152 6204860 7340032; do
            head -c $size /dev/urandom >%2$s/part$part/$size.bin
          done
        done
        """
            .formatted(parts, path));
    var tree =
        new Tree(
            Workload.MOUNT + "/" + path, (long) parts << 24, helper.checksum(folder + "/" + path));
    if (LocalClusterOnly.isLocal()) {
      dropFromPageCache(folderOnNodes(Settings.fromEnvironment()) + "/" + path);
    }
    letFilesSettle();
    return tree;
  }

  /** A remote volume's files would not sit in the machine's memory beside the lent pages. */
  private static void dropFromPageCache(String folder) {
    String script =
        "sync -f \"$0\"; find \"$0\" -type f -exec dd if={} iflag=nocache count=0 status=none ';'";
    Command.run("sh", "-ec", script, folder).orFail();
  }
}
