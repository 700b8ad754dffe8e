package dev.memlend.sidecar;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/**
 * How a server's JVM is started: with the arguments of {@code setpriv}, if any, and a class path.
 */
public record Launcher(List<String> privileges, String classPath) {
  public static final Launcher ROOT = withPrivileges();

  /** With the capabilities that the webhook gives a sidecar that runs as root. */
  public static final Launcher ROOT_SIDECAR =
      withPrivileges(
          "--bounding-set=-all,+chown,+dac_override,+fowner,+fsetid,+mknod,+setgid,+setuid");

  public static Launcher withPrivileges(String... privileges) {
    return new Launcher(List.of(privileges), System.getProperty("java.class.path"));
  }

  /**
   * The user may be unable to reach the classes where they are, so it gets a copy in that folder.
   */
  public static Launcher asUser(int uid, int group, Path folder) throws IOException {
    var copies = new ArrayList<String>();
    var script = new StringBuilder();
    for (String entry : ROOT.classPath.split(":", -1)) {
      if (!entry.isEmpty() && Files.exists(Path.of(entry))) {
        copies.add(folder.resolve("classes" + copies.size()).toString());
        script.append("cp -rL '%s' '%s'; ".formatted(entry, copies.getLast()));
      }
    }
    Shell.run(folder, script + "chmod -R a+rX classes*");
    return new Launcher(
        List.of("--reuid=" + uid, "--regid=" + uid, "--groups=" + group), String.join(":", copies));
  }

  ProcessBuilder builder(String... java) {
    var command = new ArrayList<String>();
    if (!privileges.isEmpty()) {
      command.add("setpriv");
      command.addAll(privileges);
    }
    command.addAll(List.of(java));
    return new ProcessBuilder(command);
  }
}
