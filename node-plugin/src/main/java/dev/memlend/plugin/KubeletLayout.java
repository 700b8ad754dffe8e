package dev.memlend.plugin;

import dev.memlend.mount.handoff.Channel;
import java.nio.file.Path;
import java.util.regex.Pattern;

/**
 * Where kubelet and this plugin keep things. Only paths that kubelet itself makes for a CSI volume
 * are accepted.
 */
record KubeletLayout(Path root) {
  static final String DRIVER = "memlend.dev";

  private static final Pattern TARGET =
      Pattern.compile(
          "pods/([0-9a-f-]{1,64})/volumes/kubernetes\\.io~csi/([a-z0-9][a-z0-9-]{0,62})/mount");

  record Target(String podUid, String volume) {}

  Target parse(String targetPath) {
    String prefix = root + "/";
    var parts =
        TARGET.matcher(targetPath.startsWith(prefix) ? targetPath.substring(prefix.length()) : "");
    if (!parts.matches()) {
      throw new IllegalArgumentException(
          targetPath
              + " is not a pod's volume beneath "
              + root
              + "; is that kubelet's folder on this node?");
    }
    return new Target(parts.group(1), parts.group(2));
  }

  Path mountPoint(Target target) {
    return root.resolve(
        "pods/" + target.podUid + "/volumes/kubernetes.io~csi/" + target.volume + "/mount");
  }

  /** Holds a folder for each pod, which its sidecar sees as the hand-off volume. */
  Path handoffFolders() {
    return root.resolve("plugins/" + DRIVER + "/pods");
  }

  Path handoffFolder(String podUid) {
    return handoffFolders().resolve(podUid);
  }

  Path socket(Target target) {
    return Channel.socketOf(handoffFolder(target.podUid), target.volume);
  }

  /** Serves both kubelet's registration and CSI. */
  Path grpcSocket() {
    return registry().resolve(DRIVER + ".sock");
  }

  Path registry() {
    return root.resolve("plugins_registry");
  }
}
